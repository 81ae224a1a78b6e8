"""What a family tells a check-up: which settings to try, with what, and what a trace may hold."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from gpsconsole.model.kinds import Value, Values, to_number
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import Model
from gpsconsole.wire.codec import Frame

SPEED = "A change of speed or framing could lose the receiver."
PROTOCOL = "A change of protocol could lose the receiver."
LOSES_FIX = "Another value could lose the fix."
OVERWRITTEN = "Each 3D fix may overwrite it, so nothing would be proved."
_SLOWEST_INTERVAL_S = 2


class NotHarmlessError(Exception):
    """This unit's setting must be left out. The message says why."""


class TrialUnit(NamedTuple):
    model: Model
    """Narrowed to what the unit has."""
    values: Values

    @property
    def interval_s(self) -> float:
        return to_number(self.values.get(FIX_INTERVAL, 1))


Candidates = Callable[[Value, TrialUnit], Iterable[object]]
"""From a setting's old value, those to try, best first. It may raise NotHarmlessError.

The first one that the setting takes and that differs from the old one is used.
"""


@dataclass(frozen=True, kw_only=True)
class Trials:
    """A family's `TRIALS`. Each of its settings is in `harmless` or in `left_out`."""

    harmless: Mapping[str, Candidates]
    """Rates are tried in this order, so those that make room on the line go first."""
    left_out: Mapping[str, str]
    """With the reason."""
    where_writes_go: str
    """A sentence for the user on whether each write goes to a flash or an EEPROM, and wears it."""
    minutes: int
    """About how long it takes, with the factory's settings."""
    blanked: Callable[[Frame], bytes | None]
    """A command or a message as a trace may hold it, at the same length. None leaves it out."""
    blanked_words: Callable[[bytes], bytes | None] = lambda data: None
    """The same for commands that no framer finds, since they are bare words."""


def either(*values: object) -> Candidates:
    return lambda old, unit: values


def nudged(step: float) -> Candidates:
    """A little less, or else a little more."""
    return lambda old, unit: (round(to_number(old) + each, 9) for each in (-step, step))


def flipped(old: Value, unit: TrialUnit) -> Iterable[object]:
    return (not old,)


def only_from(start: Value, to: Value, otherwise: str) -> Candidates:
    """For a setting that is harmless to change from one of its values only."""

    def candidates(old: Value, unit: TrialUnit) -> Iterable[object]:
        if old != start:
            raise NotHarmlessError(otherwise)
        return (to,)

    return candidates


def unless(start: Value, why_not: str, candidates: Candidates) -> Candidates:
    """For a setting that is harmless to change from all of its values but one."""

    def others(old: Value, unit: TrialUnit) -> Iterable[object]:
        if old == start:
            raise NotHarmlessError(why_not)
        return candidates(old, unit)

    return others


def room_first(keys: Iterable[str]) -> list[str]:
    """With the longest sentences before the other rates, and those with the position last."""
    rank = {"rate.gsv": 1, "rate.gsa": 2, "rate.gga": 4, "rate.rmc": 5}
    return sorted(keys, key=lambda key: rank.get(key, 3 if key.startswith("rate.") else 0))


def one_fix_later(fixes_if_off: int) -> Candidates:
    """For a rate: a little slower, and seldom if it is off, so that the line has room."""

    def candidates(old: Value, unit: TrialUnit) -> Iterable[object]:
        if isinstance(old, str):
            raise NotHarmlessError("It has no fixed rate, so putting it back could not be proved.")
        seconds, step = to_number(old), unit.interval_s
        tried = (seconds + step, seconds - step) if seconds else (fixes_if_off * step,)
        return (round(each, 3) for each in tried if each > 0)

    return candidates


def one_fix_later_up_to(most_fixes: int) -> Candidates:
    """As `one_fix_later`, where a message comes with at least every so many fixes."""

    def candidates(old: Value, unit: TrialUnit) -> Iterable[object]:
        require_brisk_output(unit)
        slowest_s = round(most_fixes * unit.interval_s, 3)
        return (s for s in one_fix_later(most_fixes)(old, unit) if to_number(s) <= slowest_s)

    return candidates


def longer_interval(old: Value, unit: TrialUnit) -> Iterable[object]:
    require_brisk_output(unit)
    return (2 if old == 1 else 1,) if to_number(old) >= 1 else (round(2 * to_number(old), 3),)


def require_brisk_output(unit: TrialUnit) -> None:
    if unit.interval_s > _SLOWEST_INTERVAL_S:
        raise NotHarmlessError("The output is so slow that a proof would take many minutes.")
