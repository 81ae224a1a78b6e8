"""A scrolling list with a cursor that draws only the rows in view."""

from collections.abc import Iterable
from typing import ClassVar

from rich.style import Style
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip

from gpsconsole.tui.context import Context


def in_columns(width: int, cells: Iterable[tuple[int, Text]]) -> Text:
    """A line with each text at its column. A long text may run over empty cells."""
    filled = [(column, text) for column, text in cells if text and column < width]
    line = Text(no_wrap=True)
    for index, (column, text) in enumerate(filled):
        end = filled[index + 1][0] - 1 if index + 1 < len(filled) else width
        line.pad_right(column - line.cell_len)
        text.truncate(max(end - column, 1), overflow="ellipsis")
        line.append_text(text)
    return line


class RowList(ScrollView, can_focus=True):
    """Subclasses give one row in `draw`. For a panel that changes in place, see `RowView`."""

    DEFAULT_CSS = "RowList { height: 1fr; overflow-x: hidden; background: $background; }"
    # Priority keys are handled one by one as they come, so typing ahead keeps its order.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", show=False, priority=True),
        Binding("down", "move(1)", show=False, priority=True),
        Binding("pageup", "page(-1)", show=False, priority=True),
        Binding("pagedown", "page(1)", show=False, priority=True),
        Binding("home", "move(-1000000)", show=False, priority=True),
        Binding("end", "move(1000000)", show=False, priority=True),
    ]

    class Moved(Message):
        """The user has moved the cursor."""

    class Chosen(Message):
        """A click on the row that has the cursor."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context = context
        self.count = 0
        self.cursor = 0
        self.shows_cursor = True
        self._base, self._width = Style(), 0

    def draw(self, index: int, width: int) -> Text:
        raise NotImplementedError

    def selectable(self, index: int) -> bool:
        return True

    def set_count(self, count: int) -> None:
        self.count = count
        self.cursor = max(min(self.cursor, count - 1), 0)
        self.virtual_size = Size(0, count)
        self.refresh()

    def move_to(self, index: int, direction: int = 1) -> None:
        """Move the cursor to the nearest selectable row, looking in `direction` first."""
        index = max(min(index, self.count - 1), 0)
        ahead, behind = range(index, self.count), range(min(index, self.count - 1), -1, -1)
        for rows in (ahead, behind) if direction > 0 else (behind, ahead):
            found = next(filter(self.selectable, rows), None)
            if found is not None:
                self.cursor = found
                break
        self.reveal_cursor()
        self.refresh()

    def reveal_cursor(self) -> None:
        around = Region(0, max(self.cursor - 1, 0), 1, 3)
        self.scroll_to_region(around, animate=False, immediate=True, force=True)

    def action_move(self, rows: int) -> None:
        self.move_to(self.cursor + rows, rows)
        self.post_message(self.Moved())

    def action_page(self, pages: int) -> None:
        self.action_move(pages * max(self.size.height - 1, 1))

    def on_resize(self) -> None:
        self.call_after_refresh(self.reveal_cursor)

    def on_click(self, event: events.Click) -> None:
        at = event.get_content_offset(self)
        index = -1 if at is None else at.y + self.scroll_offset.y
        if 0 <= index < self.count and self.selectable(index):
            again = index == self.cursor and self.shows_cursor
            self.cursor = index
            self.refresh()
            self.post_message(self.Chosen() if again else self.Moved())

    def render_lines(self, crop: Region) -> list[Strip]:
        # Worked out once here, since it is too slow to do for each line.
        self._base, self._width = self.rich_style, self.scrollable_content_region.width
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        index = y + self.scroll_offset.y
        if index >= self.count:
            return Strip.blank(self._width, self._base)
        return self.strip(index, self._width, self._base)

    def strip(self, index: int, width: int, base: Style) -> Strip:
        text = self.draw(index, width)
        text.truncate(width, overflow="ellipsis", pad=True)
        text.stylize_before(text.style)
        if index == self.cursor and self.shows_cursor:
            text.stylize(self.context.look.cursor)
        return Strip(text.render(self.app.console)).apply_style(base)
