"""Finding a text: in the whole of a log, or in the lines that are kept of a live source."""

import asyncio

from gpsconsole.link.logs.reader import Place
from gpsconsole.link.logs.replay import Replay
from gpsconsole.link.logs.search import LogSearch
from gpsconsole.model.units import duration
from gpsconsole.tui.context import Context
from gpsconsole.tui.traffic.listing import Listing
from gpsconsole.tui.traffic.log import Line, text_of
from gpsconsole.tui.wording import counted
from gpsconsole.wire.codec import Frame

EARLIER, LATER = -1, 1


class Search:
    def __init__(self, context: Context, listing: Listing) -> None:
        self._context, self._listing = context, listing
        self._in_turn = asyncio.Lock()
        self._in_log: LogSearch | None = None
        self._made_for: object = None
        self._is_running = False

    @property
    def share_searched(self) -> float | None:
        """From 0 to 1 while a log is being searched."""
        return round(self._in_log.share_searched, 2) if self._in_log and self._is_running else None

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
                self._is_running = False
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
        search, self._is_running = self._search_of(replay), True
        place = await search.find(start, direction, go_round=not is_new)
        if place is None and is_new:
            direction = LATER
            place = await search.find(start, direction, go_round=True)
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

    def _search_of(self, replay: Replay) -> LogSearch:
        """It is kept for the next match, since it knows by then where to look."""
        wanted, passes = self._listing.search_text.lower(), self._listing.filter.passes

        def matches(frame: Frame) -> bool:
            return wanted in text_of(frame).lower() and passes(Line(None, False, frame))

        made_for = wanted, self._listing.filter, replay.index, replay.index.complete
        if self._in_log is None or made_for != self._made_for:
            self._in_log, self._made_for = LogSearch(replay.index, wanted, matches), made_for
        return self._in_log
