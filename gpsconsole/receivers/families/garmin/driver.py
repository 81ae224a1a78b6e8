"""Reading and changing a Garmin's settings."""

from collections.abc import Collection

from gpsconsole.link.worker import Worker
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Reading
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract.conversation import NO_ANSWER, TRIES
from gpsconsole.receivers.contract.driver import Driver, Request
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import Round
from gpsconsole.receivers.families.garmin import actions, rates, unit
from gpsconsole.receivers.families.garmin.config import EXTRA, KEYS, MAIN
from gpsconsole.receivers.families.garmin.conversation import IN_BINARY, GarminConversation
from gpsconsole.receivers.families.garmin.models import CYCLE_RATES, NO_USER_DATUM, PGRMT_RATE, USER
from gpsconsole.receivers.families.garmin.planning import DATUM_KEYS, Planner, misfit_rates
from gpsconsole.receivers.families.garmin.resetting import NO_RESET_SEEN, Resets
from gpsconsole.receivers.families.garmin.transfer import GpalmTransfer

_NOT_REPORTED = Reading(None, "The receiver's reply leaves it out.")
_BINARY_STORED = Reading("binary", "It speaks NMEA only until its next reset.")


class Garmin(Driver):
    conversation: GarminConversation

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        self.conversation = GarminConversation(model, line, progress)
        self.modes = self._resets = Resets(self.conversation)
        self.budget = rates.Budget(line)
        self.almanac = GpalmTransfer(self.conversation)
        self.actions = actions.jobs(self.conversation, self._resets)

    async def identify(self) -> Model | None:
        return await unit.identify(self.conversation)

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        receiver = self.conversation
        if receiver.in_binary:
            unreadable = dict.fromkeys(keys, Reading(None, IN_BINARY))
            return unreadable | {"protocol": Reading("binary", live=True)}
        sentences = [key for key in (*CYCLE_RATES, PGRMT_RATE) if key in keys]
        needed = set(keys)
        if needed & set(CYCLE_RATES) and EXTRA in receiver.replies:
            needed.add(FIX_INTERVAL)  # the rate of a sentence that is on
        readings: dict[str, Reading] = {}
        for address in (address for address in KEYS if needed & set(KEYS[address])):
            receiver.show_progress("Reading the settings")
            reply = await (self._read_main() if address == MAIN else self._read_extra())
            if reply is None:
                return dict.fromkeys(keys, NO_ANSWER) | readings
            readings |= {key: _NOT_REPORTED for key in KEYS[address] if key in keys} | reply
            for key in reply:
                readings[key] = await self._in_force(key, reply[key], request)
        if sentences:
            awaited = sentences if request.thorough else request.expect or ()
            readings |= await rates.watch(receiver, sentences, awaited)
        return readings

    async def _in_force(self, key: str, stored: Reading, request: Request) -> Reading:
        """A reply shows what is stored, which may wait for a reset or have no effect at all."""
        receiver, waiting = self.conversation, self._resets.unproved | self._resets.owed
        if stored.value is None or key in ("baud", "protocol"):
            return stored
        if stored.value == waiting.get(key):
            return Reading(None, f"It is stored, and takes effect at a reset. {NO_RESET_SEEN}")
        proves = key in receiver.just_stored and stored.value == (request.expect or {}).get(key)
        if proves and unit.why_no_effect(receiver, key) and not receiver.status.product:
            await rates.watch(receiver, [PGRMT_RATE], [PGRMT_RATE])
        why = unit.why_no_effect(receiver, key)
        if proves:
            receiver.just_stored.discard(key)
        return Reading(None, why) if proves and why else stored._replace(note=why or stored.note)

    async def _read_main(self) -> dict[str, Reading] | None:
        receiver = self.conversation
        for attempt in range(TRIES):
            reply = await receiver.settings(MAIN)
            if reply is None:
                return None
            if not receiver.may_be_old(reply["baud"].value, attempt):
                break
        assert reply is not None
        stored, ours = reply["baud"].value, receiver.line.baud
        if receiver.line.transport.sets_baud and stored not in (None, ours):
            note = f"It has stored {stored} baud for its next reset."
            reply["baud"] = Reading(ours, note, not_in_force=True)
        return reply

    async def _read_extra(self) -> dict[str, Reading] | None:
        receiver = self.conversation
        reply = await receiver.settings(EXTRA)
        if reply is None:
            return None
        if receiver.fast_interval_s:
            reply[FIX_INTERVAL] = Reading(receiver.fast_interval_s, live=True)
        if reply["protocol"].value == "binary":
            reply["protocol"] = _BINARY_STORED
        return reply

    def plan(self, changes: Values, current: Values) -> list[Round]:
        return Planner(self.conversation, self._resets, self.exact).plan(changes, current)

    def check(self, wanted: Values) -> None:
        has_figures = wanted.get("user_datum", NO_USER_DATUM) != NO_USER_DATUM
        if has_figures and wanted.get("datum", USER) != USER:
            raise InputError(f"user_datum selects itself. Leave out datum, or make it {USER}.")
        if wanted.get("datum") == USER and wanted.get("user_datum") == NO_USER_DATUM:
            raise InputError(f"Datum {USER} needs figures. Give user_datum=a,1/f,dx,dy,dz.")

    def unfit_values(self, wanted: Values) -> dict[str, str]:
        return misfit_rates(wanted, wanted.get(FIX_INTERVAL, self.conversation.output.interval_s))

    def inapplicable(self, wanted: Values) -> dict[str, str]:
        if self.conversation.in_binary:
            return {key: IN_BINARY for key in wanted if key != "protocol"}
        return {}

    def changed_by(self, keys: Collection[str]) -> set[str]:
        moved = set(DATUM_KEYS) if any(key in keys for key in DATUM_KEYS) else set()
        return moved | set(CYCLE_RATES) if FIX_INTERVAL in keys else moved

    def side_effects(self, changes: Values, current: Values) -> dict[str, Value]:
        effects: dict[str, Value] = {}
        if FIX_INTERVAL in changes:
            effects = {key: changes[FIX_INTERVAL] for key in CYCLE_RATES if current.get(key)}
        if changes.get("user_datum", NO_USER_DATUM) != NO_USER_DATUM:
            effects["datum"] = USER
        elif changes.get("datum", USER) != USER:
            effects["user_datum"] = NO_USER_DATUM
        return {key: value for key, value in effects.items() if key not in changes}


DRIVER = Garmin
