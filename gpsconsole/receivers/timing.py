"""How often a receiver sends each message, for receivers that cannot be asked.

A damaged message, or one that a full line had no room for, makes a rate look slower than it is.
So a gap counts only if such faults cannot explain it, and silence only if it has lasted for more
outputs than there were faults.
"""

from collections import deque
from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from gpsconsole.link.worker import BITS_PER_BYTE, Worker
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.driver import NO_ANSWER

SLOWEST_S = 60
GLANCE_S = 12
"""How long an ordinary read waits for a message before it takes it to be off."""
_SLACK_S = 1.5  # a message waits for its turn on the line
_FULL = 0.95
_UNCLEAR = "It comes irregularly, or the line is too noisy or too full to time it."
_ON_UPDATE = "It is off, or sent only when its data change, as it is from the factory."
_UNHEARD = "Not heard in {:.0f} s, so it is off or slower than that."


@dataclass
class _Message:
    since: float
    """Arrivals before this tell nothing about the present."""
    irregular: bool
    arrivals: deque[float] = field(default_factory=lambda: deque(maxlen=3))
    slowest_s: int = SLOWEST_S
    """If it is on, it comes at least this often. 0 once it is known to be off."""

    @property
    def last(self) -> float:
        return self.arrivals[-1] if self.arrivals else self.since


