"""A Unicore apart from its commands: its fix as a rover or a base, and each of its logs.

The measurements are geometric ranges, and an ephemeris has its real size but holds only the
satellite's number. The heading logs are as in output that owners of a UM982 have published.
"""

import math
import struct
import zlib
from datetime import datetime
from statistics import fmean

from gpsconsole.model.geodesy import Vector, to_ecef
from gpsconsole.model.gpstime import WEEK_S, gps_seconds, leap_seconds
from gpsconsole.receivers.families.unicore.simulator import config
from gpsconsole.receivers.families.unicore.simulator.switches import UnicoreSwitches
from gpsconsole.simulator import rtk
from gpsconsole.simulator.engine import ALTITUDE_MSL_M, GEOID_M, Solution
from gpsconsole.simulator.nmea import Bearing, Cycle, Form, numbered, slots
from gpsconsole.simulator.text_receiver import TextReceiver
from gpsconsole.wire import rtcm
from gpsconsole.wire.nmea import checksum

_FARTHEST_BASE_M = 300  # from its own fix; a base that is further off sends no RTCM
_LONGEST_BACKLOG_S = 2.0
_QUALITIES = {"dgps": 2, "fixed": 4, "float": 5}
_HELD = 7  # the quality of a base's position
# Each system's talker, its ID in GSA and its code in OBSVM.
_SYSTEMS = {"gps": ("GP", 1, 0), "glonass": ("GL", 2, 1), "galileo": ("GA", 3, 3)}
_SYSTEMS |= {"beidou": ("GB", 4, 4), "qzss": ("GQ", 5, 5)}
# Each ephemeris log's system, ID and size.
_EPHEMERIDES = {"gpsephb": ("gps", 106, 224), "gloephb": ("glonass", 107, 144)}
_EPHEMERIDES |= {"bdsephb": ("beidou", 108, 232), "galephb": ("galileo", 109, 220)}
_FORMS: dict[str, Form] = {
    "gga": (
        "GNGGA,{time},{position},{quality},{used:02},{hdop:.1f},{altitude:.4f},M,{geoid:.4f},M,"
        "{age:.1f},{station:04}",
        "GNGGA,{time},,,,,0,00,9999.0,,,,,,",
    ),
    "gll": "GNGLL,{position},{time},{status},{mode}",
    "gsa": "GNGSA,M,{fix},{slots},{pdop:.1f},{hdop:.1f},{vdop:.1f},{system_id}",
    "gsv": "{talker}GSV,{sky},{signal_id}",
    "rmc": "GNRMC,{time},{status},{position},{knots:.3f},{course:.1f},{date:%d%m%y},0.5,W,{mode},C",
    "vtg": "GNVTG,{course:.3f},T,{course:.3f},M,{knots:.5f},N,{kmh:.5f},K,{mode}",
    "zda": "GNZDA,{time},{date:%d,%m,%Y},,",
    "gst": "GNGST,{time},{error:.2f},,,,{error:.3f},{error:.3f},{error:.3f}",
    "hdt": "GNHDT,{heading:.4f},T",
    "ths": "GNTHS,{heading:.4f},{heading_status}",
    "hpr": "GNHPR,{time},{heading:08.4f},000.0000,000.0000,{heading_quality},{used:02},0.00,0999",
}


def with_xor(text: str) -> bytes:
    """Unlike NMEA's, this checksum includes the `$` or `#`."""
    return f"{text}*{checksum(text.encode()):02X}\r\n".encode()


def with_crc(text: str) -> bytes:
    return f"#{text}*{_crc(text.encode()):08x}\r\n".encode()


def _crc(data: bytes) -> int:
    """CRC-32 from 0, without the final inversion."""
    return zlib.crc32(data, 0xFFFF_FFFF) ^ 0xFFFF_FFFF


