"""One pass over a whole log, which keeps enough to go to any cycle, time or message quickly.

It keeps up to 128 copies of the reader, evenly spaced. Reading on from a copy gives the same
epochs as reading from the start, with the dates, talkers and states that were known by then.
All work is done on the event loop, a millisecond at a time, so cancelling it is immediate.
"""

import asyncio
from bisect import bisect_left
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress
from dataclasses import dataclass

from gpsconsole.link.log_cycles import LogCycle, LogReader, Place
from gpsconsole.model.epoch import DAY_MS, Epoch
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.model.signal import Signal
from gpsconsole.wire.codec import Frame

_MOST_COPIES = 128
_LEAST_SPACING = 262_144  # bytes
_MOST_STRETCHES = 500
_FIRST_WINDOW = 64  # cycles
_FIRST_DATE_MS = 100_000 * DAY_MS  # no log has that many days, and no date is that early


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
        self._reader = reader
        self._copies = [reader.copy()]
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
            for batch in reader.batches():
                for cycle, (epoch, at_ms) in enumerate(batch, reader.count - len(batch)):
                    if at_ms is not None:
                        self._note_time(cycle, at_ms)
                    send(epoch)
                if reader.offset - self._copies[-1].offset >= self._spacing:
                    self._copies.append(reader.copy())
                    if len(self._copies) > _MOST_COPIES:
                        del self._copies[1::2]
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
        after = bisect_left(self._copies, cycle - 1, key=lambda reader: reader.count)
        return self._copies[max(after - 1, 0)].copy()

    async def cycle_at(self, stretch: Stretch, at_ms: int) -> LogCycle | None:
        """The first cycle of the stretch at this time or later."""
        first = stretch.first_cycle
        for reader in self._copies:
            if first < reader.count <= stretch.last_cycle and (reader.at_ms or 0) < at_ms:
                first = reader.count
        async with aclosing(self._cycles_from(first)) as cycles:
            async for cycle in cycles:
                if cycle.epoch and (cycle.at_ms or 0) >= at_ms:
                    return cycle
        return None

    async def find(
        self,
        matches: Callable[[Frame], bool],
        start: Place,
        direction: int,
        on_progress: Callable[[float], object],
        *,
        go_round: bool,
    ) -> Place | None:
        """The nearest cycle after `start` with a matching frame; or before it, for -1.

        With `go_round` it goes on from the log's other end, and comes to `start` itself last.
        """
        searched = 0

        async def search(first: Place, end: Place | None) -> Place | None:
            nonlocal searched
            found = None
            async with aclosing(self._cycles_from(first.cycle)) as cycles:
                async for cycle in cycles:
                    if end and cycle.place >= end:
                        break
                    searched += 1
                    if searched % 256 == 0:
                        on_progress(searched / max(self.cycle_count, searched))
                    if cycle.place >= first and any(map(matches, cycle.frames)):
                        found = cycle.place
                        if direction > 0:
                            break
            return found

        async def search_back(first: Place, end: Place | None) -> Place | None:
            """A log can only be read forwards, so take ever longer windows, the latest first."""
            window = _FIRST_WINDOW
            while end is None or end > first:
                begin = max(Place((end.cycle if end else self._reader.count) - window), first)
                if found := await search(begin, end):
                    return found
                end, window = begin, 3 * window
            return None

        if direction > 0:
            following = Place(start.cycle, start.part + 1)
            found = await search(following, None)
            return await search(Place(0), following) if go_round and not found else found
        found = await search_back(Place(0), start)
        return await search_back(start, None) if go_round and not found else found

    async def _cycles_from(self, first: int) -> AsyncGenerator[LogCycle]:
        with suppress(InputError):  # the log ends at its damage, which `problem` reports
            for cycle in self.reader_before(first).cycles():
                if cycle is None:
                    await asyncio.sleep(0)
                elif cycle.place.cycle >= first:
                    yield cycle
