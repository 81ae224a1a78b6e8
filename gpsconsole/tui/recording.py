"""Where the data goes besides the screen: recording, exporting a log, and sharing."""

import asyncio
from collections.abc import Iterator
from functools import partial

from textual.widgets import Input

from gpsconsole.control.observing.captures import KINDS, export_log
from gpsconsole.control.observing.log_span import Span
from gpsconsole.host.output import Output
from gpsconsole.link.logs.replay import Replay
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.model.text import counted, visible
from gpsconsole.model.units import file_size
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.files import EXPORTS, LOGS, ask_where_to_save
from gpsconsole.tui.dialogs.picker import Choose
from gpsconsole.tui.pane import Command
from gpsconsole.tui.row_list import Item


def _titles(context: Context) -> dict[str, str]:
    if context.session.replay:
        return {kind: f"Export {what}" for kind, what in KINDS.items()}
    running = context.captures.running
    return {
        kind: f"{'Stop recording' if kind in running else 'Record'} {what}"
        for kind, what in KINDS.items()
    }


async def toggle_capture(context: Context, spans: dict[str, Span]) -> None:
    """Ask which recording to start or stop. In a log, ask what to export: all, or a span."""
    titles, replay, analysis = _titles(context), context.session.replay, context.analysis
    parts = [*spans.items(), ("The whole log", None)]
    at: int | None = 0
    if replay and spans:
        items = [Item(title, span.in_words(analysis) if span else "") for title, span in parts]
        at = await context.app.ask(Choose("Export", "", items))
    if at is None:
        return
    what, span = parts[at]
    question = Choose(what if replay else "Record", "", list(titles.values()))
    if (chosen := await context.app.ask(question)) is None:
        return
    kind = list(titles)[chosen]
    files = LOGS if kind == "log" else EXPORTS
    if replay:
        start = analysis.stamp(span.start_s) if span else None
        ending = start.clock.replace(":", "") if start else "export"
        name = f"{replay.path.name.partition('.')[0]}-{ending}.{kind}"
        text = f"{what}, into this file:"
        output = await ask_where_to_save(context.app, titles[kind], text, files, name, replay.path)
        if output:
            cycles = span.cycles(analysis) if span else None
            context.work(_export(context, replay, kind, output, cycles))
        return
    if file := context.captures.running.get(kind):
        context.captures.stop(kind)
        context.say(f"Wrote {file_size(file.size)} to {file.path}.")
        return
    name = f"gps-{context.clock.utc():%Y%m%d-%H%M%S}.{kind}"
    text = "From now until you stop it, into this file:"
    if output := await ask_where_to_save(context.app, titles[kind], text, files, name):
        try:
            context.captures.start(kind, output)
        except GpsConsoleError as error:
            context.say(error.without_hint, "error")


async def _export(
    context: Context, replay: Replay, kind: str, output: Output, cycles: range | None
) -> None:

    try:
        with context.costly_to_stop("The export would not be written."):
            size = await export_log(context.session, replay, kind, output, cycles)
    except asyncio.CancelledError:
        context.say(f"The export was stopped, and {output.path} was not written.", "warning")
        raise
    context.say(f"Wrote {file_size(size)} to {output.path}.")


_USUAL_ADDRESS = "tcp://:10110"  # the port that is registered for NMEA
_CHOICES = """\
Other programs get the receiver's output, and can send it nothing.

tcp://:PORT         programs on this machine
tcp://0.0.0.0:PORT  anyone on the network
udp://HOST:PORT     one address, or a broadcast
pty:PATH            a program that wants a serial port

A base's RTCM, and nothing else:
tcp://:PORT?only=rtcm    ntrip://USER@HOST/MOUNT"""


def sharing_commands(app: BaseApp) -> Iterator[Command]:
    async def start() -> None:
        from gpsconsole.tui.rtk.choosing import AddressPrompt

        field = Input(_USUAL_ADDRESS, compact=True)
        await app.ask(AddressPrompt("Share the receiver", _CHOICES, "Share", field, share))

    async def share(address: str) -> None:
        from gpsconsole.tui.rtk.choosing import ask_for_password

        await ask_for_password(app, address, as_base=True)
        await app.sharing.start(address)
        app.say(f"Sharing to {', '.join(app.sharing.clients)}.")

    def stop(address: str) -> None:
        app.sharing.stop(address)
        app.say(f"Stopped sharing to {address}.")

    about = "With a chart plotter, gpsd or a logger"
    yield Command("Share the receiver", about, lambda: app.run_worker(start()))
    for address, clients in app.sharing.clients.items():
        connected = "" if clients is None else counted(clients, "client")
        yield Command(f"Stop sharing to {visible(address)}", connected, partial(stop, address))
