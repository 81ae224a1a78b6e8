"""The Settings tab: it lays out the form, and turns keys into edits and work."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.kinds import Several
from gpsconsole.model.setting import Action, Setting
from gpsconsole.storage.profile_file import PRESET, presets
from gpsconsole.tui import workflows
from gpsconsole.tui.context import Context, Work
from gpsconsole.tui.dialogs.arguments import choices_of
from gpsconsole.tui.dialogs.picker import Choose, ChooseSeveral
from gpsconsole.tui.dialogs.plan import gauge, title_of
from gpsconsole.tui.pane import Box, Command, Pane
from gpsconsole.tui.row_list import Item
from gpsconsole.tui.settings import about, profiles
from gpsconsole.tui.settings.draft import Draft
from gpsconsole.tui.settings.form import Editor, Form
from gpsconsole.tui.settings.reader import SettingsReader
from gpsconsole.tui.text import counted, plain, spaced, styled

_LOW = 13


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
    wide_from = 130
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "edit", "Edit", priority=True, tooltip="Edit the selected setting"),
        Binding("left,minus", "step(-1)", priority=True, tooltip="The value before"),
        Binding("right,plus", "step(1)", priority=True, tooltip="The next value"),
        Binding("delete,backspace", "revert", priority=True, tooltip="Drop this edit"),
        Binding("a", "apply", "Apply", tooltip="Apply the edits: plan, send and prove"),
        Binding("d", "discard", "Discard", tooltip="Discard all edits"),
        Binding("l", "restore", "Restore", tooltip="Restore the settings lost in a restart"),
        Binding("s", "save", "Save", tooltip="Save in the receiver, to outlast a power-off"),
        Binding("r", "read", "Read", tooltip="Read all settings again"),
        Binding("x", "actions", "Actions", tooltip="Actions: restart, self-test and the like"),
        Binding("p", "profiles", "Profiles", tooltip="Profiles: save, compare or apply one"),
        Binding("h", "history", "History", tooltip="History of the changes to this receiver"),
        Binding("g", "groups", "Groups", tooltip="Go to a group of settings"),
    ]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.draft = Draft(self.session)
        self.reader = SettingsReader(context)
        self.form = Form(context, self.draft, self.reader)
        self.editor = Editor(self.form, self.draft, self.tick)
        self._about, self._empty = Box("about"), Box("empty")
        self._plan, self._history = Box("plan", "Not applied yet"), Box("history", "History")

    def compose(self) -> ComposeResult:
        yield Static(id="banner")
        yield self._empty
        with Horizontal(id="body"):
            yield Vertical(Static(id="columns"), self.form, self.editor, id="frame", classes="box")
            yield Vertical(self._about, self._plan, self._history, id="side")

    def on_resize(self) -> None:
        self.set_class(self.size.height < _LOW and self.size.width < self.wide_from, "-low")

    def on_hide(self) -> None:
        self.context.stop_background_work()

    def enter(self) -> None:
        self.form.focus()

    def unapplied(self) -> int:
        return len(self.draft.edits)

    def tick(self) -> None:
        context, reader = self.context, self.reader
        not_ready = self.context.why_not_ready()
        if self.display:
            reader.read_missing()
        reading = reader.pending, reader.problem, self.session.silent
        state = context.look, not_ready, context.problem, context.ready, context.working
        if self.differs("form", self.draft.version, reading, state, self.form.size):
            self._draw_form(not_ready)
        work = context.working, context.in_background  # the user's work may add to the history
        units_seen = self.session.units_seen
        if self.has_class("-wide") and self.differs("history", context.look, work, units_seen):
            self._history.show(spaced(about.recent_changes(context)))
        self._draw_about()

    def commands(self) -> Iterator[Command]:
        model, context = self.session.model, self.context
        if not model.settings or self.context.why_not_ready():
            return

        def command(title: str, words: str, work: Callable[..., Work], *more: object) -> Command:
            return Command(title, words, lambda: self._start(work(context, *more)))

        yield command("Save a profile", "To a TOML file", profiles.save_profile, self.draft)
        yield command("Apply a profile", "Compare first", profiles.open_profile, self.draft)
        for name, words in presets().items():
            yield command(
                f"Preset: {name}", words, profiles.open_profile, self.draft, PRESET + name
            )
        for action in model.actions:
            yield command(action.title, action.help, workflows.run_action, action.name)
        for setting in model.settings:
            go_to = partial(context.show, "settings", partial(self.form.go_to, setting))
            yield Command(f"Set {title_of(model, setting.key)}", setting.help, go_to)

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
            self._start(workflows.run_action(self.context, entry.name))
        elif setting := self._editable():
            kind = setting.kind
            options = [*kind.options] if isinstance(kind, DatumChoice) else choices_of(kind)
            model_name = self.session.model.name

            def keep(value: Any) -> None:
                if value is not None and self.session.model.name == model_name:
                    draft.edit(setting.key, options[value] if options else value, typed=True)
                    self.tick()

            words, value = (setting.title, setting.help), draft.value(setting.key)
            if isinstance(kind, DatumChoice):
                items = [
                    Item(f"{n:3}  {name}", marked=n == value) for n, name in kind.options.items()
                ]
                hint = "Search by name, place, code or number"

                def find(typed: str) -> list[int]:
                    return [options.index(number) for number in kind.search(typed)]

                self.app.push_screen(Choose(setting.title, "", items, find, hint), keep)
            elif isinstance(kind, Several):
                chosen = value if isinstance(value, tuple) else ()
                self.app.push_screen(ChooseSeveral(*words, kind.names, chosen), keep)
            elif len(options) > 2:
                self.app.push_screen(Choose(*words, [kind.label(each) for each in options]), keep)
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
            self._start(workflows.change(self.context, wanted))
        else:
            self.context.say("There is nothing to apply. Change a value with Enter or ← → first.")

    def action_save(self) -> None:
        known, unsaved = self.session.known_values(), self.session.settings.unsaved
        if wanted := {key: value for key, value in known.items() if key in unsaved}:
            self._start(workflows.save_in_receiver(self.context, wanted))
        else:
            self.context.say("The changed settings are not read yet. Press r first.", "warning")

    def action_groups(self) -> None:
        groups = [entry for entry in self.form.entries if entry and isinstance(entry, str)]

        def go_to(chosen: int | None) -> None:
            if chosen is not None:
                self.form.go_to(groups[chosen])

        self.app.push_screen(Choose("Go to", "", groups), go_to)

    def action_read(self) -> None:
        self._start(self.reader.read_everything())

    def action_restore(self) -> None:
        self._start(workflows.restore_lost(self.context))

    def action_profiles(self) -> None:
        self._start(profiles.choose_profile(self.context, self.draft))

    def action_history(self) -> None:
        self._start(about.show_history(self.context), sends=False)

    def action_actions(self) -> None:
        async def choose() -> None:
            actions = self.session.model.actions
            question = Choose("Actions", "", [f"{each.title}…" for each in actions])
            if (chosen := await self.context.app.ask(question)) is not None:
                await workflows.run_action(self.context, actions[chosen].name)

        self._start(choose())

    def _start(self, work: Work, sends: bool = True) -> None:
        if sends and (not_ready := self.context.why_not_ready()):
            work.close()
            self.context.say(not_ready, "warning")
        else:
            self.context.work(work)

    def _editable(self) -> Setting | None:
        entry = self.form.entry
        if not isinstance(entry, Setting):
            return None
        why = self.context.why_not_ready() if self.session.port.unwritable else ""
        if why := why or self.form.inapplicable.get(entry.key, ""):
            self.context.say(why, "warning")
            return None
        return entry

    def _draw_form(self, not_ready: str) -> None:
        look, session, form = self.context.look, self.session, self.form
        was_empty = self.has_class("-empty")
        self.set_class(not session.model.settings, "-empty")
        self._empty.show(about.nothing_to_set(self.context))
        form.rebuild()
        if was_empty and session.model.settings and self.display:
            self.enter()
        count, words = len(self.draft.edits), not_ready or about.banner(self.context, self.reader)
        words = words if session.model.settings else ""
        if self.differs("banner", words, look):
            banner = self.query_one("#banner", Static)
            banner.display = bool(words)
            banner.update(styled(words, look.warning))
        frame, load = self.query_one("#frame"), self.draft.load()
        self.query_one("#columns", Static).update(form.heading(), layout=False)
        edits = f" · {counted(count, 'edit')}: a applies" if count else ""
        frame.border_title = plain(session.model.title) + styled(edits, look.accent)
        frame.border_subtitle = load and styled("Line ", look.muted) + gauge(look, load, 16)
        if self.has_class("-wide"):
            self._plan.show(about.pending_plan(self.context, self.draft))
        if self.editor.setting == form.entry:
            self.editor.place()
        else:
            self.editor.action_close()  # the model has changed under it
        self.refresh_bindings()

    def _draw_about(self) -> None:
        entry, look = self.form.entry, self.context.look
        typed, mistake = self.editor.checked()
        why_inapplicable = (
            self.form.inapplicable.get(entry.key, "") if isinstance(entry, Setting) else ""
        )
        lines = [*about.describe(self.context, self.draft, entry, why_inapplicable, typed)]
        if mistake:
            lines.insert(0, styled(f"✗ {mistake}", look.bad))
        text = Text("\n\n" if self.has_class("-wide") else "\n").join(lines)
        self.editor.set_class(bool(mistake), "-wrong")
        self._about.show(
            text, about.heading(entry), about.keys_for(entry, bool(self.editor.setting))
        )
