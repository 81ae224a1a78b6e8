"""The periodic output, as sentence bodies without `$` and checksum (GN-80 2.2, FV-18 4.6)."""

import math
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from gpsconsole.almanac.orbit import Orbit
from gpsconsole.receivers.families.furuno.simulator.datum import LocalDatum
from gpsconsole.receivers.families.furuno.simulator.dgps import DgpsStatus
from gpsconsole.simulator.engine import GEOID_M, Solution
from gpsconsole.wire.nmea import KNOT, format_angle

_VARIATION_WEST_DEG = 2.8
_PRNS = range(1, 33)


class Report(NamedTuple):
    """All that one second's output says."""

    solution: Solution
    """Without a fix, it has the last known position and motion."""
    datum: LocalDatum
    dgps: DgpsStatus
    only_2d: bool
    clock: datetime
    fix_time: datetime | None
    """The time for GGA and RMC."""
    zda_time: datetime
    time_zone: str
    almanac: Sequence[Orbit]
    almanac_date: datetime
    self_test: str

    @property
    def fixed(self) -> bool:
        return self.solution.fix != "none"

    @property
    def differential(self) -> bool:
        return self.fixed and self.dgps.usable

    @property
    def status(self) -> str:
        return "A" if self.fixed else "V"

    @property
    def mode(self) -> str:
        return "D" if self.differential else "A" if self.fixed else "N"

    @property
    def dops(self) -> tuple[float, float, float]:
        """PDOP, HDOP and VDOP; zero where the fix has none."""
        dop = self.solution.dop
        if dop is None:
            return 0.0, 0.0, 0.0
        return (dop.pdop, dop.hdop, dop.vdop) if self.solution.fix == "3d" else (0.0, dop.hdop, 0.0)

    @property
    def dop(self) -> float:
        """PDOP in 3D and HDOP in 2D, even where the standard has HDOP."""
        return max(self.dops)

    @property
    def position(self) -> str:
        lat = max(-90.0, min(90.0, self.solution.lat + self.datum.north_deg))
        lon = math.remainder(self.solution.lon + self.datum.east_deg, 360)
        return f"{format_angle(lat, 'NS')},{format_angle(lon, 'EW')}"

    @property
    def courses(self) -> tuple[int, int]:
        """True and magnetic, in tenths of a degree. As in captures, a west variation adds."""
        true = round(self.solution.course * 10)
        return true % 3600, (true + round(_VARIATION_WEST_DEG * 10)) % 3600

    def local(self, moment: datetime) -> str:
        zone = timedelta(hours=int(self.time_zone[1:3]), minutes=int(self.time_zone[4:]))
        return f"{moment + zone if self.time_zone[0] == '+' else moment - zone:%y%m%d%H%M%S}"


def _dtm(report: Report) -> list[str]:
    code, sub_code, north_deg, east_deg = report.datum
    north, east = round(north_deg * 60, 4), round(east_deg * 60, 4)
    # Captures mark a zero offset N and W.
    lat = f"{abs(north):07.4f},{'S' if north < 0 else 'N'}"
    lon = f"{abs(east):07.4f},{'E' if east > 0 else 'W'}"
    return [f"GPDTM,{code},{sub_code},{lat},{lon},,W84"]


def _gga(report: Report) -> list[str]:
    solution, dgps = report.solution, report.dgps
    time = f"{report.fix_time:%H%M%S}" if report.fix_time else ""
    station = f"{dgps.age_s:02},{dgps.station:04}" if report.differential else ","
    return [
        f"GPGGA,{time},{report.position},{report.fixed + report.differential},"
        f"{len(solution.used):02},{report.dop:05.2f},{solution.altitude_msl:z08.1f},M,"
        f"{GEOID_M:06.1f},M,{station}"
    ]


def _zda(report: Report) -> list[str]:
    sign, size = report.time_zone[0], report.time_zone[1:].replace(":", ",")
    wire_sign = "-" if sign == "+" and size != "00,00" else "+"
    return [f"GPZDA,{report.zda_time:%H%M%S,%d,%m,%Y},{wire_sign}{size}"]


