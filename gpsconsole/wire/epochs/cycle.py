"""The sentences of one receiver cycle, kept as they came until the cycle ends."""

from typing import Any

from gpsconsole.wire import nmea
from gpsconsole.wire.binary import Fields
from gpsconsole.wire.epochs.merging import BinaryCycle, stated
from gpsconsole.wire.lookup import Lookup

Position = tuple[float, float]
Datum = tuple[str | None, Position | None]
"""Its code, and the degrees by which its positions differ from WGS 84."""

_GGA_CODES = {"1": "gps", "2": "dgps", "3": "pps", "4": "rtk-fixed", "5": "rtk-float"}
_GGA_CODES |= {"6": "estimated", "7": "manual", "8": "simulated", "9": "dgps"}
# Best first, for GNS, which has a letter for each constellation.
MODE_QUALITY = {"R": "rtk-fixed", "F": "rtk-float", "P": "pps", "D": "dgps", "A": "gps"}
MODE_QUALITY |= {"E": "estimated", "M": "manual", "S": "simulated"}
GGA_QUALITY = Lookup[str, str | None](lambda code: _GGA_CODES.get(code.lstrip("0")))
GNS_QUALITY = Lookup[str, str | None](
    lambda modes: next((name for mode, name in MODE_QUALITY.items() if mode in modes), None)
)


class Cycle:
    # fmt: off
    __slots__ = (
        "binary", "datum", "extra", "full", "gll", "gsas", "gst", "late", "notices", "number",
        "reports_fix", "rmc", "seen", "shown", "time_ms", "vtg", "zda_ms",
    )
    # fmt: on

    def __init__(self) -> None:
        self.seen: dict[str, list[str]] = {}
        self.time_ms: int | None = None
        self.reports_fix = False
        """A sentence has come that would carry the position if there were one."""
        self.full: tuple[list[str], ...] = ()
        """GGA and GNS, the best source first."""
        self.rmc: list[str] | None = None
        self.gll: list[str] | None = None
        self.late: list[str] | None = None
        """A GGA or an RMC that is stamped a moment earlier, and gives all but the position."""
        self.gsas: tuple[list[str], ...] = ()
        self.vtg: list[str] | None = None
        self.gst: list[str] | None = None
        self.zda_ms: int | None = None
        self.datum: Datum | None = None
        self.notices: tuple[str, ...] = ()
        self.extra: dict[str, Any] | None = None
        """Fields of the epoch from a family's own sentences and from status messages."""
        self.binary: BinaryCycle | None = None
        """The binary messages that describe the same fix."""
        self.number = 0
        """Its place among all cycles, of either kind, in the order in which they began."""
        self.shown = False

    @property
    def position(self) -> Position | None:
        for f in self.seen.values():
            if position := position_in(f):
                return position
        return None

    def add_extra(self, fields: Fields) -> None:
        self.extra = (self.extra or {}) | stated(fields)


def position_in(f: list[str]) -> Position | None:
    """The valid position in a GGA, GNS, RMC or GLL; None for any other sentence."""
    kind = f[0][2:]
    if kind == "RMC":
        if f[2] in ("A", "D") and (len(f) < 13 or f[12] != "N"):
            return nmea.fix_position(f[3], f[4], f[5], f[6])
    elif kind == "GLL":
        # In NMEA 1.5 it ends after the longitude, or after the time.
        if len(f) < 7 or (f[6] in ("A", "D") and (len(f) < 8 or f[7] != "N")):
            return nmea.fix_position(f[1], f[2], f[3], f[4])
    elif (kind == "GGA" and GGA_QUALITY[f[6]]) or (kind == "GNS" and GNS_QUALITY[f[6]]):
        return nmea.fix_position(f[2], f[3], f[4], f[5])
    return None
