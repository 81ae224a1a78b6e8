"""Resetting a Garmin. A new speed, the pulse and leaving binary take effect only at a reset.

Until then a reply may already show the stored value, so the reset itself has to be seen: by the
new speed, by a break in the output, or by the loss of the fix.
"""

from typing import NamedTuple

from gpsconsole.model.errors import InputError, SourceError
from gpsconsole.model.kinds import Value
from gpsconsole.receivers.contract.abilities import Modes
from gpsconsole.receivers.contract.conversation import Found
from gpsconsole.receivers.families.garmin import protocol
from gpsconsole.receivers.families.garmin.codec import BACK_TO_NMEA, is_binary_output
from gpsconsole.receivers.families.garmin.conversation import GarminConversation, watch_rates
from gpsconsole.receivers.families.garmin.models import BAUDS, CYCLE_RATES, PGRMT_RATE

BINARY_OFF = protocol.command(protocol.EXTRA, {"protocol": "nmea"})
NO_RESET_SEEN = "The receiver's output showed no sign of a restart."
_SENTENCES_IN_DOUBT = (
    "The receiver has been reset, which may have changed its sentences. Check the rate settings."
)
_START_S = 8
_LONGEST_AWAITED_CYCLE_S = 15


class Restart(NamedTuple):
    seen: bool
    note: str = ""


