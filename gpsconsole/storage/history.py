"""The files of the history, which hold the old values of every change.

Each change is a file of its own, written in one step before anything is sent. So a kill loses
nothing, and two consoles never write to the same file.
"""

import os
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from gpsconsole.host.files import read_whole, write_private
from gpsconsole.host.places import state_folder
from gpsconsole.model.errors import InputError, StorageError
from gpsconsole.model.kinds import Value

# A computer with no clock starts in 1970. Far outside this range, a time cannot even be shown.
_EARLIEST, _LATEST = datetime(1900, 1, 1, tzinfo=UTC), datetime(3000, 1, 1, tzinfo=UTC)


class Entry(BaseModel):
    version: Literal[1, 2, 3] = 3
    """In format 1, an old rate of 0 that was found by timing may be only a guess."""
    id: str
    time: Annotated[AwareDatetime, Field(gt=_EARLIEST, lt=_LATEST)]
    model: str
    source: str
    receiver: str
    """Its USB identity, or else its port."""
    serial: str | None = None
    """The receiver's own number. Where it has one, that alone tells it from others."""
    label: str
    old: dict[str, Value | None]
    """None where the old value could not be read."""
    raw: dict[str, str] = {}
    """The exact stored form of an old value, where it has several."""
    new: dict[str, Value] = {}
    left: dict[str, Value] = {}
    """What the receiver was last seen to hold of the keys that changed."""
    saved: bool = False
    """The receiver was told to save the change."""
    saved_before: dict[str, dict[str, Value]] | None = None
    """What each place in the receiver held before that, where it could be read."""
    outcomes: dict[str, str] | None = None
    """None if the work never ended."""
    took_effect: bool = True
    undoes: str | None = None
    stayed: list[str] = []
    """For an undo: the keys that it could not restore."""
    succeeded: bool = False


def folder() -> Path:
    return state_folder() / "history"


def load(latest: int = 0) -> tuple[list[Entry], dict[str, str]]:
    """The entries, oldest first; and by its id, a sentence on each that could not be read.

    With `latest`, only so many files are opened.
    """
    entries, skipped = [], {}
    for path in sorted(folder().glob("*.json"))[-latest:]:
        try:
            entries.append(Entry.model_validate_json(read_whole(path, "history entry")))
        except InputError as error:
            skipped[path.stem] = str(error)
        except ValidationError as error:
            newer = error.errors()[0]["loc"] == ("version",)
            why = "a later gpsconsole wrote it" if newer else "it is damaged"
            skipped[path.stem] = f"Skipped {path}: {why}."
    return entries, skipped


def write(entry: Entry) -> None:
    """Gives a new entry its id. Only the user may read it, as it can hold a position."""
    try:
        folder().mkdir(parents=True, exist_ok=True)
        with suppress(OSError):  # not every file system has modes
            folder().chmod(0o700)
        entry.id = entry.id or f"{_next_number():06}-{os.urandom(3).hex()}"
    except OSError as error:
        raise StorageError(f"Cannot use {folder()}: {error.strerror}.") from error
    write_private(folder() / f"{entry.id}.json", entry.model_dump_json(indent=1).encode())


def _next_number() -> int:
    """Entries are ordered by number, since the computer's clock may step."""
    names = (path.name[:6] for path in folder().iterdir())
    return max((int(name) for name in names if name.isdecimal()), default=0) + 1
