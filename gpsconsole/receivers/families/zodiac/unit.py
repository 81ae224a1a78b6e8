"""Identifying a Zodiac and reading its settings. Plans and actions share this object."""

import asyncio
from collections.abc import Awaitable, Collection

from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.conversation import NO_ANSWER
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.model import ON_UPDATE, Model
from gpsconsole.receivers.families.zodiac import later_fields, output, ports, protocol, status
from gpsconsole.receivers.families.zodiac.conversation import ZodiacConversation
from gpsconsole.receivers.families.zodiac.models import (
    EARLY_MODEL,
    FILTERING,
    KEY_OF,
    MESSAGE_OF,
    MODEL,
    TIMED,
)
from gpsconsole.receivers.families.zodiac.modes import NEEDS_EIGHT_BITS, ProtocolModes
from gpsconsole.receivers.families.zodiac.protocol import IN_1012
from gpsconsole.receivers.kit.timing import GLANCE_S, patience_for

_BINARY_ONLY = (*IN_1012, "datum", *ports.KEYS)
_HIDDEN = Reading(None, "It can be read only in binary mode.", hidden=True)
_NO_SWITCH = Reading(None, "The receiver did not switch to binary mode.", answered=False)
_UNREPORTED = Reading(None, "This firmware may not report it.")
_ON_UPDATE = Reading(None, "It is sent when its data change, as from the factory.", live=True)
_CYCLE_S = 1.2
_NEGLIGIBLE_SHARE = 0.1  # of the line, for a message that is too slow to be waited for


