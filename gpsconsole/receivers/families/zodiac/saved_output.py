"""Noting the NMEA output before a visit to binary mode, and putting it back afterwards.

It is not known what a change of protocol does to the output: it may keep it, reset it to the
factory's, or switch it all off. So every sentence is timed until its rate is certain, and only a
certain rate is ever written back.
"""

from collections.abc import Collection, Mapping

from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.families.zodiac import output
from gpsconsole.receivers.families.zodiac.conversation import WITHHELD, ZodiacConversation
from gpsconsole.receivers.families.zodiac.models import TIMED
from gpsconsole.receivers.families.zodiac.output import KEY_OF
from gpsconsole.receivers.kit.timing import SURE_S

_SLOWEST_FACTORY_S = 2
_QUICK_S = 5  # a slower sentence is set again without looking first


class SavedOutput:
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
                f"{name} could not be timed before the visit to binary mode, so its rate may have "
                f"changed. {reading.note} {outcome}; {KEY_OF[name]} sets it."
            )


def _usual(name: str) -> int:
    return output.factory_rate(name) or 1


def _typed(rates: Mapping[str, int]) -> str:
    return " ".join(f"{KEY_OF[name]}={rate}" for name, rate in rates.items())
