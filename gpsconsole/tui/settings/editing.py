"""The ways to give a setting a new value: a list to pick from, or a field to type in."""

from collections.abc import Callable
from typing import Any, ClassVar

from textual import events
from textual.app import App
from textual.binding import Binding, BindingType
from textual.widgets import Input

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Several, Value
from gpsconsole.model.setting import Setting
from gpsconsole.tui.base_dialog import Dialog
from gpsconsole.tui.dialogs.arguments import SteppingInput, choices_of
from gpsconsole.tui.dialogs.picker import Choose, ChooseSeveral
from gpsconsole.tui.row_list import Item
from gpsconsole.tui.settings.draft import Draft
from gpsconsole.tui.settings.form import Form


def open_editor(
    app: App[Any], draft: Draft, setting: Setting, edited: Callable[[], object], flip: bool = True
) -> bool:
    """Offer a list of the values, or with `flip` take the other of two. False if it is typed."""
    kind, value = setting.kind, draft.value(setting.key)
    model_name = draft.model.name
    if flip and (len(choices_of(kind)) == 2 or kind.ends == (0, 1)):
        draft.edit(setting.key, kind.ends[value == kind.ends[0]])
        return True
    if (picker := _picker_for(setting, draft.held(setting.key), value)) is None:
        return False
    dialog, value_of = picker

    def keep(answer: object) -> None:
        if answer is not None and draft.model.name == model_name:
            draft.edit(setting.key, value_of(answer), typed=True)
            edited()

    app.push_screen(dialog, keep)
    return True


def _picker_for(
    setting: Setting, held: Value | None, wanted: Value | None
) -> tuple[Dialog[Any], Callable[[Any], Value]] | None:
    """A list of the setting's values, and how its answer gives the value. None if there is none.

    The list marks the value that the receiver holds, and opens on the `wanted` one. If that is
    not known it opens on none, so that Enter chooses nothing by accident.
    """
    kind = setting.kind
    if isinstance(kind, Several):
        chosen = wanted if isinstance(wanted, tuple) else ()
        return ChooseSeveral(setting.title, setting.help, kind.names, chosen), tuple
    values: list[Value] = [*kind.options] if isinstance(kind, DatumChoice) else choices_of(kind)
    if not values:
        return None
    notes = {setting.default: "factory value", held: "the receiver has this"}
    items = [Item(kind.label(each), notes.get(each, ""), marked=each == held) for each in values]
    start = values.index(wanted) if wanted in values else None
    picker = Choose(setting.title, setting.help, items, start)
    if isinstance(kind, DatumChoice):
        picker.find = lambda typed: [values.index(number) for number in kind.search(typed)]
    return picker, values.__getitem__


class _FormField(Input):
    """A field that hands the keys back to the form after Enter, in the order they were typed."""

    is_open = False

    def keep(self) -> None:
        raise NotImplementedError

    def on_key(self, event: events.Key) -> None:
        if self.is_open and event.key != "enter":
            return
        event.stop().prevent_default()
        if self.is_open:
            self.keep()
        else:
            self.app.post_message(events.Key(event.key, event.character))


class FilterField(_FormField):
    """The text that the form is filtered by. It shows while it is typed or has any text."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "submit", "Keep"),
        Binding("down", "move(1)", "Choose", key_display="↑ ↓"),
        Binding("up", "move(-1)", show=False),
    ]

    def __init__(self, form: Form, changed: Callable[[], object]) -> None:
        hint = "Find by name, key, help, value or the maker's term"
        super().__init__(placeholder=hint, compact=True, max_length=100, select_on_focus=False)
        self._form, self._changed = form, changed

    def open(self) -> None:
        self.is_open = True
        self.select_all()
        self._changed()
        self.screen.set_focus(self)  # at once, for keys that were typed ahead

    def keep(self) -> None:
        self.is_open = False
        self.screen.set_focus(self._form)
        self._changed()

    def action_move(self, rows: int) -> None:
        self._changed()
        self._form.action_move(rows)

    def on_focus(self) -> None:
        self.is_open = self.screen.focused is self

    def on_blur(self) -> None:
        if self.app.app_focus and self.is_open and self.screen.focused not in (self, None):
            self.is_open = False
            self._changed()


class Editor(_FormField, SteppingInput):
    """The field that lies over the row that is being edited."""

    DEFAULT_CSS = """
    Editor { layer: editor; display: none; background: $panel; text-style: bold; }
    Editor.-wrong { color: $error; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "submit", "Keep"),
        Binding("escape", "close", "Cancel"),
        Binding("up", "step(1)", show=False),
        Binding("down", "step(-1)", show=False),
    ]

    def __init__(self, form: Form, draft: Draft, closed: Callable[[], object]) -> None:
        super().__init__(compact=True, max_length=200, select_on_focus=False)
        self._form, self._draft, self._after_closing = form, draft, closed

    def open(self, setting: Setting, value: Value | None) -> None:
        self.field, self.is_open = setting, True
        self.value = "" if value is None else setting.kind.text(value)
        self.placeholder = setting.kind.allowed
        self._form.reveal_cursor()
        self.place()
        self.display = True
        self.screen.set_focus(self)  # at once, for keys that were typed ahead
        self.select_all()

    def place(self) -> None:
        form, column = self._form, self._form.columns().new
        self.styles.offset = column, form.virtual_region.y + form.cursor - form.scroll_offset.y
        self.styles.width = max(min(form.scrollable_content_region.width - column, 48), 4)

    def checked(self) -> tuple[Value | None, str]:
        """The typed value and an empty text, or None and the reason why it is not valid."""
        try:
            return self.field.parse(self.value) if self.field else None, ""
        except InputError as error:
            return None, error.without_hint if self.value.strip() else ""

    def keep(self) -> None:
        value, mistake = self.checked()
        if self.field and not mistake:
            self._draft.edit(self.field.key, value, typed=True)
            self.action_close()

    def action_close(self) -> None:
        if self.is_open:
            self.field, self.is_open = None, False
            if self.screen.focused is self:
                self.screen.set_focus(self._form)
            self.display = False
            self._after_closing()

    def on_blur(self) -> None:
        """A click elsewhere keeps what was typed, if it is valid."""
        if self.app.app_focus and self.screen.focused is not self:
            self.keep()
            self.action_close()
