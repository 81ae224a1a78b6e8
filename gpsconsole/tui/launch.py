"""Starting the console, for the command line and for tests."""

from pathlib import Path

from gpsconsole.model.clock import Clock
from gpsconsole.tui.app import ConsoleApp
from gpsconsole.tui.options import Options


def make_app(
    source: str | None,
    *,
    model: str | None = None,
    baud: int | None = None,
    read_only: bool = False,
    correct_rollover: bool = False,
    almanac: Path | None = None,
    theme: str | None = None,
    clock: Clock | None = None,
) -> ConsoleApp:
    return ConsoleApp(
        Options(source, model, baud, read_only, correct_rollover, almanac, theme, clock or Clock())
    )


def run_console(
    source: str | None,
    *,
    model: str | None = None,
    baud: int | None = None,
    read_only: bool = False,
    correct_rollover: bool = False,
    almanac: Path | None = None,
    theme: str | None = None,
    clock: Clock | None = None,
) -> int:
    app = ConsoleApp(
        Options(source, model, baud, read_only, correct_rollover, almanac, theme, clock or Clock())
    )
    app.run()
    return app.return_code or 0
