"""The commands for some changes, in an order that never overloads the line on the way."""

from collections.abc import Callable, Collection, Mapping, Sequence

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Values, to_number
from gpsconsole.receivers.contract.abilities import LineBudget
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL, every_nth, rates_after
from gpsconsole.receivers.contract.steps import Response, Round, Step
from gpsconsole.receivers.families.ublox import wording
from gpsconsole.receivers.families.ublox.configuration import Command
from gpsconsole.receivers.families.ublox.conversation import Poll, UbloxConversation
from gpsconsole.receivers.families.ublox.sections import SECTION_OF, SECTIONS
from gpsconsole.receivers.families.ublox.sections.base import Items, Section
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
    UBX_OUT,
    Rate,
)
from gpsconsole.receivers.families.ublox.sections.plain import POWER
from gpsconsole.receivers.families.ublox.sections.pulse import SHAPE_KEYS
from gpsconsole.receivers.families.ublox.sections.time_mode import POSITION
from gpsconsole.receivers.families.ublox.temporary import sends_sentences
from gpsconsole.receivers.families.ublox.unit import UbloxUnit
from gpsconsole.receivers.kit.ordering import rate_stages

UBX_RATES = frozenset(each.keys[0] for each in RATES if each.message.protocol == "ubx")
UBX_OUTPUT_KEYS = frozenset((*(each.keys[0] for each in RATES), "nmea_output"))
UBX_ON, UBX_OFF = "UBX output on", "UBX output off"
"""The `Reading.raw` of those keys."""
_POSITIONS = ("rate.nav_pvt", "rate.nav_sol", "rate.nav_posllh")
_TRACKING_RESTART_S = 2.0
_SPEED_ACK_S = 0.15
_MOST_NAMED = 12
_MOST_AT_ONCE = Poll("MON-GNSS", fits=lambda payload: len(payload) > 4)


def neighbours(keys: Collection[str], unit: UbloxUnit) -> set[str]:
    """The settings whose present values go into the commands for `keys`."""
    found: set[str] = set()
    for key in keys:
        section = unit.keys.section(key)
        if isinstance(section, Rate):
            found.add(FIX_INTERVAL)
        if unit.firmware.uses_keys:
            found.update(SHAPE_KEYS if key in SHAPE_KEYS else ())
        elif key not in SECTION_OF:
            found |= _in_same_message(section.items[0], unit)
        elif section in (PROTOCOLS, BAUD):
            found.update(PROTOCOLS.keys + BAUD.keys)
        elif key.startswith("static_hold"):
            found.update(("static_hold_speed", "static_hold_distance"))  # they share a mask bit
        elif "platform" not in section.keys and not isinstance(section, Rate):
            found.update(section.keys)
    return found


def _in_same_message(item: str, unit: UbloxUnit) -> set[str]:
    carried, keys = unit.configuration.sent_with(item), unit.model.every_key
    return {key for key in keys if carried.intersection(unit.keys.section(key).items_of(key))}


