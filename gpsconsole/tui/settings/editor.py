"""The one text field of the form, which lies over the row that is being edited."""

from collections.abc import Callable
from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType
from textual.widgets import Input

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value
from gpsconsole.model.setting import Setting
from gpsconsole.tui.settings.draft import Draft
from gpsconsole.tui.settings.form import Form


class Editor(Input):
    DEFAULT_CSS = """
    Editor { layer: editor; display: none; background: $panel; text-style: bold; }
    Editor.-wrong { color: $error; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "submit", "Keep"),
        Binding("escape", "close", "Cancel"),
    ]

    def __init__(self, form: Form, draft: Draft, closed: Callable[[], object]) -> None:
        super().__init__(compact=True, max_length=200, select_on_focus=False)
        self.setting: Setting | None = None
        self._form, self._draft, self._after_closing = form, draft, closed

    def open(self, setting: Setting, value: Value | None) -> None:
        self.setting = setting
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
        if self.setting is None:
            return None, ""
        try:
            return self.setting.parse(self.value), ""
        except InputError as error:
            return None, error.without_hint if self.value.strip() else ""

    def on_key(self, event: events.Key) -> None:
        """Handle Enter in order with the typed keys, and pass later keys on to the form."""
        if self.setting and event.key != "enter":
            return
        event.stop().prevent_default()
        value, mistake = self.checked()
        if self.setting is None:
            self.app.post_message(events.Key(event.key, event.character))
        elif not mistake:
            self._draft.edit(self.setting.key, value, typed=True)
            self.action_close()

    def action_close(self) -> None:
        if self.setting:
            self.setting = None
            if self.screen.focused is self:
                self.screen.set_focus(self._form)
            self.display = False
            self._after_closing()

    def on_blur(self) -> None:
        if self.app.app_focus and self.screen.focused is not self:
            self.action_close()
