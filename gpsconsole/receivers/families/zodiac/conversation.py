"""Listening to a Zodiac and asking it. An acknowledgement is never waited for."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from gpsconsole.model.kinds import prns_in
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.conversation import LATE_REPLY_S, NO_ANSWER, TRIES, Conversation
from gpsconsole.receivers.contract.status import StoredAlmanac
from gpsconsole.receivers.families.zodiac import output, status
from gpsconsole.receivers.families.zodiac.codec.messages import INPUTS, encode_input
from gpsconsole.receivers.families.zodiac.codec.packet import SYNC, Packet
from gpsconsole.receivers.families.zodiac.models import KEY_OF, SENT_ON_UPDATE
from gpsconsole.receivers.families.zodiac.protocol import TRIPMATE
from gpsconsole.receivers.kit.timing import SURE_S, Timing
from gpsconsole.wire.codec import Frame, Prompt
from gpsconsole.wire.nmea import Sentence

_LAST_EARLY_VERSION = 1.02  # the highest that the 1996 manual shows
WITHHELD = Reading(None, "Without a fix the receiver may withhold GGA.", live=True)
_IDENTITIES = ("RID", "1011")
_POLAR_BYTE = slice(14, 15)  # of 1000's data: the low byte of word 13
_LONGEST_START_S = 30  # a 1011 with a higher uptime does not announce a restart
_FIRST_CYCLES_S = 3  # no rate is established this soon


@dataclass
class Knowledge:
    """What has been learnt of a unit beside its settings, or None. A restart drops it all."""

    asked_firmware: bool = False
    has_eeprom: bool | None = None
    has_vtg: bool | None = None
    filtering: bool | None = None
    """The measurement filter, as it was last reported or written."""
    later_fields: Mapping[str, Any] | None = None
    """What the last 1012 had in the fields that only later firmware uses."""
    ports: Mapping[str, Any] | None = None
    """The last 1130."""
    port_refusals: dict[str, str] = field(default_factory=dict)
    """For each framing that was tried on our own port: its refusal, or nothing if it took it."""


class ZodiacConversation(Conversation):
    gap_s = 0.1

    def set_up(self) -> None:
        self.timing = Timing(self.line, irregular=SENT_ON_UPDATE)
        self.known = Knowledge()
        self.heard_at = self.sky_heard_at = -math.inf
        self._sent: Counter[int] = Counter()
        self._sent_at: dict[int, float] = {}
        self._asked_at = dict.fromkeys(_IDENTITIES, self.clock.now())  # detection may have asked
        self._started_at = -math.inf
        """When the receiver last started, going by the uptime in its binary messages."""
        self._last_content: dict[str, bytes] = {}

    @property
    def early_firmware(self) -> bool:
        """True if the firmware is known to be one that the 1996 manual describes."""
        version = re.match(r"[0-9]{1,3}\.[0-9]{1,3}", self.status.firmware or "")
        return version is not None and float(version[0]) <= _LAST_EARLY_VERSION

    @property
    def absent_parts(self) -> set[str]:
        """The parts that the self-test covers, and that this unit is known not to have."""
        absent = {"eeprom": self.known.has_eeprom is False, "rtc": self.status.product == TRIPMATE}
        return {part for part, is_absent in absent.items() if is_absent}

    def on_bytes(self, data: bytes) -> None:
        self.timing.on_bytes(data)

    def forget(self) -> None:
        self.timing.forget()
        self.known = Knowledge()

    def on_frame(self, frame: Frame) -> None:
        if isinstance(frame, Prompt) and frame.raw == b"ASTRAL":
            self.status.product = TRIPMATE
        name = output.name_of(frame)
        self.timing.on_frame(name, len(frame.raw) + (2 if isinstance(frame, Sentence) else 0))
        if name is None:
            return
        self.heard_at = self.clock.now()
        if (protocol := output.protocol_of(name)) != self.status.protocol:
            self.status.protocol = protocol
            self.timing.forget()
        self._look_for_restart(name, frame)
        self._time(name, frame)
        if name == "1000" and isinstance(frame, Packet):
            self._note_polar_flag(frame)
        if name in status.STATUS_MESSAGES and (values := status.contents(frame)):
            self._keep_status(name, values)

    def _look_for_restart(self, name: str, frame: Frame) -> None:
        """The receiver sends its identity when it starts, but also when asked or given a rate."""
        now, may_be_start = self.clock.now(), name in _IDENTITIES
        if isinstance(frame, Packet):
            uptime_s = int.from_bytes(frame.payload[:4], "little") / 100
            may_be_start &= uptime_s < _LONGEST_START_S and now - uptime_s > self._started_at + 1.5
            self._started_at = now - uptime_s
        if may_be_start and not self.was_asked(name):
            self.note_restart()
        elif may_be_start and now - self.timing.since > _FIRST_CYCLES_S:
            self.timing.forget()  # it was asked for, but could announce a restart all the same

    def _time(self, name: str, frame: Frame) -> None:
        if name == "RMC" and isinstance(frame, Sentence):
            has_fix = frame.fields[2:3] == ["A"]
            if has_fix and not self.has_fix and not self.timing.heard_within("GGA", SURE_S):
                self.timing.changed("GGA")  # its silence so far may be for want of a fix
            self.has_fix = has_fix
        if name in SENT_ON_UPDATE and isinstance(frame, Packet):
            self._tell_rate_from_updates(name, frame)
        if name in KEY_OF:
            self.timing.arrived(name, len(frame.raw), in_burst=name != "1108")
        if name == "1003":
            self.sky_heard_at = self.clock.now()

    def _tell_rate_from_updates(self, name: str, packet: Packet) -> None:
        """A message that repeats the same data has a fixed rate; it is not sent on update."""
        # 1003's directions move on between updates, so its sequence number alone is compared.
        content = packet.payload[4:6] if name == "1003" else packet.payload[4:]
        repeats, self._last_content[name] = content == self._last_content.get(name), content
        if repeats and self.timing.heard_within(name, SURE_S) and not self.was_asked(name):
            self.timing.repeated(name)
        elif name == "1135":  # the EEPROM may be written every second
            self.timing.drop_arrivals(name)

    def _note_polar_flag(self, position: Packet) -> None:
        if int.from_bytes(position.payload[_POLAR_BYTE]) & 1:
            self.status.facts[status.POLAR.label] = status.POLAR
        else:
            self.status.facts.pop(status.POLAR.label, None)

    def _keep_status(self, name: str, values: Mapping[str, Any]) -> None:
        facts = status.facts(name, values, self.absent_parts)
        self.status.facts |= {fact.label: fact for fact in facts}
        if name in _IDENTITIES:
            self.status.firmware = self.status.facts["Firmware"].text
        if name == "1136":
            self.known.has_eeprom = not values["not_present"]
            self.status.almanac = StoredAlmanac(None, prns_in(values["almanacs_stored"]))

    def was_asked(self, name: str) -> bool:
        """Whether this message, if it comes now, may be a reply."""
        return self.clock.now() - self._asked_at.get(name, -math.inf) < LATE_REPLY_S

    def expect_restart(self) -> None:
        """From now on, take the receiver's identity for a restart and not for a late reply."""
        self._asked_at.clear()

    def message(self, message_id: int, **fields: Any) -> bytes:
        """Encode an input. Only sending raises its sequence number, so a preview is exact."""
        return encode_input(message_id, (self._sent[message_id] + 1) % 32_768, **fields)

    async def send(self, data: bytes) -> None:
        """Send, after waiting for the rate limit that each binary input has."""
        message_id = int.from_bytes(data[2:4], "little") if data.startswith(SYNC) else 0
        if layout := INPUTS.get(message_id):
            last = self._sent_at.get(message_id, -math.inf)
            await self.line.pause(last + layout.spacing_s - self.clock.now())
        try:
            await super().send(data)
        finally:  # an interrupted write may have gone out
            self._sent_at[message_id] = self.clock.now()
            self._sent[message_id] += 1

    async def set_rate(self, name: str, rate: int | str) -> None:
        try:
            await self.send(output.set_rate(name, rate))
        finally:
            if isinstance(rate, int):
                self.timing.changed(name, rate)
            else:
                self.timing.changed_to_updates(name)

    async def fetch(self, name: str, tries: int = TRIES) -> Frame | None:
        """Ask for one output of a message, and keep the reply out of the message's timing."""
        self._expect_reply(name, tries * (self.reply_s + 1 + self.line.wire_time(200)))
        try:
            return await self.ask(
                output.query(name), lambda f: f if output.name_of(f) == name else None, tries
            )
        finally:
            self._expect_reply(name, 0)

    async def report(self, name: str, tries: int = TRIES) -> Mapping[str, Any] | None:
        """Fetch a binary message, and return its fields."""
        packet = await self.fetch(name, tries)
        return status.contents(packet) if packet else None

    async def ask_without_waiting(self, names: Collection[str]) -> None:
        """For status messages, whose replies `on_frame` keeps."""
        for name in names:
            self._expect_reply(name, 1)
        await self.send(output.queries(names))

    def _expect_reply(self, name: str, asking_s: float) -> None:
        self._asked_at[name] = self.clock.now() + asking_s
        if name in KEY_OF:
            self.timing.asked(name, asking_s + LATE_REPLY_S)

    async def is_there(self, tries: int = 2) -> bool:
        return await self.fetch(output.PROBE[self.status.protocol], tries) is not None

    async def check_fix(self) -> bool:
        """In NMEA mode, going by RMC."""
        if not self.timing.heard_within("RMC", 2.5):
            await self.fetch("RMC")
        return bool(self.has_fix)

    async def watch(self, patience_s: Mapping[str, float]) -> dict[str, Reading]:
        """Time these messages, waiting so many seconds for the first output of each."""
        found = await self.timing.watch(patience_s, self.is_there, self.show_progress)
        for name in found:
            # A restart may have changed the mode, in which this message cannot come at all.
            if output.protocol_of(name) != self.status.protocol:
                found[name] = NO_ANSWER
        if "GGA" in found and output.is_unheard(found["GGA"]) and not await self.check_fix():
            found["GGA"] = WITHHELD
            self.timing.changed("GGA")
        return found