def check(wanted: Values) -> None:
    if (systems := names_in(wanted)) and not systems & {*MAJOR, "navic"}:
        raise InputError(
            f"{' and '.join(sorted(systems))} can only assist. Add gps to constellations."
        )
    if FIX_INTERVAL in wanted:
        for key in (key for key in wanted if "rate." in key):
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
        self._asked = changes
        self._homes = {key: unit.keys.home(key) for key in changes}
        # A key that shows the same item as a plain one gets the same care.
        further = [key for key in changes if key not in SECTION_OF and self._homes[key]]
        after = unit.keys.after(changes) if further else {}
        homes = {self._homes[key] for key in further}
        meant = {k: v for k, v in after.items() if SECTION_OF[k] in homes and v != current.get(k)}
        self._changes = {**meant, **{k: v for k, v in changes.items() if k in SECTION_OF}}
        """As plain keys, which decide the order and the warnings."""
        self._current = current
        self._exact = exact
        self._on_write = on_write

    def rounds(self, budget: LineBudget) -> list[Round]:
        changes, current = self._changes, self._current
        if refused := self._unit.keys.refusals(self._asked):
            raise InputError(
                "\n".join(f"{key} cannot be set. {why}" for key, why in refused.items())
            )
        if BAUD in self._homes.values():
            self._conversation.require_own_speed()
        special = (BAUD, CONSTELLATIONS, POWER, INTERVAL, PROTOCOLS, *RATES)
        others = [step for each in SECTIONS if each not in special for step in self._steps(each)]
        systems, output = self._steps(CONSTELLATIONS), self._output(budget)
        # More satellites need the room that the output may give up.
        adds_systems = names_in(changes) - names_in(current)
        rounds = [others, *output, systems] if adds_systems else [others, systems, *output]
        rounds.append(self._steps_without_home())
        faster = self._rises("baud")
        rounds.insert(0 if faster else len(rounds), self._steps(BAUD))
        rounds.insert(0 if changes.get("power_mode") == "full" else len(rounds), self._steps(POWER))
        return [steps for steps in rounds if steps]

    def _rises(self, key: str) -> bool:
        return to_number(self._changes.get(key, 0)) > to_number(self._current.get(key, 0))

    def _output(self, budget: LineBudget) -> list[Round]:
        """What sends more comes as early as the line has room for it."""
        changes, fits = self._changes, budget.fits
        state = {**self._current, **rates_after(changes, self._current)}
        state |= {key: changes[key] for key in ("baud", FIX_INTERVAL) if key in changes}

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
        # Their rate in seconds stays, as after an undo of the interval's form.
        rest.append(steps_for({r.keys[0]: 0 for r in RATES if r.keys[0] not in changes}))
        return [first, last, *rest] if protocols_first else [first, *rest, last]

    def _keeps_ubx_output(self, items: Items) -> bool | None:
        """Whether UBX output, if it is on only for our sake, must stay on after these changes.

        For an undo, it is whether it was on. None if the items have nothing to do with it.
        """
        ours = {name for name in items if name.startswith(("MSGOUT-", "{port}OUT")) and "{" in name}
        if not ours:
            return None
        if forms := {self._exact[key] for key in UBX_OUTPUT_KEYS.intersection(self._exact)}:
            return UBX_OFF not in forms
        after = dict(self._configuration.items)
        for key in UBX_OUTPUT_KEYS.intersection(self._changes):
            after[SECTION_OF[key].items_of(key)[0]] = bool(self._changes[key])
        is_needed = any(items[name] for name in ours if "-UBX" in name)
        return (is_needed or not sends_sentences(after)) or None

    def _steps(self, *sections: Section) -> list[Step]:
        """One step for the changes in these sections, if there are any."""
        keys = [key for each in sections for key, home in self._homes.items() if home is each]
        return [self._step(self._unit.model.in_order(keys), sections)] if keys else []

    def _steps_without_home(self) -> list[Step]:
        """For keys that share no command with a plain one. What is switched on goes first."""
        keys = [key for key, home in self._homes.items() if home is None]
        by_item: dict[str, list[str]] = {}
        for key in sorted(keys, key=lambda key: not self._asked[key]):
            by_item.setdefault(self._unit.keys.section(key).items[0], []).append(key)
        commands = self._configuration.in_commands(by_item)
        return [self._step([k for item in each for k in by_item[item]], ()) for each in commands]

    def _step(self, keys: Sequence[str], sections: Collection[Section]) -> Step:
        conversation, ubx_output = self._conversation, self._unit.ubx_output
        first = self._items(keys)
        plain = [key for each in sections for key in each.keys if key in self._changes]
        keeps_ubx = self._keeps_ubx_output(first)

        async def perform() -> Response:
            if keeps_ubx is not None:
                ubx_output.is_borrowed = not keeps_ubx
            if not (items := self._items(keys)):
                return Response()
            self._on_write(items, self._configuration.items)
            command = self._configuration.command(items)
            if BAUD in sections:
                return await self._change_speed(command)
            if CONSTELLATIONS in sections:
                return await self._change_constellations(command)
            conversation.may_sleep |= self._changes.get("power_mode") == "save"
            if await conversation.command(*command) is False:
                return Response(wording.refusal(plain or keys, self._unit.firmware))
            self._configuration.note_sent(items)
            if INTERVAL in sections or UBX_OUTPUT_KEYS.intersection(plain):
                conversation.stamps.clear()
                conversation.interval_is_new |= INTERVAL in sections
            return Response()

        data = self._configuration.command(first).data if first else b""
        follow = f", and follow to {self._changes['baud']} baud" if "baud" in plain else ""
        after = {**self._current, **self._changes, **self._asked}
        warning = wording.warning([*plain, *keys], after, self._current, self._unit.firmware)
        if keeps_ubx and ubx_output.is_borrowed:
            warning = f"UBX output was off. It stays on, as this output needs it. {warning}".strip()
        named = ", ".join(keys) if len(keys) <= _MOST_NAMED else f"{len(keys)} keys"
        return Step(f"Set: {named}{follow}", data, tuple(keys), perform, warning, BAUD in sections)

    def _items(self, keys: Sequence[str]) -> dict[str, int]:
        unit, current = self._unit, self._current
        values = {key: self._asked[key] for key in keys}
        # The last reply may have been an old one. `current` has what two replies agreed on.
        untouched = neighbours(keys, unit) - {*self._asked, *self._changes, FIX_INTERVAL, POSITION}
        untouched -= unit.keys.other_names(self._asked) if untouched else set()
        for key in untouched & current.keys():
            if UBX_OUT in unit.keys.section(key).items:
                continue  # it reads as off while it is on for our sake, and must stay on
            last = unit.keys.section(key).decode(self._configuration.items).get(key)
            is_moved = "rate." in key and FIX_INTERVAL in self._changes
            if last and last.value != current[key] and not is_moved:
                values[key] = current[key]
        interval = {**current, **self._changes}.get(FIX_INTERVAL)
        return unit.keys.to_write(values, interval, self._exact)

    async def _change_speed(self, command: Command) -> Response:
        """The ACK comes at the new speed, if at all. Only a NAK comes at the old one."""
        conversation = self._conversation
        new = int(to_number({**self._current, **self._changes}["baud"]))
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
                names_in({**self._current, **self._changes}),
                self._unit.firmware,
                self._configuration.items,
                most=limits[4] if limits and limits[0] == 0 else None,
                complaints=conversation.reader.complaints,
            )
        )
