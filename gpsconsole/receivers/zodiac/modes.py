"""Moving between NMEA and binary mode.

Most settings exist in binary mode only. For a receiver in NMEA mode we make a trip: note its
output, switch, do the work, switch back and restore the output. The speed stays the same
throughout, so whatever cuts a trip short, the receiver can still be found.
"""

import math

from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.abilities import Modes
from gpsconsole.receivers.conversation import LATE_REPLY_S, NO_ANSWER
from gpsconsole.receivers.timing import GLANCE_S
from gpsconsole.receivers.zodiac import output
from gpsconsole.receivers.zodiac.codec import messages as zodiac_messages
from gpsconsole.receivers.zodiac.conversation import ZodiacConversation
from gpsconsole.receivers.zodiac.models import TIMED
from gpsconsole.receivers.zodiac.output import PROBE, protocol_in
from gpsconsole.wire import nmea

SWITCH = {
    "binary": nmea.encode("PRWIIPRO,,RBIN"),
    "nmea": zodiac_messages.encode_input(1331, 0, nmea=1),
}
FOREWARNING = (
    "The receiver is in NMEA mode and this needs binary mode. It will be switched over for a few "
    "seconds, then switched back, and its output restored."
)
_STILL_BINARY = "The receiver may still be in binary mode. Set protocol=nmea to bring it back."
_SWITCH_S = 2.5
_SLOWEST_DEFAULT_S = 2
_QUICK_S = 5  # slower sentences are set again without waiting for proof


class ProtocolModes(Modes):
    warning = FOREWARNING

    def __init__(self, receiver: ZodiacConversation) -> None:
        self._receiver = receiver
        self._made_at = receiver.clock.now()
        self._protocol_in_doubt = True
        self.on_trip = False
        self.owed: dict[str, Reading] = {}
        """The NMEA output as it was before a trip, until it has been restored."""
        self._switched_at = -math.inf
        self.problems: list[str] = []

    @property
    def home(self) -> str:
        """The protocol that the user has chosen."""
        return "nmea" if self.on_trip else self._receiver.status.protocol

    async def know_protocol(self) -> bool:
        """Make sure of the protocol. False if it had to be asked for, and nothing answered."""
        receiver = self._receiver
        await receiver.line.pause(self._made_at + 1.2 - receiver.clock.now())  # hear a whole cycle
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
        # A late reply from before a switch would speak for the wrong protocol.
        await receiver.line.pause(self._switched_at + LATE_REPLY_S - receiver.clock.now())
        likeliest_first = sorted(PROBE, key=lambda protocol: protocol != receiver.status.protocol)
        for protocol in likeliest_first * tries:
            if await receiver.fetch(PROBE[protocol], tries=1):
                return Reading(protocol, live=True)
        return NO_ANSWER

    async def visit_binary(self) -> bool:
        receiver = self._receiver
        if receiver.status.protocol == "nmea" and not self.on_trip:
            untimed = [name for name in TIMED["nmea"] if name not in self.owed]
            self.owed |= await receiver.watch(dict.fromkeys(untimed, GLANCE_S)) if untimed else {}
            self.on_trip = True
        return await self.switch("binary")

    async def switch(self, protocol: str) -> bool:
        """False if the receiver is not heard in that protocol afterwards."""
        receiver = self._receiver
        for _ in range(3):
            if receiver.status.protocol == protocol:
                return True
            receiver.report(f"Switching to {'NMEA' if protocol == 'nmea' else protocol} mode")
            self._protocol_in_doubt, self._switched_at = True, receiver.clock.now()
            await receiver.send(SWITCH[protocol])
            with receiver.line.listen(
                lambda frame: protocol_in(frame) == protocol or None
            ) as inbox:
                heard = await inbox.next(_SWITCH_S + receiver.line.wire_time(300))
            receiver.forget()
            if heard or await receiver.fetch(PROBE[protocol], tries=2):
                receiver.status.protocol, self._protocol_in_doubt = protocol, False
        return receiver.status.protocol == protocol

    def stay(self) -> None:
        self.on_trip, self.owed = False, {}

    async def go_home(self) -> bool:
        """Switch back, if it is on a trip. What goes wrong is kept in `problems`."""
        receiver = self._receiver
        if not self.on_trip:
            return True
        if self._protocol_in_doubt:
            await receiver.line.pause(_SWITCH_S)  # a switch may be under way
            await self.find()
        if not await self.switch("nmea"):
            self.stay()
            self.problems.append(_STILL_BINARY)
            return False
        self.on_trip = False
        for name, rate in self._owed_rates().items():
            if rate:  # it has kept that rate, gone back to the factory's, or stopped
                receiver.timing.at_most(name, max(rate, _SLOWEST_DEFAULT_S))
        return True

    @property
    def left_as(self) -> str:
        if self.on_trip:
            return _STILL_BINARY
        if self.owed:
            rates = " ".join(f"{output.KEY_OF[n]}={r}" for n, r in self._owed_rates().items())
            return f"The output may not be as it was before. Set {rates}."
        return ""

    async def restore(self) -> list[str]:
        if await self.go_home() and self.owed:
            await self._restore_output()
        problems, self.problems = self.problems, []
        return problems

    async def _restore_output(self) -> None:
        """What survives a switch is not known, so look before setting anything again.

        It comes last, so that the output has been timed already while other rates were proved.
        """
        receiver, rates = self._receiver, self._owed_rates()
        quick = {name: rate for name, rate in rates.items() if rate <= _QUICK_S}
        wrong = {name: rate for name, rate in rates.items() if name not in quick}
        lost_any = False
        for last_look in (False, False, True):
            for name, rate in wrong.items():
                await receiver.set_rate(name, rate)
            patience_s = {name: (rate or 1) + 3 for name, rate in quick.items()}
            now = await receiver.watch(patience_s) if quick else {}
            quick = wrong = {name: rate for name, rate in quick.items() if now[name].value != rate}
            lost = [name for name in wrong if now[name].value is not None or now[name].guess == 0]
            lost_any |= bool(lost)
            if last_look or not lost:
                break
        if lost:
            settings = " ".join(f"{output.KEY_OF[name]}={wrong[name]}" for name in lost)
            self.problems.append(f"The output is not as it was before. Set {settings}.")
        # Without a fix GGA cannot be timed. If the others had to be set again, so has it.
        if lost_any and "GGA" in self.owed and "GGA" not in rates:
            await receiver.set_rate("GGA", 1)
        self.owed = {}

    def _owed_rates(self) -> dict[str, int]:
        return {name: each.value for name, each in self.owed.items() if isinstance(each.value, int)}
