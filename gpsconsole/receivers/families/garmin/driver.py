"""Reading and changing a Garmin's settings, restarting it and seeding it."""

from collections.abc import Callable, Collection
from functools import partial

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Outcome, Reading, Result
from gpsconsole.receivers.contract.conversation import NO_ANSWER, TRIES
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import Job, Round, Step, restart_result, unanswered
from gpsconsole.receivers.families.garmin import conversation, planning, protocol
from gpsconsole.receivers.families.garmin.almanac import GpalmTransfer
from gpsconsole.receivers.families.garmin.conversation import GarminConversation
from gpsconsole.receivers.families.garmin.models import CYCLE_RATES, NO_USER_DATUM, PGRMT_RATE, USER
from gpsconsole.receivers.families.garmin.planning import DATUM_KEYS, Planner
from gpsconsole.receivers.families.garmin.protocol import EXTRA, KEYS, MAIN, START
from gpsconsole.receivers.families.garmin.resetting import NO_RESET_SEEN, Resets
from gpsconsole.receivers.kit.actions import jobs_of
from gpsconsole.receivers.kit.drivers import FamilyDriver
from gpsconsole.receivers.kit.seeding import Seed, Shown
from gpsconsole.receivers.kit.sentences import utc_of
from gpsconsole.wire import nmea

_NOT_REPORTED = Reading(None, "The receiver's reply leaves it out.")
_BINARY_STORED = Reading("binary", "It speaks NMEA only until its next reset.")
_SEARCH_ERASES = "the position that the search starts from, and perhaps the almanac"
_STATE = "State"


class Garmin(FamilyDriver[GarminConversation]):
    conversation_type = GarminConversation

    def set_up(self, receiver: GarminConversation) -> None:
        self.modes = self._resets = Resets(receiver)
        self.budget = planning.line_budget(receiver.line)
        self.almanac = GpalmTransfer(receiver)
        jobs = jobs_of(receiver, {"seed": _seed, "status": _read_status})
        jobs["restart"] = partial(_restart, self._resets)
        self.actions = {name: partial(self._in_nmea, job) for name, job in jobs.items()}

    def _in_nmea(self, job: Callable[[Values], Job], arguments: Values) -> Job:
        if self.conversation.in_binary:
            raise InputError(conversation.IN_BINARY)
        return job(arguments)

    async def identify(self) -> Model | None:
        return await conversation.identify_model(self.conversation)

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        receiver = self.conversation
        if receiver.in_binary:
            unreadable = dict.fromkeys(keys, Reading(None, conversation.IN_BINARY))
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
            readings |= await conversation.watch_rates(receiver, sentences, awaited)
        return readings

    async def _in_force(self, key: str, stored: Reading, request: Request) -> Reading:
        """The reading of a stored value, which has none if it awaits a reset or has no effect."""
        receiver, waiting = self.conversation, self._resets.unproved | self._resets.owed
        if stored.value is None or key in ("baud", "protocol"):
            return stored
        if stored.value == waiting.get(key):
            return Reading(None, f"It is stored, and takes effect at a reset. {NO_RESET_SEEN}")
        proves = key in receiver.just_stored and stored.value == (request.expect or {}).get(key)
        if proves and conversation.why_no_effect(receiver, key) and not receiver.status.product:
            await conversation.watch_rates(receiver, [PGRMT_RATE], [PGRMT_RATE])
        why = conversation.why_no_effect(receiver, key)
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
        return planning.misfit_rates(
            wanted, wanted.get(FIX_INTERVAL, self.conversation.output.interval_s)
        )

    def inapplicable(self, wanted: Values) -> dict[str, str]:
        if self.conversation.in_binary:
            return {key: conversation.IN_BINARY for key in wanted if key != "protocol"}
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


def _restart(resets: Resets, arguments: Values) -> Job:
    mode = arguments["mode"]
    if mode == "hot":
        resets.refuse_if_binary_is_stored()

    async def run() -> list[Result]:
        seen, note = await (resets.reset() if mode == "hot" else resets.search())
        return [restart_result(mode, seen, NO_RESET_SEEN, note)]

    if mode == "hot":
        return Job([Step("Reset", protocol.RESET)], run, resets=True, keeps_for_undo=CYCLE_RATES)
    return Job([Step("Search afresh", protocol.SEARCH)], run, erases=_SEARCH_ERASES)


def _seed(receiver: GarminConversation, arguments: Values) -> Job:
    given = Seed(arguments, receiver.clock)

    def command() -> bytes:
        return protocol.seed_command(given.position, given.utc, bool(receiver.fast_interval_s))

    async def run() -> list[Result]:
        await receiver.line.turn(receiver.gap_s)
        data = command()
        echo = await receiver.tell(data)
        sent = data[1 : data.index(b"*")].decode().split(",")
        await receiver.line.pause(receiver.gap_s)
        fields = await receiver.ask_start()
        if fields is None:
            return unanswered("seed")
        if fields == sent and echo is None:
            return given.judge(None)  # that may be the echo, come late
        shown = _shown(fields)
        if fields[5:7] == sent[5:7]:
            shown = shown._replace(utc=given.utc)  # it holds the time as it was given
        # A fix replaces the seed, so a difference then shows nothing.
        hidden = given.judge(shown._replace(has_fix=bool(receiver.output.has_fix)))
        return [
            seen if seen.outcome is not Outcome.MISMATCH else excused
            for seen, excused in zip(given.judge(shown), hidden, strict=True)
        ]

    what = "the position and the time" if given.position else "the time"
    return Job([Step(f"Set {what}, which starts the search again", command())], run)


def _read_status(receiver: GarminConversation, arguments: Values) -> Job:
    async def run() -> list[Result]:
        fields = await receiver.ask_start()
        if fields is None:
            return unanswered("status")
        _, position, utc = _shown(fields)
        if position:
            receiver.status.note(_STATE, "Position held", f"{position[0]:.5f}, {position[1]:.5f}")
        if utc:
            receiver.status.note(_STATE, "Time held", f"{utc:%Y-%m-%d %H:%M:%S} UTC")
        return []

    return Job([Step("Ask for the position and the time", protocol.query(START))], run)


def _shown(fields: list[str]) -> Shown:
    *place, day, clock = (protocol.field_at(fields, n) for n in range(1, 7))
    return Shown(False, nmea.position(*place), utc_of(nmea.short_date(day), clock))


DRIVER = Garmin
