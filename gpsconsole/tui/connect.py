"""Choosing a source. Nothing is opened until the user chooses it."""

import asyncio
from collections.abc import Callable, Iterator
from typing import ClassVar, cast

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.events import Key
from textual.screen import Screen
from textual.widgets import Input, Static

from gpsconsole.link.sources import ports
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.model.text import visible
from gpsconsole.receivers.registry import models
from gpsconsole.receivers.simulators import simulated_models
from gpsconsole.tui.bars import KeyBar, MessageBar
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.dialogs.files import LOGS, ask_for_file
from gpsconsole.tui.row_list import Item, Menu
from gpsconsole.tui.text import plain, shortened

_REFRESH_S = 1.0
_HINT = "enter, or a second click, opens"
_PICK_A_LOG = "\0"  # in place of a source, for the row that opens the file picker


class _SourceField(Input):
    """The field always has the focus. While it is empty, q, ?, ! and space act as commands."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "submit", "Connect")]

    def check_consume_key(self, key: str, character: str | None) -> bool:
        return not self._is_command(character) and super().check_consume_key(key, character)

    def _is_command(self, character: str | None) -> bool:
        return not self.value and character in ("q", "?", "!", " ")

    def on_key(self, event: Key) -> None:
        if self._is_command(event.character):
            event.prevent_default()


class ConnectScreen(Screen[None]):
    DEFAULT_CSS = """
    ConnectScreen { align: center middle; }
    ConnectScreen > Vertical { width: 76; max-width: 100%; height: 100%; max-height: 30; }
    ConnectScreen #name { margin-top: 1; text-align: center; color: $primary; text-style: bold; }
    ConnectScreen #motto { margin-bottom: 1; text-align: center; color: $muted; }
    ConnectScreen Input.box { background-tint: transparent; }
    ConnectScreen #problem { min-height: 1; padding: 0 2; color: $error; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "move(1)", "Choose", key_display="↑ ↓", priority=True),
        Binding("up", "move(-1)", show=False, priority=True),
        Binding("escape", "back", "Back"),
        Binding("escape", "move(0)", show=False),
        Binding("tab", "mark", "Mark several", priority=True),
        Binding("space", "mark", show=False),
    ]

    def __init__(
        self,
        connect: Callable[[str], None],
        provision: Callable[[list[str]], None],
        problem: str = "",
        typed: str = "",
        back: str = "",
    ) -> None:
        """`connect` opens a source, or raises GpsConsoleError. `provision` sets up several.

        `back` is the source that was just closed, which Escape opens again.
        """
        super().__init__()
        self._back = back
        self._provision = provision
        self._marked: list[str] = []
        self._open_source = connect
        self._list = Menu(classes="box")
        # A first click only selects, so that a source can be marked without being opened.
        self._list.can_focus = self._list.chosen_by_one_click = False
        self._field = _SourceField(
            visible(typed),
            "a port, a log file, socket://HOST:PORT, rfc2217://… or gpsd://HOST",
            classes="box",
        )
        self._problem = Static(plain(problem), id="problem")
        self._ports: list[ports.Port] = []
        self._sources: list[str] = []
        """For each row of the list, its source; empty for a heading."""

    @property
    def _base_app(self) -> BaseApp:
        return cast(BaseApp, self.app)

    @property
    def _chosen(self) -> str:
        """The source under the cursor, if there is one."""
        return self._sources[self._list.cursor] if self._sources else ""

    def compose(self) -> ComposeResult:
        self._list.border_title, self._field.border_title = "Connect to", "Or type a source"
        self._list.border_subtitle = _HINT
        with Vertical():
            yield Static("gpsconsole", id="name")
            yield Static("Watch and set up a GPS receiver, and prove every change.", id="motto")
            yield from (self._list, self._field, self._problem)
        yield KeyBar()
        yield MessageBar(self._base_app.messages)

    def on_mount(self) -> None:
        self._show(ports.list_ports())
        self.run_worker(self._follow_ports())

    async def _follow_ports(self) -> None:
        while True:
            await self._base_app.options.clock.sleep(_REFRESH_S)
            if (found := await asyncio.to_thread(ports.list_ports)) != self._ports:
                self._show(found)

    def _show(self, found: list[ports.Port]) -> None:
        """List the sources. The cursor keeps its source, so no new port is opened by chance."""
        chosen, self._ports = self._chosen, found
        rows = list(self._rows(found))
        self._sources = [source for source, _ in rows]
        self._list.show([item for _, item in rows])
        self._list.move_to(self._sources.index(chosen) if chosen in self._sources else 0)
        if chosen and chosen not in self._sources:
            self._list.cursor = 0  # a heading, so that Enter opens nothing

    def _rows(self, found: list[ports.Port]) -> Iterator[tuple[str, Item]]:
        described = {
            port.device: " ".join(filter(None, [port.description, port.usb_id])) for port in found
        }
        simulators = {f"sim://{name}": models()[name].title for name in simulated_models()}
        recent = self._base_app.preferences.recent_sources
        # A marked source stays in the list even if it was typed, or has been unplugged.
        others = [each for each in self._marked if each not in (*described, *recent, *simulators)]
        groups = {
            "Serial ports": described,
            "Marked": dict.fromkeys(others, ""),
            "Recent": {each: "" for each in recent if each not in described | simulators},
            "Logs": {_PICK_A_LOG: ""},
            "Simulators, which need no hardware": simulators,
        }
        for title, sources in groups.items():
            if sources or sources is described:
                gap = [] if sources is described else [""]
                yield from (("", Item(each, is_heading=True)) for each in (*gap, title))
            for source, words in sources.items():
                name = "Open a file…" if source == _PICK_A_LOG else shortened(source, 67)
                yield source, Item(name, words, marked=source in self._marked)
            if sources is described and not found:
                yield "", Item("", "  None yet. Plug one in and it appears here.", is_heading=True)

    def action_move(self, step: int) -> None:
        """Move in the list. If something was typed, only clear it."""
        if self._field.value:
            self._field.clear()
        elif step:
            self._list.action_move(step)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "back" or bool(self._back and not self._field.value)

    def action_back(self) -> None:
        self._connect(self._back)

    async def _pick_a_log(self) -> None:
        if path := await ask_for_file(self._base_app, "Open a log", "", LOGS):
            self._connect(str(path.absolute()))

    def action_mark(self) -> None:
        """Mark the typed or the chosen source, or take its mark away."""
        typed = self._field.value.strip()
        if (source := typed or self._chosen) in ("", _PICK_A_LOG):
            return
        if source not in self._marked:
            self._marked.append(source)
        elif not typed:
            self._marked.remove(source)
        self._field.clear()
        self._show(self._ports)
        count = len(self._marked)
        self._list.border_subtitle = f"{count} marked · enter sets them up" if count else _HINT

    def on_input_changed(self, event: Input.Changed) -> None:
        self._list.shows_cursor = not event.value
        self._list.refresh()
        self.refresh_bindings()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if self._marked and not event.value:
            self._provision(list(self._marked))
        else:
            self._connect(event.value.strip() if event.value else self._chosen)

    def on_row_list_chosen(self) -> None:
        self._connect(self._chosen)

    def _connect(self, source: str) -> None:
        if source == _PICK_A_LOG:
            self.run_worker(self._pick_a_log())
        elif source == "-":
            self._problem.update("A pipe can be opened only at the start: PROGRAM | gpsconsole -")
        elif source:
            try:
                self._open_source(source)
            except GpsConsoleError as error:
                self._problem.update(plain(error.without_hint))
