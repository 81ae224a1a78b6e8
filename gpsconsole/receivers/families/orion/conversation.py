"""Asking an Orion and telling it. Its echo shows only that a command was understood."""

import math

from gpsconsole.link.worker import Worker
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract.conversation import LATE_REPLY_S, TRIES, Conversation
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.status import IDENTITY
from gpsconsole.receivers.families.orion import sections
from gpsconsole.receivers.families.orion.sections import OUTPUT, VERSION, command, punv
from gpsconsole.wire.codec import Frame


class OrionConversation(Conversation):
    gap_s = 1.05  # a command less than a second after the last may be ignored

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        super().__init__(model, line, progress)
        self._made_at = self.clock.now()
        self._version_asked_at = self.clock.now()  # detection may just have asked

    def on_frame(self, frame: Frame) -> None:
        if version := punv(frame, "CFG_R", VERSION):
            self.status.firmware = version[0]
            self.status.note(IDENTITY, "Firmware", version[0])
            self.status.note(IDENTITY, "Hardware", ", ".join(version[1:]))
            if self.clock.now() - self._version_asked_at > LATE_REPLY_S:
                self.note_restart()

    async def section(self, section: str, tries: int = TRIES) -> list[str] | None:
        if section == VERSION:
            self._version_asked_at = self.clock.now() + tries * self.reply_s
        question = command("GETCONFIG", section)
        fields = await self.ask(question, lambda frame: punv(frame, "CFG_R", section), tries)
        if section == VERSION:
            self._version_asked_at = self.clock.now()
        return fields

    async def tell(self, data: bytes, listen_s: float) -> str | None:
        """Send a command, and return the refusal that follows it, if any. ERR names no command."""
        # It is not sent again, and another program may have sent a command just before we began.
        await self.line.pause(self._made_at + self.gap_s - self.clock.now())
        await self.line.turn(self.gap_s)
        with self.line.listen(sections.refusal) as inbox:
            await self.send(data)
            return await inbox.next(listen_s)

    async def is_there(self, tries: int) -> bool:
        return await self.section(OUTPUT, tries) is not None

    def expect_banner(self) -> None:
        self._version_asked_at = -math.inf
