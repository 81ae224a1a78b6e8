"""What a Zodiac sends: NMEA sentences (manual 3.1) and binary messages (2.1).

Each maker of a binary message returns its words from 9 on. The raw measurements of 1007 and 1102
are geometric ranges, without navigation data.
"""

import math
import struct
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.epoch import Fix
from gpsconsole.model.geodesy import Dop, dilution, to_ecef
from gpsconsole.model.gpstime import WEEK_S, gps_seconds, leap_seconds
from gpsconsole.model.kinds import prn_bits
from gpsconsole.receivers.families.zodiac.simulator import configuration, navigator
from gpsconsole.receivers.families.zodiac.simulator.switches import ZodiacSwitches
from gpsconsole.simulator.engine import ALTITUDE_MSL_M, CHANNELS, GEOID_M, Solution
from gpsconsole.simulator.nmea import Bearing, Cycle, Form
from gpsconsole.wire.nmea import encode

SYNC = b"\xff\x81"
_SECOND = timedelta(seconds=1)
_FROZEN_LON_DEG = 123.0  # under the polar flag, the longitude is no longer updated
# Velocity error, then the clock's bias and drift with their deviations, from real units.
_CLOCK_WITH_FIX = (56, 26_752, 191, 20, 32)
_CLOCK_WITHOUT_FIX = (10_000, 0, 300_000_000, 0, 300_000)
_LIGHT = 299_792_458.0
_PHASE_PER_M = 2**45 * 50 / _LIGHT
_NOT_SYNCHRONISED = 0x00E0
# With the digits of the manual's samples. It has no VTG, so that has the standard's layout.
_FORMS: dict[str, Form] = {
    "GGA": (
        "GPGGA,{time},{position},{quality},{used:02},{hdop:.2f},{altitude:.1f},M,{geoid},M,{dgps}",
        "GPGGA,,,,,,0,{used:02},,,,,,,",
    ),
    "GSA": "GPGSA,{selection},{fix},{slots},{pdop:.2f},{hdop:.2f},{vdop:.2f}",
    "GSV": "GPGSV,{sky}",
    "RMC": "GPRMC,{time},{status},{position},{knots:.3f},{course:.1f},{date:%d%m%y},{variation}",
    "VTG": ("GPVTG,{course:.1f},T,{magnetic:.1f},M,{knots:.3f},N,{kmh:.3f},K", "GPVTG,,T,,M,,N,,K"),
    "ZCH": "PRWIZCH,{channels}",
    "ERR": "PRWIERR,0,0,005BC9",
}


class TestResult(NamedTuple):
    """In the order of 1100 and BIT. Zero is a pass."""

    rom: int = 0
    ram: int = 0
    eeprom: int = 0
    dual_port_ram: int = 0
    dsp: int = 0
    rtc: int = 0
    host_errors: int = 0
    aux_errors: int = 0
    host_bytes: int = 0
    aux_bytes: int = 0


class Status(NamedTuple):
    """What the output messages are made from."""

    switches: ZodiacSwitches
    config: configuration.Configuration
    report: navigator.Report
    eeprom: configuration.Eeprom
    test: TestResult
    ticks: int
    """The set time: hundredths of a second since the last reset."""
    cycle: int
    """The sequence number of the measurements."""
    orbits: tuple[Orbit, ...]
    sky_gps_s: float
    """The true GPS time, whatever the receiver's clock says."""

    @property
    def identity(self) -> tuple[str, str, str, str, str]:
        """Channels, version, date, options and a reserved field, from two real firmwares."""
        version, date = ("01.83", "12/15/97") if self.switches.later else ("00.90", "12/25/95")
        return "12", version, date, "0003", ""

    def reserved(self, bits: int) -> int:
        return bits if self.switches.reserved_ones else 0


