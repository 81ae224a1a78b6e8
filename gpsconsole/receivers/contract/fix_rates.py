"""Rates for receivers that send a message with every nth fix. Users give them in seconds."""

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values, plain, to_number

FIX_INTERVAL = "fix_interval"


def seconds_between(every_nth: int, interval_s: float) -> int | float:
    """A rate as a setting's value: to the millisecond, and an int where it is whole."""
    seconds = round(every_nth * interval_s, 3)
    return int(seconds) if seconds == int(seconds) else seconds


def every_nth(key: str, seconds: Value, interval_s: float, most: int) -> int:
    """Raises InputError unless `seconds` is 0 to `most` times the fix interval."""
    count = round(to_number(seconds) / interval_s)
    if count > most or seconds_between(count, interval_s) != seconds:
        raise InputError(
            f"{key} must be a multiple of the fix interval, {plain(interval_s)} s, and at most "
            f"{plain(seconds_between(most, interval_s))} s. Choose such a rate, or set "
            f"{FIX_INTERVAL} with it."
        )
    return count


def rates_after(changes: Values, current: Values) -> dict[str, Value]:
    """The rates that a new fix interval brings, as each message stays with every nth fix."""
    if FIX_INTERVAL not in changes or not current.get(FIX_INTERVAL):
        return {}
    old_s, new_s = to_number(current[FIX_INTERVAL]), to_number(changes[FIX_INTERVAL])
    return {
        key: seconds_between(round(to_number(seconds) / old_s), new_s)
        for key, seconds in current.items()
        if key.startswith("rate.") and seconds and key not in changes
    }
