"""What the sentences of one receiver cycle have said so far."""

import datetime as dt
from typing import Any

from gpsconsole.model.epoch import Fix
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import Fields
from gpsconsole.wire.codec import STANDARD as STANDARD
from gpsconsole.wire.codec import Dialect as Dialect
from gpsconsole.wire.merging import BinaryCycle, stated
from gpsconsole.wire.nmea import integer, number
from gpsconsole.wire.satellite_ids import SYSTEM_OF_ID, SYSTEM_OF_TALKER

_GGA_QUALITY = {"1": "gps", "2": "dgps", "3": "pps", "4": "rtk-fixed", "5": "rtk-float"}
_GGA_QUALITY |= {"6": "estimated", "7": "manual", "8": "simulated", "9": "dgps"}
# Best first, for GNS, which has a letter for each constellation.
_MODE_QUALITY = {"R": "rtk-fixed", "F": "rtk-float", "P": "pps", "D": "dgps", "A": "gps"}
_MODE_QUALITY |= {"E": "estimated", "M": "manual", "S": "simulated"}
_GSA_FIX: dict[str, Fix] = {"2": "2d", "3": "3d"}


class Cycle:
    """Class attributes are the defaults, so that a new cycle costs next to nothing."""

    time_ms: int | None = None
    date: dt.date | None = None
    zda_ms: int | None = None
    reports_fix = False
    """A sentence has come that would carry the position if there were one."""
    position: tuple[float, float] | None = None
    fix: Fix | None = None
    """2D or 3D, where the receiver says which."""
    quality: str | None = None
    count: int | None = None
    altitude: float | None = None
    separation: float | None = None
    gga_dop: float | None = None
    dops: tuple[float | None, ...] | None = None
    """Position, horizontal, vertical."""
    speed: float | None = None
    course: float | None = None
    dgps_age: float | None = None
    dgps_station: int | None = None
    errors: tuple[float | None, float | None] = None, None
    variation: float | None = None
    gga_fields: list[str] | None = None
    datum: tuple[str | None, tuple[float, float] | None] | None = None
    extra: dict[str, Any] | None = None
    """Fields of the epoch from a family's own sentences and from status messages."""
    binary: BinaryCycle | None = None
    """The binary messages that describe the same fix."""
    number = 0
    """Its place among all cycles, of either kind, in the order in which they began."""
    notices: tuple[str, ...] = ()
    shown = False
    _has_gga = False

    def __init__(self) -> None:
        self.seen: dict[str, list[str]] = {}
        self.used_lists: list[tuple[str | None, list[str]]] = []

    def gga(self, f: list[str]) -> None:
        self.gga_fields = f
        quality = _GGA_QUALITY.get(f[6].lstrip("0"))
        self._full_fix(f, quality, f[11], f[13:15])

    def gns(self, f: list[str]) -> None:
        quality = next((name for mode, name in _MODE_QUALITY.items() if mode in f[6]), None)
        self._full_fix(f, quality, f[10], f[11:13])

    def _full_fix(self, f: list[str], quality: str | None, geoid: str, dgps: list[str]) -> None:
        position = nmea.position(f[2], f[3], f[4], f[5]) if quality else None
        if position is None:
            return
        count = integer(f[7])
        if count is not None and (self.count is None or count > self.count):
            self.count = count  # GGA stops at 12, or counts one constellation
        if self._has_gga:
            return
        self._has_gga = True
        self.position, self.quality = position, quality
        self.gga_dop, self.altitude, self.separation = number(f[8]), number(f[9]), number(geoid)
        if len(dgps) == 2 and quality != "gps":
            self.dgps_age, self.dgps_station = number(dgps[0]), integer(dgps[1])

    def rmc(self, f: list[str]) -> None:
        self.date = nmea.short_date(f[9]) or self.date
        if self._brief_fix(f[2], f[12] if len(f) > 12 else "", f[3:7]):
            knots = number(f[7])
            if knots is not None:
                self.speed = knots * nmea.KNOT
            if f[8]:
                self.course = number(f[8])
            if len(f) > 11 and f[10] and f[11] in ("E", "W"):
                angle = number(f[10])
                if angle is not None and 0 <= angle <= 180:
                    self.variation = -angle if angle and f[11] == "W" else angle

    def gll(self, f: list[str]) -> None:
        self._brief_fix(f[6], f[7] if len(f) > 7 else "", f[1:5])

    def _brief_fix(self, status: str, mode: str, place: list[str]) -> bool:
        if status not in ("A", "D") or mode == "N":
            return False
        if self.position is None:
            self.position = nmea.position(*place)
            self.quality = _MODE_QUALITY.get(mode, "gps")
        return True

    def vtg(self, f: list[str]) -> None:
        if len(f) < 9 or f[9:10] == ["N"]:
            return
        if self.course is None:
            self.course = number(f[1])
        if self.speed is None:
            knots, kmh = number(f[5]), number(f[7])
            self.speed = knots * nmea.KNOT if knots is not None else kmh and kmh / 3.6

    def gsa(self, f: list[str]) -> None:
        # There are twelve slots and three DOPs, but some receivers have more or fewer slots.
        end = 15
        if len(f) < 18 or (len(f) > 19 and "." not in f[15]):
            end = len(f) - 3 - ("." in f[-2] and f[-1] in SYSTEM_OF_ID)
        system_id = f[end + 3] if len(f) == end + 4 else ""
        talker = f[0][:2]
        system = SYSTEM_OF_TALKER.get(talker) or SYSTEM_OF_ID.get(system_id)
        if len(self.used_lists) < 16:
            self.used_lists.append((system or (None if talker == "GN" else "GPS"), f[3:end]))
        fix = _GSA_FIX.get(f[2])
        if fix and self.fix != "3d":
            self.fix = fix
            self.dops = tuple([number(text) or None for text in f[end : end + 3]])

    def gst(self, f: list[str]) -> None:
        north, east = number(f[6]), number(f[7])
        horizontal = None if north is None or east is None else (north**2 + east**2) ** 0.5
        self.errors = horizontal and round(horizontal, 3), number(f[8])

    def txt(self, f: list[str]) -> None:
        if len(self.notices) < 16:
            self.notices += (",".join(f[4:]),)

    def add_extra(self, fields: Fields) -> None:
        self.extra = (self.extra or {}) | stated(fields)
