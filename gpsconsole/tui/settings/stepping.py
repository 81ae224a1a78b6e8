"""The value that the left or the right arrow key gives a setting."""

import math

from gpsconsole.model.kinds import Interval, Number, TimeZone, Value, zone_minutes, zone_text
from gpsconsole.model.setting import Setting
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.tui.dialogs.arguments import choices_of

# Under a second, the intervals that give a whole number of fixes a second.
_SHORT_INTERVALS_S = (0.025, 0.04, 0.05, 0.1, 0.125, 0.2, 0.25, 0.5, 1)


def next_value(
    setting: Setting, value: Value | None, by: int, fix_interval: Value | None
) -> Value | None:
    """One step up (`by` is 1) or down (-1). None for a kind whose values have no order."""
    kind = setting.kind
    start = setting.default if value is None else value
    if options := choices_of(kind):
        at = options.index(value) + by if value in options else 0
        return options[at % len(options)]
    if isinstance(kind, TimeZone):
        minutes = zone_minutes(str(start or 0)) + 60 * by
        return zone_text(min(max(minutes, kind.low_min), kind.high_min))
    if not isinstance(kind, Number):
        return None
    number = start if isinstance(start, int | float) else kind.low
    if setting.key == FIX_INTERVAL and (number < 1 or (number == 1 and by < 0)):
        beyond = (each for each in _SHORT_INTERVALS_S[::by] if (each - number) * by > 0)
        number = next(beyond, number)
    elif setting.key != FIX_INTERVAL and isinstance(kind, Interval) and fix_interval:
        number = _next_multiple(number, max(float(str(fix_interval)), kind.step), by)
    else:
        number = _next_multiple(number, max(kind.step, 1), by)
    return kind.parse(min(max(number, kind.low), kind.high))


def _next_multiple(number: float, unit: float, by: int) -> float:
    count = round(number / unit, 6)
    return unit * (math.floor(count) + 1 if by > 0 else math.ceil(count) - 1)
