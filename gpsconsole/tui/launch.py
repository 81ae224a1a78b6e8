"""Running the console on the terminal."""

import asyncio
import locale
import os
import signal
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

from gpsconsole.model.errors import InputError
from gpsconsole.model.text import visible
from gpsconsole.tui.app import ConsoleApp, tune_garbage_collector
from gpsconsole.tui.base_app import Options

_NO_TERMINAL = "The console needs a terminal. In a script or a pipe, use `gpsconsole watch SOURCE`."


def run_console(options: Options) -> int:
    """Run the console and return its exit code. Errors are raised once the terminal is restored."""
    if options.source == "-":
        _take_keys_from_the_terminal()
    app = ConsoleApp(replace(options, ascii_only=not shows_unicode()))
    if not (os.isatty(0) and os.isatty(2)):  # Textual draws on standard error
        raise InputError(_NO_TERMINAL)
    tune_garbage_collector()
    asyncio.run(_run(app))
    for warning in app.exit_warnings:
        print(f"gpsconsole: {visible(warning)}", file=sys.stderr)
    if app.failure:
        raise app.failure
    return app.return_code or 0


async def _run(app: ConsoleApp) -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if number := getattr(signal, name, None):
            _on_signal(number, partial(app.terminate, by_user=name == "SIGINT"))
    with closing(app.sharing):
        await app.sharing.start(*app.options.share)
        try:
            await app.run_async()
        finally:
            await app.close_source()


def _on_signal(number: int, callback: Callable[[], None]) -> None:
    loop = asyncio.get_running_loop()

    def pass_to_loop(number: int, frame: object) -> None:
        with suppress(RuntimeError):  # the loop has closed, so the console is ending anyway
            loop.call_soon_threadsafe(callback)

    # Not `loop.add_signal_handler`, which Windows lacks.
    signal.signal(number, pass_to_loop)


def shows_unicode() -> bool:
    """True if the terminal takes UTF-8. Python writes it even under LC_ALL=C, so ask the locale."""
    encodings = [getattr(sys.__stderr__, "encoding", "ascii")]
    if os.name == "posix":
        encodings.append(locale.getencoding())
    return all(each.lower().replace("-", "") == "utf8" for each in encodings)


def _take_keys_from_the_terminal() -> None:
    """Put the terminal on descriptor 0, where Textual reads keys. `sys.stdin` keeps the pipe."""
    if os.isatty(0):
        raise InputError("Nothing is piped in. Write: PROGRAM | gpsconsole -")
    try:
        terminal = os.open("CONIN$" if os.name == "nt" else "/dev/tty", os.O_RDWR)
    except OSError:
        raise InputError(_NO_TERMINAL) from None
    sys.stdin = os.fdopen(os.dup(0))
    os.dup2(terminal, 0)
    os.close(terminal)
