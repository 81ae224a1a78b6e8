"""Finding the nearest message with a text in a whole log.

A quick look at the bytes rules out the parts of a text log that lack the text. Only the rest is
decoded.
"""

import asyncio
import sys
from collections.abc import Callable
from contextlib import aclosing, suppress

from gpsconsole.link.logs.index import LogIndex
from gpsconsole.link.logs.reader import Place
from gpsconsole.model.errors import InputError
from gpsconsole.wire.codec import Frame

_FIRST_WINDOW = 64  # cycles
_END = Place(sys.maxsize)


class LogSearch:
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
