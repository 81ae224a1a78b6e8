"""The console's app: it switches between the screens, and ends the session safely."""

import asyncio
import gc
from collections.abc import Awaitable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from textual.binding import Binding, BindingType
from textual.screen import Screen

from gpsconsole.control.connection.session import Session
from gpsconsole.model.errors import GpsConsoleError, HeldByGpsdError
from gpsconsole.model.text import counted
from gpsconsole.model.units import COORDINATES, UNITS, duration
from gpsconsole.tui.bars import message_history
from gpsconsole.tui.base_app import BaseApp, Options
from gpsconsole.tui.base_dialog import Answer, ReviewDialog
from gpsconsole.tui.context import Context
from gpsconsole.tui.main_screen import MainScreen
from gpsconsole.tui.messages import UserMessage
from gpsconsole.tui.pane import Command
from gpsconsole.tui.row_list import Item, search
from gpsconsole.tui.row_view import RowView
from gpsconsole.tui.text import plain

if TYPE_CHECKING:
    from gpsconsole.tui.provision.screen import ProvisionScreen

_TICK_S = 0.25
COLLECT_EVERY_S = 120
_WORTH_KEEPING_S = 600


def tune_garbage_collector() -> None:
    """Keep its pauses short, by leaving full collections to `ConsoleApp.tick`. Call it once."""
    gc.freeze()  # objects made by the imports live for ever, so they need not be searched
    gc.set_threshold(10_000, 1, 10**9)  # small collections free most of what drawing leaves


