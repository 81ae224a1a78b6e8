"""Restoring what the last change replaced."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from gpsconsole.control import history
from gpsconsole.control.changes import apply
from gpsconsole.control.plan import Plan
from gpsconsole.control.report import Report
from gpsconsole.control.session import Session
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value


class Undo(NamedTuple):
    entry: history.Entry
    wanted: dict[str, Value]
    notes: list[str]


async def prepare_undo(session: Session) -> Undo:
    """Raises InputError if there is nothing to undo."""
    session.require_model()
    entry = history.last_change(session)
    if entry is None:
        raise InputError(
            f"There is no change to undo for the {session.model.title} on {session.source}. "
            "`gpsconsole history` lists the changes."
        )
    wanted: dict[str, Value] = {}
    notes = []
    if (latest := history.standing_changes(session)[0]).id != entry.id:
        notes.append(f"A later change on this port stays. It was made with --model {latest.model}.")
    for key, old in entry.old.items():
        setting = session.model.by_key.get(key)
        if setting and setting.self_overwritten and key not in entry.new:
            continue
        if old is None and setting and setting.proof == "none":
            old = setting.default if key in entry.new else None
            notes += [f"{key} could not be read, so it gets its factory value."] * (old is not None)
        try:
            if old is not None:
                wanted |= session.model.parse({key: old})
            elif key in entry.new:
                notes.append(f"{key} stays: its old value could not be read.")
        except InputError:
            notes.append(f"{key} stays: its old value, {old}, cannot be set.")
    async with session.working():
        await session.driver.know_protocol()
    for key, why in session.driver.inapplicable(wanted).items():
        del wanted[key]
        notes.append(f"{key} stays. {why}")
    return Undo(entry, wanted, notes)


async def undo(
    session: Session, prepared: Undo, on_plan: Callable[[Plan], object] = lambda plan: None
) -> Report:
    """The old output goes back even if it overloaded the line."""
    entry = prepared.entry
    report = await apply(
        session, prepared.wanted, force=True, label="undo", undoes=entry.id, on_plan=on_plan
    )
    report.notes[:0] = prepared.notes
    return report


async def restore_lost(session: Session, lost: Mapping[str, Value]) -> Report:
    """Put back what a restart took. That undoes the restart's entry in the history, if any."""
    entry = history.last_change(session)
    undoes = entry.id if entry and not entry.new else None
    return await apply(session, dict(lost), force=True, label="restore", undoes=undoes)
