"""The form: a row for each setting and action that passes the filter, under its group's heading."""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from rich.style import Style
from rich.text import Text
from textual import events
from textual.message import Message

from gpsconsole.model.setting import Action, Setting
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.arguments import can_step
from gpsconsole.tui.dialogs.plan import badge, in_words
from gpsconsole.tui.row_list import Item, RowList, in_columns, search
from gpsconsole.tui.settings.draft import Draft, why_inapplicable
from gpsconsole.tui.settings.reader import SettingsReader
from gpsconsole.tui.settings.search import searchable
from gpsconsole.tui.text import BOLD, styled

VOLATILE_MARK = "*"
_STEPPERS = "[−][+]"
_OUTCOME_WIDTH = 15
_LEAST_HELP_WIDTH = 36
_SCROLLING_LASTS_S = 0.5


class Unknown(NamedTuple):
    """Something among the receiver's settings that no manual explains."""

    name: str
    text: str


Entry = Setting | Action | Unknown | str
"""A string is a heading, or a gap if it is empty."""


class Columns(NamedTuple):
    """Where each column starts."""

    now: int
    steppers: int
    new: int
    outcome: int
    help: int


class Form(RowList):
    @dataclass
    class Stepped(Message):
        """A click on a stepper of the selected row, or the wheel over it."""

        by: int

    def __init__(self, context: Context, draft: Draft, reader: SettingsReader) -> None:
        super().__init__()
        self.entries: list[Entry] = []
        self.filter = ""
        self.found = 0
        """How many rows pass the filter."""
        self._session, self._draft, self._reader = context.session, draft, reader
        self._all: list[Setting | Action | Unknown] = []
        self._searchable: list[Item] = []
        self._built_from: object = None
        self._widest_title = 0
        self._scrolled_at = 0.0

    @property
    def entry(self) -> Entry:
        return self.entries[self.cursor] if self.entries else ""

    @property
    def keys_in_view(self) -> list[str]:
        rows = self.entries[self.scroll_offset.y :][: self.size.height]
        return [each.key for each in rows if isinstance(each, Setting)]

    def rebuild(self, typed: str) -> None:
        """Follow the model and the filter's text. A new text selects the row that fits it best."""
        model, selected = self._session.model, self.entry
        unknown = [Unknown(*item) for item in self._session.unknown_items.items()]
        self.refresh()
        if (model.settings, model.actions, unknown) != self._built_from:
            self._built_from = model.settings, model.actions, unknown
            self._all, self._searchable = [*model.settings, *unknown, *model.actions], []
            titled = (each for each in self._all if not isinstance(each, Unknown))
            self._widest_title = max((len(each.title) for each in titled), default=0)
        elif typed == self.filter:
            return
        rows = self._all
        if typed.strip():
            self._searchable = self._searchable or [
                Item(*each) if isinstance(each, Unknown) else searchable(each) for each in rows
            ]
            found = search(typed, self._searchable)
            selected = rows[found[0]] if found and typed != self.filter else selected
            rows = [rows[at] for at in sorted(found)]
        self.filter, self.found = typed, len(rows)
        self.entries = [e for name, each in groupby(rows, _group_of) for e in ("", name, *each)][1:]
        self.set_count(len(self.entries))
        self.go_to(selected)

    def go_to(self, wanted: Entry) -> None:
        """Put the cursor on this entry, or under this heading. Settings match by their key."""
        if isinstance(wanted, Setting):
            wanted = self._session.model.by_key.get(wanted.key, "")
        at = self.entries.index(wanted) if wanted and wanted in self.entries else 0
        if isinstance(wanted, str):
            self.scroll_to(y=at, animate=False, immediate=True)
        self.move_to(at)

    def columns(self) -> Columns:
        """The columns for edits and outcomes take room from the help only while they are used."""
        width, session = self.scrollable_content_region.width, self._session
        now = min(max(self._widest_title + 5, 25), 40, width * 2 // 5 + 2)
        each = min(max((width - now - _OUTCOME_WIDTH - len(_STEPPERS)) // 2, 8), 16)
        new = now + each + len(_STEPPERS) + 1
        has_new = self._draft.edits or session.lost_settings or session.settings.unsaved
        outcome = new + (each if has_new else 0)
        help_at = outcome + (_OUTCOME_WIDTH if self._draft.results else 0)
        return Columns(now, now + each, new, outcome, help_at)

    def heading(self) -> Text:
        look, at, width = self.look, self.columns(), self.scrollable_content_region.width
        has_help = width - at.help >= _LEAST_HELP_WIDTH
        names = [
            (at.now, "Receiver has"),
            (at.new, "Change to" if at.outcome > at.new else ""),
            (at.outcome, "Outcome" if at.help > at.outcome else ""),
            (at.help, "What it does" if has_help else ""),
        ]
        cells = [(column, styled(name, look.muted)) for column, name in names]
        if not all(setting.persistent for setting in self._session.model.settings):
            legend = (VOLATILE_MARK, look.warning), (" may be lost at power-off", look.muted)
            cells.insert(0, (0, Text.assemble(*legend)))
        return in_columns(width, cells)

    def selectable(self, index: int) -> bool:
        return not isinstance(self.entries[index], str)

    def _has_steppers(self, index: int) -> bool:
        entry = self.entry
        if index != self.cursor or not isinstance(entry, Setting) or self._session.port.unwritable:
            return False
        return can_step(entry.kind) and not why_inapplicable(
            self._session, self._draft.edits, entry
        )

    def on_click(self, event: events.Click) -> None:
        across = event.x - self.columns().steppers
        if self._has_steppers(event.y + self.scroll_offset.y) and 0 <= across < len(_STEPPERS):
            event.prevent_default()
            self.post_message(self.Stepped(-1 if across < len(_STEPPERS) // 2 else 1))

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._turn_wheel(event, 1)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._turn_wheel(event, -1)

    def _turn_wheel(self, event: events.MouseEvent, by: int) -> None:
        """Step the value under the pointer, unless scrolling has just brought it there."""
        at = self.columns()
        is_on_value = at.now <= event.x < max(at.outcome, at.new)
        is_scrolling = event.time - self._scrolled_at < _SCROLLING_LASTS_S
        if is_on_value and self._has_steppers(event.y + self.scroll_offset.y) and not is_scrolling:
            event.prevent_default().stop()
            self.post_message(self.Stepped(by))
        else:
            self._scrolled_at = event.time

    def draw(self, index: int, width: int) -> Text:
        look, entry, at = self.look, self.entries[index], self.columns()
        if isinstance(entry, str):
            rule = "─" * (width - len(entry) - 2) if entry else ""
            return Text.assemble((entry, look.primary + BOLD), " ", (rule, look.grid))
        if isinstance(entry, Setting):
            return self._setting(entry, width, at, self._has_steppers(index))
        if isinstance(entry, Action):
            name, words = entry.title + "…", styled(entry.help, look.muted)
        else:
            name, words = entry.name, styled(entry.text, look.text)
        return in_columns(width, [(2, styled(name, look.text)), (at.now, words)])

    def _setting(self, setting: Setting, width: int, at: Columns, has_steppers: bool) -> Text:
        look, key = self.look, setting.key
        edit, result = self._draft.edits.get(key), self._draft.results.get(key)
        if self._session.silent and result and result.outcome.proved:
            result = None
        lost = self._session.lost_settings.get(key)
        applies = not why_inapplicable(self._session, self._draft.edits, setting)
        title = styled(setting.title, look.text if applies else look.muted)
        title += styled("" if setting.persistent else f" {VOLATILE_MARK}", look.warning)
        now, new = self._current_value(setting, applies), Text()
        if edit is not None:
            new = styled(f"→ {setting.kind.label(edit)}", look.accent + BOLD)
        elif lost is not None:
            new = styled(f"! was {setting.kind.label(lost)}", look.warning)
        elif key in self._session.settings.unsaved:
            new = styled("not saved", look.warning)
        remark = styled(setting.help, look.muted)
        if result and not result.outcome.proved:
            remark = styled(in_words(self._session.model, result), look.warning)
        # A long value pushes the help aside, rather than being cut for it.
        help_at = max(at.help, at.now + len(now) + 2, at.new + len(new) + 2 if new else 0)
        cells = [
            (0, styled("" if edit is None else "•", look.accent)),
            (2, title),
            (at.now, now),
            (at.steppers, styled(_STEPPERS if has_steppers else "", look.primary + BOLD)),
            (at.new, new),
            (at.outcome, badge(look, result.outcome) if result else Text()),
            (help_at, remark if width - at.help >= _LEAST_HELP_WIDTH else Text()),
        ]
        return in_columns(width, cells)

    def _current_value(self, setting: Setting, applies: bool) -> Text:
        """What the receiver has, or why that is not known."""
        look, reading = self.look, self._session.readings.get(setting.key)
        faint = look.muted + Style(italic=True)
        if not applies:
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


def _group_of(entry: Setting | Action | Unknown) -> str:
    if isinstance(entry, Setting):
        return entry.group
    return "Actions" if isinstance(entry, Action) else "Reported, but not documented"
