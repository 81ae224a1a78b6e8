"""Restoring what the last change replaced."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from gpsconsole.control import history
from gpsconsole.control.changes import carry_out
from gpsconsole.control.plan import NOT_SAVED, Plan, preview
from gpsconsole.control.proof import Proof
from gpsconsole.control.report import Report
from gpsconsole.control.saving import Saving
from gpsconsole.control.session import Session
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Interval, Value, Values
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.model.setting import Setting
from gpsconsole.storage.history import Entry


class Undo(NamedTuple):
    entry: Entry
    wanted: dict[str, Value]
    staying: dict[str, str]
    """The keys that cannot be restored, and why."""
    remarks: list[str]
    units_seen: int

    @property
    def title(self) -> str:
        return f"“{self.entry.label}” of {history.when(self.entry)}"

    @property
    def notes(self) -> list[str]:
        """All that the user should know beforehand."""
        return [*self.remarks, *(f"{key} stays. {why}" for key, why in self.staying.items())]


async def prepare_undo(session: Session) -> Undo:
    """Raises InputError if there is nothing to undo."""
    session.require_model()
    async with session.working():
        entry = history.last_change(session)
    if entry is None:
        raise InputError(
            f"There is no change to undo for the {session.model.title} on {session.source}.",
            command_line_hint="`gpsconsole history` lists the changes.",
        )
    remarks = []
    if (latest := history.standing_changes(session)[0]).id != entry.id:
        remarks.append(f"A later change on this port stays. It was made as model {latest.model}.")
    if entry.saved:
        remarks.append("That change was saved, so what the receiver has saved goes back too.")
    wanted, staying = {}, {}
    for key, old in entry.old.items():
        setting = session.model.by_key.get(key)
        if setting and setting.self_overwritten and key not in entry.new:
            continue
        if why := _why_it_stays(entry, setting, old):
            staying[key] = why
        elif setting:
            wanted[key] = setting.parse(old)
    for key, why in session.inapplicable({**dict.fromkeys(staying, 0), **wanted}).items():
        staying[key] = why
        if wanted.pop(key, None) is None and key not in entry.new:
            del staying[key]  # it meant nothing before the change either
    return Undo(entry, wanted, staying, remarks, session.units_seen)


def _why_it_stays(entry: Entry, setting: Setting | None, old: Value | None) -> str:
    if setting is None:
        return "The receiver does not offer it on this port."
    if old is None:
        if setting.default is None:
            return "Its old value could not be read."
        factory = setting.kind.label(setting.default)
        return f"Its old value could not be read. From the factory it is {factory}."
    timed = setting.timed or (setting.proof == "output" and isinstance(setting.kind, Interval))
    if entry.version == 1 and timed and old == 0:
        return "It was noted as off, but may only have been slow. Set it to 0 if it was off."
    try:
        setting.parse(old)
    except InputError:
        return f"Its old value, {old}, cannot be set."
    return ""


async def preview_undo(session: Session, prepared: Undo) -> Plan:
    entry = prepared.entry
    plan = await preview(session, prepared.wanted, save=entry.saved, restore=entry.saved_before)
    return replace(plan, lasting_notes=tuple(_without_not_saved(plan.lasting_notes)))


def _without_not_saved(notes: Iterable[str]) -> list[str]:
    """The change was not saved either, so its undo leaves nothing to save."""
    return [note for note in notes if note != NOT_SAVED]


async def undo(
    session: Session, prepared: Undo, on_plan: Callable[[Plan], object] = lambda plan: None
) -> Report:
    """A key that stays is `unconfirmed`. The next undo then goes on to the change before."""
    undone = prepared.entry
    entry = history.PendingEntry(session, "undo", undone.id, list(prepared.staying))
    # The old output goes back even if it overloaded the line.
    proof = Proof(
        session,
        prepared.wanted,
        entry,
        force=True,
        save=undone.saved,
        restore=undone.saved_before,
        on_plan=on_plan,
    )
    saving = Saving(session, entry, undone.saved_before) if undone.saved else None
    report = await carry_out(session, proof, saving, prepared.units_seen)
    report.results += [
        Result(key, None, None, Outcome.UNCONFIRMED, f"Not restored. {why}")
        for key, why in prepared.staying.items()
    ]
    report.notes = [*prepared.remarks, *_without_not_saved(report.notes)]
    report.taken = []  # running undo again goes on with this one, so there is no roll-back
    return report


async def restore_lost(session: Session, lost: Values, reviewed: Plan | None = None) -> Report:
    """Put back the settings that a restart lost. That undoes the restart's entry, if it has one."""
    last = history.last_change(session)
    entry = history.PendingEntry(session, "restore", last.id if last and not last.new else None)
    proof = Proof(session, dict(lost), entry, force=True, save=False, on_plan=lambda plan: None)
    return await carry_out(session, proof, None, reviewed.units_seen if reviewed else None)
