"""What would be sent to bring a receiver to the wanted values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from gpsconsole.control.session import Session
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.driver import Load, Request, Round, Step, Values


class Change(NamedTuple):
    key: str
    old: Value | None
    new: Value


@dataclass(frozen=True)
class Plan:
    changes: tuple[Change, ...]
    rounds: tuple[Round, ...]
    notes: tuple[str, ...]
    load: Load | None
    overload: str
    """Why the plan is refused unless it is forced; empty if it is not."""

    @property
    def steps(self) -> list[Step]:
        return [step for steps in self.rounds for step in steps]


async def preview(session: Session, wanted: Values, *, fresh: bool = False) -> Plan:
    """Changes nothing and disturbs nothing. Without `fresh`, what has been read already will do."""
    if not session.line.unwritable:
        session.require_model()
        async with session.working():
            await session.driver.know_protocol()
            check(session, wanted)
            keys = keys_to_read(session, wanted)
            unread = [key for key in keys if fresh or key not in session.readings]
            await session.read(unread, Request(expect=wanted))
    check(session, wanted)
    return make_plan(session, wanted, session.readings)


def check(session: Session, wanted: Values) -> None:
    session.driver.check(wanted)
    if unfit := session.driver.inapplicable(wanted):
        raise InputError("\n".join(f"{key} cannot be set now. {why}" for key, why in unfit.items()))


def keys_to_read(session: Session, wanted: Values) -> list[str]:
    driver = session.driver
    more = driver.companions(wanted) | driver.linked(wanted) | driver.load_keys(wanted)
    return [key for key in session.model.by_key if key in wanted or key in more]


def has_already(reading: Reading | None, value: Value) -> bool:
    return reading is not None and reading.sure and reading.value == value


def make_plan(session: Session, wanted: Values, readings: Mapping[str, Reading]) -> Plan:
    driver, settings = session.driver, session.model.by_key
    current = {key: each.value for key, each in readings.items() if each.value is not None}
    changes = {key: new for key, new in wanted.items() if not has_already(readings.get(key), new)}
    notes = []
    if any(readings[key].hidden for key in changes if key in readings):
        notes.append(driver.forewarn())
    if fleeting := [key for key in changes if not settings[key].persistent]:
        notes.append(f"Lost at power-off: {', '.join(fleeting)}.")
    return Plan(
        tuple(Change(key, current.get(key), new) for key, new in changes.items()),
        tuple(driver.plan(changes, current)) if changes else (),
        tuple(notes),
        driver.load({**current, **wanted}),
        overload(session, current, changes),
    )


def overload(session: Session, current: Values, changes: Values) -> str:
    """A line that is overloaded already may always be relieved."""
    before, after = session.driver.load(current), session.driver.load({**current, **changes})
    if after is None or not after.overloaded:
        return ""
    if before and after.needed * before.capacity <= before.needed * after.capacity:
        return ""
    return (
        f"That output needs {after.needed} bytes a second, and the line carries {after.capacity}. "
        "Switch off or slow down another message"
        f"{', or raise baud' if 'baud' in session.model.by_key else ''}."
    )
