"""Choosing one or more names from a few, such as the constellations."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Button, OptionList, Static

from gpsconsole.model.kinds import Several, Value
from gpsconsole.model.setting import Field
from gpsconsole.tui.controls import Menu
from gpsconsole.tui.dialogs.base import Dialog, dialog, plain


class SeveralPicker(Dialog[Value | None]):
    """The answer is the chosen names. It is never empty."""

    DEFAULT_CSS = """
    SeveralPicker Menu { height: auto; max-height: 10; margin-top: 1; background: $surface; }
    SeveralPicker #problem { color: $error; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss(None)", "Cancel"),
        Binding("space", "switch", "Switch", priority=True),
        Binding("enter", "keep", "Keep", priority=True),
    ]

    def __init__(self, field: Field, kind: Several, value: Value | None) -> None:
        super().__init__()
        self._field, self._names = field, kind.names
        self._chosen = {name for name in kind.names if isinstance(value, tuple) and name in value}
        self._menu = Menu(*(plain(self._line(name)) for name in self._names), compact=True)
        self._problem = Static(id="problem")

    def compose(self) -> ComposeResult:
        with dialog(self._field.title, "space switch · enter keep · esc cancel"):
            yield from (Static(plain(self._field.help)), self._menu, self._problem)
            with Horizontal(classes="buttons"):
                keep = Button("Keep", "primary", action="screen.keep", compact=True)
                cancel = Button("Cancel", action="screen.dismiss(None)", compact=True)
                keep.can_focus = cancel.can_focus = False  # they are for the mouse
                yield from (keep, cancel)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self._switch(event.option_index)

    def action_switch(self) -> None:
        self._switch(self._menu.highlighted or 0)

    def action_keep(self) -> None:
        if self._chosen:
            self.dismiss(tuple(name for name in self._names if name in self._chosen))
        else:
            self._problem.update("Choose at least one.")

    def _switch(self, index: int) -> None:
        self._chosen ^= {self._names[index]}
        self._menu.replace_option_prompt_at_index(index, plain(self._line(self._names[index])))
        self._problem.update("")

    def _line(self, name: str) -> str:
        return f"[{'x' if name in self._chosen else ' '}] {name}"
