"""The form: a row for each setting and action, and the field that edits one of them."""

from collections.abc import Callable
from itertools import groupby
from typing import ClassVar, NamedTuple

from rich.style import Style
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.widgets import Input

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value
from gpsconsole.model.setting import Action, Setting
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.plan import badge, in_words
from gpsconsole.tui.row_list import RowList, in_columns
from gpsconsole.tui.settings.draft import Draft, inapplicable
from gpsconsole.tui.settings.reader import SettingsReader
from gpsconsole.tui.text import BOLD, styled

VOLATILE_MARK = "*"


class Unknown(NamedTuple):
    """Something among the receiver's settings that no manual explains."""

    name: str
    text: str


Entry = Setting | Action | Unknown | str
"""A string is a heading, or a gap if it is empty."""


class Columns(NamedTuple):
    now: int
    new: int
    outcome: int
    remark: int


class Form(RowList):
    def __init__(self, context: Context, draft: Draft, reader: SettingsReader) -> None:
        super().__init__()
        self.entries: list[Entry] = []
        self.inapplicable: dict[str, str] = {}
        self._session, self._draft, self._reader = context.session, draft, reader
        self._widest_title = 0

    @property
    def entry(self) -> Entry:
        return self.entries[self.cursor] if self.entries else ""

    def rebuild(self) -> None:
        model, selected = self._session.model, self.entry
        unknown = [Unknown(*item) for item in self._session.unknown_items.items()]
        groups: list[tuple[str, list[Entry]]] = [
            (name, [*each]) for name, each in groupby(model.settings, lambda s: s.group)
        ]
        groups += [("Reported, but not documented", [*unknown]), ("Actions", [*model.actions])]
        entries = [entry for name, each in groups if each for entry in ("", name, *each)][1:]
        self.inapplicable = inapplicable(self._session, self._draft.edits)
        if entries != self.entries:
            self.entries = entries
            titled: list[Setting | Action] = [*model.settings, *model.actions]
            self._widest_title = max((len(each.title) for each in titled), default=0)
            self.set_count(len(entries))
            self.go_to(selected)
        self.refresh()

    def go_to(self, wanted: Entry) -> None:
        """Put the cursor on this entry, or under this heading. Settings match by their key."""
        if isinstance(wanted, Setting):
            wanted = self._session.model.by_key.get(wanted.key, "")
        at = self.entries.index(wanted) if wanted and wanted in self.entries else 0
        if isinstance(wanted, str):
            self.scroll_to(y=at, animate=False, immediate=True)
        self.move_to(at)

    def columns(self) -> Columns:
        width = self.scrollable_content_region.width
        now = min(max(self._widest_title + 5, 25), width * 2 // 5 + 2)
        each = min(max((width - now - 14) // 2, 8), 18)
        return Columns(now, now + each, now + 2 * each, now + 2 * each + 15)

    def heading(self) -> Text:
        look, names = self.look, ("Receiver has", "Change to", "Outcome")
        cells = [
            (at, styled(name, look.muted)) for at, name in zip(self.columns(), names, strict=False)
        ]
        if not all(setting.persistent for setting in self._session.model.settings):
            legend = (VOLATILE_MARK, look.warning), (" may be lost at power-off", look.muted)
            cells.insert(0, (2, Text.assemble(*legend)))
        return in_columns(self.size.width, cells)

    def selectable(self, index: int) -> bool:
        return not isinstance(self.entries[index], str)

    def draw(self, index: int, width: int) -> Text:
        look, entry, at = self.look, self.entries[index], self.columns()
        if isinstance(entry, str):
            rule = "─" * (width - len(entry) - 2) if entry else ""
            return Text.assemble((entry, look.primary + BOLD), " ", (rule, look.grid))
        if isinstance(entry, Setting):
            return self._setting(entry, width, at)
        if isinstance(entry, Action):
            name, words = entry.title + "…", styled(entry.help, look.muted)
        else:
            name, words = entry.name, styled(entry.text, look.text)
        return in_columns(width, [(2, styled(name, look.text)), (at.now, words)])

    def _setting(self, setting: Setting, width: int, at: Columns) -> Text:
        look, key = self.look, setting.key
        edit, result = self._draft.edits.get(key), self._draft.results.get(key)
        if self._session.silent and result and result.outcome.proved:
            result = None
        lost = self._session.lost_settings.get(key)
        title = styled(setting.title, look.muted if key in self.inapplicable else look.text)
        title += styled("" if setting.persistent else f" {VOLATILE_MARK}", look.warning)
        new = Text()
        if edit is not None:
            new = styled(f"→ {setting.kind.label(edit)}", look.accent + BOLD)
        elif lost is not None:
            new = styled(f"! was {setting.kind.label(lost)}", look.warning)
        elif key in self._session.settings.unsaved:
            new = styled("not saved", look.warning)
        remark = styled(setting.help, look.muted)
        if result and not result.outcome.proved:
            remark = styled(in_words(self._session.model, result), look.warning)
        cells = [
            (0, styled("" if edit is None else "•", look.accent)),
            (2, title),
            (at.now, self._current_value(setting)),
            (at.new, new),
            (at.outcome, badge(look, result.outcome) if result else Text()),
            (at.remark, remark if width - at.remark >= 30 else Text()),
        ]
        return in_columns(width, cells)

    def _current_value(self, setting: Setting) -> Text:
        """What the receiver has, or why that is not known."""
        look, reading = self.look, self._session.readings.get(setting.key)
        faint = look.muted + Style(italic=True)
        if setting.key in self.inapplicable:
            return styled("does not apply", faint)
        if reading is None:
            waiting = setting.key in self._reader.pending
            return styled("reading…" if waiting else "not read yet", faint)
        if reading.value is not None:
            style = look.muted if self._session.silent else look.strong
            return styled(setting.kind.label(reading.value), style)
        if reading.guess is not None:
            return styled(f"{setting.kind.label(reading.guess)}?", look.muted)
        if not reading.answered:
            return styled("no answer", look.bad)
        return styled("hidden" if reading.hidden else "not reported", faint)


class Editor(Input):
    """The one text field of the form, which lies over the row that is being edited."""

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
