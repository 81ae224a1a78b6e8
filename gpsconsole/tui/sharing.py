"""Switching sharing on and off from the command palette."""

from collections.abc import Iterator
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, Static

from gpsconsole.control.observing.sharing import Sharing, count_clients
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import visible
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.dialogs.base import Dialog, dialog, plain
from gpsconsole.tui.pane import Command

_USUAL_ADDRESS = "tcp://:10110"  # the port that is registered for NMEA
_CHOICES = """\
Other programs get the receiver's output, and can send it nothing.

tcp://:PORT         programs on this machine
tcp://0.0.0.0:PORT  anyone on the network
udp://HOST:PORT     one address, or a broadcast
pty:PATH            a program that wants a serial port"""


class SharePrompt(Dialog[bool]):
    """Asks for an address and opens it. It stays up with the reason if that fails."""

    DEFAULT_CSS = """
    SharePrompt Input { margin-top: 1; background: $panel; }
    SharePrompt #problem { color: $error; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss(False)", "Cancel")]

    def __init__(self, sharing: Sharing) -> None:
        super().__init__()
        self._sharing = sharing

    def compose(self) -> ComposeResult:
        with dialog("Share the receiver", "enter share · esc cancel"):
            yield Static(plain(_CHOICES))
            yield Input(_USUAL_ADDRESS, compact=True)
            yield Static(id="problem")

    async def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            await self._sharing.start(event.value)
        except InputError as error:
            self.query_one("#problem", Static).update(plain(error.without_hint))
        else:
            self.dismiss(True)


def sharing_commands(app: BaseApp) -> Iterator[Command]:
    async def start() -> None:
        if await app.ask(SharePrompt(app.sharing)):
            app.say(f"Sharing to {', '.join(app.sharing.clients)}.")

    def stop(address: str) -> None:
        app.sharing.stop(address)
        app.say(f"Stopped sharing to {address}.")

    yield Command(
        "Share the receiver",
        "With a chart plotter, gpsd or a logger",
        lambda: app.run_worker(start()),
    )
    for address, clients in app.sharing.clients.items():
        connected = "" if clients is None else count_clients(clients)
        yield Command(f"Stop sharing to {visible(address)}", connected, partial(stop, address))
