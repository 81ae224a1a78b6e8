"""The lines that pass the filter, and finding a text among them or in the whole of a log."""

import asyncio
import re
from itertools import cycle

from rich.style import Style
from rich.text import Text
from textual.strip import Strip

from gpsconsole.link.logs.index import LogSearch
from gpsconsole.link.logs.reader import Place
from gpsconsole.link.logs.replay import Replay
from gpsconsole.model.text import counted
from gpsconsole.model.units import duration
from gpsconsole.tui.context import Context
from gpsconsole.tui.row_list import RowList
from gpsconsole.tui.row_view import Row, fitted, strip_of
from gpsconsole.tui.text import BOLD
from gpsconsole.tui.traffic.log import MOST_LINES, Filter, Line, TrafficLog, text_of
from gpsconsole.wire.binary import BinaryFrame
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.lines import TextFrame
from gpsconsole.wire.nmea import Sentence

_FOUND = Style(reverse=True)
_PUNCTUATION = re.compile(r"(,+|\*..$)")


class Listing(RowList):
    """It follows the newest line until it is paused."""

    def __init__(self, traffic_log: TrafficLog) -> None:
        super().__init__()
        self.lines: list[Line] = []
        self.filter = Filter()
        self.search_text = ""
        self.shows_cursor = False
        self._traffic_log = traffic_log
        self._unfiltered: list[Line] = []
        self._taken = 0
        traffic_log.cleared.add(self._clear)

    @property
    def paused(self) -> bool:
        return self.shows_cursor

    @paused.setter
    def paused(self, paused: bool) -> None:
        self.shows_cursor = paused
        self.follow()
        self.refresh()

    @property
    def selected(self) -> Line | None:
        return self.lines[self.cursor] if self.paused and self.lines else None

    @property
    def waiting(self) -> int:
        """How many lines have come since the pause."""
        return self._traffic_log.total - self._taken

    def follow(self) -> None:
        if self.paused:
            return
        if new := self._traffic_log.since(self._taken):
            self._taken = self._traffic_log.total
            self._unfiltered = (self._unfiltered + new)[-MOST_LINES:]
            self.lines = [*self.lines, *filter(self.filter.passes, new)][-MOST_LINES:]
            self.set_count(len(self.lines))
        if self.cursor != self.count - 1 or self.scroll_offset.y != self.max_scroll_y:
            self.move_to(self.count)

    def _clear(self, nothing: None) -> None:
        self.lines, self._unfiltered, self.shows_cursor = [], [], False
        self._taken = self._traffic_log.total
        self.set_count(0)

    def select(self, row: int) -> None:
        """Pause on this row."""
        self.paused = True
        self.move_to(row)

    def set_filter(self, typed: str) -> None:
        self.filter = Filter(typed)
        self.lines = [*filter(self.filter.passes, self._unfiltered)]
        self.set_count(len(self.lines))
        self.move_to(self.count)

    def seek(self, direction: int, skip: int = 1) -> bool:
        """Pause on the next line that has the search text, going round at the end."""
        search_text = self.search_text.lower()
        around = ((self.cursor + direction * (n + skip)) % self.count for n in range(self.count))
        found = next((n for n in around if search_text in self.lines[n].text.lower()), None)
        if search_text and found is not None:
            self.select(found)
        return found is not None

    def on_mouse_scroll_up(self) -> None:
        self.paused = True

    def strip(self, index: int, width: int, base: Style) -> Strip:
        """Draw plain lines without Rich's Text, which is too slow for a list that keeps moving."""
        if self.search_text or (self.paused and index == self.cursor):
            return super().strip(index, width, base)
        line = self.lines[index]
        return strip_of(
            fitted(self._head(line, width) + self._body(line, width), width), base, width
        )

    def draw(self, index: int, width: int) -> Text:
        line = self.lines[index]
        body = Text.assemble(*self._body(line, width))
        if self.search_text:
            body.highlight_words([self.search_text], _FOUND, case_sensitive=False)
        return Text.assemble(*self._head(line, width), body)

    def _head(self, line: Line, width: int) -> Row:
        look, stamp = self.look, f"{line.at:%H:%M:%S.%f}" if line.at else "--:--:--.---"
        stamp = stamp[: 12 if width > 90 else 10]
        return [(stamp, look.muted), (" → ", look.accent) if line.sent else (" ← ", look.muted)]

    def _body(self, line: Line, width: int) -> Row:
        look, words, content = self.look, line.text[:width], line.content
        if line.sent:
            return [(words, look.accent + BOLD)]
        if isinstance(content, Sentence | TextFrame):
            address, *rest = _PUNCTUATION.split(words)
            name = address, look.secondary if words.startswith("$P") else look.primary
            return [name, *zip(rest, cycle((look.muted, look.text)), strict=False)]
        if isinstance(content, BinaryFrame):
            title, gap, digits = words.partition("  ")
            return [(title, look.primary), (gap + digits, look.muted)]
        return [(words, look.warning)]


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