class RunningUnicore(TextReceiver[UnicoreSwitches]):
    def __init__(self, switches: UnicoreSwitches, started: datetime) -> None:
        super().__init__(switches, started, switches.baud)
        self.port = switches.port
        self.values = config.factory_values(switches)
        self.values |= {f"{self.port}.baud": switches.baud, "checksummed": switches.checksummed}
        for name in ("gga", "gsa", "gsv", "rmc", "ths") if switches.output == "nmea" else ():
            if (key := f"{self.port}.rate.{name}") in self.values:
                self.values[key] = 1
        self.once: set[str] = set()
        """The logs of which one copy was asked for."""
        self.surveyed: list[Vector] = []
        self.rover = rtk.Rover((switches.lat, switches.lon, ALTITUDE_MSL_M + GEOID_M))
        self._first_week = int(gps_seconds(started) // WEEK_S)
        self._solution = Solution("none", (), (), None, 0, 0, 0, 0, 0)
        self._corrections: rtk.Corrections | None = None
        self._base: Vector | None = None

    @property
    def systems(self) -> list[str]:
        return list(dict.fromkeys(band.system for band in config.tracked_bands(self.values)))

    def periods_ms(self, port: str) -> dict[str, int]:
        """The logs that are on, in the order of the output."""
        periods = {name: self.values.get(f"{port}.rate.{name}") for name in config.LOGS.values()}
        return {name: round(seconds * 1000) for name, seconds in periods.items() if seconds}

    def tick(self) -> None:
        if not self.restarting:
            self._solve()
            step_ms = math.gcd(1000, *self.periods_ms(self.port).values())
            self.at_each_fix(step_ms, lambda count: self._print(count * step_ms))

    def _solve(self) -> None:
        values, timeout_s = self.values, self.values["rtk_timeout"]
        fix = self.engine.solve(self.now, values["elevation_mask"], systems=self.systems)
        place: Vector = (fix.lat, fix.lon, fix.altitude_msl + GEOID_M)
        self._corrections, self._base = None, values["fixed_position"]
        if fix.fix == "3d" and values["time_mode"] == "survey":
            if len(self.surveyed) < values["survey_duration"]:
                self.surveyed.append(place)
            else:
                lat, lon, height = map(fmean, zip(*self.surveyed, strict=True))
                self._base = lat, lon, height
        elif fix.fix == "3d" and values["time_mode"] == "off" and timeout_s:
            used = {each.system for each in fix.satellites if each.used}
            self._corrections = self.rover.corrections(self.now, used, timeout_s, "fixed")
        if self._corrections:
            place = self.rover.corrected(place, self._corrections.level)
        lat, lon, height = self._base or place
        self._solution = fix._replace(lat=lat, lon=lon, altitude_msl=height - GEOID_M)

    def _print(self, time_ms: int) -> None:
        periods = self.periods_ms(self.port)
        due = {name for name, period in periods.items() if time_ms % period == 0} | self.once
        names, self.once = [name for name in config.LOGS.values() if name in due], set()
        cycle = self._cycle() if due.intersection(_FORMS) else None
        messages = [each for name in names for each in self._log(name, cycle)]
        for message in messages + self._rtcm([int(name[5:]) for name in names if "rtcm" in name]):
            if self.backlog_s < _LONGEST_BACKLOG_S:
                self.send(message)

    def _heading(self) -> float | None:
        has_antenna = self.switches.baseline and not self.values["signal_group"].endswith(" 0")
        return self.switches.heading if has_antenna and self._solution.fix == "3d" else None

    def _cycle(self) -> Cycle:
        corrections, heading, dop = self._corrections, self._heading(), self._solution.dop
        quality = _HELD if self._base else _QUALITIES[corrections.level] if corrections else 1
        cycle = Cycle(self._solution, self.utc, time_decimals=2, angle_decimals=8, quality=quality)
        cycle.add(
            age=corrections and corrections.age_s,
            station=corrections and corrections.station,
            error=dop and dop.hdop * {4: 0.02, 5: 0.3}.get(quality, 2.0),
            heading=None if heading is None else Bearing(heading),
            heading_status="V" if heading is None else "A",
            heading_quality=0 if heading is None else 4,
        )
        return cycle

    def _log(self, name: str, cycle: Cycle | None) -> list[bytes]:
        satellites = self._solution.satellites
        if cycle and name in ("gsa", "gsv"):
            sentences = []
            for band in config.tracked_bands(self.values):
                talker, system_id, _ = _SYSTEMS[band.system]
                sky, used = numbered(satellites, {band.system: 64 * (band.system == "glonass")})
                own = {"talker": talker, "system_id": system_id, "signal_id": band.nmea_id}
                if sky:
                    sentences += cycle.write(_FORMS[name], sky, "", slots=slots(used), **own)
            return list(dict.fromkeys(sentences))  # a system's bands all give the same GSA
        if cycle and name in _FORMS:
            return cycle.write(_FORMS[name])
        if name in _EPHEMERIDES:
            system, message_id, size = _EPHEMERIDES[name]
            numbers = [bytes([each.number]) for each in satellites if each.system == system]
            return [self.binary_log(message_id, each.ljust(size, b"\0")) for each in numbers]
        writers = {"uniheadinga": self._heading_log, "obsvmb": self._measurements}
        writers |= {"bestnavb": self._position_log, "rectimeb": self._time_log}
        return [writers[name]()] if name in writers else []

    def gps_time(self) -> tuple[int, int]:
        """The week and the milliseconds into it."""
        return divmod(round(gps_seconds(self.utc) * 1000), WEEK_S * 1000)

    def header(self, name: str) -> str:
        build = self.switches.build if self.switches.build != 11833 else 0
        week, time_ms = self.gps_time()
        return f"{name},97,GPS,FINE,{week},{time_ms},{build},0,{leap_seconds(self.utc)},20;"

    def binary_log(self, message_id: int, payload: bytes) -> bytes:
        stamp = (*self.gps_time(), self.switches.build, leap_seconds(self.utc), 20)
        head = struct.pack("<BHHxBHIIxBH", 97, message_id, len(payload), 0xA0, *stamp)
        data = b"\xaa\x44\xb5" + head + payload
        return data + struct.pack("<I", _crc(data))

    def _heading_log(self) -> bytes:
        heading, count = self._heading(), sum(each.used for each in self._solution.satellites)
        found = f"SOL_COMPUTED,NARROW_INT,{self.switches.baseline:.4f},{heading or 0:.4f}"
        found = "INSUFFICIENT_OBS,NONE,0.0000,0.0000" if heading is None else found
        rest = f'0.0000,0.0000,0.0900,0.1400,"999",{count},{count},{count},{count},3,01,3,f3'
        return with_crc(f"{self.header('UNIHEADINGA')}{found},{rest}")

    def _position_log(self) -> bytes:
        fix, level = self._solution, self._corrections.level if self._corrections else ""
        kinds = {"": 1 if self._base else 16, "float": 34, "fixed": 50}
        kind = 0 if fix.fix == "none" else kinds[level]
        place = (fix.lat, fix.lon, fix.altitude_msl, GEOID_M) if kind else (0, 0, 0, 0)
        counts = len(fix.satellites), sum(each.used for each in fix.satellites)
        payload = struct.pack("<2I3dfI3f12x2B54x", not kind, kind, *place, 61, 2, 2, 4, *counts)
        return self.binary_log(2118, payload)

    def _time_log(self) -> bytes:
        utc, is_known = self.utc, self._solution.fix != "none"
        calendar = (*utc.timetuple()[:5], utc.second * 1000 + utc.microsecond // 1000)
        clock = (0 if is_known else 3, 0, 0, -leap_seconds(utc))
        return self.binary_log(102, struct.pack("<I3dI4B2I", *clock, *calendar, is_known))

    def _tracked(self, system: str) -> list[rtk.Tracked]:
        antenna = to_ecef(self.switches.lat, self.switches.lon, ALTITUDE_MSL_M + GEOID_M)
        ids = [band.msm_id for band in config.tracked_bands(self.values) if band.system == system]
        sky = self.engine, antenna, self._first_week, gps_seconds(self.true_utc)
        return [
            rtk.Tracked(each.number, *rtk.range_and_rate(*sky, each), dict.fromkeys(ids, each.cn0))
            for each in self._solution.satellites
            if each.system == system and each.cn0 and ids
        ]

    def _measurements(self) -> bytes:
        records = [
            struct.pack("<2xHd16xH6xI", each.number, each.range_m, cn0 * 100, code << 16)
            for system, (_, _, code) in _SYSTEMS.items()
            for each in self._tracked(system)
            for cn0 in each.cn0.values()
        ]
        return self.binary_log(12, struct.pack("<I", len(records)) + b"".join(records))

    def _rtcm(self, kinds: list[int]) -> list[bytes]:
        base, station = self._base, self.values["station"] or 0
        fixed = self._solution.fix != "none"
        if not (kinds and base and fixed and self.metres_from_antenna(*base) <= _FARTHEST_BASE_M):
            return []
        position = rtk.position_message(station, to_ecef(*base), self.systems)
        heads = {kind: (kind << 12 | station).to_bytes(3, "big") for kind in (1006, 1033)}
        frames = {
            1005: position,
            1006: rtcm.encode(heads[1006] + position[6:-3] + bytes(2)),
            1033: rtcm.encode(heads[1033] + b"\0\0\0\x07UNICORE\0\0"),
            1230: rtk.glonass_bias_message(station),
        }
        observed = {k: seen for k in kinds if (seen := self._tracked(rtk.observed_system(k) or ""))}
        stamp = round(gps_seconds(self.utc) * 1000), leap_seconds(self.utc)
        for kind, tracked in observed.items():
            is_last = kind == max(observed)
            frames[kind] = rtk.observation_message(kind, station, *stamp, tracked, is_last=is_last)
        return [frames[kind] for kind in kinds if kind in frames]
