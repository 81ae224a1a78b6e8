"""A scrolling list with a cursor that draws only the rows in view, and a menu made of it."""

from collections.abc import Iterable, Sequence
from typing import ClassVar, NamedTuple, cast

from rich.cells import cell_len
from rich.style import Style
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip

from gpsconsole.model.text import visible
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.text import styled
from gpsconsole.tui.themes import Look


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
        """Enter in a menu, or a click that chooses a row."""

    chosen_by_one_click = False
    """If not, the first click moves the cursor, and only a second one chooses."""

    def __init__(self, classes: str | None = None) -> None:
        super().__init__(classes=classes)
        self.count = 0
        self.cursor = 0
        self.shows_cursor = True
        self._base, self._width = Style(), 0

    @property
    def look(self) -> Look:
        return cast(BaseApp, self.app).look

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
        if self.size.height:  # until it has a size, any row would seem out of view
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
            again = self.chosen_by_one_click or (index == self.cursor and self.shows_cursor)
            self.cursor, self.shows_cursor = index, self.shows_cursor or self.chosen_by_one_click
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
            text.stylize(self.look.cursor)
        return Strip(text.render(self.app.console)).apply_style(base)


class Item(NamedTuple):
    """A row of a `Menu`. Its texts may come from anywhere."""

    title: str
    note: str = ""
    marked: bool = False
    is_heading: bool = False
    key: str = ""
    """The key that does the same, shown at the right in place of the note."""
    words: tuple[str, ...] = ()
    """What else it is found by. The first is a name, which counts as much as the title."""


def search(typed: str, items: Sequence[Item]) -> list[int]:
    """The indexes of the items that have all the typed words, those that fit best first."""
    words, ranked = typed.lower().split(), []
    phrase = " ".join(words)
    for at, item in enumerate(items):
        text = "\n".join((item.title, item.note, *item.words)).lower()
        if all(word in text for word in words):
            names = [name.lower() for name in (item.title, *item.words[:1])]
            in_a_name = any(phrase in name for name in names)
            ranked.append((phrase not in names, not in_a_name, phrase not in text, at))
    return [rank[-1] for rank in sorted(ranked)]


class Menu(RowList):
    """Titles to choose from, with their notes in a second column."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "choose", show=False)]
    chosen_by_one_click = True
    items: Sequence[Item] = ()
    _widest = 0

    def show(self, items: Sequence[Item], if_empty: str = "") -> None:
        self.items = items or [Item("", if_empty, is_heading=True)]
        self.shows_cursor = bool(items)
        titles = (visible(each.title) for each in items if each.note and not each.key)
        self._widest = max(map(cell_len, titles), default=0)
        self.set_count(len(self.items))

    def selectable(self, index: int) -> bool:
        return not self.items[index].is_heading

    def action_move(self, rows: int) -> None:
        """The first move only brings a hidden cursor into sight."""
        super().action_move(rows if self.shows_cursor or abs(rows) > 1 else 0)
        self.shows_cursor = self.selectable(self.cursor)

    def action_choose(self) -> None:
        self.post_message(self.Chosen())

    def draw(self, index: int, width: int) -> Text:
        look, item = self.look, self.items[index]
        note = styled(item.note.replace("\n", " "), look.muted)
        if item.is_heading:
            return styled(item.title, look.secondary) + note
        mark = styled("●" if item.marked else "", look.accent)
        title = styled(visible(item.title), look.text)
        column = max(min(self._widest, width * 2 // 5), title.cell_len) + 4
        if item.key:
            column, note = width - len(item.key), styled(item.key, look.primary)
        return in_columns(width, [(0, mark), (2, title), (column, note)])
