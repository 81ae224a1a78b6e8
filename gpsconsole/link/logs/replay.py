"""A cursor in a log, which moves at the pace of the log's time stamps, with pause and seek."""

import asyncio
import datetime as dt
import sys
from pathlib import Path

from gpsconsole.host.clock import Clock, wake
from gpsconsole.link.logs.index import LogIndex
from gpsconsole.link.logs.notes import NO_NOTES, Notes
from gpsconsole.link.logs.opening import open_log
from gpsconsole.link.logs.reader import LogCycle, LogReader, Place
from gpsconsole.link.transport import Sink, Transport
from gpsconsole.model.epoch import DAY_MS, Epoch
from gpsconsole.model.errors import GpsConsoleError, LinkLostError
from gpsconsole.model.signal import Signal
from gpsconsole.wire.codec import Codecs, Dialect
from gpsconsole.wire.epochs.assembler import Assembler

SPEEDS = (0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 100.0)
_LONGEST_WAIT_S = 5.0
_LEAD_IN = 20  # cycles


class Replay(Transport):
    """It decodes the epochs itself, so that those after a seek are the ones that `watch` gives.

    After a seek, the bytes of the 20 cycles before come first, at once and without their epochs.
    They give the list of traffic its context and the message rates their history.
    """

    unwritable = "Nothing can be sent to a log file. Name the receiver's port instead."
    live = False

    def __init__(
        self,
        path: Path,
        clock: Clock,
        codecs: Codecs,
        notes: Notes | None = NO_NOTES,
        dialect: Dialect | None = None,
    ) -> None:
        self.notes = notes
        self.name = str(path)
        self.path = path
        self.speed = 1.0
        self.paused = False
        self.finished = False
        self.dialect = dialect
        self.talker: str | None = None
        self.today: dt.date | None = None
        """If set, a week rollover is undone even if nothing confirms it."""
        self.place = Place(0)
        """Of the bytes that were delivered last, or are being delivered."""
        self.at_ms: int | None = None
        """The log's time there. See `LogReader.at_ms`."""
        self.recorded_s: float = 0.0
        self.epochs: Signal[Epoch] = Signal()
        self.jumped: Signal[None] = Signal()
        """What comes next does not follow on from what came."""
        self.indexing: Signal[LogIndex] = Signal()
        """A pass over the whole log is about to begin. Any earlier one no longer counts."""
        self._clock = clock
        self._codecs = codecs
        self._reader = self.new_reader()
        self.index = LogIndex(self.new_reader(), 0)
        self._sink: Sink | None = None
        self._playing: asyncio.Task[None] | None = None
        self._building: asyncio.Task[None] | None = None
        self._wakeup: asyncio.Future[None] | None = None
        self._target: Place | None = None
        self._arrived = asyncio.Event()

    @property
    def cycle(self) -> int:
        """The cursor's cycle. During a seek, it is already the one that is sought."""
        return max(min((self._target or self.place).cycle, self.index.cycle_count - 1), 0)

    @property
    def position(self) -> float:
        """From 0 to 1."""
        return 1.0 if self.finished else self.cycle / max(self.index.cycle_count, 1)

    @property
    def assembler(self) -> Assembler:
        return self._reader.assembler

    async def open(self, sink: Sink) -> None:
        with open_log(self.path):
            self._sink = sink
            self._build_index()
        self._play_from(None)

    async def close(self) -> None:
        for task in (self._playing, self._building):
            if task:
                task.cancel()
        self._sink = None
        self._arrived.set()

    def read_as(self, dialect: Dialect | None, talker: str | None) -> None:
        """Change how the log is decoded. An open log is read again."""
        if (dialect, talker) != (self.dialect, self.talker):
            self.dialect, self.talker = dialect, talker
            self.read_again()

    def read_again(self) -> None:
        """Make another pass over the whole log, if it is open. The cursor stays where it is."""
        if self._sink:
            cycle = self.cycle
            self._build_index()
            self.go_to(cycle)

    def pause(self, paused: bool) -> None:
        self.paused = paused
        wake(self._wakeup)

    def change_speed(self, steps: int) -> None:
        self.speed = SPEEDS[min(max(SPEEDS.index(self.speed) + steps, 0), len(SPEEDS) - 1)]
        wake(self._wakeup)

    def seek(self, position: float) -> None:
        """Go to a fraction of the log."""
        count = self.index.cycle_count
        self.go_to(max(min(round(position * count), count - 1), 0))

    def go_to(self, where: int | Place) -> None:
        """Go to a cycle, or to a part of one. It is shown even while paused."""
        self.jumped.send(None)
        self._play_from(where if isinstance(where, Place) else Place(where, sys.maxsize))

    async def arrival(self) -> None:
        """Wait until the cycle that was sought last has been delivered."""
        await self._arrived.wait()

    async def indexed(self) -> LogIndex:
        """Wait until the whole log has been read."""
        while self._building and not self._building.done():
            await asyncio.wait([self._building])
        return self.index

    def new_reader(self) -> LogReader:
        """A reader that stands at the log's start, and decodes it as the replay does."""
        return LogReader(self.path, self._codecs, self.dialect, self.talker, self.notes, self.today)

    def _build_index(self) -> None:
        async def build(index: LogIndex) -> None:
            await index.build()
            if index.problem:
                self.notices.send(index.problem)

        if self._building:
            self._building.cancel()
        size = self.path.stat().st_size if self.path.exists() else 0
        self.index = LogIndex(self.new_reader(), size)
        self.indexing.send(self.index)
        self._building = asyncio.create_task(build(self.index))

    def _play_from(self, target: Place | None) -> None:
        if self._playing:
            self._playing.cancel()
        self._target, self.finished = target, False
        if self._sink:
            self._arrived.clear()
            self._playing = asyncio.create_task(self._play(self._sink))

    async def _play(self, sink: Sink) -> None:
        first = self._target.cycle - _LEAD_IN if self._target else 0
        self._reader, self.at_ms = self.index.reader_before(first), None
        is_due, latest = True, None
        try:
            for cycle in self._reader.cycles():
                if cycle is None:
                    await asyncio.sleep(0)
                    continue
                latest = cycle.epoch or latest
                if cycle.place.cycle >= first:
                    step_s = self._step_s(cycle)
                    if not is_due and (cycle.data or cycle.epoch):
                        await self._wait(step_s if step_s <= _LONGEST_WAIT_S else 1.0)
                    is_due = not self._deliver(sink, cycle, step_s)
        except GpsConsoleError as error:
            if not is_due:
                await self._wait(1.0)
            sink.ended(LinkLostError(str(error)))
        else:
            if self._target and latest:  # the log's length was only an estimate
                self.epochs.send(latest)
            self.finished = True
            sink.ended(None)
        self._target = None
        self._arrived.set()

    def _step_s(self, cycle: LogCycle) -> float:
        """The time since the cycle before. Where the log does not tell, a second is assumed."""
        if cycle.epoch is None:
            return 0.0
        if cycle.at_ms is None or self.at_ms is None:
            return 1.0
        step_ms = (cycle.at_ms - self.at_ms) % DAY_MS
        return step_ms / 1000 if 0 < step_ms < DAY_MS // 2 else 1.0

    def _deliver(self, sink: Sink, cycle: LogCycle, step_s: float) -> bool:
        """Returns True if the cursor now rests on this cycle."""
        target, epoch = self._target, cycle.epoch
        if cycle.data or epoch:
            self.place, self.at_ms = cycle.place, cycle.at_ms
        self.recorded_s += step_s
        sink.data(cycle.data)
        if target is None:
            rests = epoch is not None
        else:
            rests = cycle.place >= target or (epoch is not None and cycle.place[0] == target.cycle)
        if rests:
            self._target = None
            self._arrived.set()
            if epoch:
                self.epochs.send(epoch)
        return rests

    async def _wait(self, left_s: float) -> None:
        """Let so much of the log's time pass. A pause or a change of speed takes effect at once."""
        while self.paused or left_s > 1e-6:
            self._wakeup = asyncio.get_running_loop().create_future()
            if self.paused:
                await self._wakeup
                left_s = 0
            else:
                speed, began_at = self.speed, self._clock.now()
                await self._clock.wait(self._wakeup, left_s / speed)
                left_s -= (self._clock.now() - began_at) * speed
