"""The form: a row for each setting and action that passes the filter, under its group's heading."""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from rich.style import Style
from rich.text import Text
from textual import events
from textual.message import Message

from gpsconsole.control.settings import listing
from gpsconsole.model.kinds import Value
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
_KEY_VALUES_WIDTH = 38


class Remark(NamedTuple):
    """A row that is only read."""

    name: str
    text: str
    group: str = "Reported, but not documented"
    about: str = "No manual explains this item, so it is shown but never set."


_KEYS = "Maker's keys"
_UNLISTED = Remark("Every key", "not read yet", _KEYS, "They are read once they are in view.")
Row = Setting | Action | Remark
Entry = Row | str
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
        self.only_differing = False
        self._all: list[Row] = []
        self._differing: set[str] | None = None
        self._searchable: list[Item] = []
        self._built_from: object = None
        self._widest_title = 0
        self._scrolled_at = 0.0

    @property
    def entry(self) -> Entry:
        return self.entries[self.cursor] if self.entries else ""

    @property
    def _in_view(self) -> list[Entry]:
        return self.entries[self.scroll_offset.y :][: self.size.height]

    @property
    def keys_in_view(self) -> list[str]:
        """Without the maker's keys, which are read all at once."""
        settings = (each for each in self._in_view if isinstance(each, Setting))
        return [each.key for each in settings if not self._is_key(each)]

    @property
    def wants_keys(self) -> bool:
        """Whether the maker's keys are in view, or could be among what is looked for."""
        is_searching = bool(self.filter.strip()) and not self._reader.keys
        shows_some = any(each is _UNLISTED or self._is_key(each) for each in self._in_view)
        return self.only_differing or is_searching or shows_some

    def _is_key(self, entry: Entry) -> bool:
        return isinstance(entry, Setting) and entry.key in self._reader.keys

    def rebuild(self, typed: str) -> None:
        """Follow the model and the filter's text. A new text selects the row that fits it best."""
        model, selected = self._session.model, self.entry
        reader, differing = self._reader, self._differing_now()
        unknown = [Remark(*item) for item in self._session.status.unknown_items.items()]
        unlisted = [_UNLISTED] if reader.lacks_keys and not reader.keys else []
        self.refresh()
        if (parts := (model, unknown, unlisted, len(reader.keys))) != self._built_from:
            self._built_from, self._searchable = parts, []
            self._all = [*model.settings, *unknown, *model.actions]
            self._all += [*reader.further_settings(), *unlisted]
            titled: list[Setting | Action] = [*model.settings, *model.actions]
            self._widest_title = max((len(each.title) for each in titled), default=0)
        elif (typed, differing) == (self.filter, self._differing):
            return
        rows = self._all
        if typed.strip():
            self._searchable = self._searchable or [
                Item(*each[:2]) if isinstance(each, Remark) else searchable(each) for each in rows
            ]
            found = search(typed, self._searchable)
            selected = (
                rows[found[0]] if found and (typed != self.filter or not selected) else selected
            )
            rows = [rows[at] for at in sorted(found)]
        if differing is not None:
            rows = [each for each in rows if isinstance(each, Setting) and each.key in differing]
        self.filter, self._differing, self.found = typed, differing, len(rows)
        groups = groupby(rows, self._group_of)
        self.entries = [entry for name, some in groups for entry in ("", name, *some)][1:]
        self.set_count(len(self.entries))
        self.go_to(_KEYS if selected is _UNLISTED and not unlisted else selected)

    def _differing_now(self) -> set[str] | None:
        """The keys that pass the filter for what differs; None if that is off."""
        if not self.only_differing:
            return None
        session, draft = self._session, self._draft
        read = {key for key in session.readings if listing.differs(session, key)}
        return {*read, *self._reader.differing_keys, *draft.edits, *draft.results}

    def _group_of(self, row: Row) -> str:
        if isinstance(row, Action):
            return "Actions"
        port = row.key.partition(".")[0] if isinstance(row, Setting) else ""
        if port in self._session.model.port_settings:
            return f"Port {port.upper()}"
        return _KEYS if self._is_key(row) else row.group

    def go_to(self, wanted: Entry) -> None:
        """Put the cursor on this entry, or under this heading. Settings match by their key."""
        if isinstance(wanted, Setting):
            wanted = self._session.model.by_key.get(wanted.key, "")
        at = self.entries.index(wanted) if wanted and wanted in self.entries else 0
        if isinstance(wanted, str):
            self.scroll_to(y=at, animate=False, immediate=True)
        self.move_to(at)

    def columns(self, entry: Entry | None = None) -> Columns:
        """Of a row, by default the selected one.

        The columns for edits and outcomes take room from the help only while they are used. A
        maker's key has its stored and factory values in them while they are not.
        """
        width, session = self.scrollable_content_region.width, self._session
        entry = self.entry if entry is None else entry
        if entry == _KEYS or self._is_key(entry):
            now = max(min(width - _KEY_VALUES_WIDTH, 46), 12)
            each = max((min(width - now, 62) - len(_STEPPERS)) // 3, 1)
            new = now + each + len(_STEPPERS)
            return Columns(now, now + each - 1, new, new + each + 1, width)
        now = min(max(self._widest_title + 5, 25), 40, width * 2 // 5 + 2)
        each = min(max((width - now - _OUTCOME_WIDTH - len(_STEPPERS)) // 2, 8), 16)
        new = now + each + len(_STEPPERS) + 1
        has_new = self._draft.edits or session.lost_settings or session.settings.unsaved
        outcome = new + (each if has_new else 0)
        help_at = outcome + (_OUTCOME_WIDTH if self._draft.results else 0)
        return Columns(now, now + each, new, outcome, help_at)

    def heading(self) -> Text:
        """The names of the columns of the top row."""
        top = next(iter(self._in_view), "")
        look, at, width = self.look, self.columns(top), self.scrollable_content_region.width
        if self._is_key(top) or top == _KEYS:
            return in_columns(width, self._key_headings(at) if top != _KEYS else [])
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

    def _key_headings(self, at: Columns) -> list[tuple[int, Text]]:
        names = (at.now, "Running"), (at.new, "Stored"), (at.outcome, "Factory")
        return [(column, styled(name, self.look.muted)) for column, name in names]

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
        look, entry = self.look, self.entries[index]
        at = self.columns(entry)
        if entry == _KEYS and self._reader.keys:
            return in_columns(
                width, [(0, styled(_KEYS, look.primary + BOLD)), *self._key_headings(at)]
            )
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
        outcome = badge(look, result.outcome) if result else Text()
        if state := self._session.settings.key_states.get(key):
            new = new or self._beside(setting, state.running, state.stored)
            outcome = outcome or self._beside(setting, state.running, state.factory)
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
            (at.outcome, outcome),
            (help_at, remark if width - at.help >= _LEAST_HELP_WIDTH else Text()),
        ]
        return in_columns(width, cells)

    def _beside(self, setting: Setting, running: Value | None, other: Value | None) -> Text:
        """A stored or factory value. One that is not the running value has a mark."""
        if other is None:
            return styled("–", self.look.muted)
        label, look = setting.kind.label(other), self.look
        return styled(label, look.muted) if other == running else styled(f"≠ {label}", look.warning)

    def _current_value(self, setting: Setting, applies: bool) -> Text:
        """What the receiver has, or why that is not known."""
        look, reading = self.look, listing.shown_reading(self._session, setting.key)
        faint = look.muted + Style(italic=True)
        left_to_gpsd = not applies and self._session.port.through_gpsd
        if left_to_gpsd and reading and reading.value is not None:
            return styled(setting.kind.label(reading.value), faint)
        if not applies:
            return styled("does not apply", faint)
        if reading is None:
            waiting = setting.key in self._reader.pending or self._is_key(setting)
            return styled("reading…" if waiting else "not read yet", faint)
        if reading.value is not None:
            style = look.muted if self._session.silent else look.strong
            return styled(setting.kind.label(reading.value), style)
        if reading.guess is not None:
            return styled(f"{setting.kind.label(reading.guess)}?", look.muted)
        if not reading.answered:
            return styled("no answer", look.bad)
        return styled("hidden" if reading.hidden else "not reported", faint)
