"""Joining what binary messages and a family's own sentences say to what NMEA says."""

from collections.abc import Callable
from typing import Any

from gpsconsole.model.epoch import DAY_MS, Epoch
from gpsconsole.wire.binary import Fields, PartialEpoch

_SAME_FIX_MS = 10  # a sentence's time is rounded to hundredths
_INDEX = {name: index for index, name in enumerate(Epoch._fields)}
_VALID_WITHOUT_FIX = frozenset(
    {"date", "time_ms", "satellites", "datum", "datum_offset", "notices", "antenna", "jamming"}
)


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
        self._deferred: Callable[[], Fields] | None = None

    def add(self, partial: PartialEpoch) -> None:
        if partial.fields:
            self.fields |= stated(partial.fields)
            self.time_ms, self.reports_fix = self.fields.get("time_ms"), "fix" in self.fields
        self._deferred = partial.deferred or self._deferred

    def all_fields(self) -> Fields:
        return self.fields | stated(self._deferred()) if self._deferred else self.fields


def stated(fields: Fields) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def lasting(fields: Fields) -> dict[str, Any]:
    """The states that hold until the receiver reports another."""
    if "antenna" not in fields and "jamming" not in fields:
        return {}
    return {name: fields[name] for name in ("antenna", "jamming") if name in fields}


def same_fix(one_ms: int | None, other_ms: int | None) -> bool:
    """False if either time is unknown."""
    if one_ms is None or other_ms is None:
        return False
    return (one_ms - other_ms + _SAME_FIX_MS - 1) % DAY_MS < 2 * _SAME_FIX_MS - 1


def with_binary(epoch: Epoch, fields: Fields) -> Epoch:
    """Binary values are the more precise, so they win, and their `fix` says if there is one."""
    values = list(epoch)
    for name, value in fields.items():
        values[_INDEX[name]] = value
    if not fields.get("satellites"):
        values[_INDEX["satellites"]] = epoch.satellites
    if "notices" in fields:
        values[_INDEX["notices"]] = (*epoch.notices, *fields["notices"])
    values[_INDEX["quality"]] = values[_INDEX["quality"]] or "gps"
    merged: Epoch = tuple.__new__(Epoch, values)
    if merged.fix != "none" and merged.lat is not None and merged.lon is not None:
        return merged
    # Many receivers fill in a position even when they have no fix.
    is_timing, satellites = merged.quality == "time-only", merged.satellites
    if satellites and not is_timing:
        satellites = tuple(each._replace(used=False) if each.used else each for each in satellites)
    return Epoch(
        merged.date,
        merged.time_ms,
        satellites=satellites,
        satellites_used=merged.satellites_used if is_timing else 0,
        quality="time-only" if is_timing else None,
        datum=merged.datum,
        notices=merged.notices,
        antenna=merged.antenna,
        jamming=merged.jamming,
        announced_start=merged.announced_start,
    )


def with_gaps_filled(epoch: Epoch, fields: Fields) -> Epoch:
    """A family's own sentences add only what the standard ones have left open."""
    names = _INDEX if epoch.fix != "none" else _VALID_WITHOUT_FIX
    values = list(epoch)
    for name, value in fields.items():
        if name in names and values[_INDEX[name]] in (None, ()):
            values[_INDEX[name]] = value
    return Epoch._make(values)
