"""Reading a log with every family's codec."""

import datetime as dt
import os
from collections.abc import Iterator
from pathlib import Path

from gpsconsole.link.logs.notes import NO_NOTES, DatumFrom, Notes, read_notes
from gpsconsole.link.logs.reader import LogReader
from gpsconsole.model.epoch import Epoch
from gpsconsole.receivers.registry import codecs, model_named, models
from gpsconsole.wire.codec import STANDARD, Dialect


def open_log_of(
    source: Path | int,
    *,
    model: str | None = None,
    talker: str | None = None,
    datum: str | None = None,
    today: dt.date | None = None,
) -> LogReader:
    """A file, or a pipe by its file descriptor. What is given here overrules its notes."""
    notes = read_notes(source) if isinstance(source, Path) else NO_NOTES
    if datum:
        notes = (notes or NO_NOTES)._replace(datums=(DatumFrom(datum),))
    dialect = dialect_of(model or recorded_model(notes))
    return LogReader(source, codecs(), dialect, talker, notes, today)


def recorded_model(notes: Notes | None) -> str | None:
    """None too for a model that only a later gpsconsole knows."""
    return notes.model if notes and notes.model and notes.model in models() else None


def dialect_of(model: str | None) -> Dialect | None:
    """Naming the model switches off all guessing."""
    return (model_named(model).dialect or STANDARD) if model else None


def read_log(path: str | os.PathLike[str]) -> Iterator[Epoch]:
    """Each receiver cycle in a log of NMEA sentences or binary messages, read as it is needed.

    The log may be compressed with gzip, bzip2 or xz, or be the only file in a zip.
    """
    return open_log_of(Path(path)).epochs()
