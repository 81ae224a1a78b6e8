"""The screen of one source: status line, tabs and keys."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.message import Message
from textual.screen import Screen

from gpsconsole.control.connection.session import Session
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.tui.bars import TABS, KeyBar, TabBar
from gpsconsole.tui.connection import Connection
from gpsconsole.tui.context import Context
from gpsconsole.tui.message_bar import MessageBar
from gpsconsole.tui.pane import Command, Pane
from gpsconsole.tui.recording import capture_titles, toggle_capture
from gpsconsole.tui.status import StatusLine, indicators

_SEEK = 0.05


class MainScreen(Screen[None]):
    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(f"{n},f{n}", f"show('{tab}')", show=False) for n, tab in enumerate(TABS, 1)),
        Binding("escape", "cancel", show=False),
        Binding("space", "replay_pause", "Pause"),
        Binding("at", "replay_go_to", "Go to time", key_display="@"),
        Binding("full_stop", "replay_seek(1)", "Seek", key_display=", ."),
        Binding("comma", "replay_seek(-1)", show=False),
        Binding("right_square_bracket", "replay_speed(1)", "Speed", key_display="[ ]"),
        Binding("left_square_bracket", "replay_speed(-1)", show=False),
        Binding("u", "undo", "Undo"),
        Binding("w", "record", "Record"),
        Binding("w", "replay_export", "Export"),
        Binding("o", "app.disconnect", "Source"),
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
        self.opened = self._opening = False
        self.panes = {TABS[0]: self._make(TABS[0])}
        self.pane = self.panes[TABS[0]]
        self._status = StatusLine(context)
        self._tabs = TabBar(context.show, partial(indicators, context))
        self._keys = KeyBar()
        self._model = self.session.model
        context.tab = TABS[0]
        context.tab_requested.add(lambda tab: self.call_next(self.action_show, tab))

    def compose(self) -> ComposeResult:
        yield from (self._status, self._tabs, self.pane, self._keys)
        yield MessageBar(self.context.app.messages)

    def on_mount(self) -> None:
        self.pane.enter()

    def open_once_drawn(self) -> None:
        """Open the source, once. It waits for the first frame, so that the screen comes quickly."""
        if self._status.rows and not self._opening:
            self._opening = True
            self.run_worker(self._open())

    def _make(self, tab: str) -> Pane:
        module = import_module(f"gpsconsole.tui.{tab}.pane")
        pane: Pane = getattr(module, f"{tab.title()}Pane")(self.context)
        return pane

    def _make_all(self) -> None:
        """Make the other tabs. This waits for the first frame, which their imports would delay."""
        self.panes |= {tab: self._make(tab) for tab in TABS if tab not in self.panes}

    async def _open(self) -> None:
        self._make_all()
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
        self.open_once_drawn()
        if self._model is not self.session.model:
            self._model = self.session.model
            self.refresh_bindings()
        self._tabs.marks = {tab: pane.unapplied() for tab, pane in self.panes.items()}
        self._tabs.marks["receiver"] = len(self.context.findings.current())
        self._status.redraw()
        self._tabs.redraw()
        self.pane.tick()

    def unapplied(self) -> int:
        return sum(pane.unapplied() for pane in self.panes.values())

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "undo":
            return bool(self.session.model.settings) and not self.session.port.unwritable
        if action == "record":
            return self.session.replay is None
        return self.session.replay is not None or not action.startswith("replay")

    async def action_show(self, tab: str) -> None:
        self._make_all()
        pane = self.panes[tab]
        self._tabs.current = self.context.tab = tab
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

    def action_cancel(self) -> None:
        if self.context.working:
            self.context.cancel()
        else:
            self.connection.stop_detecting()
        self.context.app.messages.dismiss_all()

    def action_undo(self) -> None:
        from gpsconsole.tui.workflows import undo_last

        self.context.work(undo_last(self.context))

    def action_record(self, kind: str | None = None) -> None:
        self.run_worker(toggle_capture(self.context, kind))

    def action_replay_export(self) -> None:
        self.action_record()

    def action_replay_go_to(self) -> None:
        from gpsconsole.tui.log_cursor import ask_for_time

        self.run_worker(ask_for_time(self.context))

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
        for number, tab in enumerate(TABS, 1):
            yield Command(f"Go to {tab.title()}", f"Key {number}", partial(self.context.show, tab))
        for kind, title in capture_titles(self.context).items():
            yield Command(title, "Key w", partial(self.action_record, kind))
        yield Command("Choose the model", "If detection was unsure", self.connection.choose_model)
        if self.session.port.live:
            again = partial(self.connection.detect, again=True)
            yield Command("Detect again", "Search for the speed and the model", again)
        else:
            verb = "Do not correct" if self.session.feed.correct_rollover else "Correct"
            yield Command(
                f"{verb} the week rollover",
                "For dates that are 1024 weeks early",
                self.toggle_rollover,
            )
        if self.check_action("undo", ()):
            yield Command("Undo the last change", "Key u", self.action_undo)
        if self.session.replay:
            yield from self._replay_commands()
        for pane in self.panes.values():
            yield from pane.commands()

    def _replay_commands(self) -> Iterator[Command]:
        seek, speed = self.action_replay_seek, self.action_replay_speed
        yield Command("Replay: pause or play", "Space bar", self.action_replay_pause)
        yield Command("Replay: go to time", "Key @", self.action_replay_go_to)
        yield Command("Replay: faster", "Key ]", partial(speed, 1))
        yield Command("Replay: slower", "Key [", partial(speed, -1))
        yield Command("Replay: forward", "By a twentieth. Key .", partial(seek, 1))
        yield Command("Replay: back", "By a twentieth. Key ,", partial(seek, -1))
        yield Command("Replay: from the start", "", partial(seek, -round(1 / _SEEK)))
