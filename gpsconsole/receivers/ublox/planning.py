"""The commands for some changes, in an order that never overloads the line on the way."""

from collections.abc import Callable, Collection

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values, to_number
from gpsconsole.receivers.fix_rates import FIX_INTERVAL, every_nth
from gpsconsole.receivers.steps import Response, Round, Step
from gpsconsole.receivers.ublox import wording
from gpsconsole.receivers.ublox.configuration import Command
from gpsconsole.receivers.ublox.conversation import Poll, UbloxConversation
from gpsconsole.receivers.ublox.sections import SECTION_OF, SECTIONS
from gpsconsole.receivers.ublox.sections.base import Items, Section
from gpsconsole.receivers.ublox.sections.constellations import CONSTELLATIONS, MAJOR, names_in
from gpsconsole.receivers.ublox.sections.output import BAUD, INTERVAL, PROTOCOLS, RATES, Rate
from gpsconsole.receivers.ublox.sections.plain import POWER
from gpsconsole.receivers.ublox.sections.pulse import SHAPE_KEYS
from gpsconsole.receivers.ublox.sections.time_mode import POSITION
from gpsconsole.receivers.ublox.unit import Unit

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
        unit: Unit,
        changes: Values,
        current: Values,
        on_write: Callable[[Items, Items], None],
    ) -> None:
        self._conversation = conversation
        self._unit = unit
        self._configuration = unit.configuration
        self._changes = changes
        self._current = current
        self._on_write = on_write

    def rounds(self) -> list[Round]:
        changes, current = self._changes, self._current
        if "baud" in changes:
            self._conversation.require_own_speed()
        special = (BAUD, CONSTELLATIONS, POWER, INTERVAL, PROTOCOLS, *RATES)
        others = [step for each in SECTIONS if each not in special for step in self._steps(each)]
        rounds = [others, self._steps(CONSTELLATIONS), self._output()]
        if names_in(changes) - names_in(current):
            rounds[1:] = rounds[:0:-1]  # more satellites need the room that the output may give up
        faster = self._rises("baud")
        rounds.insert(0 if faster else len(rounds), self._steps(BAUD))
        rounds.insert(0 if changes.get("power_mode") == "full" else len(rounds), self._steps(POWER))
        return [steps for steps in rounds if steps]

    def _rises(self, key: str) -> bool:
        return to_number(self._changes.get(key, 0)) > to_number(self._current.get(key, 0))

    def _output(self) -> Round:
        """A longer interval comes first and a shorter one last. New messages come before NMEA
        goes off, so that the line is never silent on the way."""
        changed = [each for each in RATES if each.keys[0] in self._changes]
        changed.sort(key=self._sends_more)
        if self._unit.firmware.uses_keys:
            rates = self._steps(*changed)
        else:
            rates = [step for each in changed for step in self._steps(each)]
        steps, interval = rates + self._steps(PROTOCOLS), self._steps(INTERVAL)
        return interval + steps if self._rises(FIX_INTERVAL) else steps + interval

    def _sends_more(self, rate: Rate) -> bool:
        new, old = (to_number(each.get(rate.keys[0], 0)) for each in (self._changes, self._current))
        return bool(new) and (not old or new < old)

    def _steps(self, *sections: Section) -> list[Step]:
        """One step for the changes in these sections, if there are any."""
        keys = tuple(key for each in sections for key in each.keys if key in self._changes)
        if not keys:
            return []

        async def perform() -> Response:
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
            return Response(wording.refusal(keys, self._unit.firmware) if refused else "")

        items = self._items(sections, keys)
        data = self._configuration.command(items).data if items else b""
        follow = f", and follow to {self._changes['baud']} baud" if "baud" in keys else ""
        after = {**self._current, **self._changes}
        warning = wording.warning(keys, after, self._current, self._unit.firmware)
        return [Step(f"Set: {', '.join(keys)}{follow}", data, keys, perform, warning)]

    def _items(self, sections: Collection[Section], keys: tuple[str, ...]) -> dict[str, int]:
        known, items = self._configuration.items, dict[str, int]()
        values: dict[str, Value] = {key: self._changes[key] for key in keys}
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
            items |= section.encode(values, known)
        return items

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
            conversation.report("Waiting for the tracking to restart")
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
