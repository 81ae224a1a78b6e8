"""The lines of the log that pass the filter. It follows the newest until it is paused."""

import re
from itertools import cycle

from rich.style import Style
from rich.text import Text
from textual.strip import Strip

from gpsconsole.tui.context import Context
from gpsconsole.tui.row_list import RowList
from gpsconsole.tui.row_view import Row, fitted, strip_of
from gpsconsole.tui.traffic.log import MOST_LINES, Filter, Line, TrafficLog
from gpsconsole.wire.binary import BinaryFrame
from gpsconsole.wire.nmea import Sentence

_FOUND, _BOLD = Style(reverse=True), Style(bold=True)
_PUNCTUATION = re.compile(r"(,+|\*..$)")


class Listing(RowList):
    def __init__(self, context: Context, traffic_log: TrafficLog) -> None:
        super().__init__(context)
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
        look, stamp = self.context.look, f"{line.at:%H:%M:%S.%f}" if line.at else "--:--:--.---"
        stamp = stamp[: 12 if width > 90 else 10]
        return [(stamp, look.muted), (" → ", look.accent) if line.sent else (" ← ", look.muted)]

    def _body(self, line: Line, width: int) -> Row:
        look, words, content = self.context.look, line.text[:width], line.content
        if line.sent:
            return [(words, look.accent + _BOLD)]
        if isinstance(content, Sentence):
            address, *rest = _PUNCTUATION.split(words)
            name = address, look.secondary if words.startswith("$P") else look.primary
            return [name, *zip(rest, cycle((look.muted, look.text)), strict=False)]
        if isinstance(content, BinaryFrame):
            title, gap, digits = words.partition("  ")
            return [(title, look.primary), (gap + digits, look.muted)]
        return [(words, look.warning)]
