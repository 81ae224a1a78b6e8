"""What would be sent to bring a receiver to the wanted values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from gpsconsole.control.connection import through_gpsd
from gpsconsole.control.connection.session import Session
from gpsconsole.model.epoch import Satellite
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Reading, values_of
from gpsconsole.receivers.contract.abilities import Load, Places, Storage
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.steps import Round, Step

NOT_SAVED = "Not saved: the receiver forgets this at power-off."
_LEAST_FOR_3D = 4
_KEEPING_OUT: dict[str, tuple[str, Callable[[Satellite, Any], bool]]] = {
    "elevation_mask": (
        "below the mask",
        lambda each, mask: each.elevation is not None and each.elevation < mask,
    ),
    "signal_mask": ("weaker than the mask", lambda each, mask: each.cn0 < mask),
    "constellations": (
        "switched off",
        lambda each, names: each.system != "unknown" and each.system.lower() not in names,
    ),
}


class Change(NamedTuple):
    key: str
    old: Value | None
    new: Value


@dataclass(frozen=True, kw_only=True)
class Plan:
    changes: tuple[Change, ...]
    side_effects: tuple[Change, ...]
    """What the receiver will change by itself because of `changes`."""
    rounds: tuple[Round, ...]
    saving: tuple[Step, ...]
    """What is sent after the rounds have been proved, if saving was asked for."""
    before_sending: tuple[str, ...]
    """Notes that matter only until the work is done."""
    lasting_notes: tuple[str, ...]
    """Notes that belong to the result too, such as how long the change lasts."""
    load: Load | None
    """None if the changes do not touch the output, or the line's capacity is unknown."""
    other_loads: Mapping[str, Load]
    """Of the receiver's other ports, where the changes touch them."""
    overload: str
    """Why the plan is refused unless it is forced; empty if it is not."""
    units_seen: int
    """Tells which receiver the plan was made for."""

    @property
    def steps(self) -> list[Step]:
        return [*(step for steps in self.rounds for step in steps), *self.saving]

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.before_sending, *self.lasting_notes)

    def refuse_overload(self) -> None:
        if self.overload:
            raise InputError(self.overload, command_line_hint="--force sends it anyway.")


async def preview(
    session: Session, wanted: Values, *, save: bool = False, restore: Places | None = None
) -> Plan:
    """The plan, from a fresh read that changes nothing and disturbs nothing.

    Where nothing may be sent, it is made without knowing the present values.
    """
    if session.port.unwritable:
        return make_plan(session, check(session, wanted), {}, save)
    session.require_model()
    async with session.working():
        wanted = check(session, wanted)
        readings = await session.read(keys_to_read(session, wanted, save), Request(expect=wanted))
        saved_too = await gpsd_changes_saved(session, wanted) if save and restore is None else ""
    # An earlier reading of a hidden setting may fill in the bytes, but is no reason not to send.
    for key, earlier in session.readings.items():
        if key in readings and readings[key].hidden and earlier.value != wanted.get(key):
            readings[key] = earlier._replace(hidden=True)
    plan = make_plan(session, wanted, readings, save, restore)
    return replace(plan, before_sending=(*plan.before_sending, *filter(None, [saved_too])))


async def gpsd_changes_saved(session: Session, wanted: Values) -> str:
    """A warning, if saving `wanted` would also store what gpsd has set. For use in `working`."""
    model, storage = session.model, session.driver.storage
    saved = storage.saved_with(wanted) if storage else ()
    if not (storage and (keys := through_gpsd.keys_gpsd_has_set(session.line, model, saved))):
        return ""
    readings, saves_all = await session.read(keys, Request()), bool(storage.saved_with(()))
    return through_gpsd.describe_saved_too(model, {key: readings[key] for key in keys}, saves_all)


def check(session: Session, wanted: Values) -> dict[str, Value]:
    """`wanted` as this unit takes it, which may be less than its family does. Raises InputError."""
    checked = without_wildcards(session, session.model.parse(wanted))
    session.driver.check(checked)
    if unfit := session.inapplicable(checked):
        raise InputError("\n".join(f"{key} cannot be set now. {why}" for key, why in unfit.items()))
    return checked


def without_wildcards(session: Session, wanted: Values) -> dict[str, Value]:
    """`rate.*` stands for each rate that can be set now, and is not given by itself."""
    model = session.model
    given = {key: value for key, value in wanted.items() if not model.rates_meant(key)}
    taken = {*map(model.plain_key, given), *session.driver.other_names(given)}
    meant = {
        setting.key: setting.parse(value)
        for key, value in wanted.items()
        for setting in model.rates_meant(key)
        if model.plain_key(setting.key) not in taken
    }
    unfit = session.inapplicable({**meant, **given}) if meant else {}
    return {key: value for key, value in meant.items() if key not in unfit} | given


def require_same_receiver(session: Session, units_seen: int) -> None:
    if session.units_seen != units_seen:
        raise InputError(
            f"Nothing was sent, because another receiver is on the line now: "
            f"{session.model.title}. Start again."
        )


def keys_to_read(session: Session, wanted: Values, save: bool) -> list[str]:
    driver = session.driver
    more = driver.written_with(wanted) | driver.changed_by(wanted)
    if driver.budget:
        more |= driver.budget.keys_needed(wanted)
    if save and driver.storage:
        more |= driver.storage.saved_with(wanted)
    return session.model.in_order({*wanted, *more})


