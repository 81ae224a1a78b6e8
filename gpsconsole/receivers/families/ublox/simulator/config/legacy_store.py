"""The configuration of generations 6 to M8: blocks that are polled and written whole."""

from functools import lru_cache

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config import blocks as b
from gpsconsole.receivers.families.ublox.simulator.config.legacy_writes import is_poll, polled_name
from gpsconsole.receivers.families.ublox.simulator.config.rules import require
from gpsconsole.receivers.families.ublox.simulator.config.store import Store

# The bit of CFG-CFG's masks that covers each message. The rest belong to navigation.
_SECTIONS = {
    b.PRT: 1,
    b.USB: 1,
    b.MSG: 2,
    b.INF: 4,
    b.RINV: 0x200,
    b.ANT: 0x400,
    b.LOGFILTER: 0x800,
}
_SECTIONS |= dict.fromkeys((b.RXM, b.PM2, b.PMS, b.TP5, b.GNSS, b.ITFM), 0x10)
_NAVIGATION = 8
_values_in = lru_cache(maxsize=4096)(b.values_in)


class LegacyStore(Store[b.Name, bytes]):
    _last_read: tuple[b.Blocks, k.Values] = ({}, {})

    def values_of(self, layer: b.Blocks) -> k.Values:
        if layer != self._last_read[0]:
            values: dict[int, int] = {}
            for name, block in layer.items():
                values |= _values_in(self.rules.product, name, block)
            self._last_read = dict(layer), values
        return self._last_read[1]

    def in_sections(self, name: b.Name, sections: int) -> bool:
        return bool(sections & _SECTIONS.get(name[0], _NAVIGATION))

    def obey(self, message_id: int, payload: bytes) -> bytes | None:
        if message_id == b.CFG:
            self.clear_save_load(payload)
            return None
        name = polled_name(message_id, payload, self.rules.port)
        if is_poll(message_id, payload):
            return self.block(name)
        self.write_block(name, payload)
        if message_id == b.PMS and (b.RXM,) in self._layers["ram"]:
            # Its setups from 2 up are ways of saving power, and show in CFG-RXM.
            self.write_block((b.RXM,), self.block((b.RXM,))[:1] + bytes((payload[1] >= 2,)))
        return None

    def block(self, name: b.Name) -> bytes:
        require(name in self._layers["ram"])
        return self._layers["ram"][name]

    def write_block(self, name: b.Name, payload: bytes) -> None:
        self._layers["ram"][name], _ = self.legacy_write(name, self.block(name), payload)
