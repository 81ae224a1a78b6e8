"""The commands for some changes, in an order that never overloads the line on the way."""

from collections.abc import Callable, Collection, Mapping

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values, to_number
from gpsconsole.receivers.contract.abilities import LineBudget
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL, every_nth, rates_after
from gpsconsole.receivers.contract.steps import Response, Round, Step
from gpsconsole.receivers.families.ublox import wording
from gpsconsole.receivers.families.ublox.configuration import Command
from gpsconsole.receivers.families.ublox.conversation import Poll, UbloxConversation
from gpsconsole.receivers.families.ublox.sections import SECTION_OF, SECTIONS
from gpsconsole.receivers.families.ublox.sections.base import Items, Section, items_in_form
from gpsconsole.receivers.families.ublox.sections.constellations import (
    CONSTELLATIONS,
    MAJOR,
    names_in,
)
from gpsconsole.receivers.families.ublox.sections.output import (
    BAUD,
    INTERVAL,
    PROTOCOLS,
    RATES,
    Rate,
)
from gpsconsole.receivers.families.ublox.sections.plain import POWER
from gpsconsole.receivers.families.ublox.sections.pulse import SHAPE_KEYS
from gpsconsole.receivers.families.ublox.sections.time_mode import POSITION
from gpsconsole.receivers.families.ublox.ubx_output import sends_sentences
from gpsconsole.receivers.families.ublox.unit import UbloxUnit
from gpsconsole.receivers.kit.ordering import rate_stages

UBX_RATES = frozenset(each.keys[0] for each in RATES if each.message.protocol == "ubx")
UBX_OUTPUT_KEYS = frozenset((*(each.keys[0] for each in RATES), "nmea_output"))
UBX_ON, UBX_OFF = "UBX output on", "UBX output off"
"""The `Reading.raw` of those keys."""
_POSITIONS = ("rate.nav_pvt", "rate.nav_sol", "rate.nav_posllh")
_TRACKING_RESTART_S = 2.0
_SPEED_ACK_S = 0.15
_MOST_AT_ONCE = Poll("MON-GNSS", fits=lambda payload: len(payload) > 4)


def neighbours(keys: Collection[str], uses_keys: bool) -> set[str]:
    """The settings whose present values go into the commands for `keys`."""
    found: set[str] = set()
    for key in keys:
        section = SECTION_OF[key]
        if isinstance(section, Rate):
            found.add(FIX_INTERVAL)
        elif uses_keys:
            found.update(SHAPE_KEYS if key in SHAPE_KEYS else ())
        elif section in (PROTOCOLS, BAUD):
            found.update(PROTOCOLS.keys + BAUD.keys)
        elif key.startswith("static_hold"):
            found.update(("static_hold_speed", "static_hold_distance"))  # they share a mask bit
        elif "platform" not in section.keys:
            found.update(section.keys)
    return found


def check(wanted: Values) -> None:
    if (systems := names_in(wanted)) and not systems & {*MAJOR, "navic"}:
        raise InputError(
            f"{' and '.join(sorted(systems))} can only assist. Add gps to constellations."
        )
    if FIX_INTERVAL in wanted:
        for key in (key for key in wanted if key.startswith("rate.")):
            every_nth(key, wanted[key], to_number(wanted[FIX_INTERVAL]), 255)


