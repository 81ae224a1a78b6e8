"""Running the console on the terminal."""

import asyncio
import locale
import os
import signal
import sys
from contextlib import suppress
from dataclasses import replace

from gpsconsole.model.errors import InputError
from gpsconsole.tui import gc_tuning
from gpsconsole.tui.app import ConsoleApp
from gpsconsole.tui.options import Options

_NO_TERMINAL = "The console needs a terminal. In a script or a pipe, use `gpsconsole watch SOURCE`."


def run_console(options: Options) -> int:
    """The exit code. If the source will not open, it raises once the terminal is restored."""
    if options.source == "-":
        _take_keys_from_the_terminal()
    app = ConsoleApp(replace(options, ascii_only=not shows_unicode()))
    if not (os.isatty(0) and os.isatty(2)):  # Textual draws on standard error
        raise InputError(_NO_TERMINAL)
    gc_tuning.tune()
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
