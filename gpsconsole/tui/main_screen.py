"""The screen of one source: status line, tabs and keys."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.message import Message
from textual.screen import Screen
from textual.widgets import Input

from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.log_span import LogTimes, parse_time
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.tui.bars import KeyBar, MessageBar
from gpsconsole.tui.base_dialog import TextPrompt
from gpsconsole.tui.connection import Connection
from gpsconsole.tui.context import Context
from gpsconsole.tui.pane import Command, Pane, commands_of
from gpsconsole.tui.status import TABS, StatusLine, TabRow
from gpsconsole.tui.text import plain, tab_title

if TYPE_CHECKING:  # importing it would delay the first frame
    from gpsconsole.tui.revival import MemoryWatch

_SEEK = 0.05


class MainScreen(Screen[None]):
    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(f"{n},f{n}", f"show('{tab}')", show=False) for n, tab in enumerate(TABS, 1)),
        Binding("escape", "cancel", show=False),
        Binding("slash", "find", "Find", show=False, priority=True, tooltip="Find a setting"),
        Binding("space", "replay_pause", "Pause", tooltip="Pause or play the log"),
        Binding("at", "replay_go_to", "Go to time", tooltip="Go to a time in the log"),
        Binding("comma", "replay_seek(-1)", "Back", tooltip="Back by a twentieth of the log"),
        Binding("full_stop", "replay_seek(1)", "On", tooltip="On by a twentieth of the log"),
        Binding("left_square_bracket", "replay_speed(-1)", "Slower", tooltip="Play slower"),
        Binding("right_square_bracket", "replay_speed(1)", "Faster", tooltip="Play faster"),
        Binding("g", "offer", "Get a fix", tooltip="Get a fix: take the step that Live offers"),
        Binding(
            "l",
            "workflow('restore_lost')",
            "Restore",
            tooltip="Restore the settings that were lost",
        ),
        Binding(
            "s", "workflow('save_unsaved')", "Save", tooltip="Save the settings in the receiver"
        ),
        Binding("u", "workflow('undo_last')", "Undo", tooltip="Undo the last change"),
        Binding("w", "record", "Record", tooltip="Record raw bytes, CSV or GPX; or stop"),
        Binding("w", "replay_export", "Export", tooltip="Export the log, a span or an event"),
        Binding("o", "app.disconnect", "Source", tooltip="Open another source"),
    ]

    @dataclass
    class Opened(Message):
        session: Session

    @dataclass
    class OpenFailed(Message):
        session: Session
        error: GpsConsoleError

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context = context
        self.session = context.session
        self.connection = Connection(context)
        self.opened = False
        self.panes = {TABS[0]: self._make(TABS[0])}
        self.pane = self.panes[TABS[0]]
        self._status = StatusLine(context)
        self._tabs = TabRow(context)
        self._offered: object = None
        self._memory: MemoryWatch | None = None
        context.tab = TABS[0]
        context.tab_requested.add(lambda wish: self.call_next(self.action_show, *wish))

    def compose(self) -> ComposeResult:
        yield from (self._status, self._tabs, self.pane, KeyBar())
        yield MessageBar(self.context.app.messages)

    def on_mount(self) -> None:
        self.pane.enter()
        # Opening and the other tabs wait for the first frame, which their imports would delay.
        # The screen's own refresh would come too soon: nothing shows until the app has started.
        self.app.call_after_refresh(self.run_worker, self._open)

    def _make(self, tab: str) -> Pane:
        module = import_module(f"gpsconsole.tui.{tab}.pane")
        pane: Pane = getattr(module, f"{tab.title()}Pane")(self.context)
        return pane

    def _make_all(self) -> None:
        self.panes |= {tab: self._make(tab) for tab in TABS if tab not in self.panes}

    async def _open(self) -> None:
        from gpsconsole.tui.revival import MemoryWatch

        self._make_all()
        self._memory = MemoryWatch(self.context)
        try:
            await self.connection.open()
        except GpsConsoleError as error:
            self.post_message(self.OpenFailed(self.session, error))
        else:
            self.opened = True
            self.post_message(self.Opened(self.session))

    def tick(self) -> None:
        if not self.pane.is_mounted:
            return
        if self._memory:
            self._memory.tick()
        offered = (
            self.session.model,
            bool(self.session.lost_settings),
            self.check_action("offer", ()),
        )
        if offered != self._offered:
            self._offered = offered
            self.refresh_bindings()
        dotted = [tab for tab, pane in self.panes.items() if pane.unapplied()]
        self._tabs.show([*dotted, "receiver"] if self.context.findings.current() else dotted)
        self._status.redraw()
        self.pane.tick()

    def unapplied(self) -> int:
        return sum(pane.unapplied() for pane in self.panes.values())

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "find":  # the other two tabs have this key themselves
            has_own = self.context.tab in ("settings", "traffic")
            return bool(self.session.model.settings) and not has_own
        if action == "offer":
            return self.context.ready and bool(self.context.findings.offer())
        if parameters == ("restore_lost",):
            return bool(self.session.lost_settings)
        if action == "workflow":
            return bool(self.session.model.settings) and not self.session.port.unwritable
        if action == "record":
            return self.session.replay is None
        return self.session.replay is not None or not action.startswith("replay")

    async def action_show(self, tab: str, then: Callable[[], object] | None = None) -> None:
        self._make_all()
        pane = self.panes[tab]
        self.context.tab = tab
        with self.app.batch_update():
            if pane is not self.pane:
                self.set_focus(None)
                self.pane.display, pane.display = False, True
                self.refresh(layout=True)  # else the old tab is painted once more first
            if not pane.is_attached:
                await self.mount(pane)
            self.pane = pane
            self.tick()
            pane.enter()
        if then:
            self.call_after_refresh(then)

    async def action_find(self, text: str = "") -> None:
        await self.action_show("settings")
        await self.pane.run_action(f"find({text!r})")

    def action_cancel(self) -> None:
        """Escape clears the messages. Only when there are none does it stop any work."""
        if self.context.app.messages.on_show:
            self.context.app.messages.dismiss_all()
        else:
            self.action_stop()

    def action_stop(self) -> None:
        if self.context.working and not self.context.in_background:
            self.run_worker(self.context.cancel_if_agreed())
        else:
            self.connection.stop_detecting()

    def action_workflow(self, name: str) -> None:
        """Run a function of `workflows`, a module that would delay the first frame."""
        self.context.work(getattr(import_module("gpsconsole.tui.workflows"), name)(self.context))

    def action_offer(self) -> None:
        from gpsconsole.tui import revival, workflows

        context, offer = self.context, self.context.findings.verdict().offer
        if context.session.output_is_off:
            output = context.session.model.first_output
            context.work(workflows.change(context, output, "Make it talk"))
        elif context.findings.lost_memory:
            context.work(revival.revive(context))
        elif offer and offer.kind == "action":
            context.work(workflows.run_action(context, offer.name))
        elif offer and offer.kind == "setting":
            self._run_on("settings", f"go_and_edit({offer.name!r})")
        elif offer:
            self._run_on("almanac", "workflow('quick_start')")

    def _run_on(self, tab: str, action: str) -> None:
        self.context.show(tab, then=partial(self.panes[tab].run_action, action))

    def action_record(self) -> None:
        from gpsconsole.tui.recording import toggle_capture

        self.run_worker(toggle_capture(self.context, self.pane.spans()))

    def action_replay_export(self) -> None:
        self.action_record()

    def action_replay_go_to(self) -> None:
        async def go(typed: str) -> None:
            prompt.text.update(plain(f"{times.coverage()}\nLooking for that time…"))
            try:
                if remark := await times.go_to(parse_time(typed)):
                    self.context.say(remark)
            finally:
                prompt.text.update(plain(times.coverage()))  # it grows while the log is being read

        assert self.session.replay
        times = LogTimes(self.session.replay)
        forms = "22:15, 22:15:30 or 2025-03-14 22:15"
        field = Input(placeholder=forms, max_length=40, compact=True)
        prompt = TextPrompt("Go to time (UTC)", times.coverage(), "Go", field, go)
        self.app.push_screen(prompt)

    def action_replay_pause(self) -> None:
        if replay := self.session.replay:
            at_end = replay.finished
            if at_end:
                replay.go_to(0)
            replay.pause(not (replay.paused or at_end))

    def action_replay_seek(self, steps: int) -> None:
        if replay := self.session.replay:
            replay.seek(replay.position + steps * _SEEK)

    def action_replay_speed(self, steps: int) -> None:
        if replay := self.session.replay:
            replay.change_speed(steps)

    def toggle_rollover(self) -> None:
        feed = self.session.feed
        feed.set_rollover_correction(not feed.correct_rollover)

    def commands(self) -> Iterator[Command]:
        """The palette's entries. Those of the tab on the screen come first."""
        from gpsconsole.tui.recording import sharing_commands

        context, replay = self.context, self.session.replay
        yield from self._commands_of(context.tab)
        yield from commands_of(self, partial(self.call_next, self.run_action))
        if replay:
            yield Command("Play from the start", "", partial(replay.seek, 0))
        for number, tab in enumerate(TABS, 1):
            yield Command(f"Go to {tab_title(tab)}", "", partial(context.show, tab), str(number))
        yield Command("Choose the model", "If detection was unsure", self.connection.choose_model)
        if self.session.port.live:
            again = partial(self.connection.detect, again=True)
            yield Command("Detect again", "Search for the speed and the model", again)
        else:
            verb = "Do not correct" if self.session.feed.correct_rollover else "Correct"
            about = "For dates that are 1024 weeks early"
            yield Command(f"{verb} the week rollover", about, self.toggle_rollover)
        yield from sharing_commands(context.app)
        for tab in self.panes:
            yield from self._commands_of(tab) if tab != context.tab else ()

    def _commands_of(self, tab: str) -> Iterator[Command]:
        pane = self.panes[tab]
        yield from commands_of(pane, partial(self._run_on, tab), f"{tab_title(tab)}:")
        yield from pane.commands()
