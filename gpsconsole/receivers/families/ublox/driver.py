"""Reading and changing a u-blox, of any generation."""

import math
from collections.abc import Collection
from contextlib import suppress
from functools import partial

from gpsconsole.host.clock import Clock
from gpsconsole.link.worker import Worker
from gpsconsole.model.errors import InputError, NoAnswerError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Reading
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract.abilities import CorrectionsInput
from gpsconsole.receivers.contract.conversation import LATE_REPLY_S, NO_ANSWER
from gpsconsole.receivers.contract.driver import Driver, Request
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL, rates_after
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import Job, Round, Step
from gpsconsole.receivers.families.ublox import actions, planning
from gpsconsole.receivers.families.ublox.backup import KeyBackup, LegacyBackup
from gpsconsole.receivers.families.ublox.budget import Budget
from gpsconsole.receivers.families.ublox.configuration import KeyConfiguration, LegacyConfiguration
from gpsconsole.receivers.families.ublox.conversation import STAMPED, UbloxConversation
from gpsconsole.receivers.families.ublox.messages import MESSAGES
from gpsconsole.receivers.families.ublox.polling import StatusPolling, next_report
from gpsconsole.receivers.families.ublox.sections import output, readings_of
from gpsconsole.receivers.families.ublox.sections.base import Items
from gpsconsole.receivers.families.ublox.sections.plain import POWER_MODES
from gpsconsole.receivers.families.ublox.sections.time_mode import POSITION
from gpsconsole.receivers.families.ublox.storage import KeyStorage, LegacyStorage
from gpsconsole.receivers.families.ublox.temporary import TemporaryChanges
from gpsconsole.receivers.families.ublox.transfer import AidTransfer, MgaTransfer
from gpsconsole.receivers.families.ublox.unit import (
    UbloxUnit,
    describe,
    identify_unit,
    note_of_offers,
    read_nameplate,
)

_RATES_IN_ONE_REPLY = 60
_RAW = "rate.rxm_rawx"
_LACKING = Reading(None, "This firmware does not have it.")


class OldRateGuard:
    """Keeps an old reply out of a legacy unit's rates.

    A rate in seconds is the product of two replies: the fix interval, and the message's count of
    fixes. An old copy of one with a new copy of the other gives a value that the unit never
    reported, which `control` could therefore not know to be old.
    """

    def __init__(self, clock: Clock) -> None:
        self._now = clock.now
        self._heard_at: dict[tuple[str, int], float] = {}
        self._doubtful_until: dict[tuple[str, int], float] = {}

    def heard(self, items: Items) -> None:
        factors = (each for each in items.items() if each[0].startswith(output.RATE_ITEMS))
        self._heard_at |= dict.fromkeys(factors, self._now())

    def changed(self, new: Items, old: Items) -> None:
        for (name, value), at in self._heard_at.items():
            if new.get(name, old.get(name)) != old.get(name):
                self._doubtful_until[name, value] = at + LATE_REPLY_S

    def doubtful_until(self, items: Items) -> float:
        """Only a reply to a poll after this time is sure to be new."""
        return max((self._doubtful_until.get(each, -math.inf) for each in items.items()), default=0)


class _Corrections(CorrectionsInput):
    format = "rtcm3"

    def __init__(self, conversation: UbloxConversation) -> None:
        self.unit: UbloxUnit | None = None
        self._conversation = conversation

    @property
    def obstacle(self) -> str:
        takes = self.unit.configuration.items.get(output.RTCM_IN) if self.unit else 1
        if takes is None:
            return (
                "This firmware has no RTCM 3 input, so it will most likely ignore the corrections."
            )
        return "" if takes else "RTCM 3 input is off on our port, so the corrections are ignored."

    async def forward(self, data: bytes) -> None:
        conversation = self._conversation
        await conversation.line.pause(conversation.quiet_until - conversation.clock.now())
        await conversation.line.write_corrections(data)


