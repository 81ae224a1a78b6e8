"""Asking what to record or export, and where."""

from gpsconsole.control.capturing import KINDS
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.model.units import file_size
from gpsconsole.tui.context import Context


def capture_titles(context: Context) -> dict[str, str]:
    running = context.captures.running
    return {
        kind: f"{'Stop recording' if kind in running else 'Record'} {what}"
        for kind, what in KINDS.items()
    }


async def toggle_capture(context: Context, kind: str | None = None) -> None:
    """Start a recording, or stop it if it is running. Without `kind`, the user chooses one."""
    from gpsconsole.tui.prompts import Choose, ask_where_to_save

    titles = capture_titles(context)
    if kind is None:
        chosen = await context.app.ask(Choose("Record", "", list(titles.values())))
        if chosen is None:
            return
        kind = list(titles)[chosen]
    if file := context.captures.running.get(kind):
        context.captures.stop(kind)
        context.say(f"Wrote {file_size(file.size)} to {file.path}.")
        return
    name = f"gps-{context.clock.utc():%Y%m%d-%H%M%S}.{kind}"
    text = "From now until you stop it, into this file:"
    if path := await ask_where_to_save(context.app, titles[kind], text, name):
        try:
            context.captures.start(kind, path)
        except GpsConsoleError as error:
            context.say(error.without_hint, "error")
