"""Reading a log with every family's codec."""

import os
from collections.abc import Iterator
from pathlib import Path

from gpsconsole.link.log_file import Log
from gpsconsole.model.epoch import Epoch
from gpsconsole.receivers.registry import codecs, model_named
from gpsconsole.wire.codec import STANDARD


def open_log_of(source: Path | int, *, model: str | None = None, talker: str | None = None) -> Log:
    """A file, or a pipe by its file descriptor. Naming the model switches off all guessing."""
    dialect = (model_named(model).dialect or STANDARD) if model else None
    return Log(source, codecs(), dialect=dialect, talker=talker)


def read_log(path: str | os.PathLike[str]) -> Iterator[Epoch]:
    """Each receiver cycle in a log of NMEA sentences or binary messages, read as it is needed.

    The log may be compressed with gzip, bzip2 or xz, or be the only file in a zip.
    """
    return open_log_of(Path(path)).epochs()
