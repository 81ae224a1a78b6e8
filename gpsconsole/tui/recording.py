"""Asking what to record or export, and where."""

import asyncio

from gpsconsole.control.observing.captures import KINDS
from gpsconsole.host.output import Output
from gpsconsole.link.logs.replay import Replay
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.model.units import file_size
from gpsconsole.tui.context import Context


def capture_titles(context: Context) -> dict[str, str]:
    if context.session.replay:
        return {kind: f"Export {what}" for kind, what in KINDS.items()}
    running = context.captures.running
    return {
        kind: f"{'Stop recording' if kind in running else 'Record'} {what}"
        for kind, what in KINDS.items()
    }


async def toggle_capture(context: Context, kind: str | None = None) -> None:
    """Start a recording or stop it; or export a log. Without `kind`, the user chooses one."""
    from gpsconsole.tui.prompts import Choose, ask_where_to_save

    titles, replay = capture_titles(context), context.session.replay
    if kind is None:
        title = "Export the whole log" if replay else "Record"
        chosen = await context.app.ask(Choose(title, "", list(titles.values())))
        if chosen is None:
            return
        kind = list(titles)[chosen]
    if replay:
        name = f"{replay.path.name.partition('.')[0]}-export.{kind}"
        text = "The whole log, into this file:"
        if output := await ask_where_to_save(context.app, titles[kind], text, name, replay.path):
            context.work(_export(context, replay, kind, output))
        return
    if file := context.captures.running.get(kind):
        context.captures.stop(kind)
        context.say(f"Wrote {file_size(file.size)} to {file.path}.")
        return
    name = f"gps-{context.clock.utc():%Y%m%d-%H%M%S}.{kind}"
    text = "From now until you stop it, into this file:"
    if output := await ask_where_to_save(context.app, titles[kind], text, name):
        try:
            context.captures.start(kind, output)
        except GpsConsoleError as error:
            context.say(error.without_hint, "error")


async def _export(context: Context, replay: Replay, kind: str, output: Output) -> None:
    from gpsconsole.control.observing.log_export import export_log

    try:
        size = await export_log(context.session, replay, kind, output)
    except asyncio.CancelledError:
        context.say(f"The export was stopped, and {output.path} was not written.", "warning")
        raise
    context.say(f"Wrote {file_size(size)} to {output.path}.")
