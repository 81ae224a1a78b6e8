"""Starting the console, for the command line and for tests."""

import asyncio
import locale
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

from gpsconsole.model.clock import Clock
from gpsconsole.model.errors import InputError
from gpsconsole.tui import garbage
from gpsconsole.tui.app import ConsoleApp
from gpsconsole.tui.options import Options

_NO_TERMINAL = "The console needs a terminal. In a script or a pipe, use `gpsconsole watch SOURCE`."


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
    ascii_only: bool = False,
) -> ConsoleApp:
    """Opens nothing yet. Raises GpsConsoleError for a source, model or theme that is none."""
    how = model, baud, read_only, correct_rollover, almanac, theme
    return ConsoleApp(Options(source, *how, clock or Clock(), ascii_only))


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
    """The exit code. If `source` will not open, it raises once the terminal is restored."""
    if source == "-":
        _take_keys_from_the_terminal()
    how = model, baud, read_only, correct_rollover, almanac, theme
    app = ConsoleApp(Options(source, *how, clock or Clock(), not shows_unicode()))
    if not (os.isatty(0) and os.isatty(2)):  # Textual draws on standard error
        raise InputError(_NO_TERMINAL)
    garbage.tune()
    asyncio.run(_run(app))
    if app.failure:
        raise app.failure
    return app.return_code or 0


async def _run(app: ConsoleApp) -> None:
    loop = asyncio.get_running_loop()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        with suppress(AttributeError, NotImplementedError):  # Windows
            loop.add_signal_handler(getattr(signal, name), app.call_next, app.terminate)
    await app.run_async()


def shows_unicode() -> bool:
    """Python writes UTF-8 even under LC_ALL=C, so the locale has a say too."""
    encodings = [getattr(sys.__stderr__, "encoding", "ascii")]
    if os.name == "posix":
        encodings.append(locale.getencoding())
    return all(each.lower().replace("-", "") == "utf8" for each in encodings)


def _take_keys_from_the_terminal() -> None:
    """Textual reads descriptor 0, so the pipe moves to another, which `sys.stdin` then names."""
    if os.isatty(0):
        raise InputError("Nothing is piped in. Write: PROGRAM | gpsconsole -")
    try:
        terminal = os.open("CONIN$" if os.name == "nt" else "/dev/tty", os.O_RDWR)
    except OSError:
        raise InputError(_NO_TERMINAL) from None
    sys.stdin = os.fdopen(os.dup(0))
    os.dup2(terminal, 0)
    os.close(terminal)
