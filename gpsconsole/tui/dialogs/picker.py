"""Choosing from a list: one of a few options, several of them, or one of thousands by a search."""

from collections.abc import Callable, Collection, Sequence
from typing import ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, Static

from gpsconsole.tui.base_dialog import Answer, Dialog
from gpsconsole.tui.row_list import Item, Menu, search
from gpsconsole.tui.text import plain

T = TypeVar("T")
_SEARCH_FROM = 16
_FRAME_ROWS = 8


class ListDialog(Dialog[T]):
    """A list, perhaps under a field. The arrow keys move in the list, wherever the focus is."""

    DEFAULT_CSS = "ListDialog Menu { background: $surface; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("pageup", "move(-10)"),
        Binding("pagedown", "move(10)"),
    ]

    def __init__(self, title: str, text: str, verb: str, field: Input | None, rows: int) -> None:
        super().__init__(title, [Answer("enter", verb)])
        self.menu, self.field = Menu(), field
        self.menu.can_focus = field is None
        self.menu.styles.max_height = max(rows, 1)  # for the first frame, which precedes a resize
        self._about, self._most_rows = text, rows

    def body(self) -> ComposeResult:
        if self._about:
            yield Static(plain(self._about), classes="about")
        if self.field:
            yield self.field
        yield self.menu

    def on_resize(self) -> None:
        others = sum(each.outer_size.height + 1 for each in self.query(".about, Input"))
        others += sum(each.outer_size.height for each in self.query(".problem"))
        self.menu.styles.height = max(
            min(self._most_rows, self.size.height - _FRAME_ROWS - others), 1
        )

    def complain(self, problem: str) -> None:
        super().complain(problem)
        self.call_after_refresh(self.on_resize)  # the list gives up the rows for it

    def action_move(self, rows: int) -> None:
        self.menu.action_move(rows)


class Choose(ListDialog[int]):
    """Asks for one of a list. The answer is the option's index. A long list can be searched."""

    def __init__(
        self, title: str, text: str, options: Sequence[str | Item], start: int | None = 0
    ) -> None:
        """The cursor is on the option `start` at first. For None, it comes with the first move."""
        field = Input(placeholder="Type to search", compact=True, max_length=200)
        searched = len(options) >= _SEARCH_FROM
        super().__init__(title, text, "Choose", field if searched else None, len(options))
        self._options = [Item(each) if isinstance(each, str) else each for each in options]
        self.find: Callable[[str], list[int]] = lambda typed: search(typed, self._options)
        """Gives the indexes of the options that fit a typed text."""
        self._start = start
        self._found: Sequence[int] = ()
        self._typed: str | None = None

    def on_mount(self) -> None:
        self.on_input_changed()

    def on_input_changed(self) -> None:
        typed = self.field.value.strip() if self.field else ""
        if typed != self._typed:
            self._typed = typed
            self._found = self.find(typed) if typed else range(len(self._options))
            self.menu.show([self._options[at] for at in self._found], "Nothing fits.")
            self.menu.move_to(0 if typed else self._start or 0)
            self.menu.shows_cursor &= bool(typed) or self._start is not None

    def on_row_list_chosen(self) -> None:
        self.respond("enter")

    def respond(self, key: str) -> None:
        self.on_input_changed()  # Enter may have overtaken the news of the last letter
        if self.menu.shows_cursor:
            self.dismiss(self._found[self.menu.cursor])


class ChooseSeveral(ListDialog[tuple[str, ...]]):
    """Asks for one or more of a few names, such as the constellations."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "switch", priority=True),
        Binding("enter", "keep", priority=True),
    ]

    def __init__(self, title: str, text: str, names: Sequence[str], chosen: Collection[object]):
        super().__init__(title, text, "Keep", None, len(names))
        self._chosen = {name: name in chosen for name in names}
        self.show_keys("space switch")

    def on_mount(self) -> None:
        self.menu.show([Item(f"[{'x' if on else ' '}] {n}") for n, on in self._chosen.items()])

    def on_row_list_chosen(self) -> None:
        self.action_switch()

    def action_switch(self) -> None:
        self._chosen[[*self._chosen][self.menu.cursor]] ^= True
        self.complain("")
        self.on_mount()

    def action_keep(self) -> None:
        if self.focused and self.focused.name == "esc":
            self.dismiss()
        else:
            self.respond("enter")

    def respond(self, key: str) -> None:
        if names := tuple(name for name, on in self._chosen.items() if on):
            self.dismiss(names)
        else:
            self.complain("Choose at least one.")
