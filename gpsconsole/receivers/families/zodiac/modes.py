"""Moving between NMEA and binary mode, and finishing what an interruption cut short.

Most settings exist in binary mode only. For a receiver in NMEA mode we make a visit: note its
output, switch, do the work, switch back and restore the output. The speed stays the same
throughout, so whatever cuts a visit short, the receiver can still be found.
"""

import asyncio
import math
from collections.abc import Awaitable, Callable
from typing import NamedTuple, TypeVar

from gpsconsole.model.errors import InputError
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.abilities import Modes
from gpsconsole.receivers.contract.conversation import LATE_REPLY_S, NO_ANSWER
from gpsconsole.receivers.families.zodiac.codec.messages import encode_input
from gpsconsole.receivers.families.zodiac.conversation import ZodiacConversation
from gpsconsole.receivers.families.zodiac.output import PROBE, protocol_in
from gpsconsole.receivers.families.zodiac.saved_output import SavedOutput
from gpsconsole.wire import nmea

T = TypeVar("T")
SWITCH = {"binary": nmea.encode("PRWIIPRO,,RBIN"), "nmea": encode_input(1331, 0, nmea=1)}
VISIT_WARNING = (
    "The receiver is in NMEA mode and this needs binary mode. It will be switched over for a few "
    "seconds, then switched back, and its output restored. If a sentence is off or slow, timing it "
    "first takes a minute or two."
)
NEEDS_EIGHT_BITS = (
    "This needs binary mode, which cannot run on a line with 7 data bits: the receiver would be "
    "lost. Reset it to 8N1 with its strap pins."
)
_SWITCH_S = 2.5


class _Unfinished(NamedTuple):
    finish: Callable[[], Awaitable[object]]
    left_as: str


class ProtocolModes(Modes):
    warning = VISIT_WARNING

    def __init__(self, receiver: ZodiacConversation) -> None:
        self.saved_output = SavedOutput(receiver)
        self._receiver = receiver
        self._protocol_in_doubt = True
        self._visiting = False
        self._visitor: asyncio.Task[object] | None = None
        """The work that made the last visit."""
        self._switched_at = -math.inf
        self._unfinished: _Unfinished | None = None
        self._problems: list[str] = []

    @property
    def home(self) -> str:
        """The protocol that the user has chosen."""
        return "nmea" if self._visiting else self._receiver.status.protocol

    @property
    def can_use_binary(self) -> bool:
        return self._receiver.line.character_format.data_bits == 8

    @property
    def left_as(self) -> str:
        parts = [self._unfinished.left_as] if self._unfinished else []
        rates = self.saved_output.as_settings
        if self._visiting:
            cure = f"protocol=nmea {rates}".strip()
            parts.append(f"The receiver may still be in binary mode. Set {cure} to bring it back.")
        elif rates:
            parts.append(f"The output may not be as it was before. Set {rates}.")
        return " ".join(parts)

    async def know_protocol(self) -> bool:
        """Make sure of the protocol. False if it had to be asked for, and nothing answered."""
        receiver = self._receiver
        recent = receiver.clock.now() - receiver.heard_at < 1.2
        if self._protocol_in_doubt and not recent and (await self.find()).value is None:
            return False
        self._protocol_in_doubt = False
        return True

    async def find(self, tries: int = 2) -> Reading:
        """The protocol in use now: from the output, or else by asking in both."""
        receiver = self._receiver
        with receiver.line.listen(protocol_in) as inbox:
            wait_s = 1.2 + receiver.line.wire_time(200)
            heard = await inbox.next(wait_s)
            if heard and await inbox.next(wait_s) == heard:
                return Reading(heard, live=True)
        # A late reply from before a switch would be in the wrong protocol.
        await receiver.line.pause(self._switched_at + LATE_REPLY_S - receiver.clock.now())
        likeliest_first = sorted(PROBE, key=lambda protocol: protocol != receiver.status.protocol)
        for protocol in likeliest_first * tries:
            if await receiver.fetch(PROBE[protocol], tries=1):
                return Reading(protocol, live=True)
        return NO_ANSWER

    async def visit_binary(self) -> bool:
        """Be in binary mode until `go_home` or `restore`. False if the receiver did not switch."""
        if self.home == "nmea" and not self._visiting:
            if not self.can_use_binary:
                raise InputError(NEEDS_EIGHT_BITS)
            await self.saved_output.save()
            self._visiting, self._visitor = True, asyncio.current_task()
        return self._receiver.status.protocol == "binary" or await self.switch("binary")

    async def switch(self, protocol: str) -> bool:
        """False if the receiver is not heard in that protocol afterwards."""
        receiver = self._receiver
        if self._protocol_in_doubt:  # it ignores commands while another switch is under way
            await receiver.line.pause(self._switched_at + _SWITCH_S - receiver.clock.now())
        for _ in range(3):
            receiver.show_progress(
                f"Switching to {'NMEA' if protocol == 'nmea' else protocol} mode"
            )
            self._protocol_in_doubt, self._switched_at = True, receiver.clock.now()
            await receiver.send(SWITCH[protocol])
            with receiver.line.listen(lambda f: protocol_in(f) == protocol or None) as inbox:
                heard = await inbox.next(_SWITCH_S + receiver.line.wire_time(300))
            receiver.timing.forget()
            if heard or await receiver.fetch(PROBE[protocol], tries=2):
                receiver.status.protocol, self._protocol_in_doubt = protocol, False
                return True
        return False

    def stay(self) -> None:
        """End a visit without going back, because the user has chosen another state."""
        self._visiting = False
        self.saved_output.discard()

    async def go_home(self) -> bool:
        """Switch back if it is on a visit. `restore` reports a failure."""
        if not self._visiting:
            return True
        if not await self.switch("nmea"):
            self._problems.append(self.left_as)
            self.stay()
            return False
        self._visiting = False
        self.saved_output.on_return()
        return True

    def finish_if_interrupted(self, finish: Callable[[], Awaitable[object]], left_as: str) -> None:
        """Have `restore` call `finish`, unless `finished` is called first."""
        self._unfinished = _Unfinished(finish, left_as)

    def finished(self) -> None:
        self._unfinished = None

    async def send_and_finish(
        self, data: bytes, finish: Callable[[], Awaitable[T]], left_as: str
    ) -> T:
        """For a command that leaves the receiver out of reach, or worse off, until `finish` ends.

        After an interruption, `restore` calls `finish` again.
        """
        self.finish_if_interrupted(finish, left_as)
        await self._receiver.send(data)
        result = await finish()
        self.finished()
        return result

    async def restore(self) -> list[str]:
        if self._unfinished:
            await self._unfinished.finish()
            self.finished()
        # The output comes last, so that it has been timed already while other rates were proved.
        if await self.go_home() and self.saved_output.pending:
            interrupted = bool(self._visitor and self._visitor.cancelling())
            self._problems += await self.saved_output.restore(in_a_hurry=interrupted)
        problems, self._problems = self._problems, []
        return problems