class ConsoleApp(BaseApp):
    TITLE = "gpsconsole"
    CSS_PATH = "console.tcss"
    ENABLE_COMMAND_PALETTE = False  # ours searches the help too, and stays quick with 1,400 entries
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+p", "palette", "More", priority=True),
        Binding("question_mark", "help", "Help"),
        Binding("exclamation_mark", "messages", show=False),
        Binding("q", "quit", "Quit"),
        Binding("ctrl+q", "quit", show=False, priority=True),
        Binding("ctrl+c", "interrupt", show=False, priority=True),
    ]

    def __init__(self, options: Options) -> None:
        """Raises GpsConsoleError for a source, a model or a theme that does not exist."""
        super().__init__(options)
        self.main_screen: MainScreen | None = None
        self.provisioning: ProvisionScreen | None = None
        self._last_order: dict[str, str] = {}
        self.failure: GpsConsoleError | None = None
        """Why the console ended: its first source would not open, or the user gave up waiting."""
        self.exit_warnings: list[str] = []
        """Warnings that came while it quit. They are printed once the terminal is restored."""
        self._opened_before = self._asking = self._leaving = self._quitting = False
        self._gave_up = asyncio.Event()
        self._collected_at = options.clock.now()
        self._first = self._session_for(options.source) if options.source else None
        self.preferences_changed.add(self._redraw_all)
        self.messages.added.add(self._keep_exit_warning)

    async def on_mount(self) -> None:
        await (self._show_session(self._first) if self._first else self._show_connect_screen())
        self.ticker = self.set_interval(_TICK_S, self.tick)
        for warning in self.startup_warnings:
            self.say(warning, "warning")

    def tick(self) -> None:
        if self.main_screen and self.is_running:
            self.main_screen.tick()
        self.messages.age(covered=len(self.screen_stack) > 2)
        if (now := self.options.clock.now()) - self._collected_at > COLLECT_EVERY_S:
            self._collected_at = now
            gc.collect()

    def _redraw_all(self, nothing: None) -> None:
        for screen in self.screen_stack:
            for view in screen.query(RowView):
                view.redraw()
        self.tick()

    def _session_for(self, source: str) -> Session:
        """The model, speed, framing and talker of the options apply only to the first source."""
        options, first = self.options, not self._opened_before
        session = options.session(source, with_line_options=first)
        session.feed.follow(options.talker if first else None)
        return session

    def connect(self, source: str) -> None:
        """Open a source. Raises GpsConsoleError if there is no such source."""
        self.call_next(self._show_session, self._session_for(source))

    def provision(self, sources: list[str]) -> None:
        """Ask for a profile, and bring all of these sources to it."""
        self.run_worker(self._provision(sources))

    async def _provision(self, sources: list[str]) -> None:
        from gpsconsole.tui.provision.screen import ProvisionScreen, ask_for_order

        work = await ask_for_order(self, sources, self._last_order)
        if work and not self.main_screen and not (self.provisioning and self.provisioning.at_work):
            self.provisioning = ProvisionScreen(work)
            await self.push_screen(self.provisioning)

    async def _show_session(self, session: Session) -> None:
        if self.main_screen is None:
            await self._close_screens_above(self.screen_stack[0])
            self.sharing.follow(session)
            self.main_screen = MainScreen(Context(self, session))
            await self.push_screen(self.main_screen)

    async def _show_connect_screen(self, problem: str = "", typed: str = "") -> None:
        from gpsconsole.tui.connect import ConnectScreen

        left = self.main_screen.session if self.main_screen and self.main_screen.opened else None
        back = left.source if left and (left.replay or left.port.live) else ""
        self.main_screen = self._first = None
        await self._close_screens_above(self.screen_stack[0])
        await self.push_screen(ConnectScreen(self.connect, self.provision, problem, typed, back))

    async def _close_screens_above(self, screen: Screen[Any]) -> None:
        while screen in self.screen_stack[:-1]:
            if self.screen.is_mounted:
                await self.pop_screen()
            else:
                await asyncio.sleep(0.01)  # its handlers would raise if it went half-built

    def on_main_screen_opened(self, message: MainScreen.Opened) -> None:
        session = message.session
        self._opened_before = True
        source = str(Path(session.replay.name).resolve()) if session.replay else session.source
        can_reopen = session.replay or session.port.live
        if can_reopen and (remark := self.preferences.remember_source(source)):
            self.say(remark, "warning")

    def on_main_screen_open_failed(self, message: MainScreen.OpenFailed) -> None:
        error = message.error
        if isinstance(error, HeldByGpsdError):
            offer = f"{error.without_hint} Or press Enter to go through gpsd."
            self.call_next(self._show_connect_screen, offer, error.source)
        elif self._first:
            self.failure = error
            self.exit(return_code=error.exit_code)
        else:
            self.call_next(self._show_connect_screen, error.without_hint, message.session.source)

    def action_disconnect(self) -> None:
        self.run_worker(self._leave(quitting=False, ask=True))

    async def action_quit(self) -> None:
        """Quit, after asking about anything that would be lost. A second press is a yes."""
        self.run_worker(self._leave(quitting=True, ask=not self._asking))

    async def action_interrupt(self) -> None:
        """Ctrl-C quits. While the console waits to put the receiver back, it gives up."""
        if self._leaving:
            self._give_up()
        else:
            await self.action_quit()

    def terminate(self, by_user: bool = False) -> None:
        """Quit for a signal, without a question. Only a repeat `by_user` gives up waiting.

        A closed terminal sends SIGHUP twice, and a service manager may repeat SIGTERM.
        """
        if by_user and self._quitting:
            self._give_up()
        else:
            self._quitting = True
            self.call_next(self.run_worker, partial(self._leave, quitting=True, ask=False))

    async def close_source(self) -> None:
        """Put the receiver back and release the port. Call it however the app has ended."""
        self._quitting = True
        if self.provisioning:
            await self._until_done_or_given_up(self.provisioning.stop_and_wait())
        if self.main_screen:
            connection = self.main_screen.connection
            await self._until_done_or_given_up(connection.close())
            if self._gave_up.is_set():
                await connection.close_at_once()

    async def _until_done_or_given_up(self, work: Awaitable[None]) -> None:
        waits = [asyncio.ensure_future(each) for each in (work, self._gave_up.wait())]
        await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)

    def _give_up(self) -> None:
        if self.provisioning and (state := self.provisioning.work.left_as):
            self.failure = GpsConsoleError(f"Gave up waiting. {state}")
        if self.main_screen and (state := self.main_screen.connection.unfinished_state()):
            self.failure = GpsConsoleError(f"Gave up waiting. {state}")
        self._gave_up.set()
        self.exit()

    def _keep_exit_warning(self, message: UserMessage) -> None:
        if self._quitting and message.severity != "information" and not self._gave_up.is_set():
            self.exit_warnings.append(message.text)

    async def _leave(self, *, quitting: bool, ask: bool) -> None:
        """Close the source, then quit or go to the connect screen."""
        screen = self.main_screen
        if screen and ask and not self._leaving and not await self._may_leave(screen, quitting):
            return
        units = self.provisioning if self.provisioning and self.provisioning.at_work else None
        if units and ask and not self._leaving:
            stops = "Some units are still being set up, and would be stopped."
            if not await self._ask_before_leaving("Quit", [stops]):
                return
        self._quitting |= quitting
        if self._leaving:
            return
        self._leaving = True
        if units:
            await units.stop_and_wait()
        if screen:
            self.messages.dismiss_all()
            screen.connection.start_closing()
            await self._close_screens_above(screen)
            await screen.connection.close()
        if not self._quitting:
            await self._show_connect_screen()
            self._leaving = False
        if self._quitting:  # a signal may have come while the screens changed
            self.exit()

    async def _may_leave(self, screen: MainScreen, quitting: bool) -> bool:
        """Ask before disconnecting, and before quitting if that would lose anything."""
        context, session, losses = screen.context, screen.session, []
        if edits := screen.unapplied():
            losses.append(f"{counted(edits, 'edit is', 'edits are')} not applied.")
        if unsaved := len(session.settings.unsaved):
            changes = counted(unsaved, "change is", "changes are")
            losses.append(f"{changes} not saved in the receiver, and would be lost at power-off.")
        if context.working and session.busy and not context.in_background:
            losses.append("Work on the receiver is under way, and would be cancelled.")
        if context.captures.running:
            losses.append("The recording would stop.")
        if not session.replay and (run_s := context.analysis.elapsed_s) >= _WORTH_KEEPING_S:
            losses.append(f"The trends and the mean of {duration(run_s)} would be gone.")
        if not quitting:
            losses.append(f"This closes {session.port.name}, and asks for another source.")
        verb = "Quit" if quitting else "Disconnect"
        answer = await self._ask_before_leaving(verb, losses, bool(unsaved)) if losses else "y"
        if answer == "s":
            screen.action_workflow("save_unsaved")
        return answer == "y"

    async def _ask_before_leaving(
        self, verb: str, losses: list[str], may_save: bool = False
    ) -> str | None:
        answers = [
            *([Answer("s", "Save first")] if may_save else []),
            Answer("y", verb, risky=True),
        ]
        self._asking = True
        try:
            return await self.ask(
                ReviewDialog(f"{verb}?", [plain("\n".join(losses))], answers, "Stay")
            )
        finally:
            self._asking = False

    def action_palette(self) -> None:
        from gpsconsole.control.settings.listing import lists_keys
        from gpsconsole.tui.dialogs.picker import Choose

        def run(chosen: int | None) -> None:
            if chosen == len(commands) and main and palette.field:
                self.call_next(main.action_find, palette.field.value)
            elif chosen is not None:
                self.call_next(commands[chosen].callback)

        def find(typed: str) -> list[int]:
            """The form's own search comes last. It also reads keys that are not listed yet."""
            return [*search(typed, items[:-1]), len(commands)]

        if not self.screen.has_class("-palette"):
            commands = list(self.commands())
            items = [Item(c.title, c.help, key=c.key, words=c.words) for c in commands]
            main = self.main_screen if self.screen is self.main_screen else None
            has_keys = main and lists_keys(main.session)
            items += [Item("Find it among all the receiver's keys")] if has_keys else []
            palette = Choose("Commands and settings", "", items)
            palette.find = find if has_keys else palette.find
            palette.add_class("-palette")  # not an id, as the last one may still be closing
            self.push_screen(palette, run)

    def action_messages(self) -> None:
        self.push_screen(message_history(self.messages, self.look))
        self.messages.dismiss_all()

    def action_help(self) -> None:
        from gpsconsole.tui.help import HelpScreen

        self.push_screen(HelpScreen(self.look, self.main_screen))

    def commands(self) -> Iterator[Command]:
        if self.main_screen and self.screen is self.main_screen:
            yield from self.main_screen.commands()
        for name in self.themes:
            yield Command(f"Theme: {name}", "", partial(self.prefer, theme=name))
        for name, units in UNITS.items():
            words = f"{units.length_unit} and {units.speed_unit}"
            yield Command(f"Units: {name}", words, partial(self.prefer, units=name))
        for name, words in COORDINATES.items():
            yield Command(f"Coordinates: {words}", "", partial(self.prefer, coordinates=name))
        yield Command("Messages", "", self.action_messages, "!")
        yield Command("Help", "", self.action_help, "?")
        yield Command("Quit", "", self.action_quit, "q")
