"""The old values of every change, so that it can be undone.

Each change is a file of its own, written in one step before anything is sent. So a kill loses
nothing, and two consoles never write to the same file.
"""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from gpsconsole.control.session import Session
from gpsconsole.datums.choice import DatumChoice
from gpsconsole.host.files import read_whole, write_whole
from gpsconsole.host.places import state_folder
from gpsconsole.model.errors import InputError, StorageError
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Result
from gpsconsole.receivers.registry import models


class Entry(BaseModel):
    version: Literal[1] = 1
    id: str
    time: datetime
    model: str
    source: str
    receiver: str
    """What tells it from other receivers: its USB identity, or else its port."""
    label: str
    old: dict[str, Value | None]
    """None where the old value could not be read."""
    new: dict[str, Value] = {}
    outcomes: dict[str, str] | None = None
    """None if the work never ended."""
    took_effect: bool = True
    undoes: str | None = None
    succeeded: bool = False


def folder() -> Path:
    return state_folder() / "history"


def load() -> tuple[list[Entry], list[str]]:
    """The entries, oldest first, and a word on each file that could not be read."""
    entries, skipped = [], []
    for path in sorted(folder().glob("*.json")):
        try:
            entries.append(Entry.model_validate_json(read_whole(path, "history entry")))
        except InputError as error:
            skipped.append(str(error))
        except ValidationError as error:
            newer = error.errors()[0]["loc"] == ("version",)
            why = "a later gpsconsole wrote it" if newer else "it is damaged"
            skipped.append(f"Skipped {path}: {why}.")
    return entries, skipped


def undone(entries: Sequence[Entry]) -> set[str]:
    return {entry.undoes for entry in entries if entry.undoes and entry.succeeded}


def standing_changes(session: Session) -> list[Entry]:
    """Those on this line that have not been undone, latest first. An undo is not itself undone."""
    entries, _ = load()
    gone, receiver = undone(entries), session.line.transport.identity
    here = (entry for entry in reversed(entries) if entry.receiver == receiver)
    return [
        entry for entry in here if entry.took_effect and not entry.undoes and entry.id not in gone
    ]


def last_change(session: Session) -> Entry | None:
    return next((e for e in standing_changes(session) if e.model == session.model.name), None)


def last_datum(session: Session) -> str | None:
    """The code, or else the name, of the datum that was last set on this line."""
    for entry in standing_changes(session):
        if entry.model in models() and "datum" in entry.new:
            kind = models()[entry.model].by_key["datum"].kind
            code = kind.code(entry.new["datum"]) if isinstance(kind, DatumChoice) else None
            return code or kind.label(entry.new["datum"])
        if "datum" in entry.old and entry.new:
            return "one of your own"  # another setting selected it
    return None


class Draft:
    """The entry of one piece of work. Nothing is written unless there is something to undo."""

    def __init__(self, session: Session, label: str, undoes: str | None = None) -> None:
        self._clock = session.clock
        self._entry = Entry(
            id="",
            time=session.clock.utc(),
            model=session.model.name,
            source=session.source,
            receiver=session.line.transport.identity,
            label=label,
            old={},
            undoes=undoes,
        )

    def save(self, old: Mapping[str, Value | None], new: Mapping[str, Value]) -> None:
        """Raises StorageError, and then nothing must be sent."""
        self._entry.old |= old
        self._entry.new |= new
        try:
            self._write()
        except StorageError as error:
            raise StorageError(
                f"Nothing was changed, because the old values could not be kept. {error} "
                "GPSCONSOLE_HOME names another folder for them."
            ) from error

    def finish(self, results: Sequence[Result], took_effect: bool = True) -> None:
        entry = self._entry
        entry.outcomes = {each.key: each.outcome.value for each in results}
        entry.took_effect = took_effect
        entry.succeeded = not any(each.outcome.failed for each in results)
        if entry.id or (entry.undoes and entry.succeeded):
            with suppress(StorageError):  # the old values are safe already
                self._write()

    def _write(self) -> None:
        entry = self._entry
        try:
            folder().mkdir(parents=True, exist_ok=True)
            if not entry.id:
                entry.id, entry.time = (
                    f"{_next_number():06}-{os.urandom(3).hex()}",
                    self._clock.utc(),
                )
        except OSError as error:
            raise StorageError(f"Cannot use {folder()}: {error.strerror}.") from error
        write_whole(folder() / f"{entry.id}.json", entry.model_dump_json(indent=1).encode())


def _next_number() -> int:
    """Entries are ordered by number, since the computer's clock may step."""
    names = (path.name[:6] for path in folder().iterdir())
    return max((int(name) for name in names if name.isdecimal()), default=0) + 1
