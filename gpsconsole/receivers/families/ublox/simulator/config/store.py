"""The configuration in its layers: the running values, BBR, flash and the factory's values."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Generic, TypeVar

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config import blocks as b
from gpsconsole.receivers.families.ublox.simulator.config.factory import PAGE, factory_blocks
from gpsconsole.receivers.families.ublox.simulator.config.rules import RefusedError, Rules, require

K = TypeVar("K")
V = TypeVar("V")
_BBR_DEVICE, _FLASH_DEVICES = 0x01, 0x16


class Store(ABC, Generic[K, V]):
    def __init__(
        self, rules: Rules, factory: Mapping[K, V], running: Mapping[K, V], *, flash: bool
    ) -> None:
        self.rules = rules
        self.has_flash = flash
        self.on_request: Callable[[k.Values], None] = lambda asked: None
        """Hears the values that the host asks for, in any layer, before they are judged."""
        self.rest: Callable[[], Mapping[K, V]] | None = None
        """Gives the factory's values of what `complete` has still to add."""
        self.signal_writes = 0
        """Counts the commands that restart tracking."""
        self._layers: dict[str, dict[K, V]] = {
            "ram": dict(running),
            "bbr": {},
            "flash": {},
            "default": dict(running if rules.unit.switches.setup == "factory" else factory),
        }
        if rules.unit.switches.setup == "saved":
            changed = {name: each for name, each in running.items() if factory[name] != each}
            self._layers["flash" if flash else "bbr"] = changed

    @abstractmethod
    def values_of(self, layer: Mapping[K, V]) -> k.Values:
        """The configuration keys that a whole layer amounts to."""

    @abstractmethod
    def obey(self, message_id: int, payload: bytes) -> bytes | None:
        """Do a CFG message, and return a poll's payload. Raises RefusedError for a NAK."""

    @abstractmethod
    def block(self, name: b.Name) -> bytes:
        """The running values as a legacy message. Raises RefusedError if the unit has none such."""

    @abstractmethod
    def write_block(self, name: b.Name, payload: bytes) -> None:
        """Do a legacy write. Raises RefusedError for a NAK."""

    @abstractmethod
    def in_sections(self, name: K, sections: int) -> bool:
        """Whether a mask of CFG-CFG covers this entry."""

    @property
    def layers(self) -> dict[str, dict[K, V]]:
        """All that the unit holds, in the layers `ram`, `bbr`, `flash` and `default`."""
        self.complete()
        return self._layers

    def complete(self) -> None:
        """Add the entries that have no effect here, if they were left out at first."""
        if self.rest:
            rest, self.rest = self.rest(), None
            for name in ("ram", "default"):
                self._layers[name] = {**rest, **self._layers[name]}

    @property
    def values(self) -> k.Values:
        """The running values. A change makes a new mapping, so an old one can be compared."""
        return self.values_of(self._layers["ram"])

    def factory_values(self) -> k.Values:
        return self.values_of(self._layers["default"])

    def saved_values(self, *, with_bbr: bool) -> k.Values:
        return self.values_of(self._stored(("bbr", "flash") if with_bbr else ("flash",)))

    def reload(self) -> None:
        """Start again from what is stored."""
        self._layers["ram"] = self._stored(("bbr", "flash"))

    def lose_bbr(self) -> None:
        self._layers["bbr"] = {}

    def clear_save_load(self, payload: bytes) -> None:
        """CFG-CFG. A save is acknowledged even if there is nowhere to keep it."""
        require(len(payload) in (12, 13) and not self.values.get(k.LOCK))
        clear, save, load = struct.unpack_from("<3I", payload)
        if self.rules.unit.switches.saves != "works":
            save, load = 0, load if self.rules.unit.switches.saves == "nothing" else 0
        devices = payload[12] if len(payload) == 13 else 0xFF
        names = ["bbr"] if devices & _BBR_DEVICE else []
        if self.has_flash and devices & (self.rules.unit.switches.flash_device or _FLASH_DEVICES):
            names.append("flash")
        if save:
            self.complete()
        for name in names:
            held = self._layers[name]
            kept = {entry: held[entry] for entry in held if not self.in_sections(entry, clear)}
            self._layers[name] = kept | self._covered(self._layers["ram"], save)
        if load:
            self._layers["ram"] = self._layers["ram"] | self._covered(self._stored(names), load)

    def legacy_write(self, name: b.Name, old: bytes, payload: bytes) -> tuple[bytes, k.Values]:
        """The block that a legacy write leaves, and the values in it that the unit took."""
        product, values = self.rules.product, self.values
        block = b.written(product, self.rules.port, name[0], old, payload)
        asked = b.values_in(product, name, block)
        self.on_request(asked)
        taken = self.rules.admitted(values, asked)
        self.signal_writes += name[0] == b.GNSS
        return b.with_values(product, name, block, {**values, **taken}), taken

    def _covered(self, layer: Mapping[K, V], sections: int) -> dict[K, V]:
        return {name: each for name, each in layer.items() if self.in_sections(name, sections)}

    def _stored(self, names: Iterable[str]) -> dict[K, V]:
        result = dict(self._layers["default"])
        for name in ("flash", "bbr") if self.rules.unit.switches.bbr_wins else ("bbr", "flash"):
            if name in names:
                result |= self._layers[name]
        return result