def has_already(reading: Reading | None, value: Value) -> bool:
    return reading is not None and reading.value == value and not reading.not_in_force


def changes_needed(
    session: Session, wanted: Values, readings: Mapping[str, Reading]
) -> dict[str, Value]:
    """What differs, and what is right now but would be moved by one of the other changes."""
    differing = {key: new for key, new in wanted.items() if not has_already(readings.get(key), new)}
    moved = session.driver.side_effects(differing, values_of(readings))
    return {k: new for k, new in wanted.items() if k in differing or moved.get(k, new) != new}


def make_plan(
    session: Session,
    wanted: Values,
    readings: Mapping[str, Reading],
    save: bool = False,
    restore: Places | None = None,
) -> Plan:
    """With `restore`, saving gives each place what it once held, not the running values."""
    driver, current = session.driver, values_of(readings)
    changes = changes_needed(session, wanted, readings)
    effects = driver.side_effects(changes, current)
    after = {**current, **effects, **wanted}
    rounds = tuple(driver.plan(changes, current)) if changes else ()
    saving: list[Step] = []
    if save and driver.storage and wanted:
        keys = wanted.keys() | driver.storage.saved_with(wanted)
        values = {key: after[key] for key in after if key in keys}
        saving = saving_steps(driver.storage, values, restore)
    same_values = driver.other_names(changes)
    hidden = any(readings[key].hidden for key in changes if key in readings)
    warnings = [step.warning for steps in (*rounds, saving) for step in steps]
    lasting = [*warnings, how_long_it_lasts(session, changes, save)]
    return Plan(
        changes=tuple(Change(key, current.get(key), new) for key, new in changes.items()),
        side_effects=tuple(
            Change(key, current.get(key), new)
            for key, new in effects.items()
            if key not in wanted and key not in same_values and new != current.get(key)
        ),
        rounds=rounds,
        saving=tuple(saving),
        before_sending=(
            *satellites_lost(session, changes),
            *([session.disturbance_warning] if hidden else []),
        ),
        lasting_notes=tuple(dict.fromkeys(filter(None, lasting))),
        load=session.load(after) if session.affects_load({*changes, *same_values}) else None,
        other_loads=driver.budget.other_loads(after, changes) if driver.budget else {},
        overload=overload(session, current, changes),
        units_seen=session.units_seen,
    )


def satellites_lost(session: Session, changes: Values) -> list[str]:
    """A warning for each change that would keep satellites that are heard now out of the fix."""
    epoch, feed = session.feed.latest, session.feed
    heard = [each for each in epoch.satellites if each.cn0] if epoch and not feed.stale else []
    warnings, out = [], set()
    for key, (words, is_out) in _KEEPING_OUT.items():
        if lost := [each for each in heard if key in changes and is_out(each, changes[key])]:
            warnings.append(f"{len(lost)} of {len(heard)} satellites would be {words}.")
            out.update(lost)
    if warnings and len(heard) - len(out) < _LEAST_FOR_3D:
        warnings[-1] += " That leaves too few for a 3D fix."
    return warnings


def saving_steps(storage: Storage, values: Values, restore: Places | None) -> list[Step]:
    return storage.plan(values) if restore is None else storage.plan_restore(values, restore)


def how_long_it_lasts(session: Session, changes: Values, save: bool) -> str:
    """Empty where the changes will outlast a power-off."""
    if not changes:
        return ""
    if session.can_save:
        return "" if save else NOT_SAVED
    if fleeting := [key for key in changes if not session.model.by_key[key].persistent]:
        return f"May be lost at power-off: {', '.join(fleeting)}."
    return session.model.how_long_settings_last


def overload(session: Session, current: Values, changes: Values) -> str:
    """Why a line cannot carry the result. One that is overloaded already may be relieved."""
    for port, (before, after) in _loads(session, current, changes).items():
        if after.overloaded and not _is_no_fuller(before, after):
            speed = f"{port}.baud" if port else "baud"
            return (
                f"That output needs {after.needed} bytes a second, and {port or 'the line'} "
                f"carries {after.capacity}. Switch off or slow down another message"
                f"{f', or raise {speed}' if speed in session.model.by_key else ''}."
            )
    return ""


def eases_load(session: Session, current: Values, changes: Values) -> bool:
    """Whether the output is known to take no larger a share of any line afterwards."""
    loads = _loads(session, current, changes).values()
    return bool(loads) and all(_is_no_fuller(*each) for each in loads)


def _is_no_fuller(before: Load | None, after: Load) -> bool:
    return bool(before and after.needed * before.capacity <= before.needed * after.capacity)


def _loads(
    session: Session, current: Values, changes: Values
) -> dict[str, tuple[Load | None, Load]]:
    """Before and after, for our line and, by name, for the other ports that are touched."""
    if (budget := session.driver.budget) is None:
        return {}
    values = {**current, **session.driver.side_effects(changes, current), **changes}
    before = {"": budget.load(current), **budget.other_loads(current, changes)}
    after = {"": budget.load(values), **budget.other_loads(values, changes)}
    return {port: (before.get(port), load) for port, load in after.items() if load}