class Ublox(Driver):
    conversation: UbloxConversation
    budget: Budget
    corrections: _Corrections
    modes: TemporaryChanges

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        self.conversation = conversation = UbloxConversation(model, line, progress)
        self.budget = Budget(conversation)
        self.modes = TemporaryChanges(conversation)
        self.polling = StatusPolling(conversation, self._known_unit)
        self.corrections = _Corrections(conversation)
        self.storage = LegacyStorage(conversation, None, self.modes)
        self.almanac = AidTransfer(conversation)
        self.actions = {name: partial(self._job, name) for name in actions.JOBS}
        self._old_rates = OldRateGuard(line.clock)
        self._unit: UbloxUnit | None = None

    async def identify(self) -> Model | None:
        conversation, ubx_output = self.conversation, self.modes.ubx_output
        if not (conversation.identified and self._unit):
            version, self.detection_reply = self.detection_reply, b""
            unit = await identify_unit(conversation, ubx_output, self._unit, self.offers, version)
            if unit is None:
                return None
            conversation.identified = True
            self._use(unit)
        elif ubx_output.is_off and not await ubx_output.switch_on_again():
            return None
        describe(self._known_unit(), conversation.status)
        return self._known_unit().model

    async def read_nameplate(self) -> None:
        await read_nameplate(self.conversation)

    def _use(self, unit: UbloxUnit) -> None:
        conversation, configuration = self.conversation, unit.configuration
        if self._unit and self._unit.serial != unit.serial:
            conversation.reader.forget_uptime()
        self._unit = self.budget.unit = unit
        self.offers = note_of_offers(unit)
        self.corrections.unit = unit
        unit.ubx_output.configuration = configuration
        if isinstance(configuration, KeyConfiguration):
            self.storage = KeyStorage(conversation, unit, configuration)
            self.backup = KeyBackup(unit, configuration)
            self.almanac = MgaTransfer(conversation, unit, self.modes)
        elif isinstance(configuration, LegacyConfiguration):
            self.storage = LegacyStorage(conversation, unit, self.modes)
            self.backup = LegacyBackup(unit, configuration)
            self.almanac = AidTransfer(conversation)
        self._note_state(unit)

    def _note_state(self, unit: UbloxUnit) -> None:
        power_mode = unit.configuration.items.get("PM-OPERATEMODE", 0)
        self.conversation.may_sleep = POWER_MODES.get(power_mode) != "full"

    def _known_unit(self) -> UbloxUnit:
        if self._unit is None:
            raise NoAnswerError("The receiver has not said which u-blox it is. Check the line.")
        return self._unit

    def _job(self, name: str, arguments: Values) -> Job:
        return actions.JOBS[name](self.conversation, self._known_unit(), arguments)

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        unit, clock = self._known_unit(), self.conversation.clock
        names = unit.keys.names(keys)
        self.conversation.show_progress("Reading the settings")
        asked_at, items = clock.now(), await unit.configuration.read(names)
        rates = sum("rate." in key for key in keys)
        mixes_replies = rates > (_RATES_IN_ONE_REPLY if unit.firmware.uses_keys else 0)
        while mixes_replies and asked_at < (until := self._old_rates.doubtful_until(items)):
            self.conversation.show_progress("Waiting for any late replies to pass")
            await self.conversation.line.pause(until - clock.now())
            asked_at, items = max(clock.now(), until), await unit.configuration.read(names)
        self._old_rates.heard(items)
        self._note_state(unit)
        if unit.ubx_output.is_borrowed and output.UBX_OUT in items:
            items = {**items, output.UBX_OUT: 0}  # as it is whenever we are not at work
        readings = unit.keys.readings(items, keys)
        lacking = (key for key in keys if unit.configuration.lacks(unit.keys.section(key).items[0]))
        readings = dict.fromkeys(lacking, _LACKING) | readings
        if FIX_INTERVAL in readings and output.interval_s(items) < 1:
            readings |= await self._as_the_stamps_show(items, readings[FIX_INTERVAL], request)
        if readings.get(_RAW, NO_ANSWER).value and (request.expect or {}).get(_RAW):
            readings[_RAW] = await self._if_it_measures(readings[_RAW])
        if POSITION in readings and POSITION in unit.model.by_key:
            with suppress(InputError):  # on the unit's grid, as a typed position is
                position = unit.model.by_key[POSITION].parse(readings[POSITION].value)
                readings[POSITION] = readings[POSITION]._replace(value=position)
        for key in readings.keys() & planning.UBX_OUTPUT_KEYS:
            readings[key] = self._with_ubx_output(key, readings[key])
        return dict.fromkeys(keys, NO_ANSWER) | readings

    async def _as_the_stamps_show(
        self, items: Items, stored: Reading, request: Request
    ) -> dict[str, Reading]:
        """A unit takes an interval that is too short for it, and then leaves fixes out."""
        conversation, known = self.conversation, self._known_unit().configuration.items
        just_sent, conversation.interval_is_new = conversation.interval_is_new, False
        protocols = ("ubx", "nmea") if known.get(output.NMEA_OUT) else ("ubx",)
        every_nth = {
            each.name: known.get(each.item, 0)
            for each in MESSAGES
            if each.protocol in protocols and each.name in STAMPED
        }
        stored_ms = round(output.interval_s(items) * 1000)
        if just_sent or request.expect or request.thorough:
            seen_ms = await conversation.stamps.watch(every_nth, stored_ms, request, just_sent)
        else:
            seen_ms = conversation.stamps.interval_ms(every_nth, stored_ms, 2, 3)
        if not seen_ms or seen_ms <= stored_ms or conversation.may_sleep:
            return {}
        kept = conversation.stamps.reading(stored_ms, seen_ms, just_sent)._replace(raw=stored.raw)
        if kept.value in (None, stored.value):
            return {FIX_INTERVAL: kept}
        return readings_of({**items, output.MEASURE_MS: seen_ms, output.CYCLES: 1}) | {
            FIX_INTERVAL: kept
        }

    async def _if_it_measures(self, rate: Reading) -> Reading:
        """Standard firmware takes a rate for raw measurements, whether or not it has them."""
        unit = self._known_unit()
        if unit.firmware.purpose not in ("", "SPG"):
            return rate
        replies = await next_report(self.conversation, unit, "RXM-RAWX", "NAV-STATUS")
        if "RXM-RAWX" in replies or not replies:
            return rate if replies else NO_ANSWER
        return rate._replace(not_in_force=True, note="Its firmware sends no raw measurements.")

    def _with_ubx_output(self, key: str, reading: Reading) -> Reading:
        """A change to the output may leave UBX output on, so undo must know how that was."""
        if not self.modes.ubx_output.is_borrowed:
            return reading._replace(raw=planning.UBX_ON)
        is_held_back = bool(reading.value) and key in planning.UBX_RATES and key not in self.exact
        note = "It is not sent, because UBX output is off." if is_held_back else ""
        return reading._replace(raw=planning.UBX_OFF, not_in_force=is_held_back, note=note)

    def check(self, wanted: Values) -> None:
        planning.check(wanted)

    def plan(self, changes: Values, current: Values) -> list[Round]:
        if self._unit is None:
            # Nothing may be sent, so the generation is not known, and with it the bytes.
            return [[Step(f"Set: {', '.join(changes)}", b"", tuple(changes))]]
        return planning.Planner(
            self.conversation, self._unit, changes, current, self.exact, self._old_rates.changed
        ).rounds(self.budget)

    def inapplicable(self, wanted: Values) -> dict[str, str]:
        return self._unit.keys.refusals(wanted) if self._unit else {}

    def prefer_plain(self, wanted: Values) -> Values:
        model = self._known_unit().model
        by_port = (each.key for settings in model.port_settings.values() for each in settings)
        return self._known_unit().keys.prefer_plain(wanted, map(model.plain_key, by_port))

    def written_with(self, keys: Collection[str]) -> set[str]:
        if self._unit is None:
            return set()
        neighbours = planning.neighbours(keys, self._unit)
        # A code that we do not know goes back as it came, and must not block its neighbours.
        return (
            neighbours & self._unit.keys.values(self._unit.configuration.items, neighbours).keys()
        )

    def changed_by(self, keys: Collection[str]) -> set[str]:
        return {each.key for each in MESSAGES} if FIX_INTERVAL in keys else set()

    def other_names(self, keys: Collection[str]) -> set[str]:
        if self._unit is None:
            return set()
        moved = self._unit.keys.port_rates_in_use() if FIX_INTERVAL in keys else set()
        return self._unit.keys.other_names(keys) | moved - {*keys}

    def side_effects(self, changes: Values, current: Values) -> dict[str, Value]:
        effects, others = rates_after(changes, current), self.other_names(changes) & current.keys()
        if self._unit and others:
            after = self._unit.keys.after(changes, others)
            effects |= {key: after[key] for key in others if key in after}
        return effects


DRIVER = Ublox
