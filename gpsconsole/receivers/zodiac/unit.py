"""One Zodiac as plans and actions need it: the conversation, its modes and its settings."""

import asyncio
from collections.abc import Collection, Mapping
from typing import Any

from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.conversation import NO_ANSWER, TRIES
from gpsconsole.receivers.driver import Request
from gpsconsole.receivers.timing import patience_for
from gpsconsole.receivers.zodiac import blocks, output, status
from gpsconsole.receivers.zodiac.blocks import BINARY_ONLY, FILTERING, IN_1012, PORTS
from gpsconsole.receivers.zodiac.codec.packet import Packet
from gpsconsole.receivers.zodiac.conversation import ZodiacConversation
from gpsconsole.receivers.zodiac.models import TIMED
from gpsconsole.receivers.zodiac.modes import ProtocolModes
from gpsconsole.receivers.zodiac.output import KEY_OF, MESSAGE_OF

_HIDDEN = Reading(None, "It can be read only in binary mode.", hidden=True)
_NO_SWITCH = Reading(None, "The receiver did not switch to binary mode.", answered=False)
_UNREPORTED = Reading(None, "This firmware may not report it.")


class Unit:
    def __init__(self, conversation: ZodiacConversation) -> None:
        self.conversation = conversation
        self.modes = ProtocolModes(conversation)
        self.ports: Mapping[str, Any] | None = None
        self.filtering = True
        """Our best knowledge of a setting that travels with three others."""
        self._reports_filtering = False

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        readings = {
            key: Reading(None, why) for key, why in other_mode(keys, self.modes.home).items()
        }
        timed = [key for key in keys if key in MESSAGE_OF and key not in readings]
        if timed or "protocol" in keys:
            await self.modes.go_home()
        if timed:
            expect = request.expect or {}
            patience = {MESSAGE_OF[k]: patience_for(expect.get(k), request.thorough) for k in timed}
            readings |= {
                KEY_OF[name]: each
                for name, each in (await self.conversation.watch(patience)).items()
            }
        in_nmea = self.conversation.status.protocol == "nmea"
        evident = in_nmea and "baud" in keys and self.conversation.line.transport.sets_baud
        if "protocol" in keys or evident:
            readings["protocol"] = found = await self.modes.find()
            if evident:
                readings["baud"] = found._replace(value=found.value and self.conversation.line.baud)
        if binary := [key for key in keys if key in BINARY_ONLY and key not in readings]:
            if in_nmea and not request.disturb:
                readings |= dict.fromkeys(binary, _HIDDEN)
            elif await self.modes.visit_binary():
                readings |= await self._read_binary(binary)
            else:
                readings |= dict.fromkeys(binary, _NO_SWITCH)
        return readings

    async def _read_binary(self, keys: list[str]) -> dict[str, Reading]:
        """Each is answered on the receiver's next second, so they are asked together."""
        self.conversation.report("Reading the settings")
        readers = ((IN_1012, self._read_1012), (PORTS, self.read_ports), (["datum"], self._datum))
        asked = [read() for its_keys, read in readers if any(key in keys for key in its_keys)]
        readings = dict.fromkeys(keys, NO_ANSWER)
        for found in await asyncio.gather(*asked, return_exceptions=True):
            if isinstance(found, BaseException):
                raise found
            readings |= found
        return readings

    async def _read_1012(self) -> dict[str, Reading]:
        packet = await self.conversation.fetch("1012")
        if not isinstance(packet, Packet) or not (report := status.contents(packet)):
            return {}
        values = blocks.settings_in(report)
        readings = {key: Reading(value) for key, value in values.items()}
        self._reports_filtering |= not values[FILTERING] and not blocks.fills_reserved_bits(packet)
        if self._reports_filtering:
            self.filtering = bool(values[FILTERING])
            return readings
        return readings | {FILTERING: _UNREPORTED}

    async def read_ports(self) -> dict[str, Reading]:
        for attempt in range(TRIES):
            packet = await self.conversation.fetch("1130")
            if not packet or not (report := status.contents(packet)):
                break
            bauds = blocks.speeds_in(report)
            if not self.conversation.may_be_old(bauds["baud"], attempt):
                self.ports = report
                return {
                    k: Reading(baud, "" if baud else "A custom speed.") for k, baud in bauds.items()
                }
        return {}

    async def _datum(self) -> dict[str, Reading]:
        packet = None
        if self.conversation.timing.heard_within("1000", 1.2):
            await self.conversation.line.turn(0.5)
            with self.conversation.line.listen(
                lambda f: f if output.name_of(f) == "1000" else None
            ) as inbox:
                packet = await inbox.next(1.5)
        live = packet is not None and not self.conversation.was_asked("1000")
        packet = packet or await self.conversation.fetch("1000")
        report = packet and status.contents(packet)
        return {"datum": Reading(report["datum"], live=live)} if report else {}


def other_mode(keys: Collection[str], protocol: str) -> dict[str, str]:
    other = "binary" if protocol == "nmea" else "nmea"
    why = f"It applies only with protocol={other}."
    return {key: why for key in keys if MESSAGE_OF.get(key) in TIMED[other]}
