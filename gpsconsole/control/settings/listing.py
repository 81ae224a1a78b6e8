"""What a form lists besides the plain settings: all of the maker's keys, and each port's load."""

from contextlib import suppress

from gpsconsole.control.connection.session import Session
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.abilities import KeyState, Load


def lists_keys(session: Session) -> bool:
    return bool(session.driver.backup and session.driver.backup.lists_keys)


def holds_more(session: Session) -> bool:
    """Whether it has more than the plain settings, which a profile can hold too."""
    return session.driver.backup is not None


async def read_key_states(session: Session) -> dict[str, KeyState]:
    """Read every key into `session.settings.key_states`. Raises GpsConsoleError."""
    session.require_model()
    async with session.working():
        backup, known = session.driver.backup, session.settings
        states = await backup.key_states() if backup else []
        known.key_states = {each.key: each for each in states}
        known.add(
            {each.key: Reading(each.running) for each in states if each.key in known.readings}
        )
    session.changed.send(None)
    return known.key_states


def shown_reading(session: Session, key: str) -> Reading | None:
    """Its reading, or else what the receiver has said of it in passing. No proof rests on it."""
    if key in session.readings:
        return session.readings[key]
    state = session.settings.key_states.get(key)
    return Reading(state.running) if state else session.status.first_readings.get(key)


def differs(session: Session, key: str) -> bool:
    """Whether it is known to run with another value than the factory's or the stored one."""
    if state := session.settings.key_states.get(key):
        return state.running != state.factory or state.stored not in (None, state.running)
    setting, reading = session.model.by_key[key], session.readings.get(key)
    # The declared factory values are those of the usual port.
    is_comparable = session.model.is_plain(key) and not setting.self_overwritten
    is_known = reading is not None and None not in (reading.value, setting.default)
    is_changed = reading and is_comparable and is_known and reading.value != setting.default
    return bool(is_changed) or key in session.settings.unsaved


def port_loads(session: Session, edits: Values) -> dict[str, Load]:
    """What each port that has a speed would carry with these edits, as far as it has been read."""
    budget, known = session.driver.budget, session.known_values()
    values = {**known, **edits}
    with suppress(InputError):  # the plan will say what is wrong with them
        values = {**known, **session.driver.side_effects(edits, known), **edits}
    speeds = {key: value for key, value in values.items() if key.endswith(".baud")}
    loads = {session.model.port: session.load(values)}
    loads |= budget.other_loads(values, speeds) if budget else {}
    return {port: load for port, load in sorted(loads.items()) if load}
