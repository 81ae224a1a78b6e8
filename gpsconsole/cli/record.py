"""The record command."""

import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gpsconsole.cli.options import PATH, Options, corrections_options, share_option, source_options
from gpsconsole.cli.signals import on_stop, stopping
from gpsconsole.cli.terminal import agreed_output, show_json, tell
from gpsconsole.host.output import is_same_file
from gpsconsole.model.errors import StorageError

if TYPE_CHECKING:
    from gpsconsole.control.connection.session import Session

_GRACE_S = 1.0


@click.command()
@source_options()
@click.argument("file", type=PATH)
@click.option("--seconds", type=click.FloatRange(0, min_open=True), help="Stop after this long.")
@share_option
@corrections_options
def record(options: Options, file: Path, seconds: float | None) -> None:
    """Save the receiver's raw bytes to FILE, until stopped.

    The date, and the model and datum if they are known, go into FILE.gpsconsole.json.
    """
    from gpsconsole.cli.connection import with_source
    from gpsconsole.control.observing.captures import note_taker
    from gpsconsole.control.observing.known_datum import label_positions
    from gpsconsole.control.observing.watch import watch_bytes
    from gpsconsole.link.logs.notes import NO_NOTES, Notes, read_notes
    from gpsconsole.link.logs.opening import log_bytes
    from gpsconsole.link.sources.address import parse_source
    from gpsconsole.storage.recording import LogRecorder

    source = parse_source(options.source)
    log = Path(source.target) if source.kind == "file" else None
    output = agreed_output(file, options.yes, log)
    is_in_use = bool(options.share or options.corrections)
    recorder, failures = None, list[str]()

    def keep(notes: Callable[[], Notes], data: bytes) -> bool:
        nonlocal recorder
        # A log waits for a pipe's reader, and a signal must be able to end that wait.
        with on_stop(None) if source.is_log else nullcontext():
            # The file is made, or replaced, only once there is something to put into it.
            recorder = recorder or LogRecorder(
                output, notes, failures.append, on_warning=tell, wait_for_reader=source.is_log
            )
            recorder.write(data)
        return not failures

    async def listen(session: "Session") -> None:
        label_positions(session)
        await watch_bytes(session, partial(keep, note_taker(session)), seconds, is_in_use)

    try:
        with suppress(KeyboardInterrupt):
            if log and not is_in_use:
                notes = read_notes(log) or NO_NOTES
                notes = notes._replace(model=options.model or notes.model)
                all(keep(lambda: notes, data) for data in log_bytes(log))
            else:
                with_source(options, listen)
    finally:
        if recorder:
            recorder.close(_GRACE_S)
    if recorder and recorder.reader_left and is_same_file(file, sys.stdout):
        return
    if failures:
        raise StorageError(failures[0])
    size, dropped = (recorder.size, recorder.dropped) if recorder else (0, 0)
    if size or dropped:
        tell(f"Recorded {size:,} bytes to {file}.")
    else:
        tell("Nothing came, so no file was written.")
    if options.as_json:
        show_json({"file": str(file), "bytes": size, "dropped_bytes": dropped})
    if dropped and not stopping():
        raise SystemExit(1)
