"""The lines of the tape that pass the filter. It follows the newest until it is paused."""

from typing import TYPE_CHECKING

from rich.style import Style
from rich.text import Text

from gpsconsole.tui.row_list import RowList
from gpsconsole.tui.traffic.tape import MOST_LINES, Filter, Line, Tape
from gpsconsole.wire.nmea import Sentence
from gpsconsole.wire.zodiac import Packet

if TYPE_CHECKING:
    from gpsconsole.tui.context import Context

_FOUND = Style(reverse=True)


class Listing(RowList):
    def __init__(self, context: "Context", tape: Tape) -> None:
        super().__init__(context)
        self.lines: list[Line] = []
        self.filter = Filter()
        self.sought = ""
        self.shows_cursor = False
        self._tape = tape
        self._unfiltered: list[Line] = []
        self._taken = 0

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
        return self._tape.total - self._taken

    def follow(self) -> None:
        if self.paused:
            return
        if new := self._tape.since(self._taken):
            self._taken = self._tape.total
            self._unfiltered = (self._unfiltered + new)[-MOST_LINES:]
            self.lines = [*self.lines, *filter(self.filter.passes, new)][-MOST_LINES:]
            self.set_count(len(self.lines))
        if self.cursor != self.count - 1 or self.scroll_offset.y != self.max_scroll_y:
            self.move_to(self.count)

    def set_filter(self, typed: str) -> None:
        self.filter = Filter(typed)
        self.lines = [*filter(self.filter.passes, self._unfiltered)]
        self.set_count(len(self.lines))
        self.move_to(self.count)

    def seek(self, direction: int, skip: int = 1) -> bool:
        """Pause on the next line that has the sought text, going round at the end."""
        sought = self.sought.lower()
        around = ((self.cursor + direction * (n + skip)) % self.count for n in range(self.count))
        found = next((n for n in around if sought in self.lines[n].text.lower()), None)
        if sought and found is not None:
            self.paused = True
            self.move_to(found)
        return found is not None

    def on_mouse_scroll_up(self) -> None:
        self.paused = True

    def draw(self, index: int, width: int) -> Text:
        look, line = self.context.look, self.lines[index]
        words, content = line.text[:width], line.content
        body = Text(words)
        if line.sent:
            body.stylize(look.accent + Style(bold=True))
        elif isinstance(content, Sentence):
            own = words.startswith("$P")
            body.stylize(look.text)
            body.stylize(look.secondary if own else look.primary, 0, len(content.fields[0]) + 1)
            body.highlight_regex(r",|\*..$", look.muted)
        elif isinstance(content, Packet):
            body.stylize(look.muted)
            body.stylize(look.primary, 0, len(words.partition("  ")[0]))
        else:
            body.stylize(look.warning)
        if self.sought:
            body.highlight_words([self.sought], _FOUND, case_sensitive=False)
        stamp = f"{line.at:%H:%M:%S.%f}"[: 12 if width > 90 else 10]
        arrow = (" → ", look.accent) if line.sent else (" ← ", look.muted)
        return Text.assemble((stamp, look.muted), arrow, body)
