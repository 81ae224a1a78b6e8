"""Asking for the status messages. status.py reads the replies, whoever asked."""

import math
from collections.abc import Callable

from gpsconsole.receivers.contract.abilities import Polling
from gpsconsole.receivers.families.ublox.codec.frames import as_ubx, encode
from gpsconsole.receivers.families.ublox.conversation import UbloxConversation
from gpsconsole.receivers.families.ublox.sections.output import interval_s
from gpsconsole.receivers.families.ublox.sections.time_mode import MODE
from gpsconsole.receivers.families.ublox.unit import UbloxUnit

_EVERY_S = 5
_TRIES = 2
_ROOM_FOR_LARGE = 600  # spare bytes a second, for the replies that list signals or a spectrum


def survey_message(unit: UbloxUnit) -> str:
    return "NAV-SVIN" if unit.firmware.purpose == "HPG" else "TIM-SVIN"


def status_polls(unit: UbloxUnit) -> list[str]:
    """A unit has the poll of each message that it has a rate for."""
    names = ["MON-RF", "MON-HW"] if unit.firmware.uses_keys else ["MON-HW"]
    names += (name for name in ("SEC-SIG", "NAV-TIMELS") if _offers(unit, name))
    surveys = [survey_message(unit)] if MODE in unit.configuration.items else []
    return [*names, "NAV-STATUS", "NAV-TIMEUTC", *surveys]


def _offers(unit: UbloxUnit, message: str) -> bool:
    return unit.model.is_plain(f"rate.{message.lower().replace('-', '_')}")


async def next_report(
    conversation: UbloxConversation, unit: UbloxUnit, *names: str
) -> dict[str, bytes]:
    """Poll NAV and TIM messages, which a unit answers only at its next fix."""
    replies: dict[str, bytes] = {}
    wait_s = conversation.patience_s + interval_s(unit.configuration.items)
    with conversation.line.listen(as_ubx) as inbox:
        for _ in range(_TRIES):
            await conversation.send(b"".join(encode(n) for n in names if n not in replies))
            deadline = conversation.clock.now() + wait_s
            while frame := await inbox.next(deadline - conversation.clock.now()):
                if frame.name in names and frame.payload:
                    replies[frame.name] = frame.payload
                if len(replies) == len(names):
                    return replies
    return replies


class StatusPolling(Polling):
    """It waits for no reply, so that the user's own work is never held up."""

    def __init__(self, conversation: UbloxConversation, unit: Callable[[], UbloxUnit]) -> None:
        self._conversation = conversation
        self._unit = unit
        self._asked_at = -math.inf

    @property
    def has_spectrum(self) -> bool:
        return self._conversation.identified and _offers(self._unit(), "MON-SPAN")

    @property
    def due(self) -> bool:
        """Never for a unit that has not answered, and seldom for one that polls would wake.

        Nor for one that has said nothing since the last poll. It may have restarted at another
        speed, where a few more polls would shut its input.
        """
        conversation = self._conversation
        if conversation.line.last_frame_at <= self._asked_at or conversation.hears_only_noise:
            return False
        if conversation.identified and self._unit().ubx_output.is_off:
            return False
        every_s = 12 * _EVERY_S if conversation.may_sleep else _EVERY_S
        return conversation.identified and conversation.clock.now() - self._asked_at >= every_s

    async def poll(self) -> None:
        self._asked_at = self._conversation.clock.now()
        await self._conversation.wake()
        unit, line = self._unit(), self._conversation.line
        large = ["NAV-SIG", *["MON-SPAN"] * self.with_spectrum]
        has_room = (line.capacity or math.inf) * (1 - (line.load or 0)) > _ROOM_FOR_LARGE
        names = status_polls(unit) + [name for name in large if has_room and _offers(unit, name)]
        await self._conversation.send(b"".join(map(encode, names)))
