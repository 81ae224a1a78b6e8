"""One pass over a whole log, which keeps enough to go to any cycle, time or message quickly.

It keeps up to 128 copies of the reader, evenly spaced. Reading on from a copy gives the same
epochs as reading from the start, with the dates, talkers and states that were known by then.
All work is done on the event loop, a few milliseconds at a time, so cancelling it is immediate.
"""

import asyncio
import sys
from bisect import bisect_left
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress
from dataclasses import dataclass

from gpsconsole.link.logs.reader import LogCycle, LogReader, Place
from gpsconsole.model.epoch import DAY_MS, Epoch
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.model.signal import Signal
from gpsconsole.wire.codec import Frame

_MOST_COPIES = 128
_LEAST_SPACING = 262_144  # bytes
_MOST_STRETCHES = 500
_FIRST_DATE_MS = 100_000 * DAY_MS  # no log has that many days, and no date is that early
_FIRST_WINDOW = 64  # cycles
_END = Place(sys.maxsize)


@dataclass
class Stretch:
    """Cycles whose time never runs back, nor leaps by over a day. Times are `LogReader.at_ms`."""

    first_cycle: int
    last_cycle: int
    first_ms: int
    last_ms: int


def has_date(at_ms: int) -> bool:
    return at_ms >= _FIRST_DATE_MS


class LogIndex:
    def __init__(self, reader: LogReader, size: int) -> None:
        """`reader` stands at the start of a file of `size` bytes."""
        self.epochs: Signal[Epoch] = Signal()
        """Every epoch of the log, in order, as `build` comes to it."""
        self.completed: Signal[None] = Signal()
        self.stretches: list[Stretch] = []
        """In the log's order. Of more than 500, the shortest are left out."""
        self.complete = False
        self.problem = ""
        """Why the log could not be read to its end."""
        self.annotator = reader.annotator
        self._reader = reader
        self.copies = [reader.set_aside()]
        """The readers that are kept, in order. Copy one before reading on from it."""
        self._spacing = max(_LEAST_SPACING, size // _MOST_COPIES + 1)

    @property
    def share_read(self) -> float:
        return 1.0 if self.complete else self._reader.share

    @property
    def cycle_count(self) -> int:
        """An estimate, until the index is complete."""
        return round(self._reader.count / (self.share_read or 1))

    async def build(self) -> None:
        reader, send = self._reader, self.epochs.send
        try:
            for batch in reader.timed_batches():
                for cycle, (epoch, at_ms) in enumerate(batch, reader.count - len(batch)):
                    if at_ms is not None:
                        self._note_time(cycle, at_ms)
                    send(epoch)
                if reader.offset - self.copies[-1].offset >= self._spacing:
                    self.copies.append(reader.set_aside())
                    if len(self.copies) > _MOST_COPIES:
                        del self.copies[1::2]
                        self._spacing *= 2
                await asyncio.sleep(0)
        except GpsConsoleError as error:
            self.problem = error.without_hint
        self.complete = True
        self.completed.send(None)

    def _note_time(self, cycle: int, at_ms: int) -> None:
        stretches = self.stretches
        if stretches and 0 <= at_ms - (last := stretches[-1]).last_ms <= DAY_MS:
            last.last_cycle, last.last_ms = cycle, at_ms
            return
        if len(stretches) == _MOST_STRETCHES:
            lengths = [each.last_cycle - each.first_cycle for each in stretches]
            del stretches[lengths.index(min(lengths))]
        stretches.append(Stretch(cycle, cycle, at_ms, at_ms))

    def reader_before(self, cycle: int) -> LogReader:
        """A new reader from which this cycle comes whole."""
        after = bisect_left(self.copies, cycle - 1, key=lambda reader: reader.count)
        return self.copies[max(after - 1, 0)].copy()

    async def cycle_at(self, stretch: Stretch, at_ms: int) -> LogCycle | None:
        """The first cycle of the stretch at this time or later."""
        first = stretch.first_cycle
        for reader in self.copies:
            if first < reader.count <= stretch.last_cycle and (reader.at_ms or 0) < at_ms:
                first = reader.count
        async with aclosing(self.cycles_from(first)) as cycles:
            async for cycle in cycles:
                if cycle.epoch and (cycle.at_ms or 0) >= at_ms:
                    return cycle
        return None

    async def cycles_from(self, first: int) -> AsyncGenerator[LogCycle]:
        with suppress(InputError):  # the log ends at its damage, which `problem` reports
            for cycle in self.reader_before(first).cycles():
                if cycle is None:
                    await asyncio.sleep(0)
                elif cycle.place.cycle >= first:
                    yield cycle


class LogSearch:
    """Finds the nearest message with a text. Parts whose bytes lack the text are not decoded."""

    def __init__(self, index: LogIndex, text: str, matches: Callable[[Frame], bool]) -> None:
        """`matches` decides. It must accept no sentence that lacks `text`, in any case."""
        self.share_searched = 0.0
        self._index, self._matches = index, matches
        self._text = text.lower().encode(errors="replace")
        self._candidates: list[tuple[Place, Place]] | None = None
        self._decoded = 0

    async def find(self, start: Place, direction: int, *, go_round: bool) -> Place | None:
        """The nearest cycle after `start` with a match; or before it, for a `direction` of -1.

        With `go_round` it goes on from the log's other end, and comes to `start` itself last.
        """
        self.share_searched, self._decoded = 0.0, 0
        if self._candidates is None:
            self._candidates = await self._look_at_bytes()
        split = Place(start.cycle, start.part + 1) if direction > 0 else start
        halves = [(split, _END), (Place(0), split)][::direction]
        for first, end in halves if go_round else halves[:1]:
            for low, high in self._candidates[::direction]:
                search = self._forwards if direction > 0 else self._backwards
                span = max(low, first), min(high, end)
                if span[0] < span[1] and (found := await search(*span)):
                    return found
        return None

    async def _look_at_bytes(self) -> list[tuple[Place, Place]]:
        """The spans of cycles that may hold a match, in order."""
        copies, spans, at = [*self._index.copies], list[tuple[Place, Place]](), 0
        with suppress(InputError):  # the log ends at its damage, which the index reports
            for offset, share, is_hit in copies[0].look_for(self._text):
                self.share_searched = share / 10
                while at + 1 < len(copies) and copies[at + 1].offset <= offset:
                    at += 1
                if is_hit:
                    first = Place(max(copies[at].count - 1, 0))
                    end = Place(copies[at + 1].count + 3) if at + 1 < len(copies) else _END
                    if spans and first <= spans[-1][1]:
                        first = spans.pop()[0]
                    spans.append((first, end))
                await asyncio.sleep(0)
        return spans

    async def _forwards(self, first: Place, end: Place, to_last: bool = False) -> Place | None:
        found = None
        async with aclosing(self._index.cycles_from(first.cycle)) as cycles:
            async for cycle in cycles:
                if cycle.place >= end:
                    break
                self._decoded += 1
                self.share_searched = min(0.1 + self._decoded / (self._index.cycle_count or 1), 1)
                if cycle.place >= first and any(map(self._matches, cycle.frames)):
                    found = cycle.place
                    if not to_last:
                        break
        return found

    async def _backwards(self, first: Place, end: Place) -> Place | None:
        """A log can only be read forwards, so take ever longer windows, the latest first."""
        window = _FIRST_WINDOW
        while end > first:
            begin = max(Place(min(end.cycle, self._index.cycle_count) - window), first)
            if found := await self._forwards(begin, end, to_last=True):
                return found
            end, window = begin, 3 * window
        return None
