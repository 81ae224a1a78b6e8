"""The order in which to change rates, so that no moment is worse than the start or the end.

A plan may be cut short anywhere. So messages go on before others go off, and off first only as far
as the line has no room for both.
"""

from collections.abc import Callable, Collection

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.receivers.contract.fix_rates import every_nth

Stage = dict[str, Value]
"""Rates that all send more than before, or all less."""
SILENT = "silent"
"""The `Reading.raw` of a rate while all output is off, to which only an undo may return."""
ALL_OFF = "That switches off every sentence, and the receiver would seem dead. Keep one on."
_POSITION_SENTENCES = ("rate.rmc", "rate.gga", "rate.gll", "rate.gns")


def rate_stages(
    changes: Values,
    current: Values,
    fits: Callable[[Values], bool],
    position_keys: Collection[str] = (),
) -> list[Stage]:
    """The rates in `changes`, in stages of which each should be proved before the next is sent.

    `fits` tells whether the line carries the output of some settings. `position_keys` are the rates
    of the family's own messages with a position. These go on first and off last.
    """
    positions = {*_POSITION_SENTENCES, *position_keys}
    rates = [key for key in changes if key.startswith("rate.")]
    less = [key for key in rates if sends_less(changes[key], current.get(key))]
    more = [key for key in rates if key not in less]
    more.sort(key=lambda key: key not in positions)
    less.sort(key=lambda key: (key in positions, not changes[key]))
    done: list[str] = []

    def fits_with(*keys: str) -> bool:
        return fits({**current, **{key: changes[key] for key in (*done, *keys)}})

    def those_that_fit() -> list[str]:
        keys: list[str] = []
        for key in more:
            if fits_with(*keys, key):
                keys.append(key)
        return keys

    def those_that_make_room() -> list[str]:
        """It stops before a position or the last message, since a new one may fit by then."""
        keys = less[:1]
        for key in less[1:]:
            should_wait = key in positions or key == less[-1]
            if fits_with(*keys, *more) or (should_wait and fits_with(*keys)):
                break
            keys.append(key)
        return keys

    stages: list[Stage] = []
    while more or less:
        keys = (those_that_fit() or those_that_make_room()) if more and less else more or less
        stages.append({key: changes[key] for key in keys})
        done += keys
        more, less = ([key for key in each if key not in done] for each in (more, less))
    return stages


def sends_less(new: Value, old: Value | None) -> bool:
    """Whether a new rate is off, or slower than an old one that is known."""
    if not new or not old or not isinstance(old, int | float):
        return not new
    return not isinstance(new, int | float) or new > old  # a word stands for "on update"


def unfit_rates(wanted: Values, interval_s: float, most: int) -> dict[str, str]:
    """The rates that are not 0 to `most` times the fix interval, each with the reason."""
    reasons = {}
    for key in (key for key in wanted if key.startswith("rate.")):
        try:
            every_nth(key, wanted[key], interval_s, most)
        except InputError as error:
            reasons[key] = str(error)
    return reasons
