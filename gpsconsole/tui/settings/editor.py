"""The one text field of the form, which lies over the row that is being edited."""

from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widgets import Input

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value
from gpsconsole.model.setting import Setting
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

    def __init__(self, form: Form) -> None:
        super().__init__(compact=True, max_length=200)
        self.setting: Setting | None = None
        self._form = form

    def open(self, setting: Setting, value: Value | None) -> None:
        self.setting = setting
        self.value = "" if value is None else setting.kind.text(value)
        self.placeholder = setting.kind.allowed
        self._form.reveal_cursor()
        self.place()
        self.display = True
        self.focus()
        self.select_all()

    def place(self) -> None:
        form, column = self._form, self._form.columns().new
        self.styles.offset = column, form.virtual_region.y + form.cursor - form.scroll_offset.y
        self.styles.width = max(min(form.scrollable_content_region.width - column, 48), 4)

    def checked(self) -> tuple[Value | None, str]:
        """The value, or why there is none."""
        if self.setting is None:
            return None, ""
        try:
            return self.setting.parse(self.value), ""
        except InputError as error:
            return None, str(error) if self.value.strip() else ""

    def action_close(self) -> None:
        if self.setting:
            self.setting = None
            if self.has_focus:
                self._form.focus()
            self.display = False

    def on_blur(self) -> None:
        if self.app.app_focus:
            self.action_close()
