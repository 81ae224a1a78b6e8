"""Results go to standard output, all else to standard error. Control characters are spelled out.

A failed write never raises, so that it cannot cut work short or change that work's exit code.
"""

import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import click

from gpsconsole.cli.signals import discard_output, on_stop
from gpsconsole.host.files import storable_name
from gpsconsole.host.output import Output, check_output
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import visible

if TYPE_CHECKING:
    from gpsconsole.host.clock import Clock

_CLEAR_LINE = "\r\x1b[K"
_SHOW_PROGRESS_AFTER_S = 2
_LOG_STAGE_AFTER_S = 5


@dataclass
class OutputState:
    owes_json: bool = False
    """True while a command under --json has printed no result."""
    error: OSError | None = None
    """Why standard output could not be written."""


def output_state() -> OutputState:
    """That of the running command."""
    state: OutputState = click.get_current_context().meta.setdefault(__name__, OutputState())
    return state


def output_failed(error: OSError) -> None:
    output_state().error = output_state().error or error
    discard_output(sys.stdout.fileno())


def flush_output() -> None:
    try:
        sys.stdout.flush()
    except OSError as error:
        output_failed(error)


class ErrorIgnoringStream:
    """Standard error that ignores failed writes.

    A closed terminal must not stop us restoring a receiver. Textual draws on standard error too,
    and hangs once a write has failed.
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
    return "\n".join(map(visible, storable_name(text).split("\n")))


def show(text: str) -> None:
    _end_progress()
    try:
        click.echo(_safe(text))
    except OSError as error:
        output_failed(error)


def show_json(value: object) -> None:
    import json

    output_state().owes_json = False
    show(json.dumps(_valid_unicode(value), default=storable_name))


def _valid_unicode(value: object) -> object:
    """Strict JSON readers refuse the escapes that stand for a name that is not UTF-8."""
    if isinstance(value, dict):
        return {_valid_unicode(key): _valid_unicode(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_valid_unicode(each) for each in value]
    return storable_name(value) if type(value) is str else value


def show_table(rows: Iterable[Sequence[object]]) -> None:
    cells = [[visible(storable_name(str(cell))) for cell in row] for row in rows]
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
        with on_stop(None):
            return yes or (sys.stdin.isatty() and click.confirm(_safe(question), err=True))
    except click.Abort:
        return False


def require_consent(warning: str, yes: bool) -> None:
    if not confirm(f"{warning} Go on?", yes):
        asked = sys.stdin.isatty()
        raise InputError("Nothing was done." if asked else f"{warning} Add --yes to go on.")


def ask_for_passwords(rover: str | None, shared: Iterable[str] = ()) -> None:
    """On a terminal, for each of these addresses that names a caster and has no password."""
    from gpsconsole.link.sources.caster_address import is_caster, parse_caster

    for text, as_base in ((rover or "", False), *((each, True) for each in shared)):
        if is_caster(text) and sys.stdin.isatty():
            caster = parse_caster(text)
            if caster.lacks_password(as_base):
                question = f"Password for {caster}"
                typed = click.prompt(question, "", hide_input=True, show_default=False, err=True)
                caster.keep_password(typed)


def agreed_output(path: Path, yes: bool, *inputs: Path | None) -> Output:
    """Raises InputError if `path` cannot be written, or exists and may not be replaced."""
    check_output(path, *inputs)
    if exists := path.is_file():
        require_consent(f"{path} exists, and would be replaced.", yes)
    return Output(path, may_replace=yes or exists)


class ProgressLine:
    """Shows slow work, and nothing for a quick command.

    A terminal gets one line that is rewritten. A log gets one line for each stage that lasts.
    """

    def __init__(self, clock: "Clock") -> None:
        self._clock = clock
        self._latest: tuple[str, float | None] = ("", None)
        self._stage = ""
        self._log_at: float | None = None
        self._drawing = False
        if sys.stderr.isatty():
            clock.call_later(_SHOW_PROGRESS_AFTER_S, self._start_drawing)

    def update(self, text: str, fraction: float | None) -> None:
        self._latest = text, fraction
        if self._drawing:
            self._draw(text, fraction)
        elif fraction is not None and not sys.stderr.isatty():
            self._log(text)

    def _start_drawing(self) -> None:
        self._drawing = True
        self._draw(*self._latest)

    def _draw(self, text: str, fraction: float | None) -> None:
        done = round(20 * min(max(fraction or 0, 0), 1))
        bar = "" if fraction is None else f"[{'#' * done:.<20}] "
        sys.stderr.write(_CLEAR_LINE + (bar + visible(text))[:79])
        sys.stderr.flush()

    def _log(self, text: str) -> None:
        now, stage = self._clock.now(), text.partition(" ")[0]
        if stage != self._stage:
            self._stage, self._log_at = stage, now + _LOG_STAGE_AFTER_S
        elif self._log_at is not None and now >= self._log_at:
            self._log_at = None
            tell(text)


def _end_progress() -> None:
    if sys.stderr.isatty():
        sys.stderr.write(_CLEAR_LINE)
        sys.stderr.flush()
