"""What the receivers that take text commands do alike: listen, restart, take seeds, pace fixes."""

import math
from collections.abc import Callable
from datetime import datetime
from functools import partial

from gpsconsole.simulator.base import S, Simulator
from gpsconsole.simulator.host_input import HostInput

_LONGEST_BACKLOG_S = 0.5
# How wrong a seed may be and still shorten a search. The second is a guess.
_SEED_TIME_ERROR_S, _SEED_POSITION_ERROR_M = 3, 300_000


class TextReceiver(Simulator[S]):
    def __init__(self, switches: S, started: datetime, baud: int) -> None:
        super().__init__(switches, started, baud)
        self.host_input = HostInput()
        self.heard: list[str] = []
        """Each command that it acted on or refused, without `$` and checksum."""
        self.harm: list[str] = []
        """Each command that could lock a user out, and each reply that was sent as a command."""
        self.seeded_position: tuple[float, ...] | None = None
        self.seeded_time: datetime | None = None
        self.deaf_until = self.ready_at = -math.inf

    @property
    def listening(self) -> bool:
        return self.now >= self.deaf_until

    @property
    def restarting(self) -> bool:
        return self.now < self.ready_at

    @property
    def line_is_full(self) -> bool:
        """True if so much output is waiting that the next fix's is dropped."""
        return self.backlog_s > _LONGEST_BACKLOG_S

    def note_command(self, text: str, busy_s: float = 0.0) -> None:
        """Record a command, and ignore any other for `busy_s`."""
        self.heard.append(text)
        if busy_s:
            self.deaf_until = self.now + busy_s - 1e-6

    def note_harm(self, what: str) -> None:
        """Record what is wrong with the last command."""
        self.harm.append(f"{what}: {self.heard[-1]}")

    def begin_restart(self, seconds: float) -> None:
        """Drop what was heard and what was planned, and hear nothing for `seconds`."""
        self.host_input.clear()
        self.cancel_later()
        self.deaf_until = self.ready_at = self.now + seconds

    def seed_position(self, lat: float, lon: float, height: float) -> None:
        """Any seed is taken, but only a right one shortens the search."""
        self.seeded_position = lat, lon, height
        is_near = self.metres_from_antenna(lat, lon, height) <= _SEED_POSITION_ERROR_M
        self.engine.memory.position |= is_near
        self.engine.aided(self.now)

    def seed_time(self, moment: datetime) -> None:
        self.seeded_time, memory = moment, self.engine.memory
        if not memory.time:
            self.set_clock(moment)
        memory.time |= abs((moment - self.true_utc).total_seconds()) <= _SEED_TIME_ERROR_S
        self.engine.aided(self.now)

    def at_each_fix(self, interval_ms: int, callback: Callable[[int], object]) -> None:
        """Call it in `tick`. `callback` runs at this second's fixes, with a count of all fixes."""
        second_ms = round(self.utc.timestamp()) * 1000
        for offset_ms in range(-second_ms % interval_ms, 1000, interval_ms):
            self.later(offset_ms / 1000, partial(callback, (second_ms + offset_ms) // interval_ms))
