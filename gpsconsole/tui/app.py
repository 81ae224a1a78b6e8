"""The console. It composes and routes."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.filter import LineFilter
from textual.notifications import SeverityLevel
from textual.screen import Screen

from gpsconsole.control.session import Session
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.model.text import nearest, visible
from gpsconsole.model.units import COORDINATES, UNITS
from gpsconsole.storage.preferences import Preferences
from gpsconsole.tui import garbage
from gpsconsole.tui.ascii_filter import AsciiFilter
from gpsconsole.tui.context import Context
from gpsconsole.tui.look import VARIABLES, look_of
from gpsconsole.tui.options import Options
from gpsconsole.tui.pane import Command, Pane
from gpsconsole.tui.sheet import Sheet
from gpsconsole.tui.station import Station
from gpsconsole.tui.themes import load_themes

_TICK_S = 0.25


class ConsoleApp(App[None]):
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
        super().__init__()
        self.options = options
        self.preferences = Preferences()
        self.station: Station | None = None
        self.failure: GpsConsoleError | None = None
        """Why the source on the command line would not open."""
        self._ascii = [AsciiFilter()] if options.ascii_only else []
        self._themes, self._warnings = load_themes()
        self._warnings += filter(None, [self.preferences.problem])
        self._opened_before = self._asking = self._leaving = False
        self._swept_at = options.clock.now()
        self._first = self._session_for(options.source) if options.source else None
        for theme in self._themes.values():
            self.register_theme(theme)
        self._use_theme(self._first_theme())
        self.animation_level = "none"

    @property
    def context(self) -> Context:
        assert self.station, "no source is open"
        return self.station.context

    @property
    def panes(self) -> dict[str, Pane]:
        return self.station.panes if self.station else {}

    def get_theme_variable_defaults(self) -> dict[str, str]:
        return VARIABLES

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._ascii]

    async def on_mount(self) -> None:
        await (self._watch(self._first) if self._first else self._offer_sources())
        self.ticker = self.set_interval(_TICK_S, self.tick)
        for warning in self._warnings:
            self.say(warning, "warning")

    def post_display_hook(self) -> None:
        if self.station and not self._batch_count:  # in a batch, nothing reaches the terminal
            self.station.displayed()

    def tick(self) -> None:
        if self.station and self.is_running:
            self.station.tick()
        if (now := self.options.clock.now()) - self._swept_at > garbage.SWEEP_EVERY_S:
            self._swept_at = now
            garbage.sweep()

    def say(self, text: str, severity: SeverityLevel = "information") -> None:
        shown = "\n".join(map(visible, text.split("\n")))
        reading_s = (4 if severity == "information" else 8) + len(text) / 30
        self.notify(shown, severity=severity, markup=False, timeout=reading_s)

    def prefer(self, **changes: str) -> None:
        if remark := self.preferences.change(**changes):
            self.say(remark, "warning")
        if "theme" in changes:
            self._use_theme(changes["theme"])
            for screen in self.screen_stack:
                for sheet in screen.query(Sheet):
                    sheet.redraw()
        self.tick()

    def _first_theme(self) -> str:
        name = self.options.theme or self.preferences.theme
        if name in self._themes:
            return name
        missing = f"There is no theme {name!r}.{nearest(name, self._themes)}"
        if self.options.theme:
            choice = f"Choose one of: {', '.join(self._themes)}."
            raise InputError("\n".join([f"{missing} {choice}", *self._warnings]))
        self._warnings.append(missing)
        return "dark"

    def _use_theme(self, name: str) -> None:
        self.theme = name
        self.look = look_of(self.get_css_variables())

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
        if self.station is None:
            await self._clear_screens()
            self.station = Station(Context(self, session))
            await self.push_screen(self.station)

    async def _offer_sources(self, problem: str = "", typed: str = "") -> None:
        from gpsconsole.tui.connect import ConnectScreen

        if self.station:
            self.clear_notifications()
        self.station = self._first = None
        await self._clear_screens()
        await self.push_screen(ConnectScreen(problem, typed))

    async def _clear_screens(self) -> None:
        while len(self.screen_stack) > 1:
            await self.pop_screen()

    def remember(self, session: Session) -> None:
        self._opened_before = True
        source = str(Path(session.replay.name).resolve()) if session.replay else session.source
        can_reopen = session.replay or session.line.transport.live
        if can_reopen and (remark := self.preferences.remember_source(source)):
            self.say(remark, "warning")

    def could_not_open(self, error: GpsConsoleError) -> None:
        if self._first:
            self.failure = error
            self.exit(return_code=error.exit_code)
        else:
            self.call_next(self._offer_sources, str(error), self.context.session.source)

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
        if self.station:
            if ask and not await self._may_leave(self.station, verb):
                return
            self._leaving = True
            while self.screen is not self.station and self.station in self.screen_stack:
                await self.pop_screen()
            await self.station.connection.close()
        if verb == "Quit":
            self.exit()
        else:
            await self._offer_sources()
            self._leaving = False

    async def _may_leave(self, station: Station, verb: str) -> bool:
        from gpsconsole.tui.prompts import Confirm

        edits = station.unapplied()
        losses = [f"{edits} edit{' is' if edits == 1 else 's are'} not applied."] * bool(edits)
        if station.context.working and station.session.busy and not station.context.unasked:
            losses.append("Work on the receiver is under way, and would be cancelled.")
        if verb != "Quit" and station.context.captures.running:
            losses.append("The recording would stop.")
        self._asking = True
        try:
            question = Confirm(f"{verb}?", " ".join(losses), verb, "Stay")
            return not losses or await self.push_screen_wait(question)
        finally:
            self._asking = False

    def action_help(self) -> None:
        from gpsconsole.tui.help import HelpScreen

        self.push_screen(HelpScreen(self.station))

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        commands = {each.title: each for each in self._commands(screen)}
        return [SystemCommand(*each) for each in commands.values()]

    def _commands(self, screen: Screen[Any]) -> Iterator[Command]:
        if self.station and screen is self.station:
            yield from self.station.commands()
        for name in self._themes:
            yield Command(f"Theme: {name}", "", partial(self.prefer, theme=name))
        for name, units in UNITS.items():
            words = f"{units.length_unit} and {units.speed_unit}"
            yield Command(f"Units: {name}", words, partial(self.prefer, units=name))
        for name, words in COORDINATES.items():
            yield Command(f"Coordinates: {words}", "", partial(self.prefer, coordinates=name))
        yield Command("Help", "The keys and the marks. Key ?", self.action_help)
        yield Command("Quit", "Key q", self.action_quit)
