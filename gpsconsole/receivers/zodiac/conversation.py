"""Listening to a Zodiac and asking it. An acknowledgement is never waited for."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from gpsconsole.link.worker import Worker
from gpsconsole.model.kinds import prns_in
from gpsconsole.model.outcome import Reading
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.conversation import LATE_REPLY_S, TRIES, Conversation
from gpsconsole.receivers.declaration import Model
from gpsconsole.receivers.status import StoredAlmanac
from gpsconsole.receivers.timing import Timing
from gpsconsole.receivers.zodiac import output, status
from gpsconsole.receivers.zodiac.codec import messages as zodiac_messages
from gpsconsole.receivers.zodiac.codec.packet import SYNC
from gpsconsole.receivers.zodiac.output import KEY_OF
from gpsconsole.wire.framer import Frame
from gpsconsole.wire.nmea import Sentence

_WITHHELD = Reading(None, "Without a fix the receiver may withhold GGA.", live=True)


class ZodiacConversation(Conversation):
    gap_s = 0.1

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        super().__init__(model, line, progress)
        self.timing = Timing(line, irregular=["1003"])
        self._sent: Counter[int] = Counter()
        self._sent_at: dict[int, float] = {}
        self._asked_at = dict.fromkeys(("RID", "1011"), self.clock.now())  # detection may have
        self.heard_at = self.sky_at = -math.inf
        self._has_fix: bool | None = None

    def on_bytes(self, data: bytes) -> None:
        self.timing.on_bytes(data)

    def forget(self) -> None:
        self.timing.forget()

    def on_frame(self, frame: Frame) -> None:
        name = output.name_of(frame)
        if name is None:
            return
        self.heard_at = self.clock.now()
        if output.protocol_in(frame) != self.status.protocol:
            self.status.protocol = output.protocol_in(frame) or self.status.protocol
            self.forget()
        if name in ("RID", "1011"):
            self.forget()  # one that we asked for could be a restart's all the same
            if not self.was_asked(name):
                self.note_restart()
        if name == "RMC" and isinstance(frame, Sentence):
            has_fix = frame.fields[2:3] == ["A"]
            if has_fix and self._has_fix is False and not self.timing.heard_within("GGA", 1):
                self.timing.changed("GGA")
            self._has_fix = has_fix
        if name in KEY_OF:
            self.timing.arrived(name, len(frame.raw), in_burst=name != "1108")
        if name == "1003":
            self.sky_at = self.clock.now()
        if name not in ("1000", "1002") and (values := status.contents(frame)):
            self.status.facts |= {fact.label: fact for fact in status.facts(name, values)}
            if name in ("RID", "1011"):
                self.status.firmware = self.status.facts["Firmware"].text
            if name == "1136":
                self.status.almanac = StoredAlmanac(None, prns_in(values["almanacs_stored"]))

    def was_asked(self, name: str) -> bool:
        return self.clock.now() - self._asked_at.get(name, -math.inf) < LATE_REPLY_S

    def expect_banner(self) -> None:
        self._asked_at.clear()

    def message(self, message_id: int, **fields: Any) -> bytes:
        """Only sending moves the sequence number on, so a preview has the very bytes that go."""
        sequence = (self._sent[message_id] + 1) % 32_768
        return zodiac_messages.encode_input(message_id, sequence, **fields)

    async def send(self, data: bytes) -> None:
        """Each binary input has a rate limit of its own."""
        message_id = int.from_bytes(data[2:4], "little") if data.startswith(SYNC) else 0
        if layout := zodiac_messages.INPUTS.get(message_id):
            last = self._sent_at.get(message_id, -math.inf)
            await self.line.pause(last + layout.spacing_s - self.clock.now())
        await super().send(data)
        self._sent_at[message_id] = self.clock.now()
        self._sent[message_id] += 1

    async def set_rate(self, name: str, seconds: int) -> None:
        await self.send(output.log(name, seconds))
        self.timing.changed(name, seconds)

    async def fetch(self, name: str, tries: int = TRIES) -> Frame | None:
        """One output of a message, asked for. It must not be taken for part of its timetable."""
        longest_s = tries * (self.reply_s + 1 + self.line.wire_time(200))
        self._hold(name, longest_s)
        try:
            return await self.ask(
                output.query(name), lambda f: f if output.name_of(f) == name else None, tries
            )
        finally:
            self._hold(name, 0)

    def _hold(self, name: str, more_s: float) -> None:
        self._asked_at[name] = self.clock.now() + more_s
        if name in KEY_OF:
            self.timing.changed(name, 0, after_s=more_s + LATE_REPLY_S)

    async def answers(self, tries: int = 2) -> bool:
        return await self.fetch(output.PROBE[self.status.protocol], tries) is not None

    async def watch(self, patience_s: Mapping[str, float]) -> dict[str, Reading]:
        found = await self.timing.watch(patience_s, self.answers, self.report)
        if "GGA" in found and 0 in (found["GGA"].value, found["GGA"].guess):
            if not self.timing.heard_within("RMC", 2.5):
                await self.fetch("RMC")
            if not self._has_fix:
                found["GGA"] = _WITHHELD
                self.timing.changed("GGA")
        return found
