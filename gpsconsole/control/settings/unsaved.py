"""Finding what a receiver would forget at power-off, also where an earlier run changed it."""

from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings import history
from gpsconsole.model.errors import InputError, NoAnswerError
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Outcome, values_of
from gpsconsole.receivers.contract.driver import Request


def values_left_by_us(session: Session) -> dict[str, Value]:
    """The latest value of each setting that the history shows as changed on this receiver."""
    values: dict[str, Value] = {}
    for entry in reversed(history.standing_changes(session)):
        if entry.model == session.model.name:
            outcomes = entry.outcomes or {}
            proved = (Outcome.VERIFIED, Outcome.OBSERVED)
            values |= {key: new for key, new in entry.new.items() if outcomes.get(key) in proved}
            values |= entry.left
    return {key: value for key, value in values.items() if key in session.model.by_key}


async def find_unsaved(session: Session) -> dict[str, Value]:
    """The running values that a save should store. It changes nothing.

    A receiver that cannot tell what it has saved stores all with every save. For that one these
    are the values that we changed, or all if we know of no change.
    """
    session.require_model()
    async with session.working():
        model, storage = session.model, session.driver.storage
        if storage is None:
            lasts = model.how_long_settings_last or "It stores each change by itself."
            if not all(setting.persistent for setting in model.settings):
                lasts += " Settings marked * may be lost at power-off."
            raise InputError(f"The {model.title} has no command to save. {lasts}")
        changed = {*session.settings.unsaved, *values_left_by_us(session)}
        wanted = {*model.by_key, *changed}
        keys = model.in_order(wanted - session.left_to_gpsd(wanted).keys())
        readings = await session.read(keys, Request())
        running = values_of({k: readings[k] for k in keys if not readings[k].not_in_force})
        saved = await storage.read(running)
    if not (running and saved.answered):
        raise NoAnswerError(f"Nothing was saved. {session.diagnosis.explain()}")
    if (places := saved.places) is None:
        return {key: value for key, value in running.items() if key in changed} or running

    def is_unsaved(key: str, value: Value) -> bool:
        if held := [place[key] for place in places.values() if key in place]:
            return any(each != value for each in held)
        return key in changed or model.by_key[key].default not in (None, value)

    return {key: value for key, value in running.items() if is_unsaved(key, value)}
