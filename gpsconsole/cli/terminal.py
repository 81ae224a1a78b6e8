"""Results to standard output, all else to standard error. Nothing from outside is passed on raw."""

import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TextIO

import click

from gpsconsole.host.files import check_writable
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import visible

_CLEAR_LINE = "\r\x1b[K"


class Unfailing:
    """Standard error that outlives its terminal.

    A closed terminal must not stop us putting a receiver back. Textual draws on it too, and hangs
    once its writer has failed.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with suppress(OSError):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._stream.flush()

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)


def _safe(text: str) -> str:
    return "\n".join(map(visible, text.split("\n")))


def show(text: str) -> None:
    _end_progress()
    click.echo(_safe(text))


def show_json(value: object) -> None:
    import json

    _end_progress()
    click.echo(json.dumps(value, default=str))


def show_table(rows: Iterable[Sequence[object]]) -> None:
    cells = [[visible(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        show("  ".join(map(str.ljust, row, widths)).rstrip())


def tell(text: str) -> None:
    _end_progress()
    click.echo(_safe(text), err=True)


def complain(text: str) -> None:
    tell(f"gpsconsole: {text}")


def confirm(question: str, yes: bool) -> bool:
    """Without a terminal to ask on, the answer is no."""
    _end_progress()
    try:
        return yes or (sys.stdin.isatty() and click.confirm(_safe(question), err=True))
    except click.Abort:
        return False


def require_consent(warning: str, yes: bool) -> None:
    if not confirm(f"{warning} Go on?", yes):
        asked = sys.stdin.isatty()
        raise InputError("Nothing was done." if asked else f"{warning} Add --yes to go on.")


def check_target(path: Path, yes: bool) -> None:
    """A person is asked before a file is replaced. A script gets what a redirection would do."""
    check_writable(path)
    if path.is_file() and sys.stdin.isatty():
        require_consent(f"This replaces {path}.", yes)


class ProgressLine:
    """One line that is rewritten on a terminal. A log gets only the start of each long stage."""

    def __init__(self) -> None:
        self._last = ""

    def update(self, text: str, fraction: float | None) -> None:
        if sys.stderr.isatty():
            done = round(20 * min(max(fraction or 0, 0), 1))
            bar = "" if fraction is None else f"[{'#' * done:.<20}] "
            sys.stderr.write(_CLEAR_LINE + (bar + visible(text))[:79])
            sys.stderr.flush()
        elif fraction is not None and (stage := text.partition(" ")[0]) != self._last:
            self._last = stage
            tell(text)


def _end_progress() -> None:
    if sys.stderr.isatty():
        sys.stderr.write(_CLEAR_LINE)
        sys.stderr.flush()
