"""The configuration of generation 9 and later: keys in layers, by VALGET, VALSET and VALDEL."""

import struct
from collections.abc import Iterable

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config import blocks as b
from gpsconsole.receivers.families.ublox.simulator.config.every_key import PAGE
from gpsconsole.receivers.families.ublox.simulator.config.factory import factory_blocks
from gpsconsole.receivers.families.ublox.simulator.config.legacy_writes import is_poll, polled_name
from gpsconsole.receivers.families.ublox.simulator.config.rules import RefusedError, require
from gpsconsole.receivers.families.ublox.simulator.config.store import Store

_LAYER_NUMBERS = {0: "ram", 1: "bbr", 2: "flash", 7: "default"}
_LAYER_BITS = {"ram": 1, "bbr": 2, "flash": 4}
_EVERY_GROUP, _EVERY_ITEM = 0xFFF, 0xFFFF
_BEGIN, _CONTINUE = 1, 2  # steps of a transaction; 3 applies it


class KeyStore(Store[int, int]):
    _transaction: dict[int, int] | None = None

    def values_of(self, layer: k.Values) -> k.Values:
        return layer

    def in_sections(self, name: int, sections: int) -> bool:
        return sections != 0  # any bit means everything

    def obey(self, message_id: int, payload: bytes) -> bytes | None:
        if message_id == b.VALGET:
            return self._get(payload)
        if message_id == b.VALSET:
            self._set(payload)
        elif message_id == b.VALDEL:
            self._delete(payload)
        elif message_id == b.CFG:
            self.clear_save_load(payload)
        else:
            return self._obey_legacy(message_id, payload)
        return None

    def write_block(self, name: b.Name, payload: bytes) -> None:
        _, taken = self.legacy_write(name, self.block(name), payload)
        ram = self._layers["ram"]
        self._layers["ram"] = ram | {key: value for key, value in taken.items() if key in ram}

    def block(self, name: b.Name) -> bytes:
        product = self.rules.product
        require(name in factory_blocks(product))
        return b.with_values(product, name, factory_blocks(product)[name], self.values)

    def _obey_legacy(self, message_id: int, payload: bytes) -> bytes | None:
        name = polled_name(message_id, payload, self.rules.port)
        poll = is_poll(message_id, payload)
        obeys = self.rules.switches.legacy_too and self.rules.product.generation == 9
        require(obeys or (poll and message_id == b.PRT and self.rules.product.protocol < 50))
        if poll:
            return self.block(name)
        self.write_block(name, payload)
        return None

    def _get(self, payload: bytes) -> bytes:
        asked = self._keys_in(payload)
        version, number, start = struct.unpack_from("<BBH", payload)
        require(version == 0 and number in _LAYER_NUMBERS)
        name, switches = _LAYER_NUMBERS[number], self.rules.switches
        layer = self._layers[name]
        held = [key for key in asked if key in layer]
        if name in ("bbr", "flash"):
            require(switches.stored_reply != "nak")
            require(switches.stored_reply != "all" or held == asked)
        if switches.sorted_keys:
            held.sort()
        page = held[start : start + PAGE]
        require(page or (held and switches.last_page == "empty"))
        return b"\1" + payload[1:4] + k.pack((key, layer[key]) for key in page)

    def _set(self, payload: bytes) -> None:
        require(len(payload) >= 4 and payload[0] in (0, 1))
        begun, self._transaction = self._transaction, None
        try:
            pairs = k.unpack(payload[4:])
        except ValueError:
            raise RefusedError from None
        asked = dict(pairs)
        self._look_for(asked)
        self.on_request(asked)
        require(len(pairs) <= PAGE and asked.keys() <= self._layers["default"].keys())
        names = self._layers_in(payload[1])
        step = payload[2] & 3 if payload[0] else 0
        if step > _BEGIN:
            require(begun is not None)
            asked = (begun or {}) | asked
        if step in (_BEGIN, _CONTINUE):
            self._transaction = asked
            return
        # A stored layer is judged with what else is stored, since that is what a start would run.
        taken = {
            name: self.rules.admitted(self.values, asked)
            if name == "ram"
            else self.rules.admitted(self._stored_beside(name), asked, name.upper())
            for name in names
        }
        for name in names:
            self._layers[name] = self._layers[name] | taken[name]
        if "ram" in names:
            self.signal_writes += any(k.group_of(key) == k.SIGNAL_GROUP for key in asked)

    def _stored_beside(self, name: str) -> k.Values:
        lock = {k.LOCK: self.values.get(k.LOCK, 0)}
        return self._stored(("flash", name)) | lock

    def _delete(self, payload: bytes) -> None:
        doomed = set(self._keys_in(payload))
        require(not payload[1] & _LAYER_BITS["ram"] and not self.values.get(k.LOCK))
        for name in self._layers_in(payload[1]):
            held = self._layers[name]
            self._layers[name] = {key: held[key] for key in held if key not in doomed}

    def _layers_in(self, bits: int) -> list[str]:
        names = [name for name, bit in _LAYER_BITS.items() if bits & bit]
        require(names)
        if "flash" in names and not self.has_flash:
            require(self.rules.switches.absent_flash == "ack")
            names.remove("flash")
        return names

    def _keys_in(self, payload: bytes) -> list[int]:
        """The keys that a VALGET or VALDEL names, with each group spelt out."""
        require(8 <= len(payload) <= 4 + 4 * PAGE and len(payload) % 4 == 0)
        return [
            key for [asked] in struct.iter_unpack("<I", payload[4:]) for key in self._meant(asked)
        ]

    def _look_for(self, keys: Iterable[int]) -> None:
        """The keys without effect come from pyubx2, so they are added only once one is wanted."""
        if any(key not in self._layers["default"] for key in keys):
            self.complete()

    def _meant(self, asked: int) -> Iterable[int]:
        self._look_for([asked])
        known, group = self._layers["default"], k.group_of(asked)
        if group == _EVERY_GROUP:
            return sorted(known)
        if asked & _EVERY_ITEM == _EVERY_ITEM:
            return sorted(key for key in known if k.group_of(key) == group)
        require(asked in known)
        return (asked,)
