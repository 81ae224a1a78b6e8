"""The Settings tab: it lays out the form, and turns keys into edits and work."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.events import Click
from textual.widgets import Label, Static

from gpsconsole.model.setting import Action, Setting
from gpsconsole.model.text import counted
from gpsconsole.tui import workflows
from gpsconsole.tui.base_dialog import Confirm
from gpsconsole.tui.context import Context, Work
from gpsconsole.tui.dialogs.picker import Choose
from gpsconsole.tui.dialogs.plan import gauge
from gpsconsole.tui.pane import Box, Command, Pane
from gpsconsole.tui.settings import about, profiles
from gpsconsole.tui.settings.draft import Draft, why_inapplicable
from gpsconsole.tui.settings.editing import Editor, FilterField, open_editor
from gpsconsole.tui.settings.form import Form
from gpsconsole.tui.settings.reader import SettingsReader
from gpsconsole.tui.settings.search import searchable
from gpsconsole.tui.text import plain, spaced, styled, title_of

_LOW = 13


class SettingsPane(Pane, can_focus=False):
    DEFAULT_CSS = """
    SettingsPane #banner { padding: 0 2; max-height: 3; }
    SettingsPane #body { layout: vertical; }
    SettingsPane #frame { layers: default editor; height: 1fr; }
    SettingsPane #columns, SettingsPane #filter { height: 1; }
    SettingsPane #filter { display: none; background: $panel; }
    SettingsPane #filter Label { padding: 0 1; color: $accent; }
    SettingsPane FilterField { width: 1fr; background: $panel; }
    SettingsPane #side, SettingsPane #about { height: 5; }
    SettingsPane #plan, SettingsPane #history, SettingsPane #empty { display: none; height: 1fr; }
    SettingsPane #empty { content-align: center middle; text-align: center; }
    SettingsPane.-wide #body { layout: horizontal; }
    SettingsPane.-wide #side { width: 56; height: 1fr; }
    SettingsPane.-wide #about { height: 12; }
    SettingsPane.-wide #plan, SettingsPane.-wide #history { display: block; }
    SettingsPane.-low #side { display: none; }
    SettingsPane.-empty #body { display: none; }
    SettingsPane.-empty #empty { display: block; }
    """
    wide_from = 130
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "edit", priority=True, tooltip="Edit the selected setting"),
        Binding("left,minus", "step(-1)", priority=True, tooltip="Step its value down"),
        Binding("right,plus", "step(1)", priority=True, tooltip="Step its value up"),
        Binding("delete,backspace", "revert", priority=True, tooltip="Drop its edit"),
        Binding("escape", "show_all", "Show all"),
        Binding("slash", "find", "Find", priority=True, tooltip="Find a setting"),
        Binding("a", "apply", "Apply", tooltip="Apply the edits: plan, send and prove"),
        Binding("d", "discard", "Discard", tooltip="Discard all edits"),
        Binding("s", "screen.workflow('save_unsaved')", "Save"),
        Binding("u", "screen.workflow('undo_last')", "Undo"),
        Binding("x", "actions", "Actions", tooltip="Actions: restart, self-test and the like"),
        Binding("p", "profiles", "Profiles", tooltip="Profiles: save, compare or apply one"),
        Binding("f", "differing", "Filter", tooltip="Show only what differs from the factory's"),
        Binding("O", "ports", "Ports", tooltip="Output by port: all messages as a grid"),
        Binding("r", "read", "Read", tooltip="Read all settings again"),
        Binding("h", "history", "History", tooltip="History of the changes to this receiver"),
        Binding("G", "groups", "Groups", tooltip="Go to a group of settings"),
    ]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.draft = Draft(self.session)
        self.reader = SettingsReader(context)
        self.form = Form(context, self.draft, self.reader)
        self.editor = Editor(self.form, self.draft, self.tick)
        self.filter = FilterField(self.form, self.tick)
        self._found, self._columns = Label(), Static(id="columns")
        self._about, self._empty = Box("about"), Box("empty")
        self._plan, self._history = Box("plan", "Not applied yet"), Box("history", "History")

    def compose(self) -> ComposeResult:
        yield Static(id="banner")
        yield self._empty
        with Horizontal(id="body"):
            with Vertical(id="frame", classes="box"):
                yield Horizontal(Label("/"), self.filter, self._found, id="filter")
                yield from (self._columns, self.form, self.editor)
            yield Vertical(self._about, self._plan, self._history, id="side")

    def on_resize(self) -> None:
        self.set_class(self.size.height < _LOW and self.size.width < self.wide_from, "-low")

    def enter(self) -> None:
        self.screen.set_focus(self.filter if self.filter.is_open else self.form)

    def unapplied(self) -> int:
        return len(self.draft.edits)

    def tick(self) -> None:
        context, reader = self.context, self.reader
        not_ready = self.context.why_not_ready()
        early = len(self.session.status.first_readings)
        reading = reader.pending, reader.problem, self.session.silent, early, len(reader.keys)
        state = context.look, not_ready, context.problem, context.ready, context.working
        typed = self.filter.value, self.filter.is_open, self.form.only_differing
        if self.differs("form", self.draft.version, reading, state, typed, self.form.size):
            self._draw_form(not_ready)
        if self.display and self.form.size.height:
            form, draft = self.form, self.draft
            reader.read_missing(lambda: [*form.keys_in_view, *draft.edits], form.wants_keys)
        if self.differs("columns", heading := self.form.heading()):
            self._columns.update(heading, layout=False)
        work = context.working, context.in_background  # the user's work may add to the history
        units_seen = self.session.units_seen
        if self.has_class("-wide") and self.differs("history", context.look, work, units_seen):
            self._history.show(spaced(about.recent_changes(context)))
        self._draw_about()

    def commands(self) -> Iterator[Command]:
        model, context = self.session.model, self.context
        if not model.settings or self.session.port.unwritable:
            return

        def command(title: str, words: str, work: Callable[[], Work]) -> Command:
            return Command(title, words, lambda: self._start(work()))

        for item, work in profiles.profile_options(context, self.draft).items():
            yield command(item.title, item.note, work)
        for action in model.actions:
            run = command(
                action.title, action.help, partial(workflows.run_action, context, action.name)
            )
            yield run._replace(words=searchable(action).words)
        for setting in (*model.settings, *self.reader.further_settings()):
            edit = partial(context.show, "settings", partial(self.action_go_and_edit, setting.key))
            title = f"Set {title_of(model, setting.key)}"
            yield Command(title, setting.help, edit, words=searchable(setting).words)

    def action_go_and_edit(self, key: str) -> None:
        if (setting := self.session.model.by_key.get(key)) is None:
            return  # the model has changed since it was offered
        self.editor.action_close()
        if self.filter.is_open or setting not in self.form.entries:
            self.action_show_all()
        self.form.go_to(setting)
        if self.form.entry == setting:
            self.action_edit(flip=False)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "show_all":
            is_working = self.context.working and not self.context.in_background
            return self.filter.is_open or bool(self._is_filtered and not is_working)
        if action == "go_and_edit":
            return True
        if self.editor.is_open or self.filter.is_open or not self.session.model.settings:
            return False
        model = self.session.model
        needs = {
            "discard": self.draft.edits,
            "actions": model.actions,
            "ports": model.port_settings,
        }
        return bool(needs.get(action, True))

    @property
    def _is_filtered(self) -> bool:
        return bool(self.filter.value) or self.form.only_differing

    def action_differing(self) -> None:
        self.form.only_differing ^= True
        self.tick()

    def action_ports(self) -> None:
        from gpsconsole.tui.settings.ports import edit_ports

        self._start(edit_ports(self.context, self.draft))

    def action_find(self, text: str = "") -> None:
        self.filter.value = text or self.filter.value
        self.filter.open()

    def action_show_all(self) -> None:
        self.filter.value, self.form.only_differing = "", False
        self.filter.keep()

    def on_click(self, event: Click) -> None:
        """A click on the banner presses the key that it names, which the key bar may lack."""
        banner = self.query_one("#banner", Static)
        key = re.search(r"Press (\w) ", str(banner.content))
        if key and banner.region.contains_point(event.screen_offset):
            self.app.call_later(self.app.simulate_key, key[1])  # a key of ours would stop here

    def on_form_stepped(self, event: Form.Stepped) -> None:
        self.action_step(event.by)

    def on_row_list_moved(self) -> None:
        self._draw_about()

    def on_row_list_chosen(self) -> None:
        self.action_edit()

    def action_edit(self, flip: bool = True) -> None:
        """Open the selected row's editor. With `flip`, a setting of two values takes the other."""
        entry, draft = self.form.entry, self.draft
        if isinstance(entry, Action):
            self._start(workflows.run_action(self.context, entry.name))
        elif setting := self._editable():
            if not open_editor(self.app, draft, setting, self.tick, flip):
                self.editor.open(setting, draft.value(setting.key))
            self.tick()

    def on_input_changed(self) -> None:
        self.tick()

    def action_step(self, by: int) -> None:
        if (setting := self._editable()) and not self.draft.step(setting, by):
            self.action_edit()
        self.tick()

    def action_revert(self) -> None:
        if isinstance(entry := self.form.entry, Setting):
            self.draft.edit(entry.key, None)
            self.tick()

    def action_discard(self) -> None:
        text = f"{counted(len(self.draft.edits), 'edit')} would be dropped. Nothing is sent."
        question = Confirm("Discard the edits?", text, "Discard", "Keep")
        self.app.push_screen(question, lambda answer: self.draft.discard() if answer else None)

    def action_apply(self) -> None:
        if wanted := self.draft.take_for_applying():
            self._start(workflows.change(self.context, wanted))
        else:
            text = "There is nothing to apply. Change a value with Enter or ← → first."
            self.context.say(text, holds=lambda: not self.draft.edits)

    def action_groups(self) -> None:
        groups = [entry for entry in self.form.entries if entry and isinstance(entry, str)]

        def go_to(chosen: int | None) -> None:
            if chosen is not None:
                self.form.go_to(groups[chosen])

        self.app.push_screen(Choose("Go to", "", groups), go_to)

    def action_read(self) -> None:
        self._start(self.reader.read_everything())

    def action_profiles(self) -> None:
        self._start(profiles.choose_profile(self.context, self.draft))

    def action_history(self) -> None:
        self._start(about.show_history(self.context), sends=False)

    def action_actions(self) -> None:
        self._start(workflows.choose_action(self.context))

    def _start(self, work: Work, sends: bool = True) -> None:
        if sends and (not_ready := self.context.why_not_ready()):
            work.close()
            self.context.complain(not_ready)
        else:
            self.context.work(work)

    def _editable(self) -> Setting | None:
        entry = self.form.entry
        if not isinstance(entry, Setting):
            return None
        why = self.context.why_not_ready() if self.session.port.unwritable else ""
        if why := why or why_inapplicable(self.session, self.draft.edits, entry):
            self.context.say(why, "warning")
            return None
        return entry

    def _draw_form(self, not_ready: str) -> None:
        look, session, form = self.context.look, self.session, self.form
        was_empty = self.has_class("-empty")
        self.set_class(not session.model.settings, "-empty")
        self._empty.show(about.nothing_to_set(self.context))
        form.rebuild(self.filter.value)
        self.query_one("#filter").display = self.filter.is_open or self._is_filtered
        found = f"{form.found:,} {'differ' if form.only_differing else 'found'}"
        is_partial = form.wants_keys and self.reader.lacks_keys
        self._found.update(found + " so far" * is_partial if self._is_filtered else "")
        if was_empty and session.model.settings and self.display:
            self.enter()
        count, words = len(self.draft.edits), not_ready or about.banner(self.context, self.reader)
        words = words if session.model.settings else ""
        if self.differs("banner", words, look):
            banner = self.query_one("#banner", Static)
            banner.display = bool(words)
            banner.update(styled(words, look.warning))
        frame, load = self.query_one("#frame"), self.draft.load()
        edits = f" · {counted(count, 'edit')}: a applies" if count else ""
        frame.border_title = plain(session.model.title) + styled(edits, look.accent)
        frame.border_subtitle = load and styled("Line ", look.muted) + gauge(look, load, 16)
        if self.has_class("-wide"):
            self._plan.show(about.pending_plan(self.context, self.draft))
        if self.editor.field == form.entry:
            self.editor.place()
        else:
            self.editor.action_close()  # the model has changed under it
        self.refresh_bindings()

    def _draw_about(self) -> None:
        entry, look = self.form.entry, self.context.look
        typed, mistake = self.editor.checked()
        lines = [*about.describe(self.context, self.draft, entry, typed)]
        if mistake:
            lines.insert(0, styled(f"✗ {mistake}", look.bad))
        text = Text("\n\n" if self.has_class("-wide") else "\n").join(lines)
        self.editor.set_class(bool(mistake), "-wrong")
        self._about.show(
            text, about.heading(entry) or "Find", about.keys_for(entry, self.editor.is_open)
        )
