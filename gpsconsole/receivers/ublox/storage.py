"""Saving settings: to layers that can be read back, or on a legacy unit by one blind command."""

import struct
from collections.abc import Collection

from gpsconsole.model.kinds import Value, Values
from gpsconsole.receivers.abilities import Places, Saved, Storage
from gpsconsole.receivers.steps import Response, Step
from gpsconsole.receivers.ublox.budget import OUTPUT_KEYS
from gpsconsole.receivers.ublox.configuration import (
    BBR,
    DEFAULT,
    FLASH,
    Command,
    KeyConfiguration,
    in_messages,
)
from gpsconsole.receivers.ublox.conversation import UbloxConversation
from gpsconsole.receivers.ublox.legacy import UBX_IN, UBX_OUT
from gpsconsole.receivers.ublox.sections import SECTION_OF, SECTIONS, readings_of
from gpsconsole.receivers.ublox.sections.base import Items
from gpsconsole.receivers.ublox.sections.pulse import SHAPE_KEYS
from gpsconsole.receivers.ublox.sections.time_mode import TIME_MODE
from gpsconsole.receivers.ublox.unit import Unit

ALL_SECTIONS = 0x1F1F
ALL_DEVICES = 0x17  # battery-backed RAM, flash, EEPROM and SPI flash
_FLASH_WRITE_S = 3.0
_IN_FLASH, _BEHIND_BATTERY = "flash", "battery-backed RAM"
_LAYERS = {_IN_FLASH: FLASH, _BEHIND_BATTERY: BBR}
_EXACT = "keys and values"
"""In a place: its keys and their values in turn, from which an undo restores it exactly."""


def manage_sections(clear: int = 0, save: int = 0) -> Command:
    return Command("CFG-CFG", struct.pack("<IIIB", clear, save, 0, ALL_DEVICES))


def _step(conversation: UbloxConversation, text: str, command: Command, warning: str = "") -> Step:
    async def perform() -> Response:
        wait_s = conversation.patience_s + _FLASH_WRITE_S
        taken = await conversation.command(*command, wait_s=wait_s)
        if taken is False:
            return Response(f"The receiver refused to {text[0].lower()}{text[1:]} (NAK).")
        said = "acknowledged" if taken else "did not acknowledge"
        return Response(acknowledgement=f"The receiver {said} the command to save.")

    return Step(text, command.data, perform=perform, warning=warning)


class LegacyStorage(Storage):
    """Also the storage of a unit that has not been identified yet."""

    def __init__(self, conversation: UbloxConversation, unit: Unit | None) -> None:
        self._conversation = conversation
        self._shows_flash = bool(unit and unit.firmware.shows_flash)

    def saved_with(self, keys: Collection[str]) -> set[str]:
        return set(SECTION_OF)

    async def read(self, keys: Collection[str]) -> Saved:
        where = (
            "Its firmware shows a flash memory, where they should now be."
            if self._shows_flash
            else "Its firmware shows no flash memory, so they may last only as long as its battery."
        )
        return Saved(
            None,
            "That proves nothing, and this generation cannot report its saved settings. "
            f"{where} To be sure, switch it off and on and read them.",
        )

    def plan(self, values: Values) -> list[Step]:
        warning = "A save stores all of this receiver's running settings, not only these."
        command = manage_sections(save=ALL_SECTIONS)
        return [_step(self._conversation, "Save the running settings", command, warning)]


