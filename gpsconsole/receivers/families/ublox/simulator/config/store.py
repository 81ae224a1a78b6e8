"""What both kinds of configuration share: a running copy, BBR, flash and the factory's values."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Generic, TypeVar

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config import blocks as b
from gpsconsole.receivers.families.ublox.simulator.config.legacy_writes import written
from gpsconsole.receivers.families.ublox.simulator.config.rules import Rules, require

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
            "default": dict(running if rules.switches.setup == "factory" else factory),
        }
        if rules.switches.setup == "saved":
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

    def clear_save_load(self, payload: bytes) -> None:
        """CFG-CFG. A save is acknowledged even if there is nowhere to keep it."""
        require(len(payload) in (12, 13) and not self.values.get(k.LOCK))
        clear, save, load = struct.unpack_from("<3I", payload)
        if self.rules.switches.saves != "works":
            save, load = 0, load if self.rules.switches.saves == "nothing" else 0
        devices = payload[12] if len(payload) == 13 else 0xFF
        names = ["bbr"] if devices & _BBR_DEVICE else []
        if self.has_flash and devices & (self.rules.switches.flash_device or _FLASH_DEVICES):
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
        block = written(product, self.rules.port, name[0], old, payload)
        asked = b.values_in(product, name, block)
        self.on_request(asked)
        taken = self.rules.admitted(values, asked)
        self.signal_writes += name[0] == b.GNSS
        return b.with_values(product, name, block, {**values, **taken}), taken

    def _covered(self, layer: Mapping[K, V], sections: int) -> dict[K, V]:
        return {name: each for name, each in layer.items() if self.in_sections(name, sections)}

    def _stored(self, names: Iterable[str]) -> dict[K, V]:
        result = dict(self._layers["default"])
        for name in ("flash", "bbr") if self.rules.switches.bbr_wins else ("bbr", "flash"):
            if name in names:
                result |= self._layers[name]
        return result
