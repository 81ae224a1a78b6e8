"""What was known while a log was recorded and is not in its bytes: model, date and datum.

It is kept in a file beside the recording, which docs/logs.md describes. An entry names its
recording by a hash of the first bytes, so it is never taken for another log of the same name.
"""

import datetime as dt
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from gpsconsole.host.files import check_nesting, read_whole
from gpsconsole.host.output import Output, write_output
from gpsconsole.link.logs.opening import open_log
from gpsconsole.model.epoch import DAY_MS, Epoch, with_rollover_undone
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.model.gpstime import ERA_WEEKS, undo_rollover

FORMAT, VERSION = "gpsconsole recording notes", 1
_HEAD_BYTES = 512
_SUFFIX = ".gpsconsole.json"
_PACKED = (".gz", ".bz2", ".xz", ".zip")
_MOST_ENTRIES = 100
_LONGEST_RECORDING = dt.timedelta(days=366)
_FILE_DATE_CONFIRMS_DAYS = range(-1, 15)  # from the log's first fix to the file's last change
_LONGEST_GAP_MS = 3_600_000


class DatumFrom(NamedTuple):
    """A datum, and the receiver's own stamp of the first cycle in it. None is the start."""

    code: str
    date: dt.date | None = None
    time_ms: int | None = None


class Notes(NamedTuple):
    model: str | None = None
    started: dt.date | None = None
    """By the clock of the computer that recorded it."""
    datums: tuple[DatumFrom, ...] = ()


NO_NOTES = Notes()


def read_notes(log: Path) -> Notes | None:
    """Empty if the log has no notes; None if those beside it are for other recordings."""
    if not log.is_file():
        return NO_NOTES
    log = log.resolve()
    names = [log, log.with_suffix("")] if log.suffix in _PACKED else [log]
    entries = [entry for name in names for entry in _entries(_notes_path(name))]
    if not entries:
        return NO_NOTES
    head = _head_of(log)
    return next((_parsed(each) for each in reversed(entries) if _is_for(each, head)), None)


class NoteKeeper:
    """Keeps the notes beside a recording up to date while it grows."""

    def __init__(self, log: Path, warn: Callable[[str], object]) -> None:
        self._log, self._warn = log.resolve(), warn
        self._kept: tuple[bytes, Notes] = b"", NO_NOTES
        self._is_wanted = self._log.is_file()

    def keep(self, notes: Notes) -> None:
        """Call it after each write. A pipe gets no notes, and a failure does not stop the log."""
        if not self._is_wanted:
            return
        head, _ = self._kept
        try:
            if len(head) < _HEAD_BYTES:
                with self._log.open("rb") as file:
                    head = file.read(_HEAD_BYTES)
            if head and (head, notes) != self._kept:
                _write(_notes_path(self._log), head, notes)
                self._kept = head, notes
        except (GpsConsoleError, OSError) as error:
            self._is_wanted = False
            self._warn(f"The recording's model, date and datum could not be noted. {error}")


def _head_of(log: Path) -> bytes:
    head = b""
    with open_log(log) as (file, _):
        while len(head) < _HEAD_BYTES and (more := file.read1(_HEAD_BYTES - len(head))):
            head += more
    return head


def _write(path: Path, head: bytes, notes: Notes) -> None:
    """The entries of earlier recordings of this name are kept, as those may have been packed."""
    import json

    earlier = [each for each in _entries(path) if not _is_for(each, head)]
    if not (earlier or any(notes)):
        return
    entry = {
        "head_bytes": len(head),
        "head_sha256": _hash(head),
        **notes._asdict(),
        "datums": [each._asdict() for each in notes.datums],
    }
    recordings = [*earlier, entry][-_MOST_ENTRIES:]
    document = {"format": FORMAT, "version": VERSION, "recordings": recordings}
    text = json.dumps(document, indent=1, default=str)
    write_output(Output(path, may_replace=path.exists()), f"{text}\n".encode())


def _hash(data: bytes) -> str:
    import hashlib  # like json, it would delay every log that has no notes

    return hashlib.sha256(data).hexdigest()


def _notes_path(log: Path) -> Path:
    return log.with_name(log.name + _SUFFIX)


