"""A Garmin's periodic output, in the forms of real 25LP, 38 and 16x captures."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from gpsconsole.model.gpstime import ERA_WEEKS, WEEK_S, gps_seconds, leap_seconds
from gpsconsole.receivers.families.garmin.simulator.config import USER_DATUM, WGS84, Values
from gpsconsole.simulator.engine import CHANNELS, GEOID_M, Solution
from gpsconsole.wire.nmea import KNOT, encode, format_angle

_VARIATION_DEG = 1.4  # east
# Garmin's list of datums was not seen, so only the name of WGS 84 is real.
_DATUM_NAMES = {WGS84: "WGS 84", USER_DATUM: "User Defined"}


@dataclass
class Cycle:
    """The sentences of one fix. Without a fix, `solution` has the last known position."""

    solution: Solution
    moment: datetime
    values: Values
    corrected: bool = False
    fine: bool = False
    """Give tenths of a second and five decimals of a minute, as the 18-5Hz does."""
    loran_talker: bool = False

    def __post_init__(self) -> None:
        solution = self.solution
        self._fixed = solution.fix != "none"
        self._status = "A" if self._fixed else "V"
        self._time = time_field(self.moment, self.fine)
        decimals = 5 if self.fine else 4
        self._position = ",".join(
            (format_angle(solution.lat, "NS", decimals), format_angle(solution.lon, "EW", decimals))
        )
        letter = "N" if not self._fixed else "D" if self.corrected else "A"
        self._mode = [letter] if self.values.get("nmea_version") == "2.3" else []

    def rmc(self) -> list[bytes]:
        motion = f"{self.solution.speed / KNOT:05.1f},{round(self.solution.course, 1) % 360:05.1f}"
        rest = f"{self.moment:%d%m%y},{_VARIATION_DEG:05.1f},E"
        fields = (self._time, self._status, self._position, motion, rest, *self._mode)
        return [encode("GPRMC", *fields)]

    def gga(self) -> list[bytes]:
        solution, quality = self.solution, "0,00,,,M,,M"
        if solution.dop:
            quality = (
                f"{2 if self.corrected else 1},{len(solution.used):02},{solution.dop.hdop:.1f}"
            )
            quality += f",{solution.altitude_msl:.1f},M,{GEOID_M},M"
        return [encode("GPGGA", self._time, self._position, quality, ",")]

    def gsa(self) -> list[bytes]:
        solution, dop = self.solution, self.solution.dop
        slots = [f"{each.prn:02}" if each.prn in solution.used else "" for each in solution.sky]
        slots += [""] * (CHANNELS - len(slots))
        dops = f"{dop.pdop:.1f},{dop.hdop:.1f},{dop.vdop:.1f}" if dop else ",,"
        mode = "A" if self.values["fix_mode"] == "auto" else "M"
        return [encode("GPGSA", mode, {"none": 1, "2d": 2, "3d": 3}[solution.fix], *slots, dops)]

    def gsv(self) -> list[bytes]:
        sky = [
            f"{prn:02},{elevation:02.0f},{round(azimuth) % 360:03},{cn0 or ''}"
            for prn, azimuth, elevation, cn0 in self.solution.sky
        ]
        starts = range(0, len(sky) or 1, 4)
        return [
            encode("GPGSV", len(starts), page, f"{len(sky):02}", *sky[start : start + 4])
            for page, start in enumerate(starts, 1)
        ]

    def gll(self) -> list[bytes]:
        address = "LCGLL" if self.loran_talker else "GPGLL"
        return [encode(address, self._position, self._time, self._status, *self._mode)]

    def vtg(self) -> list[bytes]:
        speed, course = self.solution.speed, self.solution.course
        courses = f"{round(course) % 360:03},T,{round(course - _VARIATION_DEG) % 360:03},M"
        motion = f"{courses},{speed / KNOT:05.1f},N,{speed * 3.6:06.1f},K"
        address = "LCVTG" if self.loran_talker else "GPVTG"
        return [encode(address, motion if self._fixed else ",T,,M,,N,,K", *self._mode)]

    def pgrme(self) -> list[bytes]:
        if not (dop := self.solution.dop):
            return [encode("PGRME,,M,,M,,M")]
        return [encode("PGRME", *(f"{each * 4:.1f},M" for each in (dop.hdop, dop.vdop, dop.pdop)))]

    def pgrmv(self) -> list[bytes]:
        speed, course = self.solution.speed, math.radians(self.solution.course)
        velocity = f"{speed * math.sin(course):z.1f},{speed * math.cos(course):z.1f},0.0"
        return [encode("PGRMV", velocity if self._fixed else ",,")]

    def pgrmf(self) -> list[bytes]:
        solution, moment, dop = self.solution, self.moment, self.solution.dop
        week, second = divmod(int(gps_seconds(moment)), WEEK_S)
        when = f"{week % ERA_WEEKS},{second},{moment:%d%m%y,%H%M%S},{leap_seconds(moment)}"
        fix = {"none": 0, "2d": 1, "3d": 2}[solution.fix]
        mode = "A" if self.values["fix_mode"] == "auto" else "M"
        motion = f"{solution.speed * 3.6:.0f},{round(solution.course) % 360}"
        dops = f"{min(dop.pdop, 9):.0f},{min(dop.tdop, 9):.0f}" if dop else ","
        return [encode("PGRMF", when, self._position, mode, fix, motion, dops)]

    def pgrmb(self) -> list[bytes]:
        values = self.values
        beacon = f"{values.get('beacon_frequency', 0):.1f},{values.get('beacon_bit_rate', 200)}"
        source = "W" if self.corrected else "N"
        return [encode("PGRMB", beacon, ",,,K,", source, values.get("sbas", "N"))]

    def pgrmm(self) -> list[bytes]:
        datum = self.values["datum"]
        return [encode("PGRMM", _DATUM_NAMES.get(datum, f"Datum {datum}"))]

    def write(self, name: str) -> list[bytes]:
        """The sentences of a name in `SENTENCES`, other than pgrmt."""
        writer: Callable[[], list[bytes]] = getattr(self, name)
        return writer()


def time_field(moment: datetime, fine: bool) -> str:
    return f"{moment:%H%M%S}" + (f".{moment.microsecond // 100_000}" if fine else "")
