"""The console. It composes and routes."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from textual.app import SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from gpsconsole.control.session import Session
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.model.units import COORDINATES, UNITS
from gpsconsole.tui import gc_tuning
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.context import Context
from gpsconsole.tui.main_screen import MainScreen
from gpsconsole.tui.options import Options
from gpsconsole.tui.pane import Command, Pane
from gpsconsole.tui.row_view import RowView

_TICK_S = 0.25


class ConsoleApp(BaseApp):
    TITLE = "gpsconsole"
    CSS_PATH = "console.tcss"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+p", "command_palette", "Commands", priority=True),
        Binding("question_mark", "help", "Help"),
        Binding("q", "quit", "Quit"),
        Binding("ctrl+c,ctrl+q", "quit", show=False, priority=True),
    ]

    def __init__(self, options: Options) -> None:
        """Raises GpsConsoleError for a source, a model or a theme that does not exist."""
        super().__init__(options)
        self.main_screen: MainScreen | None = None
        self.failure: GpsConsoleError | None = None
        """Why the source on the command line would not open."""
        self._opened_before = self._asking = self._leaving = False
        self._collected_at = options.clock.now()
        self._first = self._session_for(options.source) if options.source else None
        self.preferences_changed.add(self._redraw_all)

    @property
    def context(self) -> Context:
        assert self.main_screen, "no source is open"
        return self.main_screen.context

    @property
    def panes(self) -> dict[str, Pane]:
        return self.main_screen.panes if self.main_screen else {}

    async def on_mount(self) -> None:
        await (self._watch(self._first) if self._first else self._offer_sources())
        self.ticker = self.set_interval(_TICK_S, self.tick)
        for warning in self.startup_warnings:
            self.say(warning, "warning")

    def post_display_hook(self) -> None:
        if self.main_screen and not self._batch_count:  # in a batch, nothing reaches the terminal
            self.main_screen.displayed()

    def tick(self) -> None:
        if self.main_screen and self.is_running:
            self.main_screen.tick()
        if (now := self.options.clock.now()) - self._collected_at > gc_tuning.COLLECT_EVERY_S:
            self._collected_at = now
            gc_tuning.collect()

    def _redraw_all(self, nothing: None) -> None:
        for screen in self.screen_stack:
            for view in screen.query(RowView):
                view.redraw()
        self.tick()

    def _session_for(self, source: str) -> Session:
        """A model and a speed from the command line are meant for the first source alone."""
        options, first = self.options, not self._opened_before
        return Session(
            source,
            model=options.model if first else None,
            baud=options.baud if first else None,
            read_only=options.read_only,
            correct_rollover=options.correct_rollover,
            clock=options.clock,
        )

    def connect(self, source: str) -> None:
        """Raises GpsConsoleError if there is no such source."""
        self.call_next(self._watch, self._session_for(source))

    async def _watch(self, session: Session) -> None:
        if self.main_screen is None:
            await self._clear_screens()
            self.main_screen = MainScreen(Context(self, session))
            await self.push_screen(self.main_screen)

    async def _offer_sources(self, problem: str = "", typed: str = "") -> None:
        from gpsconsole.tui.connect import ConnectScreen

        if self.main_screen:
            self.clear_notifications()
        self.main_screen = self._first = None
        await self._clear_screens()
        await self.push_screen(ConnectScreen(self.connect, problem, typed))

    async def _clear_screens(self) -> None:
        while len(self.screen_stack) > 1:
            await self.pop_screen()

    def on_main_screen_opened(self, message: MainScreen.Opened) -> None:
        session = message.session
        self._opened_before = True
        source = str(Path(session.replay.name).resolve()) if session.replay else session.source
        can_reopen = session.replay or session.line.transport.live
        if can_reopen and (remark := self.preferences.remember_source(source)):
            self.say(remark, "warning")

    def on_main_screen_open_failed(self, message: MainScreen.OpenFailed) -> None:
        error = message.error
        if self._first:
            self.failure = error
            self.exit(return_code=error.exit_code)
        else:
            self.call_next(self._offer_sources, str(error), message.session.source)

    def action_disconnect(self) -> None:
        self.run_worker(self._leave("Disconnect", ask=True))

    async def action_quit(self) -> None:
        """Pressed again while it asks, it quits."""
        self.run_worker(self._leave("Quit", ask=not self._asking))

    def terminate(self) -> None:
        """For a signal: no question, but the receiver is still put back."""
        self.run_worker(self._leave("Quit", ask=False))

    async def _leave(self, verb: str, ask: bool) -> None:
        if self._leaving:
            if verb == "Quit":
                self.exit()  # asked twice: the user will not wait
            return
        if self.main_screen:
            if ask and not await self._may_leave(self.main_screen, verb):
                return
            self._leaving = True
            while self.screen is not self.main_screen and self.main_screen in self.screen_stack:
                await self.pop_screen()
            await self.main_screen.connection.close()
        if verb == "Quit":
            self.exit()
        else:
            await self._offer_sources()
            self._leaving = False

    async def _may_leave(self, main_screen: MainScreen, verb: str) -> bool:
        from gpsconsole.tui.prompts import Confirm

        edits = main_screen.unapplied()
        losses = [f"{edits} edit{' is' if edits == 1 else 's are'} not applied."] * bool(edits)
        if (
            main_screen.context.working
            and main_screen.session.busy
            and not main_screen.context.in_background
        ):
            losses.append("Work on the receiver is under way, and would be cancelled.")
        if verb != "Quit" and main_screen.context.captures.running:
            losses.append("The recording would stop.")
        self._asking = True
        try:
            question = Confirm(f"{verb}?", " ".join(losses), verb, "Stay")
            return not losses or await self.push_screen_wait(question)
        finally:
            self._asking = False

    def action_help(self) -> None:
        from gpsconsole.tui.help import HelpScreen

        self.push_screen(HelpScreen(self.main_screen))

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        commands = {each.title: each for each in self._commands(screen)}
        return [SystemCommand(*each) for each in commands.values()]

    def _commands(self, screen: Screen[Any]) -> Iterator[Command]:
        if self.main_screen and screen is self.main_screen:
            yield from self.main_screen.commands()
            yield Command("Open another source", "Disconnect. Key o", self.action_disconnect)
        for name in self.themes:
            yield Command(f"Theme: {name}", "", partial(self.prefer, theme=name))
        for name, units in UNITS.items():
            words = f"{units.length_unit} and {units.speed_unit}"
            yield Command(f"Units: {name}", words, partial(self.prefer, units=name))
        for name, words in COORDINATES.items():
            yield Command(f"Coordinates: {words}", "", partial(self.prefer, coordinates=name))
        yield Command("Help", "The keys and the marks. Key ?", self.action_help)
        yield Command("Quit", "Key q", self.action_quit)