def _entries(path: Path) -> list[dict[str, Any]]:
    """Checked by hand, since importing pydantic would delay the reading of every recording."""
    if not os.path.lexists(path):
        return []
    import json

    try:
        document = json.loads(read_whole(path, "notes of a recording"))
        check_nesting(document)
        if document["format"] != FORMAT:
            raise ValueError(document["format"])
        if document["version"] > VERSION:
            raise InputError(f"{path} is from a later gpsconsole. Upgrade to read it.")
        for entry in document["recordings"]:
            _is_for(entry, b"")
            _parsed(entry)
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(
            f"{path} should hold notes on the recording, but is damaged. Mend it or remove it."
        ) from None
    return list(document["recordings"])


def _is_for(entry: dict[str, Any], head: bytes) -> bool:
    return bool(_hash(head[: entry["head_bytes"]]) == entry["head_sha256"])


def _parsed(entry: dict[str, Any]) -> Notes:
    """Raises ValueError, TypeError or KeyError."""
    datums = tuple(DatumFrom(d["code"], _date(d["date"]), d["time_ms"]) for d in entry["datums"])
    are_sound = all(isinstance(d.code, str) and isinstance(d.time_ms, int | None) for d in datums)
    if not (are_sound and isinstance(entry["model"], str | None)):
        raise TypeError(entry)
    return Notes(entry["model"], _date(entry["started"]), datums)


def _date(text: str | None) -> dt.date | None:
    return None if text is None else dt.date.fromisoformat(text)


class Annotator:
    """Gives a log's epochs, in order, the datum and the corrected date that its bytes lack."""

    def __init__(self, source: Path | int, notes: Notes | None, today: dt.date | None) -> None:
        """`source` is the log's path or descriptor. Without notes, its date may show a rollover.

        With `today`, a week rollover is undone even if nothing confirms it.
        """
        self.remarks: list[str] = []
        self.possible_date: dt.date | None = None
        """What the first old date would be after a rollover, if nothing confirms one."""
        if notes is None:
            self.remarks.append(
                "The notes beside the log do not fit its first bytes. None is used."
            )
        self.notes = notes = notes or NO_NOTES
        self._changes, self._datum = list(notes.datums), ""
        self._is_sure = bool(notes.started or today)
        self._written = notes.started or _last_changed(source)
        self._horizon = min(self._written, dt.date.max - _LONGEST_RECORDING) + _LONGEST_RECORDING
        self._horizon = today or self._horizon
        self._old_before = dt.date.fromordinal(
            max(self._horizon.toordinal() - 7 * ERA_WEEKS + 32, 1)
        )

    def annotated(self, epoch: Epoch) -> Epoch:
        while self._changes and _has_come(self._changes[0], epoch):
            self._datum = self._changes.pop(0).code
        if self._datum and not epoch.datum:
            epoch = epoch._replace(datum=self._datum)
        if epoch.date and epoch.date < self._old_before:
            corrected = with_rollover_undone(epoch, self._horizon)
            if corrected.date_corrected and self._confirms(epoch.date, corrected.date_corrected):
                return corrected
        return epoch

    def corrected(self, date: dt.date) -> dt.date | None:
        """The date with its rollover undone, if the log's epochs are being corrected."""
        return undo_rollover(date, self._horizon) if self._is_sure else None

    def _confirms(self, sent: dt.date, corrected: dt.date) -> bool:
        """The first old date decides for the whole log."""
        if self._is_sure:
            return True
        self._is_sure = (self._written - corrected).days in _FILE_DATE_CONFIRMS_DAYS
        if self._is_sure:
            self.remarks.append(
                f"The log's date {sent} is corrected for a week rollover to {corrected}, since "
                f"it was last written on {self._written}."
            )
        else:
            self._old_before = dt.date.min
            self.possible_date = undo_rollover(sent, self._written)
        return self._is_sure


def _last_changed(source: Path | int) -> dt.date:
    try:
        return dt.datetime.fromtimestamp(os.stat(source).st_mtime, dt.UTC).date()  # noqa: PTH116
    except (OSError, ValueError, OverflowError):  # reading it will report a file that is missing
        return dt.date.min


def _has_come(change: DatumFrom, epoch: Epoch) -> bool:
    if change.time_ms is None:
        return True
    if epoch.time_ms is None:
        return False
    if change.date and epoch.date:
        return (epoch.date, epoch.time_ms) >= (change.date, change.time_ms)
    return (epoch.time_ms - change.time_ms) % DAY_MS < _LONGEST_GAP_MS
