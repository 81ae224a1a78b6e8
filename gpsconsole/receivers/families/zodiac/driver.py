"""A Zodiac's driver, with its input for corrections and what it tells only when asked."""

from collections.abc import Collection

from gpsconsole.model.errors import TransferError
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract import abilities
from gpsconsole.receivers.contract.driver import Request
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import Round
from gpsconsole.receivers.families.zodiac import planning
from gpsconsole.receivers.families.zodiac.actions import JOBS
from gpsconsole.receivers.families.zodiac.codec.messages import RTCM_BYTES
from gpsconsole.receivers.families.zodiac.conversation import ZodiacConversation
from gpsconsole.receivers.families.zodiac.models import BLOCKS, FILTERING, MESSAGE_OF
from gpsconsole.receivers.families.zodiac.unit import ZodiacUnit, other_mode
from gpsconsole.receivers.kit.actions import jobs_of
from gpsconsole.receivers.kit.drivers import FamilyDriver
from gpsconsole.receivers.kit.timing import SLOWEST_S


class _Corrections(abilities.CorrectionsInput):
    def __init__(self, unit: ZodiacUnit) -> None:
        self._unit = unit
        self._odd_byte = b""

    @property
    def warning(self) -> str:
        in_nmea = self._unit.conversation.status.protocol == "nmea"
        return "Corrections need binary mode, so it is used until they end." if in_nmea else ""

    async def forward(self, data: bytes) -> None:
        if not await self._unit.modes.visit_binary():
            raise TransferError("The receiver did not switch to binary mode, which RTCM needs.")
        receiver, data = self._unit.conversation, self._odd_byte + data
        whole_words = len(data) & ~1
        data, self._odd_byte = data[:whole_words], data[whole_words:]
        for start in range(0, len(data), RTCM_BYTES):
            await receiver.send(receiver.message(1351, tail=data[start : start + RTCM_BYTES]))


class _AlmanacReport(abilities.AlmanacTransfer):
    """The receiver names the satellites whose almanac it holds, but cannot send or take one."""

    def __init__(self, unit: ZodiacUnit) -> None:
        self._unit = unit

    @property
    def holdings_warning(self) -> str:
        return self._unit.modes.warning if self._unit.conversation.status.protocol == "nmea" else ""

    async def holdings(self) -> abilities.Holdings | None:
        receiver = self._unit.conversation
        if await self._unit.modes.visit_binary() and await receiver.fetch("1136"):
            stored = receiver.status.almanac
            return abilities.Holdings.listing(stored.prns) if stored else None
        return None


class _SkyPolling(abilities.Polling):
    """From the factory, the satellites' directions come only when one rises or sets."""

    def __init__(self, receiver: ZodiacConversation) -> None:
        self._receiver = receiver

    @property
    def due(self) -> bool:
        old = self._receiver.clock.now() - self._receiver.sky_heard_at > SLOWEST_S + 2
        return old and self._receiver.timing.heard_within("1002", 2)

    async def poll(self) -> None:
        self._receiver.sky_heard_at = self._receiver.clock.now()
        await self._receiver.fetch("1003", tries=1)


class Zodiac(FamilyDriver[ZodiacConversation]):
    conversation_type = ZodiacConversation

    def set_up(self, receiver: ZodiacConversation) -> None:
        self._unit = unit = ZodiacUnit(receiver)
        self.modes = unit.modes
        self.almanac = _AlmanacReport(unit)
        self.budget = planning.Budget(unit)
        self.corrections = _Corrections(unit)
        self.polling = _SkyPolling(receiver)
        self.actions = jobs_of(unit, JOBS)

    async def identify(self) -> Model | None:
        return self._unit.model if await self._unit.identify() else None

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        return await self._unit.read(keys, request)

    def plan(self, changes: Values, current: Values) -> list[Round]:
        return planning.plan(self._unit, changes, current)

    def inapplicable(self, wanted: Values) -> dict[str, str]:
        return other_mode(wanted, str(wanted.get("protocol", self._unit.modes.home)))

    def written_with(self, keys: Collection[str]) -> set[str]:
        together = [group for group in BLOCKS.values() if any(key in keys for key in group)]
        return {key for group in together for key in group if key != FILTERING}

    def changed_by(self, keys: Collection[str]) -> set[str]:
        """A change of protocol may reset the rates of either protocol."""
        return set(MESSAGE_OF) if "protocol" in keys else set()


DRIVER = Zodiac
