"""How often a receiver sends each message, for receivers that cannot be asked.

A damaged message, or one that a full line dropped or held back, gives a wrong rate.
So a gap counts only if such faults cannot explain it, and silence only if it has lasted for more
outputs than there were faults.
"""

import math
from collections import deque
from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from gpsconsole.link.worker import Worker
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.conversation import NO_ANSWER
from gpsconsole.receivers.contract.model import ON_UPDATE

SLOWEST_S = 60
GLANCE_S = 12
"""How long an ordinary read waits for a message before it guesses that it is off."""
_SLACK_S = 1.5  # a message waits for its turn on the line
SURE_S = SLOWEST_S + _SLACK_S + 1
"""How long to wait for a message to be sure that it is off."""
_PAUSE_S = 1.5
_FULL = 0.95
_IDLE_S = 0.06  # more than a USB adapter holds bytes back
_CHUNK_S = 0.12  # bytes are handed over at least this often
_UNCLEAR = "It comes irregularly, or the line is too noisy or too full to time it."
_OFF_OR_ON_UPDATE = "It is off, or sent only when its data change, as it is from the factory."
_NO_UPDATE_YET = "It does not come at a fixed rate. Only a change of its data can show more."
_UNHEARD = "Not heard in {:.0f} s, so it is off or slower than that."


class _Arrival(NamedTuple):
    at: float
    burst_at: float
    """When the line last began to be busy."""
    prompt: bool
    """It cannot have waited for the line into a later second than its own."""


@dataclass
class _Message:
    since: float
    """Arrivals before this tell nothing about the present."""
    irregular: bool
    sent_s: int | None = None
    """The rate that it was last given."""
    in_burst: bool = True
    """It is sent with the others at the start of a second, rather than at a time of its own."""
    arrivals: deque[_Arrival] = field(default_factory=lambda: deque(maxlen=6))
    slowest_s: int = SLOWEST_S
    """If it is on, it comes at least this often. 0 once it is known to be off."""

    @property
    def last(self) -> float:
        return self.arrivals[-1].at if self.arrivals else self.since


