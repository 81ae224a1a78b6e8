"""All that a unit holds: for a profile that is a backup, and to compare with the factory's."""

from collections.abc import Iterable
from contextlib import suppress

from gpsconsole.model.errors import InputError, TransferError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import values_of
from gpsconsole.receivers.contract.abilities import Backup, BackupKeys, KeyState
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.families.ublox import keys, legacy, maker_keys
from gpsconsole.receivers.families.ublox.configuration import (
    BBR,
    DEFAULT,
    FLASH,
    RAM,
    KeyConfiguration,
    LegacyConfiguration,
)
from gpsconsole.receivers.families.ublox.sections.base import Items
from gpsconsole.receivers.families.ublox.sections.constellations import SYSTEMS
from gpsconsole.receivers.families.ublox.unit import UbloxUnit

_LOST = "The receiver did not report all of its configuration. Check the line, and try again."

_NO_SPEED = "The port is not in use, and has no speed that could be set."


class _UnitBackup(Backup):
    def __init__(self, unit: UbloxUnit) -> None:
        self._unit = unit
        self._keys = unit.keys

    def is_erased_by(self, action: str, arguments: Values) -> bool:
        return action == "restart" and arguments.get("mode") == "factory"

    def _port_keys(self) -> list[str]:
        """Those that are not also plain keys."""
        model = self._unit.model
        return [key for key in model.every_key if not model.is_plain(key)]

    def _settable(self, items: Items, further: Iterable[str]) -> dict[str, Value]:
        """The values that a profile could hold."""
        settings, found = self._unit.model.by_key, {}
        for key, value in self._keys.values(items, further).items():
            with suppress(InputError, KeyError):
                found[key] = settings[key].parse(value)
        return found


class KeyBackup(_UnitBackup):
    lists_keys = True

    def __init__(self, unit: UbloxUnit, configuration: KeyConfiguration) -> None:
        super().__init__(unit)
        self._configuration = configuration

    async def _layer(self, layer: int) -> dict[str, int]:
        items = await self._configuration.read_layer(layer)
        if items is None or (not items and layer in (RAM, DEFAULT)):
            raise TransferError(_LOST)
        return items

    def _name(self, item: str) -> str:
        return keys.name_of(self._configuration.key_of_item(item))

    async def keys(self, everything: bool) -> BackupKeys:
        running, factory = await self._layer(RAM), await self._layer(DEFAULT)
        values, left_out = self._way(factory, running, everything)
        return BackupKeys([key for key in values if not self._unit.model.is_plain(key)], left_out)

    async def factory_values(self) -> tuple[dict[str, Value], dict[str, str]]:
        running, factory = await self._layer(RAM), await self._layer(DEFAULT)
        return self._way(running, factory, everything=False)

    def _way(
        self, start: Items, goal: Items, everything: bool
    ) -> tuple[dict[str, Value], dict[str, str]]:
        """The values that turn one configuration into another, and what cannot be written.

        All plain keys are among them. Another key is added only for an item that is still wrong.
        """
        differing = {item for item in goal if start.get(item) != goal[item]}
        ports = [
            key for key in self._port_keys() if everything or self._keys.touched_by(key) & differing
        ]
        values, left_out, unnamed = self._settable(goal, ports), {}, []
        is_covered = {each.item for each in SYSTEMS.values()} | {*self._written(values, goal)}
        wrong = [item for item in goal if everything and item not in is_covered]
        given: set[str] = set()
        while True:
            after = {**start, **self._written(values, start)}
            wrong += [item for item in goal if after.get(item) != goal[item]]
            if not (wrong := [item for item in dict.fromkeys(wrong) if item not in given]):
                break
            given.update(wrong)
            for name in sorted(map(self._name, wrong)):
                if not name.startswith("0x"):
                    values |= self._one(name, goal)
                elif self._keys.touched_by(name) & differing:
                    unnamed.append(name)
        port = keys.PORTS[self._unit.port]
        for key in [key for key in values if not self._unit.model.is_plain(key)]:
            item = self._keys.section(key).items[0]
            harm = maker_keys.harm_of(self._configuration.key_of_item(item), goal[item], port)
            if harm and item in differing:
                left_out[key] = harm
                del values[key]
        if unnamed:
            left_out |= dict.fromkeys(unnamed, maker_keys.UNKNOWN)
        return values, left_out

    def _one(self, name: str, items: Items) -> dict[str, Value]:
        return values_of(self._keys.section(name).decode(items))

    def _written(self, values: Values, items: Items) -> dict[str, int]:
        """Section by section, since one that cannot be expressed is left to the maker's keys."""
        by_home: dict[object, dict[str, Value]] = {}
        for key, value in values.items():
            by_home.setdefault(self._keys.home(key) or key, {})[key] = value
        written: dict[str, int] = {}
        for some in by_home.values():
            with suppress(InputError):
                written |= self._keys.to_write(some, values.get(FIX_INTERVAL), items=items)
        return written

    async def key_states(self) -> list[KeyState]:
        running, factory, flash, bbr = [await self._layer(n) for n in (RAM, DEFAULT, FLASH, BBR)]
        layers = running, flash | bbr, factory
        return [
            KeyState(name, *(self._one(name, each).get(name) for each in layers))
            for name in sorted(map(self._name, running), key=lambda name: (name[0] == "0", name))
        ]


class LegacyBackup(_UnitBackup):
    """It cannot tell the factory's values, so every message that can be written back is kept."""

    def __init__(self, unit: UbloxUnit, configuration: LegacyConfiguration) -> None:
        super().__init__(unit)
        self._configuration = configuration

    async def keys(self, everything: bool) -> BackupKeys:
        configuration = self._configuration
        if not await configuration.read_every_block():
            raise TransferError(_LOST)
        items = configuration.items
        ports = [key for key in self._port_keys() if everything or not self._is_usual(key, items)]
        values = self._settable(items, ports)
        messages = [
            block.key
            for block in configuration.payloads
            if block.name != "CFG-MSG"
            or any(legacy.split_rest(items[block.key])[1][2:])
            or (everything and not block.has_fields)
        ]
        unset = {key: _NO_SPEED for key in ports if key not in values and key.endswith(".baud")}
        kept = [key for key in ports if key in values] + messages
        return BackupKeys(kept, legacy.NOT_KEPT | unset)

    def _is_usual(self, key: str, items: Items) -> bool:
        """Whether every legacy unit has this value from the factory."""
        number = items.get(self._keys.section(key).items[0])
        if key.endswith(".baud"):
            return number == self._configuration.factory_baud
        usual = self._unit.model.by_key[key].default
        return ".rate." in key and not key.endswith(".zda") and number == usual