# The bit of CFG-CFG's masks that covers each message. The rest belong to navigation.
_SECTIONS = {b.PRT: 1, b.USB: 1, b.MSG: 2, b.INF: 4, b.RINV: 0x200, b.ANT: 0x400}
_SECTIONS[b.LOGFILTER] = 0x800
_SECTIONS |= dict.fromkeys((b.RXM, b.PM2, b.PMS, b.TP5, b.GNSS, b.ITFM), 0x10)
_NAVIGATION = 8
_values_in = lru_cache(maxsize=4096)(b.values_in)


class LegacyStore(Store[b.Name, bytes]):
    """Generations 6 to M8: blocks that are polled and written whole."""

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
        name = b.polled_name(message_id, payload, self.rules.port)
        if b.is_poll(message_id, payload):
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


_LAYER_NUMBERS = {0: "ram", 1: "bbr", 2: "flash", 7: "default"}
_LAYER_BITS = {"ram": 1, "bbr": 2, "flash": 4}
_EVERY_GROUP, _EVERY_ITEM = 0xFFF, 0xFFFF
_BEGIN, _CONTINUE = 1, 2  # steps of a transaction; 3 applies it


class KeyStore(Store[int, int]):
    """Generation 9 and later: keys, by VALGET, VALSET and VALDEL."""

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
        name = b.polled_name(message_id, payload, self.rules.port)
        poll = b.is_poll(message_id, payload)
        obeys = self.rules.unit.switches.legacy_too and self.rules.product.generation == 9
        require(obeys or (poll and message_id == b.PRT and self.rules.product.protocol < 50))
        if poll:
            return self.block(name)
        self.write_block(name, payload)
        return None

    def _get(self, payload: bytes) -> bytes:
        asked = self._keys_in(payload)
        version, number, start = struct.unpack_from("<BBH", payload)
        require(version == 0 and number in _LAYER_NUMBERS)
        name, switches = _LAYER_NUMBERS[number], self.rules.unit.switches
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
        lock = {k.LOCK: self.values.get(k.LOCK, 0)}
        taken = {}
        for name in names:
            beside = self.values if name == "ram" else self._stored(("flash", name)) | lock
            taken[name] = self.rules.admitted(beside, asked, name.upper())
        for name in names:
            self._layers[name] = self._layers[name] | taken[name]
        if "ram" in names:
            self.signal_writes += any(k.group_of(key) == k.SIGNAL_GROUP for key in asked)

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
            require(self.rules.unit.switches.absent_flash == "ack")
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
