"""Saving settings: to layers that can be read back, or on a legacy unit all at once."""

import struct
from collections.abc import Collection, Mapping

from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.text import counted
from gpsconsole.receivers.contract.abilities import Places, Saved, Storage
from gpsconsole.receivers.contract.steps import Response, Step
from gpsconsole.receivers.families.ublox.budget import OUTPUT_KEYS, output_keys, ports_touched
from gpsconsole.receivers.families.ublox.configuration import (
    BBR,
    DEFAULT,
    FLASH,
    Command,
    KeyConfiguration,
    LegacyConfiguration,
    in_messages,
)
from gpsconsole.receivers.families.ublox.conversation import UbloxConversation
from gpsconsole.receivers.families.ublox.legacy import DGNSS_TIMEOUT, Block
from gpsconsole.receivers.families.ublox.sections import SECTION_OF
from gpsconsole.receivers.families.ublox.sections.base import Items
from gpsconsole.receivers.families.ublox.sections.constellations import CONSTELLATIONS
from gpsconsole.receivers.families.ublox.sections.output import UBX_IN, UBX_OUT
from gpsconsole.receivers.families.ublox.sections.plain import POWER
from gpsconsole.receivers.families.ublox.sections.pulse import PULSE, SHAPE_KEYS
from gpsconsole.receivers.families.ublox.sections.time_mode import MODE, MODES, TIME_MODE
from gpsconsole.receivers.families.ublox.temporary import TemporaryChanges
from gpsconsole.receivers.families.ublox.unit import UbloxUnit

ALL_SECTIONS = 0x1F1F
ALL_DEVICES = 0x17  # battery-backed RAM, flash, EEPROM and SPI flash
_PORTS, _MESSAGES, _NAVIGATION, _RECEIVER = 0x01, 0x02, 0x08, 0x10
_FLASH_WRITE_S = 3.0
_LOAD_S = 0.5
_RELOADED = "the receiver's memory"
_IN_FLASH, _BEHIND_BATTERY = "flash", "battery-backed RAM"
_LAYERS = {_IN_FLASH: FLASH, _BEHIND_BATTERY: BBR}
_EXACT = "keys and values"
"""In a place: its keys and their values in turn, from which an undo restores it exactly."""


def manage_sections(clear: int = 0, save: int = 0, load: int = 0) -> Command:
    return Command("CFG-CFG", struct.pack("<IIIB", clear, save, load, ALL_DEVICES))


async def _store(conversation: UbloxConversation, command: Command) -> bool | None:
    return await conversation.command(*command, wait_s=conversation.patience_s + _FLASH_WRITE_S)


def _response(taken: bool | None, what: str) -> Response:
    if taken is False:
        return Response(f"The receiver refused to {what} (NAK).")
    said = "acknowledged" if taken else "did not acknowledge"
    return Response(acknowledgement=f"The receiver {said} the command to save.")


def _step(conversation: UbloxConversation, text: str, command: Command) -> Step:
    async def perform() -> Response:
        return _response(await _store(conversation, command), text[0].lower() + text[1:])

    return Step(text, command.data, perform=perform)


class LegacyStorage(Storage):
    """It cannot report what it has saved, but it can load that again, to be read as usual.

    This is also the storage of a unit that has not been identified yet.
    """

    def __init__(
        self, conversation: UbloxConversation, unit: UbloxUnit | None, temporary: TemporaryChanges
    ) -> None:
        self._conversation = conversation
        self._unit = unit
        self._temporary = temporary
        self._was_acknowledged = False
        self._memory = (
            "Its firmware shows a flash memory. If that did not take them, they last as long as "
            "the backup battery."
            if unit and unit.firmware.shows_flash
            else "Its firmware shows no flash memory, so they may last only as long as its battery."
        )
        self.places = {_RELOADED: f"Loaded back from where they are saved. {self._memory}"}

    def saved_with(self, keys: Collection[str]) -> set[str]:
        return set(SECTION_OF)

    async def read(self, keys: Collection[str]) -> Saved:
        why = f"They were not loaded back. {self._memory} To be sure, switch it off and on."
        return Saved(None, why)

    def plan(self, values: Values) -> list[Step]:
        warning = "A save stores all of this receiver's running settings, not only these."
        data = manage_sections(save=ALL_SECTIONS).data
        return [Step("Save the running settings", data, perform=self._save, warning=warning)]

    async def _save(self) -> Response:
        conversation, ubx_output = self._conversation, self._temporary.ubx_output
        command, self._was_acknowledged = manage_sections(save=ALL_SECTIONS), False
        if ubx_output.is_borrowed:
            await ubx_output.switch_off()
            if ubx_output.is_borrowed:
                return Response("Not sent: UBX output would not go off, and would have been saved.")
        if ubx_output.is_off:
            await conversation.send(command.data)
            await conversation.line.pause(_FLASH_WRITE_S)
            await ubx_output.switch_on_again()
            return Response(acknowledgement="With UBX output off, it could not acknowledge.")
        taken = await _store(conversation, command)
        self._was_acknowledged = bool(taken)
        return _response(taken, "save the running settings")

    async def reload(self, keys: Collection[str]) -> Saved | None:
        """After a save that was acknowledged, a load changes nothing.

        To show that the load is obeyed, an unimportant item is changed first, and must come back.
        """
        conversation, unit = self._conversation, self._unit
        configuration = unit and unit.configuration
        if not (unit and self._was_acknowledged and isinstance(configuration, LegacyConfiguration)):
            return None
        is_surveying = MODES.get(configuration.items.get(MODE, 0)) == "survey"
        timeout = configuration.items.get(DGNSS_TIMEOUT)
        if timeout is None or (is_surveying and "time_mode" not in keys):
            return None  # a load might begin the survey again
        running = dict(configuration.payloads)
        # Loading the others may disturb the line or the tracking, so that is done only if needed.
        sections = _MESSAGES | _NAVIGATION
        if any("PROT" in n or "BAUD" in n or "PRT" in n for n in unit.keys.names(keys)):
            sections |= _PORTS
        for section in map(unit.keys.home, keys):
            sections |= _RECEIVER if section in (None, PULSE, CONSTELLATIONS, POWER) else 0
        conversation.show_progress("Loading the saved settings back")
        is_obeyed = await self._temporary.change(configuration, DGNSS_TIMEOUT, timeout ^ 1)
        if is_obeyed:
            await conversation.command(*manage_sections(load=sections))
            await conversation.line.pause(_LOAD_S)
            if not await conversation.is_there(3) and conversation.line.transport.sets_baud:
                await conversation.follow(conversation.line.baud or 9600, conversation.is_there)
            items = await configuration.read([DGNSS_TIMEOUT, *unit.keys.names(keys)])
            is_obeyed = items.get(DGNSS_TIMEOUT) == timeout
        await self._temporary.put_back(DGNSS_TIMEOUT)
        if not is_obeyed or not (loaded := unit.keys.readings(items, keys)).keys() >= {*keys}:
            return None
        held = {key: value for key in keys if (value := loaded[key].value) is not None}
        before = unit.keys.readings(configuration.decode(running), keys)
        if any(value != before[key].value for key, value in held.items()):
            await self._write_again(configuration, running)
        return Saved({_RELOADED: held})

    async def _write_again(
        self, configuration: LegacyConfiguration, running: Mapping[Block, bytes]
    ) -> None:
        """The save had failed, so the load has replaced running settings with older ones."""
        await configuration.read([block.key for block in running])
        for block, payload in running.items():
            if block.name != "CFG-PRT" and configuration.payloads[block] != payload:
                items = configuration.decode({block: payload})
                await self._conversation.command(*configuration.command(items))