class Timing:
    def __init__(self, line: Worker, irregular: Collection[str] = ()) -> None:
        """The `irregular` messages come only when their data change, until given a rate."""
        self._line = line
        self._irregular = irregular
        self._now = line.clock.now
        self._messages: dict[str, _Message] = {}
        self._replies_until: dict[str, float] = {}
        """Until then, an arrival may be the reply to a question, and tells nothing of its rate."""
        self.since = self._now()
        """When the timing last began anew."""
        self._damage = 0
        self._steady = False
        self._busy_since = self._last_byte_at = self._now() - 1
        self._damaged_at: deque[float] = deque(maxlen=1500)
        self._full_at: deque[float] = deque(maxlen=1500)
        """Each ends a second in which the line was never idle."""
        self._opener: str | None = None
        """The message with which the line last began to be busy."""
        self._second_bytes = 0.0

    def on_bytes(self, data: bytes) -> None:
        """Call with all that is received."""
        now = self._now()
        began = now - (self._line.wire_time(len(data)) if self._line.baud else 0)
        if began - self._last_byte_at > _IDLE_S:
            was_steady, self._steady = self._steady, began - self._busy_since < 1.2
            self._busy_since, self._opener, self._second_bytes = began, None, 0
            if was_steady and began - self._last_byte_at > _PAUSE_S:
                for message in self._messages.values():  # it may have been restarting
                    message.since = max(message.since, message.last)
                    message.arrivals.clear()
        self._last_byte_at = now
        if now - self._busy_since >= _FULL:
            _note(self._full_at, now)
        self._count_damage()

    def on_frame(self, name: str | None, size: int) -> None:
        """Call with every frame or with none, before `arrived`. It helps on a nearly full line.

        There, two seconds' output runs together. The message that opened the first also opens the
        next, and the bytes between the two tell whether the line really ran out of room.
        """
        queued_s = self._now() - self._line.wire_time(size) - self._busy_since
        capacity = self._line.capacity
        if not self._second_bytes:
            self._opener = name if queued_s < _CHUNK_S else None
        elif name and name == self._opener and capacity and 0.9 < queued_s < 1.25:
            self._count_damage()
            whole = not self._damaged_at or self._damaged_at[-1] < self._busy_since
            if whole and self._second_bytes < capacity:
                while self._full_at and self._full_at[-1] > self._busy_since + 0.5:
                    self._full_at.pop()
            self._busy_since += 1
            self._second_bytes = max(0, self._second_bytes - capacity) if whole else math.inf
        self._second_bytes += size

    def arrived(self, name: str, size: int, in_burst: bool = True) -> None:
        self._count_damage()
        message, now = self._message(name), self._now()
        message.in_burst = in_burst
        if now < self._replies_until.get(name, now):
            message.since = max(message.since, now)  # it may stand in for a periodic one
        elif now >= message.since:
            queued_s = now - self._line.wire_time(size) - self._busy_since
            message.arrivals.append(_Arrival(now, self._busy_since, prompt=queued_s < _FULL))
            message.slowest_s = message.slowest_s or SLOWEST_S

    def changed(self, name: str, seconds: int = SLOWEST_S, after_s: float = 0.0) -> None:
        """A new rate has been sent. `after_s` skips outputs that are not of the timetable."""
        self.rate(name)
        message = self._message(name)
        message.since = self._now() + after_s
        message.slowest_s = max(message.slowest_s, seconds)
        message.sent_s = None if after_s else seconds
        message.arrivals.clear()
        if message.irregular and not seconds:
            message.since += _SLACK_S  # the last output at the old rate is not an update

    def changed_to_updates(self, name: str) -> None:
        """The message has been told to come only when its data change."""
        self.rate(name)
        message = self._message(name)
        message.since, message.sent_s, message.irregular = self._now() + _SLACK_S, 0, True
        message.slowest_s = message.slowest_s or SLOWEST_S
        message.arrivals.clear()

    def asked(self, name: str, reply_within_s: float) -> None:
        """One output has been asked for. Its silence counts from the last possible reply."""
        self.rate(name)
        message = self._message(name)
        message.since = max(message.since, self._now())
        self._replies_until[name] = self._now() + reply_within_s
        message.arrivals.clear()

    def repeated(self, name: str) -> None:
        """It came again with unchanged data, so it is not sent only on update."""
        self._message(name).irregular = False

    def drop_arrivals(self, name: str) -> None:
        """The outputs so far tell nothing of the message's rate."""
        self._message(name).arrivals.clear()

    def at_most(self, name: str, seconds: int) -> None:
        """If the message is on, it is known to come at least this often."""
        self._message(name).slowest_s = seconds

    def forget(self) -> None:
        """Anything may be different from now on."""
        self._messages.clear()
        self.since = self._now()

    def rate(self, name: str) -> int | None:
        """What has been established so far, without waiting."""
        message = self._message(name)
        if rate := self._interval(message):
            if message.irregular and rate > 5 and rate != message.sent_s:
                return None  # two long gaps between updates can be alike by chance
            message.slowest_s, message.irregular = rate, False
            return rate
        return 0 if not message.irregular and self._has_stopped(message) else None

    def mean_interval(self, name: str) -> float | None:
        """The seconds between its recent outputs, even if no rate can be established from them."""
        arrivals = self._message(name).arrivals
        if len(arrivals) < 2 or not self.heard_within(name, SLOWEST_S):
            return None
        return max(1.0, (arrivals[-1].at - arrivals[0].at) / (len(arrivals) - 1))

    def heard_within(self, name: str, seconds: float) -> bool:
        message = self._message(name)
        return bool(message.arrivals) and self._now() - message.last <= seconds

    async def watch(
        self,
        patience_s: Mapping[str, float],
        is_alive: Callable[[], Awaitable[bool]],
        report: Callable[[str, float], None],
    ) -> dict[str, Reading]:
        """Time all of the messages at once. Each is given its own time to show up."""
        for _ in range(3):
            started, since = self._now(), self.since
            found = await self._time(patience_s, report)
            # All that was heard may be from before a reset, and a broken wire is silent too.
            with self._line.listen(lambda frame: True) as inbox:
                recent = self._line.last_frame_at > max(started, self._now() - 0.3)
                alive = recent or await inbox.next(1.1) or await is_alive()
            if not alive:
                break
            if self.since == since:
                for name, reading in found.items():
                    if 0 in (reading.value, reading.guess) and self.heard_within(name, _SLACK_S):
                        found[name] = Reading(None, _UNCLEAR, live=True)
                    elif reading.value == 0:
                        self._message(name).slowest_s = 0
                return found
        return dict.fromkeys(patience_s, NO_ANSWER)

    async def _time(
        self, patience_s: Mapping[str, float], report: Callable[[str, float], None]
    ) -> dict[str, Reading]:
        started, since = self._now(), self.since
        found: dict[str, Reading] = {}
        while self.since == since:
            open_until = {}
            for name, seconds in patience_s.items():
                rate, deadline = self.rate(name), self._deadline(name, started, seconds)
                if rate is None and name in found and found[name].value:
                    continue  # it was timed earlier in this wait
                if rate is None and self._now() < deadline:
                    open_until[name] = deadline
                else:
                    found[name] = self._reading(name, rate)
            if not open_until:
                break
            fraction = (self._now() - started) / max(max(open_until.values()) - started, 1)
            names = ", ".join(open_until) if len(open_until) < 7 else f"{len(open_until)} messages"
            report(f"Timing {names}", fraction)
            await self._line.pause(0.2)
        return found

    def _deadline(self, name: str, started: float, patience_s: float) -> float:
        message = self._message(name)
        if (self._line.load or 0) > _FULL and self._now() > started + GLANCE_S:
            return started + GLANCE_S  # no wait will make it clearer
        if not message.arrivals:
            return min(message.since, started + 2 * SLOWEST_S) + patience_s
        if message.irregular and len(message.arrivals) == 1:
            return min(message.last, started + SLOWEST_S + _SLACK_S) + patience_s
        usual_s = max(
            (b.at - a.at for a, b in pairwise(message.arrivals)), default=message.slowest_s
        )
        return started + max(patience_s, min(5 * usual_s + GLANCE_S, 2 * SLOWEST_S + 5))

    def _reading(self, name: str, rate: int | None) -> Reading:
        message = self._message(name)
        if rate is not None:
            return Reading(rate, live=True)
        if message.irregular and message.arrivals and self._has_stopped(message):
            return Reading(ON_UPDATE, live=True)
        if message.irregular and message.sent_s is None:
            return Reading(None, _OFF_OR_ON_UPDATE, live=True, guess=ON_UPDATE)
        if message.irregular:
            return Reading(None, _NO_UPDATE_YET, live=True)
        settled = self._now() - 0.4  # `on_frame` may still find that the last second had room
        if message.arrivals or any(message.since + _SLACK_S < at < settled for at in self._full_at):
            return Reading(None, _UNCLEAR, live=True)
        return Reading(None, _UNHEARD.format(self._now() - message.since), live=True, guess=0)

    def _interval(self, message: _Message) -> int | None:
        """A message's place in its second varies, so a short interval takes two gaps to tell."""
        times = [arrival.at for arrival in message.arrivals]
        prompt = [n for n, arrival in enumerate(message.arrivals) if arrival.prompt]
        if len(prompt) < 2 or prompt[-1] < len(times) - 2:
            return None
        last = prompt[-1]
        gap_s = times[last] - times[last - 1]
        bursts_s = message.arrivals[last].burst_at - message.arrivals[last - 1].burst_at
        # The old timetable's last output can make a short gap, but not the one asked for.
        telling = (gap_s > 6 and not message.irregular) or 2 < round(gap_s) == message.sent_s
        gaps = 1 if telling and round(gap_s) == round(bursts_s) else 2
        first = max((n for n in prompt if n <= last - gaps), default=last)
        span_s = times[last] - times[first]
        rate = round(span_s / max(last - first, 1))
        errors = [later - earlier - rate for earlier, later in pairwise(times[first:])]
        if not rate or max(map(abs, [*errors, span_s - rate * (last - first)])) >= 0.9:
            return None
        if first == 0 and max(map(abs, errors)) >= 0.5:
            return None  # the first output may be the last of the old timetable
        if rate > 1 and self._may_hide_outputs(message, slice(first, last + 1), rate):
            return None
        return rate if self._now() - times[-1] <= rate + _SLACK_S else None

    def _may_hide_outputs(self, message: _Message, used: slice, rate: int) -> bool:
        """Whether it may really come more often than it did."""
        arrivals = list(message.arrivals)[used]
        was_full = any(arrivals[0].at < at < arrivals[-1].at for at in self._full_at)
        if was_full and not (message.in_burst and all(each.prompt for each in arrivals)):
            return True
        # A burst that we came in on has a wrong start, which would misplace the seconds after it.
        leeway_s = 0.25 if was_full else 0.5
        starts = [
            a for a, b in pairwise(arrivals) if abs(b.burst_at - a.burst_at - rate) < leeway_s
        ]
        return any(
            all(self._may_be_lost(at, n) for at in starts for n in range(quicker, rate, quicker))
            for quicker in range(1, rate)
            if rate % quicker == 0
        )

    def _may_be_lost(self, earlier: _Arrival, seconds: int) -> bool:
        """Whether an output so many seconds after this one may have been damaged or dropped."""
        damaged = any(abs(at - earlier.at - seconds) < 1 for at in self._damaged_at)
        second_ends = earlier.burst_at + seconds + 1
        return damaged or any(abs(at - second_ends) < 0.25 for at in self._full_at)

    def _has_stopped(self, message: _Message) -> bool:
        """True if it has been silent for too long to be coming at any rate."""
        silent_s = self._now() - message.last - _SLACK_S
        if not message.slowest_s or silent_s < 0:
            return silent_s > 0
        faults = sum(at > message.last for at in self._damaged_at)
        faults += len({int(at) for at in self._full_at if at > message.last + _SLACK_S})
        least = 1 if message.slowest_s > SLOWEST_S / 2 else 2
        return silent_s // message.slowest_s >= least + faults

    def _message(self, name: str) -> _Message:
        if name not in self._messages:
            self._messages[name] = _Message(self.since, name in self._irregular)
        return self._messages[name]

    def _count_damage(self) -> None:
        damage = self._line.framer.counts.damage
        # The line is opened, or its speed changed, in the middle of a message.
        if damage != self._damage and self._now() - self.since > 1:
            _note(self._damaged_at, self._now())
        self._damage = damage


def _note(times: deque[float], now: float) -> None:
    if not times or now - times[-1] >= 0.1:
        times.append(now)


def patience_for(expected: object, thorough: bool) -> float:
    """How long to wait for a first output of a message that is expected at this rate."""
    if thorough or expected == 0:
        return SURE_S
    return max(GLANCE_S, expected + 3) if isinstance(expected, int) else GLANCE_S
