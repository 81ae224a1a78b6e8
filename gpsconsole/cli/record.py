"""The record command."""

import os
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gpsconsole.cli.options import PATH, Options, share_option, source_options
from gpsconsole.cli.signals import on_stop, stopping
from gpsconsole.cli.terminal import confirm, show_json, tell
from gpsconsole.host.files import refuse_port
from gpsconsole.model.errors import InputError, StorageError

if TYPE_CHECKING:
    from gpsconsole.link.source import Source

_GRACE_S = 1.0


@click.command()
@source_options()
@click.argument("file", type=PATH)
@click.option("--seconds", type=click.FloatRange(0, min_open=True), help="Stop after this long.")
@share_option
def record(options: Options, file: Path, seconds: float | None, share: tuple[str, ...]) -> None:
    """Save the receiver's raw bytes to FILE, until stopped."""
    from gpsconsole.cli.connection import with_source
    from gpsconsole.control.watching import watch_bytes
    from gpsconsole.link.log_file import log_bytes
    from gpsconsole.link.source import parse_source
    from gpsconsole.storage.recording import Recorder

    source = parse_source(options.source)
    _check_target(file, source, options.yes)
    recorder, failures = None, list[str]()

    def keep(data: bytes) -> bool:
        nonlocal recorder
        # A log waits for a pipe's reader, and a signal must be able to end that wait.
        with on_stop(None) if source.is_log else nullcontext():
            # The file is made, or replaced, only once there is something to put into it.
            recorder = recorder or Recorder(
                file, failures.append, on_warning=tell, replace=True, wait_for_reader=source.is_log
            )
            recorder.write(data)
        return not failures

    try:
        with suppress(KeyboardInterrupt):
            if source.kind == "file" and not share:
                all(map(keep, log_bytes(Path(source.target))))
            else:
                with_source(
                    options,
                    lambda session: watch_bytes(session, keep, seconds, persist=bool(share)),
                    share=share,
                )
    finally:
        if recorder:
            recorder.close(_GRACE_S)
    if recorder and recorder.reader_left and _is_standard_output(file):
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


def _check_target(file: Path, source: "Source", yes: bool) -> None:
    refuse_port(file)
    if file.is_file():
        if source.kind == "file" and file.samefile(source.target):
            raise InputError(f"{file} is the source itself. Choose another name.")
        if not confirm(f"{file} exists. Replace it?", yes):
            raise InputError(f"{file} exists. Choose another name, or add --yes to replace it.")
    elif not file.parent.is_dir():
        raise InputError(f"There is no folder {file.parent}. Choose another place.")


def _is_standard_output(file: Path) -> bool:
    try:
        return os.path.samestat(file.stat(), os.fstat(1))
    except OSError:
        return False
