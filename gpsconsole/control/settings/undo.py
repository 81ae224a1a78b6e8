"""Restoring what the last change replaced."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from gpsconsole.control.connection.session import Session
from gpsconsole.control.report import Report
from gpsconsole.control.settings import history
from gpsconsole.control.settings.changes import carry_out
from gpsconsole.control.settings.plan import NOT_SAVED, Plan, preview
from gpsconsole.control.settings.proof import Proof
from gpsconsole.control.settings.reading import read_surely
from gpsconsole.control.settings.saving import Saving
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Interval, Value, Values
from gpsconsole.model.outcome import Outcome, Reading, Result
from gpsconsole.model.setting import Setting
from gpsconsole.storage.history import Entry


class Undo(NamedTuple):
    entry: Entry
    wanted: dict[str, Value]
    staying: dict[str, str]
    """The keys that cannot be restored, and why."""
    remarks: list[str]
    units_seen: int
    saves: bool
    """What the receiver has saved must go back too."""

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
        entry = await _change_to_undo(session)
    unreadable = history.unreadable_since(entry)
    if entry is None:
        nothing = f"There is no change to undo for the {session.model.title} on {session.source}."
        raise InputError(
            " ".join([nothing, *unreadable]),
            command_line_hint="`gpsconsole history` lists the changes.",
        )
    if unreadable:
        await session.require_consent(
            f"{' '.join(unreadable)} That may be the last change. "
            f"This undoes an earlier one, of {history.when(entry)}."
        )
    remarks = []
    if (latest := history.standing_changes(session)[0]).model != entry.model:
        remarks.append(f"A later change on this port stays. It was made as model {latest.model}.")
    if entry.saved:
        how = "the old values are saved in its place" if entry.saved_before is None else ""
        remarks.append(f"That change was saved, so {how or 'what was saved before goes back'}.")
    # A receiver that cannot report what it has saved stores all that is running, with every save.
    swept_up = any(each.saved_before is None for each in history.saves_since(session, entry))
    if swept_up and not entry.saved:
        remarks.append("A later save stored that change as well, so the old values are saved.")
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
        leaves_nothing = key not in entry.new or session.model.by_key[key].mode_bound
        if wanted.pop(key, None) is None and leaves_nothing:
            del staying[key]  # it meant nothing before the change either
    return Undo(entry, wanted, staying, remarks, session.units_seen, entry.saved or swept_up)


async def _change_to_undo(session: Session) -> Entry | None:
    """The latest, unless that was made elsewhere on a clone with the same serial number."""
    changes = [e for e in history.standing_changes(session) if e.model == session.model.name]
    latest = next(iter(changes), None)
    here = next((each for each in changes if history.was_made_here(session, each)), None)
    if latest is None or here is None or here is latest:
        return latest
    previous = changes[changes.index(here) - 1]
    # One unit that was moved to another port arrived there as it had been left here.
    if any(previous.old.get(key) not in (None, value) for key, value in here.left.items()):
        return here
    keys = [key for key in latest.left if key in session.model.by_key]
    now = await read_surely(session, keys, sent=latest.left, earlier={})
    return latest if all(now[key].value == latest.left[key] for key in keys) else here


async def _require_same_unit(
    session: Session, entry: Entry, readings: Mapping[str, Reading]
) -> None:
    """Ask if the receiver is not as the change left it, since it may be another unit."""
    outcomes, settings = entry.outcomes or {}, session.model.by_key
    # Formats 1 and 2 do not tell what a change that failed had left.
    expected = {k: new for k, new in entry.new.items() if outcomes.get(k) != Outcome.MISMATCH}
    expected |= {k: left for k, left in entry.left.items() if k in entry.new or not entry.new}
    # On the same port, the old value means that a restart or an earlier undo has brought it back.
    old = entry.old if history.was_made_here(session, entry) else {}

    def strange(found: Mapping[str, Reading]) -> list[str]:
        keys = (key for key in expected if key in found and not settings[key].self_overwritten)
        return [k for k in keys if found[k].value not in (None, expected[k], old.get(k))]

    now = await read_surely(session, strange(readings), sent={}, earlier=readings)
    if keys := [key for key in strange(now) if entry.old.get(key) is not None]:
        label = session.model.label
        found = (
            f"{key} is {label(key, now[key].value)}, not {label(key, expected[key])}"
            for key in keys
        )
        await session.require_consent(
            f"The receiver is not as that change left it: {'; '.join(found)}. "
            "It may be another unit, or have been changed since."
        )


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
    session.driver.exact = _exact(prepared)
    try:
        plan = await preview(
            session, prepared.wanted, save=prepared.saves, restore=entry.saved_before
        )
    finally:
        session.driver.exact = {}
    return replace(plan, lasting_notes=tuple(_without_not_saved(plan.lasting_notes)))


def _exact(prepared: Undo) -> dict[str, str]:
    return {key: raw for key, raw in prepared.entry.raw.items() if key in prepared.wanted}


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
        save=prepared.saves,
        restore=undone.saved_before,
        exact=_exact(prepared),
        vet=partial(_require_same_unit, session, undone),
        on_plan=on_plan,
    )
    saving = Saving(session, entry, undone.saved_before) if prepared.saves else None
    report = await carry_out(session, proof, saving, prepared.units_seen)
    last = report.results[-1] if saving and undone.saved and undone.saved_before is None else None
    if last and last.outcome.proved and (others := history.swept_up_by(session, undone)):
        why = (
            f"The old values are saved, but with earlier changes that had not been: "
            f"{', '.join(dict.fromkeys(others))}. Undoing those takes them out again."
        )
        report.results[-1] = replace(last, outcome=Outcome.UNCONFIRMED, reason=why)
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
    restart = last if last and not last.new else None
    entry = history.PendingEntry(session, "restore", restart.id if restart else None)
    forms = restart.raw.items() if restart else ()
    exact = {key: raw for key, raw in forms if restart and lost.get(key) == restart.old.get(key)}
    proof = Proof(session, dict(lost), entry, force=True, exact=exact)
    return await carry_out(session, proof, None, reviewed.units_seen if reviewed else None)
