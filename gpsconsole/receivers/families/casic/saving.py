"""Saving a CASIC's settings. What is saved cannot be read, but it can be loaded and then read."""

from collections.abc import Collection

from gpsconsole.model.kinds import Values
from gpsconsole.receivers.contract.abilities import Saved
from gpsconsole.receivers.families.casic.conversation import CasicConversation
from gpsconsole.receivers.families.casic.protocol import ALL_SECTIONS, LOAD, SAVE, Fields, encode
from gpsconsole.receivers.kit.reloading import ReloadedStorage

_LOAD_S = 0.5


class FlashStorage(ReloadedStorage):
    marker = "signal_mask"
    may_be_left_out = frozenset({"pps_time_grid", "nmea_version"})
    save_command = encode("CFG-CFG", ALL_SECTIONS, SAVE)
    _receiver: CasicConversation
    _port: Fields | None = None

    async def reload(self, keys: Collection[str]) -> Saved | None:
        self._port = await self._receiver.our_port()
        return await super().reload(keys) if self._port else None

    async def load(self) -> None:
        await self._receiver.tell(encode("CFG-CFG", ALL_SECTIONS, LOAD), tries=1)
        await self._receiver.line.pause(_LOAD_S)

    async def stored_values(self, loaded: Values) -> Values | None:
        """The line may keep its speed after a load, while the port reports the saved one."""
        port = self._port and await self._receiver.our_port(self._port[0])
        return {**loaded, "baud": port[3]} if port else None
