"""The time stamps of the output, which show the fix interval that a receiver really keeps.

Some firmware stores and reports an interval that it cannot keep, so the stamps have the last word.
"""

from collections import Counter, deque
from collections.abc import Awaitable, Callable, Collection, Mapping
from itertools import pairwise
from typing import NamedTuple

from gpsconsole.model.epoch import DAY_MS
from gpsconsole.model.kinds import plain, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.conversation import NO_ANSWER, Conversation
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL, seconds_between
from gpsconsole.receivers.kit.ordering import SILENT
from gpsconsole.wire import nmea

TIME_FIELDS = {"rmc": 1, "gga": 1, "gll": 5, "zda": 1, "gst": 1, "grs": 1, "gns": 1}
"""Where each standard sentence has its time."""
UNKNOWN_INTERVAL = "This firmware does not report its fix interval, and no time stamps show it."
_NO_STAMPS = "The output has too few time stamps to confirm it."
_NO_RATES = Reading(None, "The receiver gave no rates that we can read.")
_KEPT = 12
_LONGEST_GAP_MS = 120_000
_BRISK_S = 2
"""Stamps that are at most this far apart are always waited for."""
_SLOW_INTERVAL_S = 10
"""The longest fix interval that is waited for."""
_FULL_LINE = 0.9


class Reported(NamedTuple):
    """What a receiver says of its output. Each part is None if its firmware does not tell it."""

    interval_ms: int | None
    every_nth: Mapping[str, int] | None
    """By the key of each rate: with which fixes the message is sent, or 0 if it is off."""


