"""Finding one datum among some hundreds."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, Static

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.kinds import Value
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.base import Dialog, dialog
from gpsconsole.tui.dialogs.parts import styled
from gpsconsole.tui.row_list import RowList, in_columns


class _Datums(RowList, can_focus=False):
    def __init__(self, context: Context, kind: DatumChoice, current: Value | None) -> None:
        super().__init__(context)
        self._kind, self._current = kind, current
        self.numbers: list[int] = []

    def search(self, text: str) -> None:
        self.numbers = self._kind.search(text) if text.strip() else [*self._kind.options]
        self.set_count(len(self.numbers))
        at_current = not text and self._current in self.numbers
        self.move_to(self.numbers.index(int(str(self._current))) if at_current else 0)

    def draw(self, index: int, width: int) -> Text:
        look, number = self.context.look, self.numbers[index]
        mark = styled("●" if number == self._current else "", look.accent)
        name = styled(self._kind.options[number], look.text)
        return in_columns(width, [(0, mark), (2, styled(f"{number:3}", look.muted)), (7, name)])


class DatumPicker(Dialog[int | None]):
    DEFAULT_CSS = """
    DatumPicker .dialog { width: 86; height: 30; }
    DatumPicker Input { background: $panel; }
    DatumPicker #found { height: 2; color: $muted; }
    DatumPicker RowList { background: $surface; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss(None)", "Cancel"),
        Binding("up", "move(-1)", show=False),
        Binding("down", "move(1)", show=False),
        Binding("pageup", "move(-12)", show=False),
        Binding("pagedown", "move(12)", show=False),
    ]

    def __init__(self, context: Context, kind: DatumChoice, current: Value | None) -> None:
        super().__init__()
        self._datums = _Datums(context, kind, current)
        self._found = Static(id="found")
        self._all = len(kind.options)

    def compose(self) -> ComposeResult:
        with dialog("Datum", "↑↓ move · enter choose · esc cancel"):
            yield Input(placeholder="Search by name, place, code or number", compact=True)
            yield self._found
            yield self._datums

    def on_mount(self) -> None:
        self._search("")

    def on_input_changed(self, event: Input.Changed) -> None:
        self._search(event.value)

    def on_input_submitted(self) -> None:
        self.on_row_list_chosen()

    def on_row_list_chosen(self) -> None:
        if self._datums.numbers:
            self.dismiss(self._datums.numbers[self._datums.cursor])

    def action_move(self, rows: int) -> None:
        self._datums.action_move(rows)

    def _search(self, text: str) -> None:
        self._datums.search(text)
        count = self._datums.count
        words = f"{count} of {self._all} datums" if count else "No datum fits. Try fewer words."
        self._found.update(words, layout=False)
