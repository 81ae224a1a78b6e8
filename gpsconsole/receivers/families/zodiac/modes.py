"""Moving between NMEA and binary mode, and finishing what an interruption cut short.

Most settings exist in binary mode only. So for a receiver in NMEA mode we note its output, switch,
do the work, switch back and restore the output. That round trip is called a visit here, and the
user's own mode is home. The speed never changes, so after an interruption the receiver is found.
"""

import asyncio
import math
from collections.abc import Awaitable, Callable, Collection, Mapping
from typing import NamedTuple, TypeVar

from gpsconsole.model.errors import InputError
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.abilities import Modes
from gpsconsole.receivers.contract.conversation import LATE_REPLY_S, NO_ANSWER
from gpsconsole.receivers.families.zodiac import output
from gpsconsole.receivers.families.zodiac.codec.messages import encode_input
from gpsconsole.receivers.families.zodiac.conversation import WITHHELD, ZodiacConversation
from gpsconsole.receivers.families.zodiac.models import KEY_OF, TIMED
from gpsconsole.receivers.families.zodiac.output import PROBE, protocol_in
from gpsconsole.receivers.kit.timing import SURE_S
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
_SLOWEST_FACTORY_S = 2
_QUICK_S = 5  # a slower sentence is set again without looking first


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
            wait_s = _SWITCH_S + receiver.line.wire_time(300)
            heard = await receiver.hear(lambda f: protocol_in(f) == protocol or None, wait_s)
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


class SavedOutput:
    """Notes the NMEA output before a visit to binary mode, and puts it back afterwards.

    It is not known what a change of protocol does to the output: it may keep it, reset it to the
    factory's, or switch it all off. So every sentence is timed until its rate is certain, and only
    a certain rate is ever written back.
    """

    def __init__(self, receiver: ZodiacConversation) -> None:
        self._receiver = receiver
        self._rates: dict[str, int] = {}
        self._untimed: dict[str, Reading] = {}
        """The sentences whose rate could not be established, with the reason."""
        self._heard: set[str] = set()
        """Those of them that came, and so were certainly on."""
        self._withheld = False

    @property
    def pending(self) -> bool:
        """True until the output has been put back."""
        return bool(self._rates or self._untimed)

    @property
    def as_settings(self) -> str:
        """The saved rates, as a user would type them."""
        return _typed(self._rates)

    def discard(self, names: Collection[str] = TIMED["nmea"]) -> None:
        """These need not be put back, because the user is changing them."""
        for name in names:
            self._rates.pop(name, None)
            self._untimed.pop(name, None)

    async def save(self) -> None:
        """It takes a few seconds if all sentences come, and a minute if one does not."""
        receiver, timing = self._receiver, self._receiver.timing
        names = [name for name in TIMED["nmea"] if name not in {*self._rates, *self._untimed}]
        if not names:
            return
        await receiver.line.pause(timing.since + _SLOWEST_FACTORY_S + 1 - receiver.clock.now())
        patience_s = dict.fromkeys(names, SURE_S)
        if "VTG" in names and not await self._has_vtg():
            del patience_s["VTG"]
        if "GGA" in names:
            self._withheld = await self._withholds_gga()
            patience_s["GGA"] = 0 if self._withheld else SURE_S
        for name, reading in (await receiver.watch(patience_s) if patience_s else {}).items():
            if isinstance(reading.value, int):
                self._rates[name] = reading.value
            else:
                self._untimed[name] = reading
        self._heard = {name for name in self._untimed if timing.heard_within(name, 2 * SURE_S)}

    async def _has_vtg(self) -> bool:
        receiver = self._receiver
        if receiver.timing.heard_within("VTG", SURE_S):
            receiver.known.has_vtg = True
        if receiver.known.has_vtg is None:
            answers = not receiver.early_firmware and await receiver.fetch("VTG", tries=3)
            receiver.known.has_vtg = bool(answers)
        return receiver.known.has_vtg

    async def _withholds_gga(self) -> bool:
        """True if GGA does not come even when it is asked for, for want of a fix."""
        receiver = self._receiver
        if receiver.timing.heard_within("GGA", SURE_S) or await receiver.check_fix():
            return False
        return await receiver.fetch("GGA", tries=1) is None

    def on_return(self) -> None:
        """Call when the receiver is back in NMEA mode, so that it is timed quickly."""
        for name, rate in self._rates.items():
            self._receiver.timing.at_most(name, max(rate, _SLOWEST_FACTORY_S))

    async def restore(self, in_a_hurry: bool) -> list[str]:
        """Set again what is different, and return what stays so.

        `in_a_hurry` leaves out the proof of slow sentences, which takes up to a minute.
        """
        receiver, rates = self._receiver, self._rates
        quick = {name: rate for name, rate in rates.items() if rate <= _QUICK_S}
        slow = [name for name in rates if name not in quick]
        for name in slow:
            await receiver.set_rate(name, rates[name])
        wrong = await self._find_wrong(quick)
        await self._leave_untimed(quick, wrong)
        unproved = [] if in_a_hurry else slow
        if slow and in_a_hurry:
            typed = _typed({name: rates[name] for name in slow})
            receiver.status.warned.send(f"Sent again, with no time to prove it: {typed}.")
        for _ in range(2):
            for name in wrong:
                await receiver.set_rate(name, rates[name])
            wrong = await self._find_wrong({name: rates[name] for name in (*wrong, *unproved)})
            unproved = []
        settings = _typed({name: rates[name] for name in wrong})
        self.discard()
        return [f"The output is not as it was before. Set {settings}."] if wrong else []

    async def _find_wrong(self, rates: Mapping[str, int]) -> dict[str, Reading]:
        """The sentences that are seen not to come at these rates."""
        patience_s = {name: (rate or 1) + 3 for name, rate in rates.items()}
        now = await self._receiver.watch(patience_s) if rates else {}
        wrong = {}
        for name, reading in now.items():
            if output.is_unheard(reading):
                differs = rates[name] != 0
            elif reading.value is None:
                # On a full or noisy line, only coming at all can be told from not coming.
                differs = self._receiver.timing.heard_within(name, SURE_S) != bool(rates[name])
                differs &= reading != WITHHELD
            else:
                differs = reading.value != rates[name]
            if differs:
                wrong[name] = reading
            elif reading.value is None and rates[name]:
                await self._receiver.set_rate(name, rates[name])  # it cannot be checked
        return wrong

    async def _leave_untimed(self, quick: Mapping[str, int], wrong: Mapping[str, Reading]) -> None:
        """Write no rate for these. Tell the user, unless the switch evidently kept the output."""
        receiver = self._receiver
        if not wrong and any(rate and rate != _usual(name) for name, rate in quick.items()):
            return
        silenced = any(output.is_unheard(reading) for reading in wrong.values())
        for name, reading in self._untimed.items():
            outcome = "It is left as it came back"
            if name in self._heard or (silenced and name == "GGA" and self._withheld):
                await receiver.send(output.resume(name))
                receiver.timing.changed(name)
                outcome = "It is on, with the timing that the receiver has kept for it"
            receiver.status.warned.send(
                f"{name} could not be timed before the switch to binary mode, so its rate may have "
                f"changed. {reading.note} {outcome}; {KEY_OF[name]} sets it."
            )


def _usual(name: str) -> int:
    return output.factory_rate(name) or 1


def _typed(rates: Mapping[str, int]) -> str:
    return " ".join(f"{KEY_OF[name]}={rate}" for name, rate in rates.items())