class Resets(Modes):
    """Sends resets, and finishes a stored change whose reset an interruption prevented.

    Otherwise the change would come into effect at some later power-up, to the user's surprise.
    """

    def __init__(self, receiver: GarminConversation) -> None:
        self._receiver = receiver
        self.owed: dict[str, Value] = {}
        """Values that have been sent, and whose reset has not."""
        self.unproved: dict[str, Value] = {}
        """Values whose reset has been sent, but was not seen."""
        self._moving_to: int | None = None
        """The speed at which the receiver is still to be found after a reset."""
        self._sentences_before: dict[str, bool] = {}
        """Which were on before a reset, until they have been checked after it."""
        self._pgrmt_before: bool | None = None
        self._reset_at = 0.0

    @property
    def left_as(self) -> str:
        if self._moving_to:
            return (
                f"The receiver has been reset, and is probably at {self._moving_to} baud. "
                "Connecting again without a speed finds it."
            )
        if not self.owed:
            return _SENTENCES_IN_DOUBT if self._sentences_before else ""
        if "protocol" in self.owed:
            return "The receiver may return to binary at its next reset. Set protocol=nmea again."
        return (
            f"The receiver may have stored a new {' and '.join(self.owed)}, which takes effect at "
            "its next reset. Restart it, or cycle its power."
        )

    async def restore(self) -> list[str]:
        try:
            await self._finish()
        except SourceError:
            self._sentences_before = {}  # the next unit on this port must not get them
            raise
        return []

    async def _finish(self) -> None:
        if self._moving_to:
            await self._find(self._moving_to)
        if "protocol" in self.owed:
            await self.store_nmea()
        if self.owed.keys() - {"protocol"}:
            await self.reset_keeping_sentences(refused=False)
        elif self.owed:
            await self.reset()
        elif self._sentences_before:
            self._conclude(await self._await_sign(self._reset_at), "")
            await self._put_sentences_back()

    def refuse_if_binary_is_stored(self) -> None:
        if self._receiver.reported("protocol") == "binary":
            raise InputError(
                "That needs a reset, and Garmin binary is stored to begin at the next one. "
                "Set protocol=nmea first."
            )

    async def leave_binary(self) -> None:
        """Switch to NMEA, which may then come at the speed of binary or at the stored speed."""
        receiver, line = self._receiver, self._receiver.line
        self.owed["protocol"] = "nmea"
        for _ in range(3):
            await receiver.send(BACK_TO_NMEA)
            await line.pause(1.5)
            if not await receiver.hear(lambda frame: is_binary_output(frame) or None, 1.5):
                break
        else:
            del self.owed["protocol"]
            return
        receiver.status.protocol = "nmea"
        if not await receiver.is_there(2):
            await self._find(BAUDS[0])

    async def store_nmea(self) -> None:
        receiver = self._receiver
        if receiver.in_binary:
            self.owed.pop("protocol", None)
            return
        self.owed["protocol"] = "nmea"
        for _ in range(3):
            await receiver.tell(BINARY_OFF)
            reply = await receiver.settings(protocol.EXTRA, 2)
            if not reply or reply["protocol"].value != "binary":
                return
        del self.owed["protocol"]  # a reset would only take it back to binary

    async def await_pgrmt(self) -> None:
        """Find out whether PGRMT is on. That can take a minute, so it precedes any change."""
        await watch_rates(self._receiver, [PGRMT_RATE], [PGRMT_RATE])

    async def reset_keeping_sentences(self, refused: bool) -> str:
        """Reset, then put back any sentences that the reset changed. Returns a note."""
        self._sentences_before = await self._sentences()
        self._pgrmt_before = self._receiver.output.is_on(PGRMT_RATE)
        restart = await self.reset(refused)
        return f"{restart.note} {await self._put_sentences_back()}".strip()

    async def _put_sentences_back(self) -> str:
        """Returns a note, which is empty if the reset changed none."""
        receiver, before = self._receiver, self._sentences_before
        after = await self._sentences() if before else {}
        if self._pgrmt_before is not None:  # quicker than seeing whether the reset changed it
            await receiver.switch_sentence(PGRMT_RATE, self._pgrmt_before)
        lost = {key: on for key, on in before.items() if after.get(key, on) != on}
        if not lost:
            self._sentences_before = {}
            return ""
        for key in sorted(lost, key=lambda key: not lost[key]):
            if lost[key] or any(receiver.output.is_on(k) for k, on in before.items() if on):
                await receiver.switch_sentence(key, lost[key])
                await receiver.line.pause(receiver.output.cycle_s if lost[key] else 0)
        after, self._sentences_before = await self._sentences(), {}
        note = f"The reset changed {', '.join(lost)}; "
        if failed := [key for key, on in lost.items() if after.get(key) != on]:
            note += f"{', '.join(failed)} could not be put back."
        else:
            note += "that has been put back."
        return note

    async def _sentences(self) -> dict[str, bool]:
        readings = await watch_rates(self._receiver, CYCLE_RATES, CYCLE_RATES)
        return {key: bool(each.value) for key, each in readings.items() if each.value is not None}

    async def reset(self, refused: bool = False) -> Restart:
        """Reset the receiver, and follow it to whichever speed it has stored.

        If it seemed to have `refused` the new speed, it is looked for at the old one first.
        """
        receiver, line = self._receiver, self._receiver.line
        old = line.baud
        expected = (not refused and self.owed.get("baud")) or receiver.reported("baud")
        since = self._reset_at = await self._send(protocol.RESET)
        if isinstance(stored_baud := self.owed.get("baud"), int):
            self._moving_to = stored_baud
        self.unproved |= self.owed
        self.owed = {}
        found = Found(old)
        if line.transport.sets_baud and isinstance(expected, int) and expected != old:
            found = await self._find(expected, after_s=1.8 + line.wire_time(40))
        elif not await self._await_sign(since) and not await receiver.is_there(2) and old:
            found = await self._find(old)
        self._moving_to = None
        seen = found.baud not in (None, old) or self._sign_since(since)
        if found.baud != old and found.baud and "baud" not in self.unproved:
            stored = f"The receiver is now at {found.baud} baud, the speed that it had stored."
            found = found._replace(note=stored)
        return self._conclude(seen, found.note)

    async def search(self) -> Restart:
        since = await self._send(protocol.SEARCH)
        if seen := await self._await_sign(since):
            self._receiver.note_restart()
        return Restart(seen)

    async def _send(self, data: bytes) -> float:
        """Send once output has been heard, so that a gap shows. Returns the time of sending."""
        receiver, output = self._receiver, self._receiver.output
        if output.cycle_s < _LONGEST_AWAITED_CYCLE_S:
            now = receiver.clock.now
            await receiver.wait_until(
                lambda: now() - output.last_at <= output.cycle_s, output.cycle_s
            )
        await receiver.send(data)
        return receiver.clock.now()

    def _conclude(self, seen: bool, note: str) -> Restart:
        if seen:
            self.unproved = {}
            self._receiver.note_restart()
        else:
            self._receiver.output.forget()
        return Restart(seen, note)

    def _sign_since(self, since: float) -> bool:
        output = self._receiver.output
        return max(output.interrupted_at, output.fix_lost_at) > since

    async def _await_sign(self, since: float) -> bool:
        receiver, output = self._receiver, self._receiver.output
        receiver.show_progress("Waiting for the receiver to restart")
        deadline = since + _START_S + min(output.interval_s, _LONGEST_AWAITED_CYCLE_S)
        return await receiver.wait_until(
            lambda: self._sign_since(since), deadline - receiver.clock.now()
        )

    async def _find(self, expected: int, after_s: float = 0) -> Found:
        """If it answers nowhere, the line goes back to the speed that it had."""
        receiver, line = self._receiver, self._receiver.line
        old = line.baud
        if not line.transport.sets_baud or old is None:
            self._moving_to = None
            return Found(old)
        self._moving_to = expected
        await line.pause(after_s)

        async def is_there(tries: int) -> bool:
            """The first try at the expected speed is the one that has to outlast the start."""
            return await receiver.is_there(tries + 1 if line.baud == expected else tries)

        found = await receiver.follow(expected, is_there)
        self._moving_to = None
        if found.baud is None:
            await line.set_baud(old)
        return found
