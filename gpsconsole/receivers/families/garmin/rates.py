"""The rates of the sentences: reading them from the output, and what they take of the line."""

from collections.abc import Collection

from gpsconsole.link.worker import Worker
from gpsconsole.model.kinds import Values, plain, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.abilities import LineBudget, Load
from gpsconsole.receivers.contract.conversation import NO_ANSWER, TRIES
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.families.garmin.config import MAIN
from gpsconsole.receivers.families.garmin.conversation import GarminConversation
from gpsconsole.receivers.families.garmin.models import CYCLE_RATES, PGRMT_RATE, PGRMT_S
from gpsconsole.receivers.kit.ordering import SILENT

LONGEST_WATCHED_INTERVAL_S = 60
_GLANCE_S = 12
_SETTLE_S = 1.5
# In the order of CYCLE_RATES. From real output, with twelve satellites in view.
_SIZES = dict(zip(CYCLE_RATES, (70, 73, 55, 210, 45, 40, 32, 78, 18, 26, 30), strict=True))
_UNCLEAR = "The line is too noisy to tell whether it is sent."


class Budget(LineBudget):
    """A Garmin drops nothing on a full line, but sends everything less often than it was asked."""

    def __init__(self, line: Worker) -> None:
        self._line = line

    def keys_needed(self, wanted: Values) -> set[str]:
        keys = {"baud", FIX_INTERVAL, *CYCLE_RATES}
        return keys if keys & wanted.keys() else set()

    def load(self, values: Values) -> Load | None:
        baud = values.get("baud")
        if not isinstance(baud, int):
            return None
        needed = sum(size / to_number(values[k]) for k, size in _SIZES.items() if values.get(k))
        return Load(round(needed), int(self._line.character_format.bytes_per_second(baud)))


async def watch(
    receiver: GarminConversation, keys: Collection[str], awaited: Collection[str]
) -> dict[str, Reading]:
    """A reading for each key. Only the `awaited` are worth more than a few seconds."""
    output, started = receiver.output, receiver.clock.now()
    limits_s = {key: _patience_s(receiver, key, key in awaited) for key in keys}
    found: dict[str, bool] = {}
    while True:
        waited_s = receiver.clock.now() - started
        for key in keys:
            on = output.is_on(key)
            if on is None and key != PGRMT_RATE and output.silent_since(key, started):
                on = False
            if on is not None:
                found[key] = on
        unknown = [key for key in keys if key not in found and waited_s < limits_s[key]]
        if not unknown:
            break
        names = ", ".join(key.removeprefix("rate.").upper() for key in unknown)
        receiver.show_progress(
            f"Watching for {names}", waited_s / max(limits_s[k] for k in unknown)
        )
        await receiver.line.pause(0.2)
    if receiver.clock.now() - receiver.line.last_frame_at > output.cycle_s:
        # A broken wire is silent too, and so is a receiver that is starting.
        if not await receiver.settings(MAIN, TRIES):
            return dict.fromkeys(keys, NO_ANSWER)
        await receiver.line.pause(_SETTLE_S)
        found |= {key: True for key in keys if output.is_on(key)}
    return {key: _reading(receiver, key, found.get(key), waited_s) for key in keys}


def _patience_s(receiver: GarminConversation, key: str, awaited: bool) -> float:
    output = receiver.output
    if key == PGRMT_RATE:
        return 2 * PGRMT_S + 10 if awaited else 0
    if output.interval_s > LONGEST_WATCHED_INTERVAL_S:
        return 0
    if awaited:
        return max(4 * output.cycle_s, min(10 * output.cycle_s, 60))
    return max(_GLANCE_S, 5 * (output.cycle_s - output.interval_s))


def _reading(receiver: GarminConversation, key: str, on: bool | None, waited_s: float) -> Reading:
    interval_s, period_s = receiver.output.interval_s, receiver.output.period_s
    if on is False:
        silent = key != PGRMT_RATE and not any(map(receiver.output.is_on, CYCLE_RATES))
        return Reading(0, live=True, raw=SILENT if silent else None)
    if key == PGRMT_RATE:
        if on:
            return Reading(PGRMT_S, live=True)
        unheard = "It comes at most once a minute, and has not been heard yet."
        return Reading(None, _UNCLEAR if waited_s > 2 * PGRMT_S else unheard, live=True)
    if on:
        note = ""
        if period_s and period_s > 1.5 * interval_s and (receiver.line.load or 0) > 0.4:
            note = f"The line is full, so it comes only every {period_s:.1f} s."
        return Reading(interval_s, note)  # not live: the interval is from a reply
    if interval_s > LONGEST_WATCHED_INTERVAL_S:
        slow = f"The output comes only every {plain(interval_s)} s, which is too long to wait for."
        return Reading(None, slow, live=True)
    if waited_s > 4 * receiver.output.cycle_s and waited_s > 2 * _GLANCE_S:
        return Reading(None, _UNCLEAR, live=True)
    return Reading(None, f"Not heard in {waited_s:.0f} s, so probably off.", live=True, guess=0)