class KeyStorage(Storage):
    places = {  # noqa: RUF012
        _IN_FLASH: "Saved in flash, where it outlasts any power-off.",
        _BEHIND_BATTERY: "Saved only in battery-backed RAM, as the receiver kept nothing in flash. "
        "It lasts as long as the backup battery does.",
    }

    def __init__(self, conversation: UbloxConversation, configuration: KeyConfiguration) -> None:
        self._conversation = conversation
        self._configuration = configuration
        self._defaults: dict[str, int] = {}

    def saved_with(self, keys: Collection[str]) -> set[str]:
        """Part of the output could overload the saved speed, and part of a pulse is no pulse."""
        groups = (OUTPUT_KEYS, SHAPE_KEYS, TIME_MODE.keys)
        return {key for group in groups if any(each in group for each in keys) for key in group}

    def _names(self, keys: Collection[str]) -> list[str]:
        wanted = {item for key in keys for item in SECTION_OF[key].items_of(key)}
        if OUTPUT_KEYS.intersection(keys):
            wanted |= {UBX_IN, UBX_OUT}  # they may be on in RAM only, and the port must keep them
        return [item for item in self._configuration.items if item in wanted]

    async def read(self, keys: Collection[str]) -> Saved:
        names, places = self._names(keys), {}
        if lacking := [name for name in names if name not in self._defaults]:
            self._defaults |= await self._layer(lacking, DEFAULT) or {}
        # A layer may hold only a part of a setting. The rest comes from the layers under it.
        beneath = self._configuration.items | self._defaults
        for place, layer in _LAYERS.items():
            if (held := await self._layer(names, layer)) is None:
                return Saved(None, "The receiver did not report what it has saved.", answered=False)
            beneath = beneath | held
            places[place] = self._as_place(keys, held, beneath)
        return Saved(places)

    def _as_place(self, keys: Collection[str], held: Items, whole: Items) -> dict[str, Value]:
        readings, key_of = readings_of(whole), self._configuration.key_of
        place: dict[str, Value] = {}
        for key in keys:
            if any(item in held for item in SECTION_OF[key].items_of(key)):
                value = readings[key].value if key in readings else None
                place[key] = "unknown" if value is None else value
        if held:
            place[_EXACT] = tuple(n for name in sorted(held) for n in (key_of[name], held[name]))
        return place

    async def _layer(self, names: list[str], layer: int) -> dict[str, int] | None:
        """None if it is not certain. An empty layer is refused, as unknown keys are."""
        configuration, held = self._configuration, dict[str, int]()
        for some in in_messages(names):
            found = await self._conversation.survey(
                [configuration.poll_for(some, layer)], wary=True
            )
            if not found.replies and found.certain and some[1:] and layer != DEFAULT:
                # The firmware may refuse a list of keys when the layer lacks any of them.
                alone = (configuration.poll_for([name], layer) for name in some)
                found = await self._conversation.survey(alone, refusals=1, wary=True)
            if not found.certain:
                return None
            held |= configuration.items_in(found.replies.values())
        return {name: value for name, value in held.items() if name in names}

    def plan(self, values: Values) -> list[Step]:
        items = dict(self._configuration.items)
        running = readings_of(items)
        differing = {k: v for k, v in values.items() if k in running and running[k].value != v}
        # Before the changes are made, this is only for show. Afterwards nothing differs.
        for section in SECTIONS:
            if any(key in differing for key in section.keys):
                items |= section.encode(differing, items)
        saved = {name: items[name] for name in self._names(values)}
        return [step for place in reversed(_LAYERS) for step in self._writes(place, saved)]

    def plan_restore(self, keys: Collection[str], places: Places) -> list[Step]:
        steps, key_of = [], self._configuration.key_of
        for place, layer in reversed(_LAYERS.items()):
            exact = places.get(place, {}).get(_EXACT, ())
            numbers = [int(each) for each in exact] if isinstance(exact, tuple | list) else []
            was = dict(zip(numbers[::2], numbers[1::2], strict=False))
            names = self._names(keys)
            steps += self._writes(place, {n: was[key_of[n]] for n in names if key_of[n] in was})
            for some in in_messages(name for name in names if key_of[name] not in was):
                payload = struct.pack(f"<BB2x{len(some)}I", 0, 1 << layer, *map(key_of.get, some))
                text = f"Delete {_count(some)} from {place}"
                steps.append(_step(self._conversation, text, Command("CFG-VALDEL", payload)))
        return steps

    def _writes(self, place: str, items: Items) -> list[Step]:
        """The unit checks the signals as a whole, so they all go in the first message."""
        configuration = self._configuration
        names = sorted(items, key=lambda name: not name.startswith("SIGNAL-"))
        return [
            _step(
                self._conversation,
                f"Save {_count(some)} in {place}",
                configuration.command({name: items[name] for name in some}, _LAYERS[place]),
            )
            for some in in_messages(names)
        ]


def _count(names: Collection[str]) -> str:
    return "1 key" if len(names) == 1 else f"{len(names)} keys"