def sentences(name: str, status: Status) -> list[bytes]:
    report, test = status.report, status.test
    if name == "RID":
        return [encode("PRWIRID", *status.identity)]
    if name == "BIT":
        return [encode("PRWIBIT", *(f"{w:04X}" for w in test[:6]), *test[6:], status.identity[1])]
    # Section 3.1.2 says both that GGA is withheld without a fix and that its fields are null.
    if name == "GGA" and report.invalid and status.switches.gga_without_fix == "withheld":
        return []
    (lat, lon, height, speed, course, _), age = report.place, report.correction_age
    fix: Fix = "none" if report.invalid else "2d" if report.altitude_held else "3d"
    dop = report.dop and Dop(*(min(each, 99) for each in report.dop))
    place = lat, lon, height - GEOID_M, speed, course
    solution = Solution(fix, report.visible, report.used, dop, *place)
    cycle = Cycle(solution, report.utc, quality=1 if age is None else 2, last_known=True)
    cycle.add(
        geoid=GEOID_M,
        dgps="," if age is None else f"{age},0000",
        selection="M" if status.config.require_3d else "A",
        variation=f"{abs(navigator.VARIATION_DEG):.1f},{'EW'[navigator.VARIATION_DEG < 0]}",
        magnetic=Bearing(course - navigator.VARIATION_DEG),
        channels=",".join(f"{each.prn:02},{each.status:X}" for each in report.channels),
    )
    return cycle.write(_FORMS[name])


