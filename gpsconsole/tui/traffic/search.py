"""Finding a text: in the whole of a log, or in the lines that are kept of a live source."""

import asyncio
from collections.abc import Callable

from gpsconsole.link.log_cycles import Place
from gpsconsole.link.replay import Replay
from gpsconsole.model.units import duration
from gpsconsole.tui.context import Context
from gpsconsole.tui.traffic.listing import Listing
from gpsconsole.tui.traffic.log import Line, text_of
from gpsconsole.tui.wording import counted
from gpsconsole.wire.framer import Frame

EARLIER, LATER = -1, 1


class Search:
    def __init__(self, context: Context, listing: Listing) -> None:
        self.share_searched: float | None = None
        """From 0 to 1 while a log is being searched."""
        self._context, self._listing = context, listing
        self._in_turn = asyncio.Lock()

    @property
    def reach(self) -> str:
        """How much a search covers, in a few words."""
        if self._context.session.replay:
            return "the whole log"
        lines = self._listing.lines
        if not lines or not (first := lines[0].at) or not (last := lines[-1].at):
            return "the 0 lines so far"
        span = duration((last - first).total_seconds())
        return f"the last {span}, back to {first:%H:%M:%S}"

    async def go(self, direction: int, is_new: bool = False) -> None:
        """Select the next match. A new search also tries the selected line.

        Calls that overlap take turns, so that each press of a key moves by one match.
        """
        async with self._in_turn:
            listing, replay = self._listing, self._context.session.replay
            try:
                found = replay and await self._go_in_log(replay, direction, is_new)
            finally:
                self.share_searched = None
            # Remarks on noise are only in the list.
            if not (found or listing.seek(direction, skip=0 if is_new else 1)):
                self._context.say(self._not_found(), "warning")

    def _not_found(self) -> str:
        listing = self._listing
        filtered = " that passes the filter" if listing.filter.typed else ""
        text = f"No line{filtered} has “{listing.search_text}” in {self.reach}"
        if self._context.session.replay:
            return f"{text}."
        return f"{text} ({counted(len(listing.lines), 'line')}). Older ones are not kept."

    async def _go_in_log(self, replay: Replay, direction: int, is_new: bool) -> bool:
        listing = self._listing
        listing.follow()
        start = (listing.lines and listing.lines[listing.cursor].place) or replay.place
        first = listing.cursor if is_new else listing.cursor + direction
        rows = range(first, listing.count if direction > 0 else -1, direction)
        if self._select(rows, start):
            replay.pause(True)
            if start != replay.place:
                await self._move(replay, start, listing.lines[listing.cursor])
            return True
        self.share_searched = 0.0
        index, matches = replay.index, self._matcher()
        place = await index.find(matches, start, direction, self._note_share, go_round=not is_new)
        if place is None and is_new:
            direction = LATER
            place = await index.find(matches, start, direction, self._note_share, go_round=True)
        if place is None:
            return False
        if not is_new and (place <= start if direction > 0 else place >= start):
            end = "first" if direction > 0 else "last"
            self._context.say(f"The search went round. This is the {end} match in the log.")
        await self._move(replay, place)
        return self._select(range(listing.count)[::direction], place)

    async def _move(self, replay: Replay, place: Place, selecting: Line | None = None) -> None:
        replay.pause(True)
        replay.go_to(place)
        await replay.arrival()
        listing = self._listing
        listing.paused = False
        if selecting and selecting in listing.lines:
            listing.select(listing.lines.index(selecting))

    def _select(self, rows: range, place: Place) -> bool:
        """Select the first of these rows that is in this cycle and has the text."""
        listing, wanted = self._listing, self._listing.search_text.lower()
        for row in rows if listing.lines else ():
            line = listing.lines[row]
            if line.place == place and wanted in line.text.lower():
                listing.select(row)
                return True
        return False

    def _matcher(self) -> Callable[[Frame], bool]:
        wanted, passes = self._listing.search_text.lower(), self._listing.filter.passes
        return lambda frame: wanted in text_of(frame).lower() and passes(Line(None, False, frame))

    def _note_share(self, share: float) -> None:
        self.share_searched = share
