"""A Zodiac's line budget, its input for corrections, and what it tells only when asked."""

from gpsconsole.link.worker import BITS_PER_BYTE
from gpsconsole.model.errors import TransferError
from gpsconsole.model.kinds import Values
from gpsconsole.receivers.abilities import CorrectionsInput, LineBudget, Load, Polling
from gpsconsole.receivers.almanac_transfer import AlmanacTransfer, Holdings
from gpsconsole.receivers.timing import SLOWEST_S
from gpsconsole.receivers.zodiac import output
from gpsconsole.receivers.zodiac.codec import messages as zodiac_messages
from gpsconsole.receivers.zodiac.conversation import ZodiacConversation
from gpsconsole.receivers.zodiac.models import TIMED
from gpsconsole.receivers.zodiac.output import KEY_OF, MESSAGE_OF
from gpsconsole.receivers.zodiac.unit import Unit


class Budget(LineBudget):
    def __init__(self, unit: Unit) -> None:
        self._unit = unit

    def keys_needed(self, wanted: Values) -> set[str]:
        """Those that have not been heard cost next to nothing, and would take long to time."""
        if not any(wanted.get(key) for key in ("baud", *MESSAGE_OF)):
            return set()
        heard = [
            name
            for name in TIMED[self._unit.modes.home]
            if self._unit.conversation.timing.heard_within(name, 10)
        ]
        return {"baud", *(KEY_OF[name] for name in heard)}

    def load(self, values: Values) -> Load | None:
        baud = values.get("baud", self._unit.conversation.line.baud)
        if not isinstance(baud, int):
            return None
        protocol = str(values.get("protocol", self._unit.modes.home))
        return Load(output.bytes_per_second(protocol, values), baud // BITS_PER_BYTE)


class Corrections(CorrectionsInput):
    def __init__(self, unit: Unit) -> None:
        self._unit = unit
        self._odd_byte = b""

    @property
    def warning(self) -> str:
        in_nmea = self._unit.conversation.status.protocol == "nmea"
        return "Corrections need binary mode, so it is used until they end." if in_nmea else ""

    async def forward(self, data: bytes) -> None:
        if not await self._unit.modes.visit_binary():
            raise TransferError("The receiver did not switch to binary mode, which RTCM needs.")
        data = self._odd_byte + data
        data, self._odd_byte = data[: len(data) & ~1], data[len(data) & ~1 :]
        for start in range(0, len(data), zodiac_messages.RTCM_BYTES):
            await self._unit.conversation.send(
                self._unit.conversation.message(
                    1351, tail=data[start : start + zodiac_messages.RTCM_BYTES]
                )
            )


class AlmanacReport(AlmanacTransfer):
    """The receiver names the satellites whose almanac it holds, but cannot send or take one."""

    def __init__(self, unit: Unit) -> None:
        self._unit = unit

    @property
    def holdings_warning(self) -> str:
        return self._unit.modes.warning if self._unit.conversation.status.protocol == "nmea" else ""

    async def holdings(self) -> Holdings | None:
        receiver = self._unit.conversation
        if await self._unit.modes.visit_binary() and await receiver.fetch("1136"):
            stored = receiver.status.almanac
            return Holdings.listing(stored.prns) if stored else None
        return None


class SkyPolling(Polling):
    """From the factory, the satellites' directions come only when one rises or sets."""

    def __init__(self, receiver: ZodiacConversation) -> None:
        self._receiver = receiver

    @property
    def due(self) -> bool:
        old = self._receiver.clock.now() - self._receiver.sky_at > SLOWEST_S + 2
        return old and self._receiver.timing.heard_within("1002", 2)

    async def poll(self) -> None:
        self._receiver.sky_at = self._receiver.clock.now()
        await self._receiver.fetch("1003", tries=1)