class Stamps:
    def __init__(self, receiver: Conversation, jitter_ms: int = 3) -> None:
        """`jitter_ms` is how far a stamp may wander or be rounded, as it does without a fix."""
        self._receiver = receiver
        self._jitter_ms = jitter_ms
        self._times_ms: dict[str, deque[int]] = {}
        self.interval_is_new = False
        """Set this when a fix interval has been sent. `read` then waits for the stamps."""

    def clear(self) -> None:
        """The output has changed, so the stamps until now show nothing about it."""
        self._times_ms = {}

    def note(self, name: str, time_ms: int) -> None:
        """A message's time of day or of week."""
        times = self._times_ms.setdefault(name, deque(maxlen=_KEPT))
        if not times or times[-1] != time_ms:
            times.append(time_ms)

    def on_sentence(self, fields: list[str]) -> None:
        name = fields[0][2:].lower()
        if len(fields) < 7 or name not in TIME_FIELDS:
            return
        if (time_ms := nmea.time_ms(fields[TIME_FIELDS[name]])) is not None:
            self.note(name, time_ms)

    async def read(
        self, ask: Callable[[], Awaitable[Reported | None]], keys: Collection[str], request: Request
    ) -> dict[str, Reading]:
        """The fix interval and the rates in `keys`: as `ask` reports them, and as the stamps show.

        Where the rates cannot be read, RMC and GGA are taken to come with every fix.
        """
        just_sent, self.interval_is_new = self.interval_is_new, False
        reported = await ask()
        for _ in range(3):
            if reported is None:
                break
            reported_ms, counts = reported
            by_name = {key[5:]: n for key, n in (counts or {"rate.rmc": 1, "rate.gga": 1}).items()}
            stamped = {name: n for name, n in by_name.items() if name in TIME_FIELDS}
            seen_ms = await self.watch(stamped, reported_ms, request, just_sent)
            # A difference may come from an old reply, so it counts only if the replies hold.
            differs = None not in (seen_ms, reported_ms) and seen_ms != reported_ms
            if differs and (reported := await ask()) != (reported_ms, counts):
                continue
            interval = self.reading(reported_ms, seen_ms, just_sent)
            interval = interval._replace(raw=str(reported_ms) if reported_ms else None)
            rates = _rates(counts, interval) if counts else dict.fromkeys(keys, _NO_RATES)
            return {FIX_INTERVAL: interval, **rates}
        return dict.fromkeys((FIX_INTERVAL, *keys), NO_ANSWER)

    async def watch(
        self,
        every_nth: Mapping[str, int],
        reported_ms: int | None,
        request: Request,
        just_sent: bool,
    ) -> int | None:
        """The interval that the stamps show, in ms. A slow output is waited for only if it matters.

        `every_nth` tells with which fixes each message that has a stamp is sent, or 0 if it is off.
        """
        if not any(every_nth.values()):
            return None
        receiver = self._receiver
        interval_s = reported_ms / 1000 if reported_ms else _SLOW_INTERVAL_S
        apart_s = min(interval_s, _SLOW_INTERVAL_S) * min(filter(None, every_nth.values()))
        brisk = apart_s <= _BRISK_S
        expected = request.expect or {}
        proves = expected.get(FIX_INTERVAL) == interval_s or (
            FIX_INTERVAL not in expected
            and any(value for key, value in expected.items() if key.startswith("rate."))
        )
        matters = brisk or just_sent or proves or request.thorough or reported_ms is None
        began = receiver.clock.now()
        patience_s = (max(4 * apart_s, 3) if brisk else 3.2 * apart_s) if matters else 0
        while True:
            seen_ms = self.interval_ms(every_nth, reported_ms, 2 if brisk else 1, 3)
            waited_s = receiver.clock.now() - began
            # Stamps that have begun to tell another interval are worth hearing out.
            gaps_seen = any(len(times) > 1 for times in self._times_ms.values())
            doubted = matters and gaps_seen and waited_s < 6 * max(apart_s, _SLOW_INTERVAL_S)
            if seen_ms is not None or (waited_s >= patience_s and not doubted):
                return seen_ms
            receiver.show_progress("Watching the time stamps")
            await receiver.line.pause(0.1)

    def reading(self, reported_ms: int | None, seen_ms: int | None, just_sent: bool) -> Reading:
        """The fix interval, from what the receiver reports and what `watch` has seen."""
        reported, seen = (seconds_between(1, (ms or 0) / 1000) for ms in (reported_ms, seen_ms))
        if not reported:
            return Reading(seen) if seen else Reading(None, UNKNOWN_INTERVAL)
        if not seen:
            return Reading(reported, _NO_STAMPS)
        if seen == reported:
            return Reading(reported)
        both = f"It reports {plain(reported)} s, but its time stamps show {plain(seen)} s."
        if seen > reported and (self._receiver.line.load or 0) > _FULL_LINE:
            why = f"{both} The line is full, so fixes may be dropped."
            return Reading(None, why, guess=reported) if just_sent else Reading(reported, why)
        return Reading(seen, both)

    def interval_ms(
        self, every_nth: Mapping[str, int], expected_ms: int | None, to_agree: int, to_differ: int
    ) -> int | None:
        """The fix interval that the stamps show, or None if there are too few as yet.

        A lost sentence makes a gap look longer, never shorter, so the shortest gap that repeats
        counts. One sentence must show it `to_agree` times, or `to_differ` if it is not expected.
        """
        seen: Counter[tuple[int, str]] = Counter()
        for name, times in self._times_ms.items():
            for earlier, later in pairwise(times if every_nth.get(name) else ()):
                if (gap_ms := (later - earlier) % DAY_MS) < _LONGEST_GAP_MS:
                    seen[self._snapped(gap_ms / every_nth[name], expected_ms), name] += 1
        credible = [
            each_ms
            for (each_ms, _), count in seen.items()
            if count >= (to_agree if each_ms == expected_ms else 2)
        ]
        if not credible:
            return None
        shortest = min(credible)
        count = max(count for (each_ms, _), count in seen.items() if each_ms == shortest)
        if shortest == expected_ms:
            return shortest
        contradicted = any(each_ms == expected_ms for each_ms, _ in seen)
        return shortest if count >= to_differ + contradicted else None

    def _snapped(self, interval_ms: float, expected_ms: int | None) -> int:
        """The expected interval or a round one, if either is within the jitter."""
        for candidate_ms in (expected_ms, round(interval_ms / 50) * 50):
            if candidate_ms and abs(interval_ms - candidate_ms) <= self._jitter_ms:
                return candidate_ms
        return max(round(interval_ms), 1)


def _rates(every_nth: Mapping[str, int], interval: Reading) -> dict[str, Reading]:
    interval_s = to_number(interval.value or interval.guess or 0)
    raw = None if any(every_nth.values()) else SILENT
    return {
        key: Reading(seconds_between(count, interval_s), raw=raw)
        if interval_s or not count
        else Reading(None, UNKNOWN_INTERVAL)
        for key, count in every_nth.items()
    }