class KeyStorage(Storage):
    places = {  # noqa: RUF012
        _IN_FLASH: "Saved in flash, where it outlasts any power-off.",
        _BEHIND_BATTERY: "Saved only in battery-backed RAM, as the receiver kept nothing in flash. "
        "It lasts as long as the backup battery does.",
    }

    def __init__(
        self, conversation: UbloxConversation, unit: UbloxUnit, configuration: KeyConfiguration
    ) -> None:
        self._conversation = conversation
        self._unit = unit
        self._configuration = configuration
        self._defaults: dict[str, int] = {}

    def saved_with(self, keys: Collection[str]) -> set[str]:
        """Part of the output could overload the saved speed, and part of a pulse is no pulse."""
        meant = {*keys, *self._unit.keys.other_names(keys)}
        groups = [OUTPUT_KEYS, SHAPE_KEYS, TIME_MODE.keys]
        found = {key for group in groups if meant.intersection(group) for key in group}
        for port in ports_touched(self._unit, keys):
            found |= output_keys(self._unit, port) | OUTPUT_KEYS
        return found

    def _names(self, keys: Collection[str]) -> list[str]:
        wanted = {item for key in keys for item in self._unit.keys.touched_by(key)}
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
        readings, key_of = self._unit.keys.readings(whole, keys), self._configuration.key_of_item
        place: dict[str, Value] = {}
        for key in keys:
            if self._unit.keys.touched_by(key) & held.keys():
                value = readings[key].value if key in readings else None
                place[key] = "unknown" if value is None else value
        if held:
            place[_EXACT] = tuple(n for name in sorted(held) for n in (key_of(name), held[name]))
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
        running = self._unit.keys.values(self._configuration.items, values)
        differing = {k: v for k, v in values.items() if running.get(k, v) != v}
        # Before the changes are made, this is only for show. Afterwards nothing differs.
        items = self._configuration.after(self._unit.keys.to_write(differing))
        saved = {name: items[name] for name in self._names(values)}
        if self._unit.ubx_output.is_borrowed:
            saved.pop(UBX_OUT, None)
        return [step for place in reversed(_LAYERS) for step in self._writes(place, saved)]

    def plan_restore(self, keys: Collection[str], places: Places) -> list[Step]:
        steps, key_of = [], self._configuration.key_of_item
        for place, layer in reversed(_LAYERS.items()):
            exact = places.get(place, {}).get(_EXACT, ())
            numbers = [int(each) for each in exact] if isinstance(exact, tuple | list) else []
            was = dict(zip(numbers[::2], numbers[1::2], strict=False))
            names = self._names(keys)
            steps += self._writes(place, {n: was[key_of(n)] for n in names if key_of(n) in was})
            for some in in_messages(name for name in names if key_of(name) not in was):
                payload = struct.pack(f"<BB2x{len(some)}I", 0, 1 << layer, *map(key_of, some))
                text = f"Delete {counted(len(some), 'key')} from {place}"
                steps.append(_step(self._conversation, text, Command("CFG-VALDEL", payload)))
        return steps

    def _writes(self, place: str, items: Items) -> list[Step]:
        """The unit checks the signals as a whole, so they all go in the first message."""
        configuration = self._configuration
        names = sorted(items, key=lambda name: not name.startswith("SIGNAL-"))
        return [
            _step(
                self._conversation,
                f"Save {counted(len(some), 'key')} in {place}",
                configuration.command({name: items[name] for name in some}, _LAYERS[place]),
            )
            for some in in_messages(names)
        ]
