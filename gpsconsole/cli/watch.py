"""The watch command, and its standard output, for which a slow reader must not hold us up."""

import gc
import os
import re
import stat
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gpsconsole.cli.options import Options, corrections_options, share_option, source_options
from gpsconsole.cli.signals import stopping
from gpsconsole.cli.terminal import output_failed, tell
from gpsconsole.host.output import is_same_file
from gpsconsole.model.errors import InputError

if TYPE_CHECKING:
    from gpsconsole.control.connection.session import Session
    from gpsconsole.link.logs.reader import LogReader
    from gpsconsole.link.sources.address import Source
    from gpsconsole.model.epoch import Epoch
    from gpsconsole.storage.exports import Format

_LINES_PER_WRITE = 50
_CYCLES_BEFORE_HINTS = 4
_ASSUMING_WGS84 = (
    "The receiver does not name its datum, so WGS 84 is assumed. --datum names another."
)
_GRACE_S = 1.0


class OutputClosedError(Exception):
    """Nothing more can be printed. The cause is reported when the command ends."""


class LogOutput:
    """Waits for the reader, since a log can be read at any pace."""

    def __init__(self, flush_each_line: bool) -> None:
        self._flush_each_line = flush_each_line

    def write(self, text: str) -> None:
        try:
            sys.stdout.write(text)
            if self._flush_each_line:
                sys.stdout.flush()
        except OSError as error:
            output_failed(error)
            raise OutputClosedError from error

    def finish(self, footer: str) -> None:
        self.write(footer)


class LiveOutput:
    """Never waits, since a receiver does not. A reader that falls far behind misses lines."""

    def __init__(self) -> None:
        from gpsconsole.host.background_writer import BackgroundWriter

        self._writer = BackgroundWriter(lambda: os.dup(sys.stdout.fileno()))
        self._reported = 0

    def write(self, text: str) -> None:
        if self._writer.error:
            raise OutputClosedError
        self._writer.write(_encode(text))
        # Standard error may be the same blocked pipe, so speak only once the reader is back.
        if self._writer.dropped_pieces > self._reported and self._writer.drain(0.01):
            self._report_dropped()

    def finish(self, footer: str) -> None:
        """Wait for the reader to take the rest, but only briefly after a signal."""
        try:
            self._writer.write(_encode(footer), essential=True)
            while not self._writer.drain(_GRACE_S) and not stopping():
                pass
        finally:
            self._writer.close()
            if self._writer.error:
                output_failed(self._writer.error)
            else:
                self._report_dropped()

    def _report_dropped(self) -> None:
        if count := self._writer.dropped_pieces - self._reported:
            self._reported += count
            tell(f"Lines dropped because the output was not being read: {count:,}.")


def live_output() -> LiveOutput | LogOutput:
    """A plain file never blocks, so it needs no thread."""
    if sys.__stdout__ is sys.stdout and not stat.S_ISREG(os.fstat(1).st_mode):
        return LiveOutput()
    return LogOutput(flush_each_line=True)


def _encode(text: str) -> bytes:
    return text.replace("\n", os.linesep).encode(sys.stdout.encoding, "replace")


def _parse_talker(ctx: object, parameter: object, text: str | None) -> str | None:
    talker = text and text.strip().removeprefix("$").upper()
    if talker is not None and not re.fullmatch("[A-OQ-Z][A-Z0-9]", talker):
        raise InputError(
            f"{text!r} is no talker. Give the two letters that follow the $, such as GP or II."
        )
    return talker


talker_option = click.option(
    "--talker",
    metavar="GP|II|...",
    callback=_parse_talker,
    help="Follow this source, where several share the stream (default: the best one).",
)


