"""A widget that is drawn as rows of styled text, and repaints only the rows that changed."""

import textwrap
from collections.abc import Sequence
from typing import cast

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style
from textual.geometry import Region, Size
from textual.scroll_view import ScrollView
from textual.strip import Strip

from gpsconsole.model.text import visible
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.themes import Look

Span = tuple[str, Style]
Row = list[Span]
PLAIN = Style()


class RowView(ScrollView, can_focus=False):
    """Subclasses give all their rows in `draw`. For a long list with a cursor, see `RowList`.

    Rows reach the terminal as they are, so pass any text from outside through `visible`.
    """

    DEFAULT_CSS = "RowView { overflow: hidden hidden; }"
    ALLOW_SELECT = False
    fixed_rows = 0
    """How many rows stay at the top while the rest scroll."""

    def __init__(self, title: str = "", *, id: str | None = None) -> None:
        super().__init__(id=id, classes="box" if title else None)
        self.auto_links = False
        self.rows: list[Row] = []
        self._captions = (title, "")
        self._drawn_with: Look | None = None
        self._base, self._width = PLAIN, 0
        if title:
            self.border_title = title

    @property
    def look(self) -> Look:
        return cast(BaseApp, self.app).look

    def draw(self, width: int, height: int) -> list[Row]:
        raise NotImplementedError

    def redraw(self) -> None:
        width, height = self.scrollable_content_region.size
        if not (width and height and self.display):
            return
        old, self.rows = self.rows, self.draw(width, height)
        if len(old) != len(self.rows) or self._drawn_with is not self.look:
            self._drawn_with = self.look
            self.virtual_size = Size(0, len(self.rows))
            self.refresh()
            return
        for y in range(height):
            at = self._row_at(y)
            if at < len(old) and old[at] != self.rows[at]:
                self.refresh(Region(0, y, width, 1))

    def labelled(self, label: str, text: str, style: Style, indent: int, width: int) -> list[Row]:
        """A text that is wrapped beside its label."""
        return [
            [(("" if at else label).ljust(indent), self.look.muted), *line]
            for at, line in enumerate(wrapped(visible(text), style, width - indent))
        ]

    def caption(self, title: str, subtitle: str = "") -> None:
        """Set the frame's texts, which are markup. Only a change repaints the widget."""
        if (title, subtitle) != self._captions:
            self._captions = self.border_title, self.border_subtitle = title, subtitle

    def on_resize(self) -> None:
        self.redraw()

    def render_lines(self, crop: Region) -> list[Strip]:
        if self._drawn_with is None:
            self.redraw()  # the first paint comes before the first Resize
        self._base, self._width = self.rich_style, self.size.width  # once, not for each line
        return super().render_lines(crop)

    def watch_show_vertical_scrollbar(self) -> None:
        self.call_after_refresh(self.redraw)

    def render_line(self, y: int) -> Strip:
        at = self._row_at(y)
        return strip_of(self.rows[at] if at < len(self.rows) else [], self._base, self._width)

    def _row_at(self, y: int) -> int:
        return y if y < self.fixed_rows else y + self.scroll_offset.y


def strip_of(row: Sequence[Span], base: Style, width: int) -> Strip:
    segments = [Segment(text, base + style) for text, style in row if text]
    return Strip(Segment.adjust_line_length(segments, width, base), width)


def width_of(row: Sequence[Span]) -> int:
    return sum(cell_len(text) for text, _ in row)


def fitted(row: Sequence[Span], width: int) -> Row:
    """The row at exactly this width: padded, or cut with an ellipsis."""
    spare = width - width_of(row)
    if spare >= 0:
        return [*row, (" " * spare, PLAIN)]
    cut: Row = []
    for text, style in row:
        room = width - 1 - width_of(cut)
        if cell_len(text) > room:
            return [*cut, (set_cell_size(text, room) + "…", style)] if room >= 0 else []
        cut.append((text, style))
    return cut


def spread(left: Sequence[Span], right: Sequence[Span], width: int) -> Row:
    """A row with one part at each edge. The left part is cut if both do not fit."""
    return [*fitted(left, width - width_of(right)), *right]


def wrapped(text: str, style: Style, width: int) -> list[Row]:
    return [[(line, style)] for line in textwrap.wrap(text, max(width, 8))]


def centred(text: str, style: Style, width: int, height: int) -> list[Row]:
    lines = textwrap.wrap(text, max(min(width - 2, 60), 8))
    above: list[Row] = [[] for _ in range((height - len(lines)) // 2)]
    return above + [[(line.center(width), style)] for line in lines]


def bar(share: float, width: int, style: Style, rest: Style) -> Row:
    """A bar that is `share` full. Its two parts differ in shape, so it needs no colour."""
    filled = round(min(max(share, 0), 1) * width)
    return [("■" * filled, style), ("·" * (width - filled), rest)]
