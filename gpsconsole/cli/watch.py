"""watch, record and corrections: the commands that run until they are stopped."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gpsconsole.cli.options import Options, source_options
from gpsconsole.cli.terminal import confirm, show_json, tell
from gpsconsole.host.files import refuse_port
from gpsconsole.model.errors import InputError, StorageError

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
@click.option("--datum", metavar="CODE", help="For GPX: the datum of a receiver that does not say.")
def watch(
    options: Options,
    as_csv: bool,
    as_gpx: bool,
    count: int | None,
    correct_rollover: bool,
    datum: str | None,
) -> None:
    """Print one line for each receiver cycle."""
    from gpsconsole.link.source import parse_source
    from gpsconsole.storage import exports

    gpx = exports.gpx(lambda: datum and datum.upper())
    forms = ((options.as_json, exports.JSON), (as_csv, exports.CSV), (as_gpx, gpx))
    form, *others = [form for asked, form in forms if asked] or [exports.TEXT]
    if others:
        raise InputError("Choose one of --json, --csv and --gpx.")
    source, write, opened = parse_source(options.source), sys.stdout.write, False
    streaming = source.kind != "file" or not Path(source.target).is_file()

    def emit(epoch: "Epoch", session: "Session | None" = None) -> None:
        nonlocal opened
        text = form.line(epoch)
        if not opened:
            if as_gpx and not (epoch.datum or datum):
                _assume_wgs84(session)
            text, opened = form.header + text, True
        write(text)
        if streaming:
            sys.stdout.flush()

    try:
        with suppress(KeyboardInterrupt):
            if source.is_log:
                for epoch in islice(_log(source, options.model, correct_rollover), count):
                    emit(epoch)
            else:
                from gpsconsole.cli.connection import with_source
                from gpsconsole.control.watching import watch_epochs

                with_source(
                    options,
                    lambda live: watch_epochs(live, lambda epoch: emit(epoch, live), count),
                    quiet=True,
                )
        write("" if opened else form.header)
        opened = True
    finally:
        write(form.footer if opened else "")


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
    from gpsconsole.wire.framer import Framer

    gc.set_threshold(20_000)  # decoding makes no cycles, so searching for them is lost time
    framer, dialect = Framer(), None
    if model:
        from gpsconsole.receivers.registry import model_named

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
            "no Zodiac message. Check that it is a receiver's log, made at the right speed."
        )


def _rollover_corrector() -> Callable[["Epoch"], "Epoch"]:
    from datetime import UTC, datetime

    from gpsconsole.model.gpstime import undo_rollover

    today = datetime.now(UTC).date()
    return lambda epoch: epoch._replace(
        date_corrected=epoch.date and undo_rollover(epoch.date, today)
    )


@click.command()
@source_options()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--seconds", type=click.FloatRange(0, min_open=True), help="Stop after this long.")
def record(options: Options, file: Path, seconds: float | None) -> None:
    """Save the receiver's raw bytes to FILE, until stopped."""
    from gpsconsole.cli.connection import with_source
    from gpsconsole.control.watching import watch_bytes
    from gpsconsole.link.log_file import log_bytes
    from gpsconsole.link.source import parse_source
    from gpsconsole.storage.recording import Recorder

    source = parse_source(options.source)
    refuse_port(file)
    if file.is_file():
        if source.kind == "file" and file.samefile(source.target):
            raise InputError(f"{file} is the source itself. Choose another name.")
        if not confirm(f"{file} exists. Replace it?", options.yes):
            raise InputError(f"{file} exists. Choose another name, or add --yes to replace it.")
    elif not file.parent.is_dir():
        raise InputError(f"There is no folder {file.parent}. Choose another place.")
    recorder, failures = None, list[str]()

    def keep(data: bytes) -> bool:
        # The file is made, or replaced, only once there is something to put into it.
        nonlocal recorder
        recorder = recorder or Recorder(file, failures.append, replace=True)
        recorder.write(data)
        return not failures

    try:
        with suppress(KeyboardInterrupt):
            if source.kind == "file":
                all(map(keep, log_bytes(Path(source.target))))
            else:
                with_source(options, lambda session: watch_bytes(session, keep, seconds))
    finally:
        if recorder:
            recorder.close()
    if failures:
        raise StorageError(failures[0])
    size = recorder.size if recorder else 0
    tell(f"Recorded {size:,} bytes to {file}." if size else "Nothing came, so no file was written.")
    if options.as_json:
        show_json({"file": str(file), "bytes": size})


@click.command()
@source_options()
@click.argument("rtcm_source", metavar="RTCM-SOURCE", type=click.Path(readable=False))
@click.option("--rtcm-baud", type=click.IntRange(50), help="The speed of a serial RTCM-SOURCE.")
def corrections(options: Options, rtcm_source: str, rtcm_baud: int | None) -> None:
    """Forward RTCM 2 corrections from a file, port or socket."""
    from gpsconsole.cli.connection import with_receiver
    from gpsconsole.control.corrections import dgps_state, forward
    from gpsconsole.link.source import parse_source

    source = parse_source(rtcm_source)

    async def work(session: "Session") -> None:
        size = await forward(session, source, rtcm_baud)
        tell(f"Forwarded {size:,} bytes; {dgps_state(session)}.")
        if options.as_json:
            latest = session.feed.latest
            show_json({"bytes": size, "quality": latest and latest.quality})

    with suppress(KeyboardInterrupt):
        with_receiver(options, work)