def packet(message_id: int, data: bytes = b"", flags: int = 0) -> bytes:
    """A header and any data words, each followed by the word that brings its sum to zero."""
    parts = filter(None, (SYNC + struct.pack("<3H", message_id, len(data) // 2, flags), data))
    return b"".join(
        p + struct.pack("<H", -sum(p[::2]) - 256 * sum(p[1::2]) & 0xFFFF) for p in parts
    )


def message(name: str, status: Status, sequence: int, words: bytes = b"") -> bytes:
    """A binary message. `words` replaces those that it would have now."""
    head = struct.pack("<IH", status.ticks, sequence)
    return packet(int(name), head + (words or _MAKERS[name](status)))


def _radians(degrees: float, scale: float) -> int:
    return round(math.radians(degrees) * scale)


def _word(*bits: object) -> int:
    return sum(bool(bit) << place for place, bit in enumerate(bits))


def _gps_time(utc: datetime) -> bytes:
    week, second = divmod(max(0, round(gps_seconds(utc))), WEEK_S)
    return struct.pack("<HII", week, second, 0)


def _times(report: navigator.Report) -> bytes:
    # With a fix, a real TU30 sends each second as the last nanosecond of the one before.
    utc, nanoseconds = (report.utc - _SECOND, 999_999_999) if report.dop else (report.utc, 3451)
    calendar = utc.day, utc.month, utc.year, utc.hour, utc.minute, utc.second
    return _gps_time(report.utc) + struct.pack("<6HI", *calendar, nanoseconds)


def _solution(status: Status) -> bytes:
    """Words 9 to 12 of 1000 and 1001."""
    report = status.report
    invalid = report.invalid | status.reserved(0xFFE0)
    kind = _word(0, report.altitude_held, report.correction_age is not None)
    return struct.pack(
        "<4H", status.cycle, invalid, kind | status.reserved(0xFFF8), len(report.used)
    )


def _datum_and_errors(status: Status) -> bytes:
    clock = _CLOCK_WITH_FIX if status.report.dop else _CLOCK_WITHOUT_FIX
    return struct.pack("<H3IH4i", status.config.datum, *status.report.errors_cm, *clock)


def _geodetic(status: Status) -> bytes:
    place = status.report.place
    if status.switches.polar:
        place = place._replace(lon=_FROZEN_LON_DEG, course=0.0)
    position = struct.pack(
        "<3ihIH2h",
        _radians(place.lat, 1e8),
        _radians(place.lon, 1e8),
        round(place.height_m * 100),
        round(GEOID_M * 100),
        round(place.speed * 100),
        _radians(place.course, 1e3),
        _radians(navigator.VARIATION_DEG, 1e4),
        round(place.climb * 100),
    )
    polar = struct.pack("<H", status.switches.polar | status.reserved(0xFFFE))
    return _solution(status) + polar + _times(status.report) + position + _datum_and_errors(status)


def _ecef(status: Status) -> bytes:
    vectors = _vectors(status.report.place)
    return _solution(status) + _times(status.report) + vectors + _datum_and_errors(status)


def _reduced_ecef(status: Status) -> bytes:
    return struct.pack("<H", status.cycle) + _vectors(status.report.place)


def _vectors(place: navigator.Place) -> bytes:
    import pymap3d

    course = math.radians(place.course)
    north, east = place.speed * math.cos(course), place.speed * math.sin(course)
    velocity = pymap3d.enu2uvw(east, north, place.climb, place.lat, place.lon)
    return struct.pack("<6i", *(round(each * 100) for each in to_ecef(*place[:3]) + velocity))


def _channel_summary(status: Status) -> bytes:
    reserved = status.reserved(0xFFF0)
    channels = b"".join(
        struct.pack("<3H", each.status | reserved, each.prn, each.cn0)
        for each in status.report.channels
    )
    return struct.pack("<H", status.cycle) + _gps_time(status.report.utc) + channels


def _visible(status: Status) -> bytes:
    visible = status.report.visible
    dop = dilution((each.azimuth, each.elevation) for each in visible)
    dops = (math.hypot(dop.pdop, dop.tdop), *dop) if dop else (99,) * 5
    satellites = b"".join(
        struct.pack("<H2h", prn, _radians(math.remainder(azimuth, 360), 1e4), _radians(up, 1e4))
        for prn, azimuth, up, _ in visible
    )
    head = struct.pack("<6H", *(round(min(each, 99) * 100) for each in dops), len(visible))
    return head + satellites.ljust(6 * CHANNELS, b"\0")


def _dgps(status: Status) -> bytes:
    age = status.report.correction_age
    prns = [prn | status.reserved(0xE000) for prn in status.report.used if age is not None]
    flags = _word(0, not status.config.dgps) | status.reserved(0xFFFC)
    head = struct.pack("<4H", flags, 0, min(age or 0, 999), len(prns))
    return head + struct.pack("<12H", *prns, *[0] * (CHANNELS - len(prns)))


def _identity(status: Status) -> bytes:
    return b"".join(text.encode("ascii").ljust(20, b"\0") for text in status.identity)


def _user_settings(status: Status) -> bytes:
    config = status.config
    features = (config.cold_start, config.dgps, config.held_altitude)
    features_off = (not on for on in (*features, config.track_smoothing, config.position_pinning))
    operation = _word(0, *features_off) | config.active_antenna << 8
    criteria = _word(config.require_3d, config.require_dgps)
    if status.switches.later:
        operation |= _word(not config.measurement_filtering, config.jamming_bit) << 6
        operation |= config.cn0_threshold << 9
        criteria |= config.dead_reckoning << 2 | status.reserved(0xFFE0)
    else:
        operation |= status.reserved(0xFEC0)
        criteria |= status.reserved(0xFFFC)
    return struct.pack(
        "<3HhI2H2IH",
        operation,
        config.cold_start_timeout,
        config.dgps_timeout,
        config.elevation_mask,
        prn_bits(config.excluded_satellites) ^ 0xFFFF_FFFF,
        criteria,
        config.min_satellites,
        config.max_horizontal_error,
        config.max_vertical_error,
        configuration.PLATFORMS.index(config.platform),
    )


def _test_results(status: Status) -> bytes:
    return struct.pack("<11H", *status.test, round(float(status.identity[1]) * 100))


def _pulse(status: Status) -> bytes:
    # The report is a second behind the last pulse, and this announces the next.
    pulse = status.report.utc + 2 * _SECOND
    leap = leap_seconds(pulse)
    second = (round(gps_seconds(pulse)) - leap) % WEEK_S
    validity = 0xFFFF if status.report.dop else 0xFFFC  # a real TU30 sets the reserved bits
    reserved = struct.pack("<H", status.reserved(0xFFFF)) * 5
    return reserved + struct.pack("<IhIH", second, leap, 1, validity)


def _port(port: configuration.Port) -> bytes:
    code = configuration.BAUDS.index(port.baud) + 1 if port.baud in configuration.BAUDS else 0
    data_bits, parity, stop_bits = port.framing
    return struct.pack(
        "<4H4x", data_bits - 7, stop_bits - 1, configuration.PARITIES.index(parity), code
    )


def _eeprom_status(status: Status) -> bytes:
    eeprom = status.eeprom
    absent = _word(not eeprom.present) | status.reserved(0xFFFE)
    blocks = sum(1 << block for block in eeprom.blocks) | status.reserved(0x7C90_0000)
    return struct.pack("<H8x2I", absent, prn_bits(tuple(eeprom.almanacs)), blocks)


def _channel_measurements(status: Status) -> bytes:
    """Words 9 to 153 of 1007."""
    data = struct.pack("<H", status.cycle)
    for _, range_m, rate in _ranges(status):
        millimetres = _triple(range_m * 1000)
        data += millimetres + struct.pack("<i", round(rate * 1000)) + millimetres + bytes(8)
    return data


def _time_mark(status: Status) -> bytes:
    """Words 9 to 252 of 1102."""
    second = round(gps_seconds(status.report.utc)) % WEEK_S
    decoded = 4 if status.report.dop else 0
    data = struct.pack("<iiH", second * 50, 0, decoded | status.reserved(0xFFFB))
    data += struct.pack("<H", status.reserved(0xFFFF)) * 11
    for channel, range_m, rate in _ranges(status):
        flags = (0 if range_m else _NOT_SYNCHRONISED) | status.reserved(0xFF18)
        interval = 20 | status.reserved(0xFFE0)
        data += struct.pack(
            "<5H", second * 5 // 3 % 10, flags, interval, channel.prn, channel.cn0 << 8
        )
        data += _triple(range_m * _PHASE_PER_M) * 2
        deviations = (1, 1) if range_m else (0, 0)
        data += struct.pack("<iHH8x", round(rate / _LIGHT * 2**45), *deviations)
    return data


def _triple(value: float) -> bytes:
    return (round(value) % 2**48).to_bytes(6, "little")


def _ranges(status: Status) -> Iterator[tuple[navigator.Channel, float, float]]:
    """Each channel with its range and range rate, which are zero when it tracks nothing."""
    antenna = to_ecef(status.switches.lat, status.switches.lon, ALTITUDE_MSL_M + GEOID_M)
    orbits = {orbit.prn: orbit for orbit in status.orbits}
    for channel in status.report.channels:
        if channel.status & navigator.TRACKED:
            position = orbits[channel.prn].position
            before, range_m = (
                math.dist(antenna, position(status.sky_gps_s - ago)) for ago in (1, 0)
            )
            yield channel, range_m, range_m - before
        else:
            yield channel, 0.0, 0.0


_MAKERS: dict[str, Callable[[Status], bytes]] = {
    "1000": _geodetic,
    "1001": _ecef,
    "1002": _channel_summary,
    "1003": _visible,
    "1005": _dgps,
    "1007": _channel_measurements,
    "1009": _reduced_ecef,
    "1011": _identity,
    "1012": _user_settings,
    "1100": _test_results,
    "1102": _time_mark,
    "1108": _pulse,
    "1130": lambda status: _port(status.config.host_port) + _port(status.config.aux_port),
    "1135": lambda status: bytes(status.eeprom.last_write),
    "1136": _eeprom_status,
    "1190": lambda status: struct.pack("<4H", 0, 0, 0, 0x5BC9),
}
