"""The watch command."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gpsconsole.cli.options import Options, share_option, source_options
from gpsconsole.cli.stream import LogOutput, OutputClosedError, live_output
from gpsconsole.cli.terminal import tell
from gpsconsole.model.errors import InputError

if TYPE_CHECKING:
    from gpsconsole.control.session import Session
    from gpsconsole.link.source import Source
    from gpsconsole.model.epoch import Epoch


@click.command()
@source_options()
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@click.option("--gpx", "as_gpx", is_flag=True, help="Print a GPX track, in WGS 84.")
@click.option("--count", type=click.IntRange(1), help="Stop after this many cycles.")
@click.option("--correct-rollover", is_flag=True, help="Correct a log's dates for week rollover.")
@click.option("--datum", metavar="CODE", help="For GPX: the receiver's datum, if it sends none.")
@share_option
def watch(
    options: Options,
    as_csv: bool,
    as_gpx: bool,
    count: int | None,
    correct_rollover: bool,
    datum: str | None,
    share: tuple[str, ...],
) -> None:
    """Print one line for each receiver cycle."""
    from gpsconsole.link.source import parse_source
    from gpsconsole.storage import exports

    gpx = exports.gpx(lambda: datum and datum.upper())
    forms = ((options.as_json, exports.JSON), (as_csv, exports.CSV), (as_gpx, gpx))
    form, *others = [form for asked, form in forms if asked] or [exports.TEXT]
    if others:
        raise InputError("Choose one of --json, --csv and --gpx.")
    source, opened = parse_source(options.source), False
    is_file = source.kind == "file" and Path(source.target).is_file()
    at_full_speed = source.is_log and not share  # clients need a log at its own pace
    output = LogOutput(flush_each_line=not is_file) if at_full_speed else live_output()
    write, ending = output.write, ""

    def emit(epoch: "Epoch", session: "Session | None" = None) -> None:
        nonlocal opened
        text = form.line(epoch)
        if not opened:
            if as_gpx and not (epoch.datum or datum):
                _assume_wgs84(session)
            text, opened = form.header + text, True
        write(text)

    async def follow(session: "Session") -> None:
        from gpsconsole.control.watching import watch_epochs

        if correct_rollover:
            session.feed.set_rollover_correction(True)
        await watch_epochs(session, lambda epoch: emit(epoch, session), count, persist=bool(share))

    try:
        with suppress(KeyboardInterrupt, OutputClosedError):
            if at_full_speed:
                for epoch in islice(_log(source, options.model, correct_rollover), count):
                    emit(epoch)
            else:
                from gpsconsole.cli.connection import with_source

                with_source(options, follow, quiet=True, share=share)
        ending = form.header + form.footer
    finally:
        with suppress(KeyboardInterrupt, OutputClosedError):
            output.finish(form.footer if opened else ending)


def _assume_wgs84(session: "Session | None") -> None:
    if session:
        from gpsconsole.control.history import last_datum

        if (code := last_datum(session)) not in (None, "WGS84"):
            raise InputError(
                f"GPX is always in WGS 84. The receiver does not name its datum, and the last one "
                f"set on this port was {code}. Give its code with --datum, or set datum=WGS84."
            )
    tell("The receiver does not name its datum, so WGS 84 is assumed. --datum names another.")


def _log(source: "Source", model: str | None, correct_rollover: bool) -> Iterator["Epoch"]:
    from gpsconsole.link.log_file import log_epochs, piped_epochs
    from gpsconsole.receivers.registry import codecs, model_named
    from gpsconsole.wire.framer import Framer

    gc.set_threshold(20_000)  # decoding makes no reference cycles, so collect rarely
    framer, dialect = Framer(codecs()), None
    if model:
        dialect = model_named(model).dialect
    if source.kind == "stdin":
        epochs = piped_epochs(sys.stdin.fileno(), dialect, framer)
    else:
        epochs = log_epochs(Path(source.target), dialect, framer)
    yield from map(_rollover_corrector(), epochs) if correct_rollover else epochs
    counts = framer.counts
    if counts.bad_checksums:
        tell(f"Skipped for a wrong checksum: {counts.bad_checksums:,} of the log's messages.")
    if not counts.frames:
        raise InputError(
            f"{'The input' if source.kind == 'stdin' else source.text} holds no NMEA sentence and "
            "no known binary message. Check that it is a receiver's log, made at the right speed."
        )


def _rollover_corrector() -> Callable[["Epoch"], "Epoch"]:
    from datetime import UTC, datetime

    from gpsconsole.model.gpstime import undo_rollover

    today = datetime.now(UTC).date()
    return lambda epoch: epoch._replace(
        date_corrected=epoch.date and undo_rollover(epoch.date, today)
    )
