"""Keeping each change in the history, and finding those that belong to one receiver."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from itertools import takewhile
from typing import Literal, NamedTuple

from gpsconsole.control.connection.session import Session
from gpsconsole.datums.choice import DatumChoice
from gpsconsole.host.files import storable_name
from gpsconsole.model.errors import StorageError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Result
from gpsconsole.receivers.contract.abilities import Places
from gpsconsole.receivers.registry import models
from gpsconsole.storage import history as files
from gpsconsole.storage.history import Entry

_RECENT = timedelta(seconds=30)
_MOST_RECENT = 30
State = Literal["", "undone", "undone in part", "cut short", "failed in part", "failed"]


class Listed(NamedTuple):
    entry: Entry
    state: State
    when: str


def listing(session: Session | None = None) -> tuple[list[Listed], list[str]]:
    """The changes to one receiver or to all, oldest first, and the files that were unreadable."""
    entries, skipped = files.load()
    undos = _undos(entries)
    if session:
        entries = [e for e in entries if _is_of(session, e) and e.model == session.model.name]
    listed = [Listed(e, _state(e, undos.get(e.id)), when(e)) for e in entries if e.old]
    return listed, list(skipped.values())


def when(entry: Entry) -> str:
    """In this computer's time zone."""
    return f"{entry.time.astimezone():%Y-%m-%d %H:%M:%S}"


def _state(entry: Entry, undo: Entry | None) -> State:
    if undo:
        return "undone in part" if undo.stayed else "undone"
    if entry.outcomes is None:
        return "cut short"
    if entry.succeeded:
        return ""
    return "failed in part" if entry.took_effect else "failed"


def _undos(entries: Sequence[Entry]) -> dict[str, Entry]:
    """Each undo that did all that could be done, by the id of the change that it took back."""
    return {entry.undoes: entry for entry in entries if entry.undoes and entry.succeeded}


def _is_of(session: Session, entry: Entry) -> bool:
    if entry.serial or session.serial:
        return entry.serial == session.serial
    return was_made_here(session, entry)


def was_made_here(session: Session, entry: Entry) -> bool:
    """Through the same USB adapter, or else the same port."""
    return entry.receiver == storable_name(session.line.transport.identity)


def standing_changes(session: Session) -> list[Entry]:
    """Those to this receiver that undo has not dealt with, latest first. An undo is not undone."""
    entries, _ = files.load()
    undos = _undos(entries)
    own = (entry for entry in reversed(entries) if _is_of(session, entry))
    return [e for e in own if e.took_effect and not e.undoes and e.id not in undos]


def unreadable_since(entry: Entry | None) -> list[str]:
    """A sentence on each later entry that cannot be read."""
    return [why for name, why in files.load()[1].items() if entry is None or name > entry.id]


def saves_since(session: Session, entry: Entry) -> list[Entry]:
    """The later work on this receiver that saved its settings, undone or not."""
    return [e for e in files.load()[0] if e.id > entry.id and e.saved and _is_of(session, e)]


def swept_up_by(session: Session, save: Entry) -> list[str]:
    """The keys of earlier, unsaved changes that a save of all running settings stored too."""
    earlier = (each for each in standing_changes(session) if each.id < save.id)
    return [key for each in takewhile(lambda each: not each.saved, earlier) for key in each.new]


def just_replaced(session: Session) -> set[tuple[str, Value | None]]:
    """The keys and old values of the last moments' changes, which a late reply may still carry.

    They may be another process's, as when a script runs one command after another.
    """
    since = session.clock.utc() - _RECENT
    recent = (e for e in files.load(_MOST_RECENT)[0] if e.time > since and _is_of(session, e))
    return {(key, old) for entry in recent for key, old in entry.old.items() if key in entry.new}


def last_change(session: Session) -> Entry | None:
    return next((e for e in standing_changes(session) if e.model == session.model.name), None)


def last_datum(session: Session) -> str | None:
    """The code, or else the name, of the datum that was last set on this line."""
    for entry in standing_changes(session):
        setting = models()[entry.model].by_key.get("datum") if entry.model in models() else None
        # A restart has no new values, but tells what it left. So does a change that failed.
        refused = (entry.outcomes or {}).get("datum") in ("mismatch", "rejected")
        datum = entry.left.get(
            "datum", entry.old.get("datum") if refused else entry.new.get("datum")
        )
        if setting and datum is not None:
            kind = setting.kind
            code = kind.code(datum) if isinstance(kind, DatumChoice) else None
            return code or kind.label(datum)
        if "datum" in entry.old and entry.new:
            return "one of your own"  # another setting selected it
    return None


class PendingEntry:
    """The entry of one piece of work. Nothing is written unless there is something to undo."""

    def __init__(
        self, session: Session, label: str, undoes: str | None = None, stayed: Sequence[str] = ()
    ) -> None:
        self._session = session
        self._entry = Entry(
            id="",
            time=session.clock.utc(),
            model=session.model.name,
            source=storable_name(session.source),
            receiver=storable_name(session.line.transport.identity),
            label=storable_name(label),
            old={},
            undoes=undoes,
            stayed=list(stayed),
        )

    @property
    def is_undo(self) -> bool:
        return self._entry.label == "undo"

    def keep(self, old: Mapping[str, Value | None], new: Values) -> None:
        """Raises StorageError, and then nothing must be sent."""
        for key in old.keys() - self._entry.old.keys():
            reading = self._session.readings.get(key)
            if reading and reading.raw is not None and reading.value == old[key]:
                self._entry.raw[key] = reading.raw
        self._entry.old = {**old, **self._entry.old}
        self._entry.new |= new
        try:
            self._write()
        except StorageError as error:
            raise StorageError(
                f"Nothing was sent, because the old values could not be kept. {error} "
                "GPSCONSOLE_HOME names another folder for them."
            ) from error

    def keep_saved(self, values: Values, before: Places | None) -> None:
        """Call before the receiver is told to save `values`. Raises StorageError."""
        self._entry.saved, self._entry.saved_before = True, before
        self.keep(values, values)

    def finish(self, results: Sequence[Result], took_effect: bool = True) -> None:
        entry = self._entry
        entry.outcomes = {each.key: each.outcome.value for each in results}
        now = self._session.known_values()
        entry.left = {k: now[k] for k, old in entry.old.items() if now.get(k, old) != old}
        entry.took_effect = took_effect
        entry.succeeded = not any(each.outcome.failed for each in results)
        if entry.id or (entry.undoes and entry.succeeded):
            with suppress(StorageError):  # the old values are safe already
                self._write()

    def _write(self) -> None:
        if not self._entry.id:
            self._entry.time = self._session.clock.utc()
            self._entry.serial = self._session.serial
        files.write(self._entry)
