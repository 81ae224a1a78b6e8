"""Finding what a receiver would forget at power-off, saving it, and proving that if possible."""

from collections.abc import Collection

from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings import history
from gpsconsole.control.settings.history import PendingEntry
from gpsconsole.control.settings.plan import how_long_it_lasts, saving_steps
from gpsconsole.control.settings.proof import Proof, perform
from gpsconsole.control.settings.reading import read_surely, was_lost
from gpsconsole.model.errors import InputError, NoAnswerError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Outcome, Reading, Result, values_of
from gpsconsole.receivers.contract.abilities import Places, Saved, Storage
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.steps import Response, Step

KEY = "save"
_SAVED, _AS_BEFORE = "saved", "as before"
_MOST_READS = 5
_NEARLY_FULL = 0.9
_LOAD_WINDOW_S = 6
_LONGEST_READING_S = 240


class Saving:
    def __init__(self, session: Session, entry: PendingEntry, restore: Places | None = None):
        """With `restore`, each place gets back what it held, instead of the running values."""
        self.result: Result | None = None
        self.sent = False
        self._session = session
        self._entry = entry
        self.restore = restore
        self._wanted = _SAVED if restore is None else _AS_BEFORE

    def abandon(self, why: str) -> None:
        if self.result is None and self.sent:
            self._conclude(Outcome.UNCONFIRMED, f"Sent, but then: {why}")
        elif self.result is None:
            self._conclude(Outcome.NO_REPLY, f"Not sent: {why}")

    async def run(self, proof: Proof) -> None:
        """For use inside `Session.working`, after `proof` has run."""
        session, storage = self._session, self._session.driver.storage
        results = list(proof.results.values())
        values = {each.key: each.wanted for each in results if each.wanted is not None}
        if any(each.outcome.failed for each in results):
            answered = any(each.outcome is not Outcome.NO_REPLY for each in results)
            outcome = Outcome.MISMATCH if answered else Outcome.NO_REPLY
            self._conclude(outcome, "Not sent, because a change failed.")
        elif storage is None:
            if lasts := how_long_it_lasts(session, values, save=True):
                self._conclude(Outcome.UNCONFIRMED, f"The receiver has no command to save. {lasts}")
            else:
                why = "The receiver stores changes by itself, if need be behind its backup battery."
                self._conclude(Outcome.UNCHANGED, why, _SAVED)
        elif not all(each.outcome.proved for each in results):
            self._conclude(Outcome.UNCONFIRMED, "Not sent, because a change was not proved.")
        else:
            await self._save(storage, values, proof)
            if self.result and self.result.outcome is Outcome.NO_REPLY and not self.sent:
                await proof.confirm(since=session.clock.now(), in_doubt=True)

    async def _save(self, storage: Storage, proved: Values, proof: Proof) -> None:
        session = self._session
        others = session.model.in_order(storage.saved_with(proved) - {*proved})
        readings = await read_surely(session, others, sent={}, earlier={})
        values = {**values_of(readings), **proved}
        before = await self._read(storage, values)
        if not before.answered or any(map(was_lost, readings.values())):
            self.abandon("the receiver did not answer when it was read.")
            return
        whole = {**session.known_values(), **values}
        if not self._entry.is_undo and await _is_overloaded(session, whole):
            why = "Not sent: the output overloads the line, and would after every start."
            self._conclude(Outcome.MISMATCH, why)
            return
        if not await proof.confirm(since=session.clock.now()):
            self._conclude(Outcome.MISMATCH, "Not sent, because a change no longer holds.")
            return
        steps = saving_steps(storage, values, self.restore)
        self._entry.keep_saved(proved, before.places)
        response = await self._send(steps)
        session.settings.stale_replies.changed(_by_place(storage, values, {}))
        after = await self._read(storage, values)
        if after.places is None and after.answered and not response.refusal:
            after = await storage.reload(proved) or after
            values = dict(proved) if after.places else values
        unseen = before.places is not None and not any(before.places.values())
        if self.restore is not None and unseen and after.places == before.places:
            why = "The receiver showed no saved values, neither before nor after."
            self._conclude(Outcome.UNCONFIRMED, why)
        elif after.places is not None:
            self._judge(storage, values, after.places, response)
        elif response.refusal:
            self._conclude(Outcome.REJECTED, response.refusal)
        else:
            outcome = Outcome.UNCONFIRMED if after.answered else Outcome.NO_REPLY
            self._conclude(outcome, f"{response.acknowledgement} {after.note}".strip())
        # A save of whatever is running is worth nothing if a restart came just before it.
        if not await proof.confirm(since=session.clock.now()) and before.places is None:
            self._conclude(Outcome.MISMATCH, "A change was lost before it was saved.", "not saved")
        if self.result and not self.result.outcome.failed:
            session.settings.drop_unsaved({*values, *others})
            session.changed.send(None)

    async def _send(self, steps: list[Step]) -> Response:
        """Returns the first refusal, or else the last response."""
        responses = [Response()]
        for step in steps:
            self.sent = True
            if response := await perform(self._session, step):
                responses.append(response)
        return next((each for each in responses if each.refusal), responses[-1])

    async def _read(self, storage: Storage, keys: Collection[str]) -> Saved:
        """Until two reads agree, of which no part can be an old reply.

        A lost reply looks like a value that is not saved, so what one read shows, these must too.
        """
        session, guard, last = self._session, self._session.settings.stale_replies, None
        deadline = session.clock.now() + _LONGEST_READING_S
        shown: set[tuple[str, str]] = set()
        for _ in range(_MOST_READS):
            if (asked_at := session.clock.now()) > deadline:
                why = "The line loses too much for the saved values to be read surely."
                return Saved(None, why, answered=False)
            saved = await storage.read(keys)
            if saved.places is None:
                return saved
            readings = _by_place(storage, keys, saved.places)
            guard.heard(readings)
            until = max((guard.doubtful_until(*each) for each in readings.items()), default=0)
            held = {(place, key) for place, values in saved.places.items() for key in values}
            if asked_at >= until:
                shown |= held
                if saved == last and held == shown:
                    return saved
            await session.line.pause(until - session.clock.now())
            last = saved
        return Saved(None, "The receiver's replies keep disagreeing.", answered=False)

    def _judge(self, storage: Storage, values: Values, places: Places, response: Response) -> None:
        held = {place: _part(places.get(place, {}), values) for place in storage.places}
        whole = [place for place in held if held[place] == values]
        # At a start, another value in any place may override the one that we saved.
        other = [place for place in held if not held[place].items() <= values.items()]
        if self.restore is not None:
            if all(held[place] == _part(self.restore.get(place, {}), values) for place in held):
                self._conclude(Outcome.VERIFIED, "What was saved before is back.", _AS_BEFORE)
                return
            why = "The saved values are not as they were before."
        elif whole and not other:
            self._conclude(Outcome.VERIFIED, storage.places[whole[0]], whole[0])
            return
        elif other:
            why = f"Other values are saved in {other[0]}. The running settings are as asked."
        else:
            why = (
                "The receiver shows nothing as saved, so it may have nowhere to keep them. "
                "The running settings are as asked."
            )
        outcome = Outcome.REJECTED if response.refusal else Outcome.MISMATCH
        self._conclude(outcome, f"{response.refusal} {why}".strip(), "not saved")

    def _conclude(self, outcome: Outcome, why: str, actual: str | None = None) -> None:
        self.result = Result(KEY, self._wanted, actual, outcome, why)


async def _is_overloaded(session: Session, values: Values) -> bool:
    """The budget is an estimate, so near the limit a line that is seen to be full counts too."""
    load = session.load(values)
    if load is None or load.needed <= _NEARLY_FULL * load.capacity:
        return False
    if not load.overloaded:
        session.show_progress("Measuring the output")
        await session.line.pause(_LOAD_WINDOW_S)  # the replies to our own questions must not count
    return load.overloaded or (session.line.load or 0) > _NEARLY_FULL


def _part(held: Values, keys: Collection[str]) -> dict[str, Value]:
    return {key: value for key, value in held.items() if key in keys}


def _by_place(storage: Storage, keys: Collection[str], places: Places) -> dict[str, Reading]:
    """Saved values under names of their own, for the guard against old replies."""
    return {
        f"{key} in {place}": Reading(places.get(place, {}).get(key, "nothing"))
        for place in storage.places
        for key in keys
    }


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