class ZodiacUnit:
    def __init__(self, conversation: ZodiacConversation) -> None:
        self.conversation = conversation
        self.modes = ProtocolModes(conversation)
        self._made_at = conversation.clock.now()

    @property
    def model(self) -> Model:
        """The model with the settings that this firmware may have."""
        return EARLY_MODEL if self.conversation.early_firmware else MODEL

    async def identify(self) -> bool:
        """Learn the protocol, and the firmware if the unit names it. False if nothing answers."""
        receiver, now = self.conversation, self.conversation.clock.now
        answer_by = now()
        if not (receiver.known.asked_firmware or receiver.line.unwritable):
            receiver.known.asked_firmware = True
            if names := self._first_questions():
                await receiver.ask_without_waiting(names)
                answer_by = now() + _CYCLE_S + receiver.line.wire_time(500)
        await receiver.line.pause(self._made_at + _CYCLE_S - now())
        await receiver.wait_until(lambda: receiver.status.firmware, answer_by - now(), step_s=0.05)
        return await self.modes.know_protocol()

    def _first_questions(self) -> list[str]:
        receiver = self.conversation
        names = ["1136"] if receiver.status.firmware else ["1011", "1136", "RID"]
        if receiver.clock.now() - receiver.heard_at > _CYCLE_S:
            return names
        return [name for name in names if output.protocol_of(name) == receiver.status.protocol]

    def rate_keys(self) -> list[str]:
        """The rates that this firmware has in the user's protocol."""
        keys = (KEY_OF[name] for name in TIMED[self.modes.home])
        return [key for key in keys if key in self.model.by_key]

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        receiver = self.conversation
        readings = {
            key: Reading(None, why) for key, why in other_mode(keys, self.modes.home).items()
        }
        if "framing" in (request.expect or {}):
            await ports.try_framing(receiver, str((request.expect or {})["framing"]))
        timed = [key for key in keys if key in MESSAGE_OF and key not in readings]
        if timed or "protocol" in keys:
            await self.modes.go_home()
        if timed:
            readings |= await self._read_rates(timed, request)
        in_nmea = receiver.status.protocol == "nmea"
        baud_is_ours = in_nmea and "baud" in keys and receiver.line.transport.sets_baud
        if "protocol" in keys or baud_is_ours:
            readings["protocol"] = found = await self.modes.find()
            if baud_is_ours:
                readings["baud"] = found._replace(value=found.value and receiver.line.baud)
        if binary := [key for key in keys if key in _BINARY_ONLY and key not in readings]:
            if in_nmea and not self.modes.can_use_binary:
                readings |= dict.fromkeys(binary, Reading(None, NEEDS_EIGHT_BITS))
            elif in_nmea and not request.disturb:
                readings |= dict.fromkeys(binary, _HIDDEN)
            elif await self.modes.visit_binary():
                readings |= await self._read_binary(binary, for_a_change=bool(request.expect))
            else:
                readings |= dict.fromkeys(binary, _NO_SWITCH)
        return readings

    async def _read_rates(self, keys: list[str], request: Request) -> dict[str, Reading]:
        patience_s = {MESSAGE_OF[key]: self._patience_s(key, request) for key in keys}
        found = await self.conversation.watch(patience_s)
        readings = {KEY_OF[name]: reading for name, reading in found.items()}
        for key, reading in readings.items():
            # Setting "update" can seldom be proved, so it is kept out of saved profiles.
            if reading.value == ON_UPDATE and request.expect is None:
                readings[key] = _ON_UPDATE
            elif reading.guess == ON_UPDATE and key not in (request.expect or {}):
                readings[key] = reading._replace(guess=None)
        return readings

    def _patience_s(self, key: str, request: Request) -> float:
        """How long to wait for a message. For the line budget alone, a slow one hardly matters."""
        expect, line = request.expect or {}, self.conversation.line
        if key in expect or request.thorough or not expect:
            return patience_for(expect.get(key), request.thorough)
        baud = expect.get("baud", line.baud)
        capacity = line.character_format.bytes_per_second(baud if isinstance(baud, int) else 4800)
        matters_s = output.size_of(MESSAGE_OF[key]) / (_NEGLIGIBLE_SHARE * capacity)
        return min(GLANCE_S, max(3.5, matters_s))

    async def _read_binary(self, keys: list[str], for_a_change: bool) -> dict[str, Reading]:
        """Each question is answered on the receiver's next second, so they are asked together."""
        receiver = self.conversation
        receiver.show_progress("Reading the settings")
        if not receiver.status.firmware:  # it decides how 1012 is read
            await receiver.fetch("1011", tries=2)
        asked: list[Awaitable[dict[str, Reading]]] = []
        if for_a_change and receiver.known.has_eeprom is None:
            await receiver.ask_without_waiting(["1136"])
        if any(key in IN_1012 for key in keys):
            asked.append(self.read_1012())
        if any(key in ports.KEYS for key in keys):
            asked.append(ports.read(receiver))
        if "datum" in keys:
            asked.append(self._read_datum())
        readings = dict.fromkeys(keys, NO_ANSWER)
        for found in await asyncio.gather(*asked, return_exceptions=True):
            if isinstance(found, BaseException):
                raise found
            readings |= found
        return readings

    async def read_1012(self) -> dict[str, Reading]:
        """Empty if the receiver does not answer. It must be in binary mode."""
        receiver = self.conversation
        if not (report := await receiver.report("1012")):
            return {}
        values = protocol.settings_in(report)
        readings = {key: Reading(value) for key, value in values.items()}
        receiver.known.later_fields = later_fields.fields_in(report, receiver.early_firmware)
        if not later_fields.reports_filtering(receiver.known.later_fields):
            return readings | {FILTERING: _UNREPORTED}
        receiver.known.filtering = bool(values[FILTERING])
        return readings

    async def _read_datum(self) -> dict[str, Reading]:
        receiver, packet = self.conversation, None
        if receiver.timing.heard_within("1000", _CYCLE_S):
            await receiver.line.turn(0.5)
            packet = await receiver.hear(lambda f: f if output.name_of(f) == "1000" else None, 1.5)
        live = packet is not None and not receiver.was_asked("1000")
        packet = packet or await receiver.fetch("1000")
        report = status.contents(packet) if packet else None
        return {"datum": Reading(report["datum"], live=live)} if report else {}


def other_mode(keys: Collection[str], protocol: str) -> dict[str, str]:
    """Those of `keys` that are rates of the other protocol, each with that reason in words."""
    other = "binary" if protocol == "nmea" else "nmea"
    why = f"It applies only with protocol={other}."
    return {key: why for key in keys if MESSAGE_OF.get(key) in TIMED[other]}