class Planner:
    """Plans one set of changes. Each step works out its bytes again just before it is sent."""

    def __init__(
        self,
        conversation: UbloxConversation,
        unit: UbloxUnit,
        changes: Values,
        current: Values,
        exact: Mapping[str, str],
        on_write: Callable[[Items, Items], None],
    ) -> None:
        self._conversation = conversation
        self._unit = unit
        self._configuration = unit.configuration
        self._changes = changes
        self._current = current
        self._exact = exact
        self._on_write = on_write

    def rounds(self, budget: LineBudget) -> list[Round]:
        changes, current = self._changes, self._current
        if "baud" in changes:
            self._conversation.require_own_speed()
        special = (BAUD, CONSTELLATIONS, POWER, INTERVAL, PROTOCOLS, *RATES)
        others = [step for each in SECTIONS if each not in special for step in self._steps(each)]
        systems, output = self._steps(CONSTELLATIONS), self._output(budget)
        # More satellites need the room that the output may give up.
        adds_systems = names_in(changes) - names_in(current)
        rounds = [others, *output, systems] if adds_systems else [others, systems, *output]
        faster = self._rises("baud")
        rounds.insert(0 if faster else len(rounds), self._steps(BAUD))
        rounds.insert(0 if changes.get("power_mode") == "full" else len(rounds), self._steps(POWER))
        return [steps for steps in rounds if steps]

    def _rises(self, key: str) -> bool:
        return to_number(self._changes.get(key, 0)) > to_number(self._current.get(key, 0))

    def _output(self, budget: LineBudget) -> list[Round]:
        """What sends more comes as early as the line has room for it."""
        changes = self._changes
        state = {**self._current, **rates_after(changes, self._current)}
        state |= {key: changes[key] for key in ("baud", FIX_INTERVAL) if key in changes}

        def fits(values: Values) -> bool:
            load = budget.load(values)
            return load is None or not load.overloaded

        def steps_for(stage: Values) -> list[Step]:
            rates = [SECTION_OF[key] for key in stage]
            together = [rates] if self._unit.firmware.uses_keys else [[each] for each in rates]
            return [step for sections in together for step in self._steps(*sections)]

        protocols = {key: changes[key] for key in PROTOCOLS.keys if key in changes}
        protocols_first = any(protocols.values()) and fits(state | protocols)
        state |= protocols if protocols_first else {}
        stages, making_room = rate_stages(changes, state, fits, _POSITIONS), []
        # A rate is read back in seconds, so those before a shorter interval are proved with it.
        while stages and FIX_INTERVAL in changes and not (self._rises(FIX_INTERVAL) or fits(state)):
            state |= stages[0]
            making_room += steps_for(stages.pop(0))
        first, last = making_room + self._steps(INTERVAL), self._steps(PROTOCOLS)
        rest = list(map(steps_for, stages))
        return [first, last, *rest] if protocols_first else [first, *rest, last]

    def _keeps_ubx_output(self, keys: Collection[str]) -> bool | None:
        """Whether UBX output, if it is on only for our sake, must stay on after these changes.

        For an undo, it is whether it was on. None if the keys have nothing to do with it.
        """
        if not UBX_OUTPUT_KEYS.intersection(keys):
            return None
        if forms := {self._exact[key] for key in UBX_OUTPUT_KEYS.intersection(self._exact)}:
            return UBX_OFF not in forms
        after = dict(self._configuration.items)
        for key in UBX_OUTPUT_KEYS.intersection(self._changes):
            after[SECTION_OF[key].items_of(key)[0]] = bool(self._changes[key])
        is_needed = any(self._changes[key] for key in UBX_RATES.intersection(keys))
        return (is_needed or not sends_sentences(after)) or None

    def _steps(self, *sections: Section) -> list[Step]:
        """One step for the changes in these sections, if there are any."""
        keys = tuple(key for each in sections for key in each.keys if key in self._changes)
        if not keys:
            return []
        ubx_output, keeps_ubx = self._unit.ubx_output, self._keeps_ubx_output(keys)

        async def perform() -> Response:
            if keeps_ubx is not None:
                ubx_output.is_borrowed = not keeps_ubx
            items = self._items(sections, keys)
            if not items:
                return Response()
            self._on_write(items, self._configuration.items)
            command = self._configuration.command(items)
            if "baud" in keys:
                return await self._change_speed(command)
            if "constellations" in keys:
                return await self._change_constellations(command)
            self._conversation.may_sleep |= self._changes.get("power_mode") == "save"
            refused = await self._conversation.command(*command) is False
            if FIX_INTERVAL in keys or UBX_OUTPUT_KEYS.intersection(keys):
                self._conversation.stamps.clear()
                self._conversation.interval_is_new |= FIX_INTERVAL in keys
            return Response(wording.refusal(keys, self._unit.firmware) if refused else "")

        items = self._items(sections, keys)
        data = self._configuration.command(items).data if items else b""
        follow = f", and follow to {self._changes['baud']} baud" if "baud" in keys else ""
        after = {**self._current, **self._changes}
        warning = wording.warning(keys, after, self._current, self._unit.firmware)
        if keeps_ubx and ubx_output.is_borrowed:
            warning = f"UBX output was off. It stays on, as this output needs it. {warning}".strip()
        text = f"Set: {', '.join(keys)}{follow}"
        return [Step(text, data, keys, perform, warning, moves_line="baud" in keys)]

    def _items(self, sections: Collection[Section], keys: tuple[str, ...]) -> dict[str, int]:
        exact, items = dict[str, int](), dict[str, int]()
        values: dict[str, Value] = {key: self._changes[key] for key in keys}
        for key in (key for key in keys if key in SECTION_OF[key].several_forms):
            form = items_in_form(self._exact.get(key, ""))
            if form and form.keys() <= {*SECTION_OF[key].items_of(key)}:
                exact |= form
                del values[key]
        known = self._configuration.items | exact
        # The last reply may have been an old one. `current` has what two replies agreed on.
        for key in neighbours(keys, self._unit.firmware.uses_keys) - {*keys}:
            if key == FIX_INTERVAL:
                values |= {k: v for k, v in {**self._current, **self._changes}.items() if k == key}
            elif key in self._current and key not in self._changes and key != POSITION:
                last = SECTION_OF[key].decode(known).get(key)
                if last and last.value != self._current[key]:
                    values[key] = self._current[key]
        involved = {SECTION_OF[key] for key in values if key != FIX_INTERVAL}
        for section in (each for each in SECTIONS if each in involved or each in sections):
            if any(key in values for key in section.keys):
                items |= section.encode(values, known)
        return items | exact

    async def _change_speed(self, command: Command) -> Response:
        """The ACK comes at the new speed, if at all. Only a NAK comes at the old one."""
        conversation, new = self._conversation, int(to_number(self._changes["baud"]))
        refused = await conversation.command(*command, wait_s=_SPEED_ACK_S) is False
        if refused and await conversation.is_there(2):
            return Response(wording.refusal(("baud",), self._unit.firmware))
        found = await conversation.follow(new, conversation.is_there)
        cure = " If not, switch it off and on, which brings back its saved speed."
        return Response(note=found.note + (cure if found.baud is None else ""))

    async def _change_constellations(self, command: Command) -> Response:
        """Tracking restarts, and the unit misses what is sent meanwhile."""
        conversation = self._conversation
        conversation.reader.complaints = []
        try:
            taken = await conversation.command(*command)
        finally:
            conversation.quiet_until = conversation.clock.now() + _TRACKING_RESTART_S
        if taken is not False:
            conversation.show_progress("Waiting for the tracking to restart")
            await conversation.line.pause(_TRACKING_RESTART_S)
            return Response()
        conversation.quiet_until -= _TRACKING_RESTART_S
        limits = (await conversation.survey([_MOST_AT_ONCE])).replies.get(_MOST_AT_ONCE)
        return Response(
            wording.refused_constellations(
                names_in(self._changes),
                self._unit.firmware,
                self._configuration.items,
                most=limits[4] if limits else None,
                complaints=conversation.reader.complaints,
            )
        )