class Timing:
    def __init__(self, line: Worker, irregular: Collection[str] = ()) -> None:
        """The `irregular` messages come only when their data change, until given a rate."""
        self._line = line
        self._irregular = irregular
        self._now = line.clock.now
        self._messages: dict[str, _Message] = {}
        self._since = self._now()
        self._damage = 0
        self._last_second: deque[tuple[float, int]] = deque()
        self._damaged_at: deque[float] = deque(maxlen=1500)
        self._full_at: deque[float] = deque(maxlen=1500)
        """Each ends a second in which the line was never idle."""

    def count(self, data: bytes) -> None:
        """Call with all that is received."""
        now, recent = self._now(), self._last_second
        recent.append((now, len(data)))
        while recent[0][0] <= now - 1:
            recent.popleft()
        capacity = (self._line.baud or 10**9) / BITS_PER_BYTE
        if sum(size for _, size in recent) >= _FULL * capacity:
            _note(self._full_at, now)
        self._count_damage()

    def arrived(self, name: str) -> None:
        self._count_damage()
        message = self._message(name)
        if self._now() >= message.since:
            message.arrivals.append(self._now())
            message.slowest_s = message.slowest_s or SLOWEST_S

    def changed(self, name: str, seconds: int = SLOWEST_S, after_s: float = 0.0) -> None:
        """A new rate has been sent. `after_s` skips outputs that are not of the timetable."""
        self.rate(name)
        message = self._message(name)
        message.since = self._now() + after_s
        message.slowest_s = max(message.slowest_s, seconds)
        message.arrivals.clear()

    def forget(self) -> None:
        """Anything may be different from now on."""
        self._messages.clear()
        self._since = self._now()

    def rate(self, name: str) -> int | None:
        """What has been established so far, without waiting."""
        message = self._message(name)
        if rate := self._interval(message):
            message.slowest_s, message.irregular = rate, False
            return rate
        return 0 if self._is_off(message) else None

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
            started, since = self._now(), self._since
            found = await self._time(patience_s, report)
            # All that was heard may be from before a reset, and a broken wire is silent too.
            with self._line.listen(lambda frame: True) as inbox:
                recent = self._line.last_frame_at > max(started, self._now() - 0.3)
                alive = recent or await inbox.next(1.1) or await is_alive()
            if not alive:
                break
            if self._since == since:
                for name, reading in found.items():
                    if reading.value == 0 and self.heard_within(name, _SLACK_S):
                        found[name] = Reading(None, _UNCLEAR, live=True)
                    elif reading.value == 0 and reading.sure:
                        self._message(name).slowest_s = 0
                return found
        return dict.fromkeys(patience_s, NO_ANSWER)

    async def _time(
        self, patience_s: Mapping[str, float], report: Callable[[str, float], None]
    ) -> dict[str, Reading]:
        started, since = self._now(), self._since
        found: dict[str, Reading] = {}
        while self._since == since:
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
            report(f"Timing {', '.join(open_until)}", fraction)
            await self._line.pause(0.2)
        return found

    def _deadline(self, name: str, started: float, patience_s: float) -> float:
        message = self._message(name)
        if (self._line.load or 0) > _FULL and self._now() > started + GLANCE_S:
            return started + GLANCE_S  # no wait will make it clearer
        if not message.arrivals:
            return min(message.since, started + 2 * SLOWEST_S) + patience_s
        usual_s = max((b - a for a, b in pairwise(message.arrivals)), default=message.slowest_s)
        return started + max(patience_s, min(5 * usual_s + GLANCE_S, 2 * SLOWEST_S + 5))

    def _reading(self, name: str, rate: int | None) -> Reading:
        message = self._message(name)
        if rate is not None:
            return Reading(rate, live=True)
        if message.irregular:
            return Reading(None, _ON_UPDATE, live=True)
        if message.arrivals or any(at > message.since + _SLACK_S for at in self._full_at):
            return Reading(None, _UNCLEAR, live=True)
        return Reading(0, _UNHEARD.format(self._now() - message.since), live=True, sure=False)

    def _interval(self, message: _Message) -> int | None:
        """A message's place in its second varies, so a short interval takes two gaps to tell."""
        arrivals = list(message.arrivals)
        if len(arrivals) > 1 and arrivals[-1] - arrivals[-2] > 6 and not message.irregular:
            arrivals = arrivals[-2:]
        elif len(arrivals) < 3:
            return None
        rate = round((arrivals[-1] - arrivals[0]) / (len(arrivals) - 1))
        regular = all(abs(later - earlier - rate) < 0.9 for earlier, later in pairwise(arrivals))
        if not rate or not regular or self._now() - arrivals[-1] > rate + _SLACK_S:
            return None
        for quicker in (seconds for seconds in range(1, rate) if rate % seconds == 0):
            missing = (at + n for at in arrivals[:-1] for n in range(quicker, rate, quicker))
            if all(map(self._may_be_lost, missing)):
                return None
        return rate

    def _may_be_lost(self, due: float) -> bool:
        damaged = any(abs(at - due) < 1 for at in self._damaged_at)
        return damaged or any(0.6 < at - due < 1.1 for at in self._full_at)

    def _is_off(self, message: _Message) -> bool:
        silent_s = self._now() - message.last - _SLACK_S
        if message.irregular or not message.slowest_s or silent_s < 0:
            return not message.irregular and silent_s > 0
        faults = sum(at > message.last for at in self._damaged_at)
        faults += len({int(at) for at in self._full_at if at > message.last + _SLACK_S})
        least = 1 if message.slowest_s > SLOWEST_S / 2 else 2
        return silent_s // message.slowest_s >= least + faults

    def _message(self, name: str) -> _Message:
        if name not in self._messages:
            self._messages[name] = _Message(self._since, name in self._irregular)
        return self._messages[name]

    def _count_damage(self) -> None:
        counts = self._line.framer.counts
        damage = counts.bad_checksums + counts.junk_bytes
        # The line is opened, or its speed changed, in the middle of a message.
        if damage != self._damage and self._now() - self._since > 1:
            _note(self._damaged_at, self._now())
        self._damage = damage


def _note(times: deque[float], now: float) -> None:
    if not times or now - times[-1] >= 0.1:
        times.append(now)


def patience_for(expected: object, thorough: bool) -> float:
    """How long to wait for a first output of a message that is expected at this rate."""
    if thorough or expected == 0:
        return SLOWEST_S + _SLACK_S + 1
    return max(GLANCE_S, expected + 3) if isinstance(expected, int) else GLANCE_S
