"""A cycle of sentences and a cycle of binary messages, and how their values are merged."""

from collections.abc import Callable, Sequence
from typing import Any

from gpsconsole.model.epoch import ALWAYS_VALID, DAY_MS, LASTING, Epoch, Satellite
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import Fields
from gpsconsole.wire.lookup import Lookup

_SAME_FIX_MS = 10  # a sentence's time is rounded to hundredths
_INDEX = {name: index for index, name in enumerate(Epoch._fields)}
_FIX, _LAT, _LON, _QUALITY = (_INDEX[name] for name in ("fix", "lat", "lon", "quality"))
SKY, _USED, NOTICES = (_INDEX[name] for name in ("satellites", "satellites_used", "notices"))
_AGE, DATUM = _INDEX["dgps_age"], _INDEX["datum"]
_INDEX_WITHOUT_FIX = {name: _INDEX[name] for name in ALWAYS_VALID}
NO_FIX = tuple(Epoch(satellites_used=0))

Values = Sequence[Any]
"""An epoch's fields in their order, before they become an Epoch."""


class BinaryCycle:
    """What the binary messages of one fix have said so far."""

    def __init__(self, tag: object, number: int) -> None:
        self.tag = tag
        self.number = number
        """Its place among all cycles, of either kind, in the order in which they began."""
        self.fields: dict[str, Any] = {}
        self.time_ms: int | None = None
        self.reports_fix = False
        self.paired = False
        self.shown = False
        self.deferred: Callable[[], Fields] | None = None
        self.assumed: Fields | None = None
        """The `fix` and the like for a bare position. Any message or sentence overrules it."""

    def add(self, fields: Fields) -> None:
        self.fields |= stated(fields)
        self.time_ms = self.fields.get("time_ms")
        self.reports_fix |= "fix" in self.fields


def stated(fields: Fields) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def lasting(fields: Fields) -> dict[str, Any]:
    """The states that hold until the receiver reports another."""
    return {name: fields[name] for name in LASTING.intersection(fields)}


def same_fix(one_ms: int | None, other_ms: int | None) -> bool:
    """False if either time is unknown."""
    if one_ms is None or other_ms is None:
        return False
    return (one_ms - other_ms + _SAME_FIX_MS - 1) % DAY_MS < 2 * _SAME_FIX_MS - 1


def with_binary(
    from_text: Values, binary: BinaryCycle | None, states: Fields, last_sky: tuple[Satellite, ...]
) -> Values:
    """Binary values are the more precise, so they win, and their `fix` says if there is one.

    `last_sky` stands in if neither side lists any satellite.
    """
    values = list(from_text)
    if binary:
        if values[_FIX] == "none":
            values[_USED] = None  # its 0 goes only with no fix
        for name, value in binary.fields.items():
            values[_INDEX[name]] = value
        if binary.deferred:
            for name, value in binary.deferred().items():
                if value is not None:
                    values[_INDEX[name]] = value
        if from_text[_AGE] is not None:  # a binary message may give it only in coarse steps
            values[_AGE] = from_text[_AGE]
    for name in states:
        values[_INDEX[name]] = states[name]
    if not values[SKY]:
        values[SKY] = from_text[SKY] or last_sky
    if values[NOTICES] is not from_text[NOTICES]:
        values[NOTICES] = (*from_text[NOTICES], *values[NOTICES])
    lat, lon = values[_LAT], values[_LON]
    # Exactly 0, 0 is a position that was never filled in.
    if values[_FIX] == "none" or lat is None or lon is None or not (lat or lon):
        return _without_fix(values)
    values[_QUALITY] = values[_QUALITY] or "gps"
    return values


def _without_fix(values: Values) -> Values:
    """Many receivers fill in a position even when they have no fix."""
    kept = list(NO_FIX)
    for index in _INDEX_WITHOUT_FIX.values():
        kept[index] = values[index]
    if values[_QUALITY] == "time-only":
        kept[_QUALITY], kept[_USED] = "time-only", values[_USED]
    elif sky := values[SKY]:
        kept[SKY] = tuple([each._replace(used=False) if each.used else each for each in sky])
    return kept


def with_gaps_filled(from_text: Values, fields: Fields) -> Values:
    """A family's own sentences add only what the standard ones have left open."""
    indexes = _INDEX if from_text[_FIX] != "none" else _INDEX_WITHOUT_FIX
    values = list(from_text)
    for name, value in fields.items():
        if name in indexes and values[indexes[name]] in (None, ()):
            values[indexes[name]] = value
    return values


Position = tuple[float, float]
Datum = tuple[str | None, Position | None]
"""Its code, and the degrees by which its positions differ from WGS 84."""

LATITUDE_FIELD = {"GGA": 2, "GNS": 2, "RMC": 3, "GLL": 1}
_new = tuple.__new__  # skips NamedTuple's Python-level constructor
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
    """The sentences of one receiver cycle, kept as they came until the cycle ends."""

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
    if not _claims_fix(f):
        return None
    at = LATITUDE_FIELD[f[0][2:]]
    return nmea.fix_position(f[at], f[at + 1], f[at + 2], f[at + 3])


def has_unreadable_position(f: list[str]) -> bool:
    """True for a position sentence that says or shows a fix, in figures that make no sense."""
    at = LATITUDE_FIELD[f[0][2:]]
    if not (f[at] + f[at + 2]).strip("0.- "):
        return False
    is_shifted = f[at + 1].isdecimal()  # by a decimal comma, so its status is not in its place
    return (is_shifted or _claims_fix(f)) and position_in(f) is None


def _claims_fix(f: list[str]) -> bool:
    kind = f[0][2:]
    if kind == "RMC":
        return f[2] in ("A", "D") and (len(f) < 13 or f[12] != "N")
    if kind == "GLL":  # in NMEA 1.5 it ends after the longitude, or after the time
        return len(f) < 7 or (f[6] in ("A", "D") and (len(f) < 8 or f[7] != "N"))
    return bool((kind == "GGA" and GGA_QUALITY[f[6]]) or (kind == "GNS" and GNS_QUALITY[f[6]]))


def with_signals(sky: tuple[Satellite, ...], heard: tuple[Satellite, ...]) -> tuple[Satellite, ...]:
    """Add the signals of `heard`, which may be older, to the satellites that name none."""
    signals = {each[:2]: each.signals for each in heard}
    filled = [s if s.signals else _new(Satellite, (*s[:6], signals.get(s[:2], ()))) for s in sky]
    return tuple(filled) or heard
