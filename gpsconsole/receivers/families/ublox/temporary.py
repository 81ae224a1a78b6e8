"""Settings that are changed only for the sake of some work, and put back when it ends."""

from gpsconsole.receivers.contract.abilities import Modes
from gpsconsole.receivers.families.ublox.configuration import Configuration
from gpsconsole.receivers.families.ublox.conversation import UbloxConversation
from gpsconsole.receivers.families.ublox.ubx_output import UbxOutput

_TRIES = 3


class TemporaryChanges(Modes):
    def __init__(self, conversation: UbloxConversation) -> None:
        self.ubx_output = UbxOutput(conversation)
        self._conversation = conversation
        self._originals: dict[str, tuple[Configuration, int]] = {}

    @property
    def left_as(self) -> str:
        changed = [f"CFG-{item} is not as it was" for item in self._originals]
        changed += ["UBX output is still on"] if self.ubx_output.is_borrowed else []
        return f"{' and '.join(changed)}. That is harmless, and ends at power-off." * bool(changed)

    async def change(self, configuration: Configuration, item: str, value: int) -> bool:
        """Whether the item has this value now."""
        old = (await configuration.read([item])).get(item)
        if old is None or old == value:
            return old == value
        self._originals.setdefault(item, (configuration, old))
        return await self._write(configuration, item, value)

    async def put_back(self, item: str) -> None:
        if item in self._originals:
            configuration, old = self._originals[item]
            if await self._write(configuration, item, old):
                del self._originals[item]

    async def restore(self) -> list[str]:
        for item in list(self._originals):
            await self.put_back(item)
        if self.ubx_output.is_borrowed:
            await self.ubx_output.switch_off()
        return []

    async def _write(self, configuration: Configuration, item: str, value: int) -> bool:
        for _ in range(_TRIES):
            await self._conversation.command(*configuration.command({item: value}))
            if (await configuration.read([item])).get(item) == value:
                return True
        return False
