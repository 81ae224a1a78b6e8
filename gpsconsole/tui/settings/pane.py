"""The Settings tab: it lays out the form, and turns keys into edits and work."""

from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar

from rich.console import Group
from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.kinds import Several
from gpsconsole.model.setting import Action, Setting
from gpsconsole.storage.profile_file import PRESET, presets
from gpsconsole.tui import workflows
from gpsconsole.tui.background import Work
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.arguments import choices_of
from gpsconsole.tui.dialogs.base import plain
from gpsconsole.tui.dialogs.parts import gauge, styled, title_of
from gpsconsole.tui.dialogs.several import SeveralPicker
from gpsconsole.tui.pane import Command, Pane
from gpsconsole.tui.prompts import Choose
from gpsconsole.tui.settings import about, history, profiles
from gpsconsole.tui.settings.datum_picker import DatumPicker
from gpsconsole.tui.settings.draft import Draft
from gpsconsole.tui.settings.editor import Editor
from gpsconsole.tui.settings.form import Form
from gpsconsole.tui.settings.reader import SettingsReader
from gpsconsole.tui.wording import counted

_WIDE, _LOW = 130, 13


class SettingsPane(Pane, can_focus=False):
    DEFAULT_CSS = """
    SettingsPane #banner { padding: 0 2; max-height: 3; }
    SettingsPane #body { layout: vertical; }
    SettingsPane #frame { layers: default editor; height: 1fr; }
    SettingsPane #columns { height: 1; }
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
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "edit", "Edit", priority=True, tooltip="Edit a setting, or run an action"),
        Binding("left,minus", "step(-1)", "The value before", show=False, priority=True),
        Binding("right,plus", "step(1)", "The next value", show=False, priority=True),
        Binding("backspace,delete", "revert", "Drop this edit", show=False, priority=True),
        Binding("a", "apply", "Apply", tooltip="Show the plan, send it and prove it"),
        Binding("d", "discard", "Discard", tooltip="Drop all edits"),
        Binding("l", "restore", "Restore", tooltip="Restore the settings lost in a restart"),
        Binding("s", "save", "Save", tooltip="Make the receiver keep the changes past power-off"),
        Binding("u", "undo", "Undo", tooltip="Take back the last change"),
        Binding("r", "read", "Read", tooltip="Read every setting again"),
        Binding("x", "actions", "Actions", tooltip="Restart, self-test and the like"),
        Binding("p", "profiles", "Profiles", tooltip="Save, compare or apply a profile"),
        Binding("h", "history", "History", tooltip="The changes to this receiver"),
        Binding("g", "groups", "Groups", tooltip="Go to a group of settings"),
    ]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.draft = Draft(self.session)
        self.reader = SettingsReader(context)
        self.form = Form(context, self.draft, self.reader)
        self.editor = Editor(self.form, self.draft, self.tick)
        self._requested: Setting | None = None
        self._drawn: dict[str, object] = {}

    def compose(self) -> ComposeResult:
        yield Static(id="banner")
        yield Static(id="empty", classes="box")
        with Horizontal(id="body"):
            with Vertical(id="frame", classes="box"):
                yield Static(id="columns")
                yield self.form
                yield self.editor
            with Vertical(id="side"):
                yield Static(id="about", classes="box")
                yield Static(id="plan", classes="box")
                yield Static(id="history", classes="box")

    def on_mount(self) -> None:
        self.query_one("#plan").border_title = "Not applied yet"
        self.query_one("#history").border_title = "History"

    def on_resize(self, event: events.Resize) -> None:
        self.set_class(event.size.width >= _WIDE, "-wide")
        self.set_class(event.size.height < _LOW and event.size.width < _WIDE, "-low")
        self.call_after_refresh(self.tick)

    def on_hide(self) -> None:
        self.reader.stop()

    def enter(self) -> None:
        self.form.focus()
        if self._requested:
            self.form.go_to(self._requested)
        self._requested = None

    def unapplied(self) -> int:
        return len(self.draft.edits)

    def tick(self) -> None:
        context, reader = self.context, self.reader
        not_ready = workflows.why_not_ready(self.context)
        if self.display:
            reader.read_missing()
        state = (
            self.draft.version,
            context.look,
            not_ready,
            reader.pending,
            reader.problem,
            context.problem,
            context.ready,
            context.working,
            self.session.silent,
        )
        if self._differs("form", (*state, self.form.size)):
            self._draw_form(not_ready)
        work = context.working, context.in_background  # the user's work may add to the history
        history_from = context.look, work, self.session.units_seen
        if self.has_class("-wide") and self._differs("history", history_from):
            entries = [e for entry in history.recent_changes(context) for e in (entry, Text())]
            self.query_one("#history", Static).update(Group(*entries), layout=False)
        self._draw_about()

    def commands(self) -> Iterator[Command]:
        model, context = self.session.model, self.context
        if not model.settings or workflows.why_not_ready(self.context):
            return
        if self.draft.edits:
            yield Command("Apply the edits", "Show the plan, send and prove", self.action_apply)
            yield Command("Discard the edits", "Nothing is sent", self.action_discard)
        if self.session.lost_settings:
            yield Command("Restore lost settings", "As before the restart", self.action_restore)
        if self.session.settings.unsaved:
            yield Command("Save in the receiver", "To outlast a power-off", self.action_save)
        yield Command("Read all settings", "Ask the receiver again", self.action_read)
        yield Command("History", "The changes to this receiver", self.action_history)
        works: list[tuple[str, str, Work]] = [
            (
                "Save a profile",
                "To a TOML file",
                partial(profiles.save_profile, context, self.draft),
            ),
            (
                "Apply a profile",
                "Compare first",
                partial(profiles.open_profile, context, self.draft),
            ),
        ]
        for name, words in presets().items():
            work = partial(profiles.open_profile, context, self.draft, PRESET + name)
            works.append((f"Preset: {name}", words, work))
        works += [
            (a.title, a.help, partial(workflows.run_action, context, a.name)) for a in model.actions
        ]
        for title, words, each in works:
            yield Command(title, words, partial(self._start, each))
        for setting in model.settings:
            title = f"Set {title_of(model, setting.key)}"
            yield Command(title, setting.help, partial(self._go_to, setting))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self.editor.setting or not self.session.model.settings:
            return False
        needs = {
            "discard": self.draft.edits,
            "restore": self.session.lost_settings,
            "save": self.session.settings.unsaved,
            "actions": self.session.model.actions,
        }
        return bool(needs.get(action, True))

    def on_row_list_moved(self) -> None:
        self._draw_about()

    def on_row_list_chosen(self) -> None:
        self.action_edit()

    def action_edit(self) -> None:
        entry, draft = self.form.entry, self.draft
        if isinstance(entry, Action):
            self._start(partial(workflows.run_action, self.context, entry.name))
        elif setting := self._editable():
            kind, options = setting.kind, choices_of(setting.kind)
            model_name = self.session.model.name

            def keep(value: Any) -> None:
                if value is not None and self.session.model.name == model_name:
                    draft.edit(setting.key, options[value] if options else value, typed=True)
                    self.tick()

            if isinstance(kind, DatumChoice):
                self.app.push_screen(
                    DatumPicker(self.context, kind, draft.value(setting.key)), keep
                )
            elif isinstance(kind, Several):
                self.app.push_screen(SeveralPicker(setting, kind, draft.value(setting.key)), keep)
            elif len(options) > 2:
                labels = [kind.label(option) for option in options]
                self.app.push_screen(Choose(setting.title, setting.help, labels), keep)
            elif options or kind.ends == (0, 1):
                draft.edit(setting.key, kind.ends[draft.value(setting.key) == kind.ends[0]])
            else:
                self.editor.open(setting, draft.value(setting.key))
            self.tick()

    def on_input_changed(self) -> None:
        self._draw_about()

    def action_step(self, by: int) -> None:
        if (setting := self._editable()) and not self.draft.step(setting, by):
            self.action_edit()
        self.tick()

    def action_revert(self) -> None:
        if isinstance(entry := self.form.entry, Setting):
            self.draft.edit(entry.key, None)
            self.tick()

    def action_discard(self) -> None:
        self.draft.discard()

    def action_apply(self) -> None:
        if wanted := self.draft.take_for_applying():
            self._start(partial(workflows.change, self.context, wanted))
        else:
            self.context.say("There is nothing to apply. Change a value with Enter or ← → first.")

    def action_save(self) -> None:
        known, unsaved = self.session.known_values(), self.session.settings.unsaved
        if wanted := {key: value for key, value in known.items() if key in unsaved}:
            self._start(partial(workflows.save_in_receiver, self.context, wanted))
        else:
            self.context.say("The changed settings are not read yet. Press r first.", "warning")

    def action_groups(self) -> None:
        groups = [entry for entry in self.form.entries if entry and isinstance(entry, str)]

        def go_to(chosen: int | None) -> None:
            if chosen is not None:
                self.form.go_to(groups[chosen])

        self.app.push_screen(Choose("Go to", "", groups), go_to)

    def action_undo(self) -> None:
        self._start(partial(workflows.undo_last, self.context))

    def action_read(self) -> None:
        self._start(self.reader.read_everything)

    def action_restore(self) -> None:
        self._start(partial(workflows.restore_lost, self.context))

    def action_profiles(self) -> None:
        self._start(partial(profiles.choose_profile, self.context, self.draft))

    def action_history(self) -> None:
        self._start(partial(history.show_history, self.context), sends=False)

    def action_actions(self) -> None:
        async def choose() -> None:
            actions = self.session.model.actions
            question = Choose("Actions", "", [f"{each.title}…" for each in actions])
            if (chosen := await self.context.app.ask(question)) is not None:
                await workflows.run_action(self.context, actions[chosen].name)

        self._start(choose)

    def _start(self, work: Work, sends: bool = True) -> None:
        if sends and (not_ready := workflows.why_not_ready(self.context)):
            self.context.say(not_ready, "warning")
        else:
            self.reader.stop_then_run(work)

    def _go_to(self, setting: Setting) -> None:
        self._requested = setting
        self.context.show("settings")

    def _editable(self) -> Setting | None:
        entry = self.form.entry
        if not isinstance(entry, Setting):
            return None
        why = workflows.why_not_ready(self.context) if self.session.port.unwritable else ""
        if why := why or self.form.inapplicable.get(entry.key, ""):
            self.context.say(why, "warning")
            return None
        return entry

    def _differs(self, part: str, state: object) -> bool:
        before, self._drawn[part] = self._drawn.get(part), state
        return before != state

    def _draw_form(self, not_ready: str) -> None:
        look, session, form = self.context.look, self.session, self.form
        was_empty = self.has_class("-empty")
        self.set_class(not session.model.settings, "-empty")
        self.query_one("#empty", Static).update(about.nothing_to_set(self.context), layout=False)
        form.rebuild()
        if was_empty and session.model.settings and self.display:
            self.enter()
        count, words = len(self.draft.edits), not_ready or about.banner(self.context, self.reader)
        words = words if session.model.settings else ""
        if self._differs("banner", (words, look)):
            banner = self.query_one("#banner", Static)
            banner.display = bool(words)
            banner.update(styled(words, look.warning))
        frame, load = self.query_one("#frame"), self.draft.load()
        self.query_one("#columns", Static).update(form.heading(), layout=False)
        edits = f" · {counted(count, 'edit')}: a applies" if count else ""
        frame.border_title = plain(session.model.title) + styled(edits, look.accent)
        frame.border_subtitle = load and styled("Line ", look.muted) + gauge(look, load, 16)
        if self.has_class("-wide"):
            plan = about.pending_plan(self.context, self.draft)
            self.query_one("#plan", Static).update(plan, layout=False)
        if self.editor.setting == form.entry:
            self.editor.place()
        else:
            self.editor.action_close()  # the model has changed under it
        self.refresh_bindings()

    def _draw_about(self) -> None:
        entry, look, box = self.form.entry, self.context.look, self.query_one("#about", Static)
        typed, mistake = self.editor.checked()
        why_inapplicable = (
            self.form.inapplicable.get(entry.key, "") if isinstance(entry, Setting) else ""
        )
        lines = [*about.describe(self.context, self.draft, entry, why_inapplicable, typed)]
        if mistake:
            lines.insert(0, styled(f"✗ {mistake}", look.bad))
        text = Text("\n\n" if self.has_class("-wide") else "\n").join(lines)
        keys = about.keys_for(entry, bool(self.editor.setting))
        if self._differs("about", (text, entry, keys)):
            self.editor.set_class(bool(mistake), "-wrong")
            box.border_title, box.border_subtitle = plain(about.heading(entry)), keys
            box.update(text, layout=False)
