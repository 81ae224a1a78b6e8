"""The console: it composes and routes."""

from importlib import import_module

from textual.app import App, ComposeResult
from textual.binding import Binding
from textual.notifications import SeverityLevel
from textual.widgets import Footer

from gpsconsole.control.keeper import keep_connected
from gpsconsole.control.session import Session
from gpsconsole.tui.context import Context
from gpsconsole.tui.look import VARIABLES, look_of
from gpsconsole.tui.options import Options
from gpsconsole.tui.pane import Pane
from gpsconsole.tui.prompts import plain
from textual.widgets import Static

TABS = ("live", "trends", "settings", "almanac", "receiver", "traffic")


class ConsoleApp(App[None]):
    CSS_PATH = "console.tcss"
    BINDINGS = [Binding(f"{n},f{n}", f"show('{t}')", show=False) for n, t in enumerate(TABS, 1)] + [Binding("escape", "cancel", show=False), Binding("q", "quit", "Quit")]

    def __init__(self, options: Options) -> None:
        super().__init__()
        self.options = options
        self.preferences = None
        self.look = look_of(self.get_css_variables(), False)
        session = Session(options.source, model=options.model, baud=options.baud, read_only=options.read_only, clock=options.clock)
        self.context = Context(self, session)
        self.panes = {}
        self.pane = None

    def get_theme_variable_defaults(self) -> dict[str, str]:
        return VARIABLES

    def compose(self) -> ComposeResult:
        yield Static("tabs\nstatus")
        yield Footer()

    def on_mount(self) -> None:
        for tab in TABS:
            try:
                kind = getattr(import_module(f"gpsconsole.tui.{tab}.pane"), f"{tab.title()}Pane")
            except ModuleNotFoundError:
                kind = Pane
            self.panes[tab] = kind(self.context)
        self.context.shown.add(lambda tab: self.call_next(self.action_show, tab))
        self.context.session.notices.add(lambda notice: self.say(*notice))
        self.run_worker(self._connect())
        self.set_interval(0.25, self.tick)

    async def _connect(self) -> None:
        await self.context.session.open()
        await self.context.session.detect()
        self.context.ready = True
        self.context.became_ready.send(None)
        await keep_connected(self.context.session)

    def tick(self) -> None:
        if self.pane:
            self.pane.tick()

    def action_cancel(self) -> None:
        self.context.cancel()

    async def action_show(self, tab: str) -> None:
        pane = self.panes[tab]
        for each in self.panes.values():
            each.display = each is pane
        if not pane.is_attached:
            await self.screen_stack[0].mount(pane)
        self.pane = pane
        pane.tick()
        pane.enter()

    def say(self, text: str, severity: SeverityLevel = "information") -> None:
        self.notify(plain(text).plain, severity=severity, markup=False)