@click.command()
@source_options()
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@click.option("--gpx", "as_gpx", is_flag=True, help="Print a GPX track, in WGS 84.")
@click.option("--count", type=click.IntRange(1), help="Stop after this many cycles.")
@click.option("--correct-rollover", is_flag=True, help="Correct a log's dates for week rollover.")
@click.option("--datum", metavar="CODE", help="The receiver's datum, if it sends none.")
@talker_option
@share_option
@corrections_options
def watch(
    options: Options, as_csv: bool, as_gpx: bool, count: int | None, datum: str | None
) -> None:
    """Print one line for each receiver cycle."""
    from gpsconsole.link.sources.address import parse_source
    from gpsconsole.storage import exports

    datum = datum and datum.upper()
    gpx = exports.gpx(lambda: datum, warn=tell)
    forms = ((options.as_json, exports.JSON), (as_csv, exports.CSV), (as_gpx, gpx))
    form, *others = [form for asked, form in forms if asked] or [exports.Format(_TextLines().line)]
    if others:
        raise InputError("Choose one of --json, --csv and --gpx.")
    source = parse_source(options.source)
    is_file = source.kind == "file" and Path(source.target).is_file()
    if is_file and is_same_file(Path(source.target), sys.stdout):
        raise InputError(f"{source.text} is the output too. Send the output to another file.")
    is_in_use = bool(options.share or options.corrections)
    at_full_speed = source.is_log and not is_in_use  # clients need a log at its own pace
    output = LogOutput(flush_each_line=not is_file) if at_full_speed else live_output()
    printer, ending = _Printer(form, output.write, needs_datum=as_gpx), ""

    async def follow(session: "Session") -> None:
        from gpsconsole.control.observing.known_datum import label_positions
        from gpsconsole.control.observing.watch import watch_epochs

        if options.correct_rollover:
            session.feed.set_rollover_correction(True)
        session.feed.follow(options.talker)
        label_positions(session, datum)
        await watch_epochs(session, partial(printer.print_live, session=session), count, is_in_use)

    try:
        with suppress(KeyboardInterrupt, OutputClosedError):
            if at_full_speed:
                log = open_log(source, options, datum)
                epochs = log.epochs(for_track=as_gpx)
                printer.print_log(islice(epochs, count), _LINES_PER_WRITE if is_file else 1)
                log.require_cycles()
                for text in (*log.remarks(), *log.command_line_hints()):
                    tell(text)
            else:
                from gpsconsole.cli.connection import with_source

                with_source(options, follow, quiet=True)
        ending = form.header + form.footer
    finally:
        with suppress(KeyboardInterrupt, OutputClosedError):
            output.finish(form.footer if printer.opened else ending)


class _TextLines:
    """Without a fix, a line ends with the reason. The advice is given whenever it changes."""

    def __init__(self) -> None:
        from gpsconsole.storage.exports import text_line

        self._plain_line = text_line
        self._advice = ""
        self._last_ms: int | None = None
        self._no_fix_s = 0.0

    def line(self, epoch: "Epoch") -> str:
        line, last_ms, self._last_ms = self._plain_line(epoch), self._last_ms, epoch.time_ms
        if epoch.has_fix:
            self._advice, self._no_fix_s = "", 0.0
            return line
        from gpsconsole.analysis.verdict import judge

        step_ms = 0 if last_ms is None or epoch.time_ms is None else epoch.time_ms - last_ms
        self._no_fix_s += step_ms / 1000 if 0 < step_ms <= 60_000 else 1
        verdict = judge(epoch, self._no_fix_s)
        advice = "" if verdict.advice == self._advice else f" {verdict.advice}"
        self._advice = verdict.advice
        return f"{line[:-1]}  {verdict.why}{advice}\n"


class _Printer:
    """Writes the header with the first epoch, so that a failure before it prints nothing."""

    def __init__(self, form: "Format", write: Callable[[str], None], needs_datum: bool) -> None:
        self.opened = False
        self._form, self._write, self._needs_datum = form, write, needs_datum
        self._cycles = 0
        self._hinted: set[str] = set()

    def print_log(self, epochs: Iterable["Epoch"], lines_per_write: int) -> None:
        epochs, line, lines = iter(epochs), self._form.line, list[str]()
        for epoch in islice(epochs, 1):
            self._print(epoch)
        try:
            while True:
                lines.extend(map(line, islice(epochs, lines_per_write)))  # a failure keeps a part
                if not lines:
                    break
                text, lines = "".join(lines), []
                self._write(text)
        finally:
            if lines:
                self._write("".join(lines))

    def print_live(self, epoch: "Epoch", session: "Session") -> None:
        self._print(epoch)
        self._cycles += 1
        if self._cycles >= _CYCLES_BEFORE_HINTS:
            for hint in session.feed.command_line_hints():
                if hint not in self._hinted:
                    self._hinted.add(hint)
                    tell(hint)

    def _print(self, epoch: "Epoch") -> None:
        text = self._form.line(epoch)
        if not self.opened:
            if self._needs_datum and not epoch.datum:
                tell(_ASSUMING_WGS84)
            text, self.opened = self._form.header + text, True
        self._write(text)


def open_log(source: "Source", options: Options, datum: str | None = None) -> "LogReader":
    gc.set_threshold(100_000)  # decoding makes no reference cycles, so collect rarely
    from gpsconsole.receivers.logs import open_log_of

    place = sys.stdin.fileno() if source.kind == "stdin" else Path(source.target)
    today = datetime.now(UTC).date() if options.correct_rollover else None
    return open_log_of(place, model=options.model, talker=options.talker, datum=datum, today=today)