def _gll(report: Report) -> list[str]:
    return [f"GPGLL,{report.position},{report.clock:%H%M%S},{report.status},{report.mode}"]


def _gsa(report: Report) -> list[str]:
    used = [f"{prn:02}" for prn in report.solution.used]
    channels = ",".join(used + [""] * (12 - len(used)))
    fix = {"none": 1, "2d": 2, "3d": 3}[report.solution.fix]
    dops = ",".join(f"{dop:05.2f}" for dop in report.dops)
    return [f"GPGSA,{'M' if report.only_2d else 'A'},{fix},{channels},{dops}"]


def _gsv(report: Report) -> list[str]:
    sky = [
        f",{prn:02},{round(elevation):02},{round(azimuth) % 360:03},{cn0 or 0:02}"
        for prn, azimuth, elevation, cn0 in report.solution.sky
    ]
    pages = ["".join(sky[at : at + 4]) for at in range(0, len(sky), 4)] or [""]
    return [f"GPGSV,{len(pages)},{at},{len(sky):02}{page}" for at, page in enumerate(pages, 1)]


def _vtg(report: Report) -> list[str]:
    if not report.fixed:
        return ["GPVTG,,T,,M,,N,,K,N"]
    (true, magnetic), speed = report.courses, report.solution.speed
    return [
        f"GPVTG,{true / 10:05.1f},T,{magnetic / 10:05.1f},M,"
        f"{speed / KNOT:05.1f},N,{speed * 3.6:06.1f},K,{report.mode}"
    ]


def _rmc(report: Report) -> list[str]:
    time, date = f"{report.fix_time:%H%M%S %d%m%y}".split() if report.fix_time else ("", "")
    motion = f"{report.solution.speed / KNOT:05.1f},{report.courses[0] / 10:05.1f}"
    return [
        f"GPRMC,{time},{report.status},{report.position},{motion if report.fixed else ','},"
        f"{date},{_VARIATION_WEST_DEG:05.1f},W,{report.mode}"
    ]


def _anc(report: Report) -> list[str]:
    health = {orbit.prn: "1" if orbit.health else "2" for orbit in report.almanac}
    digits = "".join(health.get(prn, "0") for prn in _PRNS)
    return [f"PFEC,GPanc,{report.local(report.almanac_date)},{digits}"]


def _acc(report: Report) -> list[str]:
    tracked = {each.prn for each in report.solution.sky if each.cn0}
    return ["PFEC,GPacc," + "".join("2" if prn in tracked else "X" for prn in _PRNS)]


def _ast(report: Report) -> list[str]:
    solution, (true, magnetic) = report.solution, report.courses
    status = {"none": 0, "2d": 3, "3d": 4}[solution.fix] + 2 * report.differential
    lat, north, lon, east = report.position.replace(".", "").split(",")
    return [
        f"PFEC,GPast,{status},{len(solution.used):X},{report.fixed:d},{round(report.dop * 100):04},"
        f"{north}{lat},{east}{lon},{round(solution.altitude_msl * 10):07},"
        f"{report.local(report.clock)},{round(solution.speed * 36):05},{true:04},{magnetic:04}"
    ]


def _die(report: Report) -> list[str]:
    receiving, satellites, error, *_ = report.dgps
    return [f"PFEC,GPdie,{receiving:d},{satellites:02},{error == 1:d},{error > 1:d},{error}"]


WRITERS: dict[str, Callable[[Report], list[str]]] = {
    "DTM": _dtm,
    "GGA": _gga,
    "ZDA": _zda,
    "GLL": _gll,
    "GSA": _gsa,
    "GSV": _gsv,
    "VTG": _vtg,
    "RMC": _rmc,
    "anc": _anc,
    "acc": _acc,
    "ast": _ast,
    "tst": lambda report: [report.self_test],
    "die": _die,
}
