"""What all simulators share: time, the two wires and the faults. No I/O happens here.

The host calls `advance` and `receive`. A model fills in `tick`, `handle`, `power_cycle` and
`settings`, and speaks through `send` and `reply`.
"""

import heapq
import itertools
import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Generic, TypeVar, cast

from gpsconsole.model.character_format import FORMAT_8N1
from gpsconsole.model.geodesy import to_ecef
from gpsconsole.model.gpstime import ERA_WEEKS
from gpsconsole.simulator.engine import Engine
from gpsconsole.simulator.line import Line
from gpsconsole.simulator.switches import Switches

S = TypeVar("S", bound=Switches)
V = TypeVar("V")


class Simulator(ABC, Generic[S]):
    def __init__(self, switches: S, started: datetime, baud: int) -> None:
        self.switches = switches
        self.baud = baud
        """The receiver's speed. Output that is already queued keeps the speed it had."""
        self.character_format = FORMAT_8N1
        """The receiver's data bits, parity and stop bits. Queued output keeps its format too."""
        self.host_format = FORMAT_8N1
        """The format of the host's port. The host sets it."""
        self.native_usb = False
        """If true, both directions are fast, and neither side's speed or format matters."""
        self.unit_name = ""
        """Tells units with the same switches apart. A serial number is made from it."""
        self.now = 0.0
        """Seconds since `started`."""
        self.clock_error = timedelta()
        """How far the receiver's own clock is ahead of `utc`. A model clears it at a fix."""
        self.chance = random.Random(switches.seed)
        self.engine = Engine(switches, started)
        self._started = started
        self._output = Line(self.chance)
        self._input = Line(self.chance, drops_errors=True)
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()
        self._cuts = self._cancellations = 0
        self._dead_until = switches.boot
        self._last_reply: dict[str, tuple[bytes, ...]] = {}
        self.after(-started.microsecond / 1e6 % 1, self._second)

    @abstractmethod
    def tick(self) -> None:
        """Called on every UTC second: queue the periodic output."""

    @abstractmethod
    def handle(self, data: bytes) -> None:
        """Bytes from the host, in any pieces. At a wrong speed they are noise."""

    @abstractmethod
    def power_cycle(self) -> None:
        """Lose power and regain it, keeping what the model keeps."""

    @abstractmethod
    def settings(self) -> dict[str, object]:
        """The true state, under the keys and in the units that users see."""

    def port_opened(self) -> None:
        self._dead_until = self.now + self.switches.boot

    def receive(self, data: bytes, host_baud: int) -> None:
        """The host starts to write `data` now."""
        if data and not (self.switches.deaf or self.now < self._dead_until):
            baud = None if self.native_usb else host_baud
            self._input.put(data, baud, self.now, self.host_format)

    def advance(self, now: float, host_baud: int) -> bytes:
        """Run until `now`, and return what the host has heard meanwhile."""
        while (due := min(self._events[0][0], self._input.next_due())) <= now:
            self.now = max(self.now, due)
            if due == self._events[0][0]:
                heapq.heappop(self._events)[2]()
            elif data := self._input.take(self.now, self.baud, self.character_format):
                self.handle(data)
        self.now = max(self.now, now)
        heard = self._output.take(self.now, host_baud, self.host_format)
        return b"" if self.switches.silent or self.now < self._dead_until else heard

    def next_due(self) -> float:
        """When `advance` next has something to do."""
        return min(self._events[0][0], self._input.next_due(), self._output.next_due())

    @property
    def utc(self) -> datetime:
        """The time that the satellites tell this receiver, to the millisecond."""
        early = timedelta(weeks=ERA_WEEKS if self.switches.rollover else 0)
        moment = self._started + timedelta(seconds=self.now + 0.0005) - early
        return moment.replace(microsecond=moment.microsecond // 1000 * 1000)

    @property
    def true_utc(self) -> datetime:
        """The time without the error of the rollover switch."""
        return self._started + timedelta(seconds=self.now)

    @property
    def clock(self) -> datetime:
        """The time that the receiver reports."""
        return self.utc + self.clock_error

    def set_clock(self, moment: datetime) -> None:
        """Set the time that it reports until it has a fix, to the nearest second."""
        self.clock_error = timedelta(seconds=round((moment - self.utc).total_seconds()))

    def metres_from_antenna(self, lat: float, lon: float, height: float = 0.0) -> float:
        antenna = to_ecef(self.switches.lat, self.switches.lon, 0)
        return math.dist(to_ecef(lat, lon, height), antenna)

    @property
    def backlog_s(self) -> float:
        """How long the output already queued will keep the line busy."""
        return max(0.0, self._output.free_at - self.now)

    @property
    def input_backlog_s(self) -> float:
        """How long the bytes that the host has written will take to arrive."""
        return max(0.0, self._input.free_at - self.now)

    def after(self, seconds: float, callback: Callable[[], object]) -> None:
        heapq.heappush(self._events, (self.now + seconds, next(self._order), callback))

    def later(self, seconds: float, callback: Callable[[], object]) -> None:
        """Like `after`, unless `cancel_later` is called first, as it is at a restart."""
        cancellations = self._cancellations
        self.after(seconds, lambda: cancellations == self._cancellations and callback())

    def cancel_later(self) -> None:
        self._cancellations += 1

    def send(self, *messages: bytes) -> None:
        """Queue messages of the periodic output."""
        for message in messages:
            self._queue(self._damaged(message) if self._happens(self.switches.noise) else message)

    def reply(self, kind: str, *parts: bytes) -> None:
        """Queue the answer to a command, through the faults that the switches ask for."""
        faults = self.switches
        previous, self._last_reply[kind] = self._last_reply.get(kind), parts
        if previous and self._happens(faults.stale):
            self._queue(*previous)
        delay = faults.delay + (self.chance.uniform(0, 6) if self._happens(faults.late) else 0)
        if self._happens(faults.duplicate):
            self._queue_later(delay + self.chance.uniform(0, 3), *parts)
        kept = [
            self._damaged(part) if self._happens(faults.corrupt) else part
            for part in parts
            if not self._happens(faults.lose)
        ]
        if delay:
            self._queue_later(delay, *kept)
        else:
            self._queue(*kept)

    def cut_output(self) -> None:
        """Stop in mid-message and forget the replies still to come, as a reset does."""
        self._cuts += 1
        self._output.cut(self.now)

    def taken(self, key: str, old: V, new: V) -> V:
        """The value that a setting ends up with when the host asks for `new`."""
        if key in self.switches.ignore:
            return old
        if key in self.switches.clamp and type(old) is int and type(new) is int:
            return cast(V, cast(int, old) + int((cast(int, new) - cast(int, old)) / 2))
        return new

    def taken_among(self, key: str, legal: Sequence[V], old: V, new: V) -> V:
        """As `taken`, for a setting that has only the values in `legal`."""
        return legal[self.taken(key, legal.index(old), legal.index(new))]

    def taken_real(self, key: str, old: float, new: float, steps: int) -> float:
        """As `taken`, for a number that is held as so many `steps` to the unit."""
        return self.taken(key, round(old * steps), round(new * steps)) / steps

    def _second(self) -> None:
        self.after(1.0, self._second)
        self.tick()

    def _queue(self, *parts: bytes) -> None:
        baud = None if self.native_usb else self.baud
        for part in filter(None, parts):
            self._output.put(part, baud, self.now, self.character_format)

    def _queue_later(self, seconds: float, *parts: bytes) -> None:
        cuts = self._cuts
        self.after(seconds, lambda: self._queue(*parts) if cuts == self._cuts else None)

    def _happens(self, probability: float) -> bool:
        return probability > 0 and self.chance.random() < probability

    def _damaged(self, message: bytes) -> bytes:
        at = self.chance.randrange(len(message))
        return (
            message[:at] + bytes([message[at] ^ 1 << self.chance.randrange(8)]) + message[at + 1 :]
        )
