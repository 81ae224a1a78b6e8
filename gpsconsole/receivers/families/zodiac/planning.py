"""Putting changes in an order that leaves the line room: settings, output, ports, protocol."""

from collections.abc import Awaitable, Callable
from functools import partial
from itertools import chain

from gpsconsole.model.character_format import parse_format
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.receivers.contract.abilities import LineBudget, Load
from gpsconsole.receivers.contract.steps import Response, Round, Step
from gpsconsole.receivers.families.zodiac import later_fields, output, ports, protocol
from gpsconsole.receivers.families.zodiac.models import BLOCKS, FILTERING, KEY_OF, MESSAGE_OF, TIMED
from gpsconsole.receivers.families.zodiac.modes import NEEDS_EIGHT_BITS, SWITCH
from gpsconsole.receivers.families.zodiac.unit import ZodiacUnit
from gpsconsole.receivers.kit.ordering import rate_stages

NO_EEPROM = "This receiver has no EEPROM, so the change will not last past power-off."
_FILTER_UNREAD = (
    f"This firmware does not report {FILTERING}, which travels in the same message. It is written "
    f"as on, the factory's value. If yours is off, set {FILTERING}=off as well."
)


class Budget(LineBudget):
    def __init__(self, unit: ZodiacUnit) -> None:
        self._unit = unit

    def keys_needed(self, wanted: Values) -> set[str]:
        if any(key in MESSAGE_OF or key in ports.HOST_KEYS for key in wanted):
            return {"baud", *self._unit.rate_keys()}
        return set()

    def load(self, values: Values) -> Load | None:
        line, home = self._unit.conversation.line, self._unit.modes.home
        baud = values.get("baud", line.baud)
        if not isinstance(baud, int):
            return None
        form = parse_format(str(values.get("framing", line.character_format)))
        protocol = str(values.get("protocol", home))
        load = Load(self.bytes_per_second(protocol, values), int(form.bytes_per_second(baud)))
        # The other protocol's rates cannot be read from here, so only some of them are counted.
        usual = (KEY_OF[name] for name in TIMED[protocol] if output.factory_rate(name))
        complete = protocol == home or all(key in values for key in usual)
        return load if complete or load.overloaded else None

    def bytes_per_second(self, protocol: str, values: Values) -> int:
        """A message without a known rate counts as often as it has been seen to come."""
        timing, total = self._unit.conversation.timing, 0.0
        for name in TIMED[protocol]:
            seconds = values.get(KEY_OF[name], timing.mean_interval(name))
            if isinstance(seconds, int | float) and seconds:
                total += output.size_of(name) / seconds
        return round(total)


def plan(unit: ZodiacUnit, changes: Values, current: Values) -> list[Round]:
    _refuse_what_would_lose_it(unit, changes)
    home = unit.modes.home
    target = str(changes.get("protocol", home))
    values = {**current, **changes}
    settings = [
        _block(unit, message, values, tuple(key for key in keys if key in changes))
        for message, keys in BLOCKS.items()
        if any(key in changes for key in keys)
    ]
    port_steps = [_ports(unit, changes)] if any(key in changes for key in ports.KEYS) else []
    if not any(key in changes for key in ports.HOST_KEYS):
        settings, port_steps = settings + port_steps, []
    # Output that needs the new protocol or the new speed can only be timed there.
    fits_now = Budget(unit).bytes_per_second(home, values) <= (unit.conversation.line.capacity or 0)
    late = target != home or (bool(port_steps) and not fits_now)
    rates = _rate_rounds(unit, changes, current, late)
    early_rates, late_rates = ([], rates) if late else (rates, [])

    rounds: list[Round] = []
    mode = unit.conversation.status.protocol
    at_home = ((home, steps) for steps in early_rates)
    for needs, steps in (("binary", settings), *at_home, ("binary", port_steps)):
        if steps:
            rounds.append(_switch(unit, mode, needs) + steps)
            mode = needs
    if target == home:
        rounds.append(_switch(unit, mode, home))
    else:
        rounds.append([_protocol(unit, mode, target, rates_follow=bool(rates))])
    rounds = [steps for steps in (*rounds, *late_rates) if steps]
    if unit.conversation.known.has_eeprom is False and rounds:
        first = rounds[0][0]
        rounds[0][0] = first._replace(warning=f"{NO_EEPROM} {first.warning}".strip())
    return rounds


def _rate_rounds(unit: ZodiacUnit, changes: Values, current: Values, late: bool) -> list[Round]:
    """`late` rates are sent after the changes of port and protocol, and the others before them."""
    budget, line = Budget(unit), unit.conversation.line
    port = {key: changes[key] for key in ports.HOST_KEYS if late and key in changes}

    def fits(values: Values) -> bool:
        has_room = budget.fits({**values, "baud": line.baud or 0, **port})
        return "protocol" in changes or not line.baud or has_room

    stages = rate_stages(changes, current, fits, ["rate.1000"])
    rounds = [[_rate(unit, key, stage[key]) for key in sorted(stage)] for stage in stages]
    # What a change of protocol leaves on is not known, so the line is clear only after all stages.
    return [[*chain(*rounds)]] if rounds and "protocol" in changes else rounds


def with_visit(unit: ZodiacUnit, steps: list[Step]) -> list[Step]:
    """`steps` with the switches around them that binary mode would need."""
    home = unit.modes.home
    return [*_switch(unit, home, "binary"), *steps, *_switch(unit, "binary", home)]


def _refuse_what_would_lose_it(unit: ZodiacUnit, changes: Values) -> None:
    if "baud" in changes:
        unit.conversation.require_own_speed()
    if "framing" in changes:
        ports.require_framing(unit.conversation, str(changes["framing"]))
    if not unit.modes.can_use_binary and any(key not in MESSAGE_OF for key in changes):
        raise InputError(NEEDS_EIGHT_BITS)


def _switch(unit: ZodiacUnit, mode: str, needs: str) -> list[Step]:
    if mode == needs:
        return []
    move: Callable[[], Awaitable[bool]] = unit.modes.visit_binary
    text = "Switch to binary mode"
    if needs == "nmea":
        move, text = unit.modes.go_home, "Switch back to NMEA mode, and restore the output"

    async def perform() -> None:
        await move()  # a failure shows in the read-back of whatever needed the switch

    return [Step(text, SWITCH[needs], perform=perform)]


def _block(unit: ZodiacUnit, message: int, values: Values, keys: tuple[str, ...]) -> Step:
    """One message that carries the changed `keys`, and its other settings as they are."""
    receiver, known = unit.conversation, unit.conversation.known
    text, warnings = f"Set: {', '.join(keys)}", [later_fields.warning(message, receiver)]
    if message == 1221 and FILTERING not in keys:
        if FILTERING not in values and known.filtering is None and known.later_fields is not None:
            warnings.append(_FILTER_UNREAD)
        values = {FILTERING: known.filtering is not False, **values}
        text += f" (with {FILTERING} {'on' if values[FILTERING] else 'off'})"
    later = known.later_fields or {}
    fields, data = later_fields.to_write_back(message, later), b""
    if all(key in values for key in BLOCKS[message]):
        fields |= protocol.fields_for(message, values)
        data = receiver.message(message, **fields)

    async def perform() -> None:
        if not await unit.modes.visit_binary():
            return
        if message != 1221:
            await receiver.send(data)
            return
        if FILTERING in keys:
            receiver.known.filtering = bool(values[FILTERING])
        check = partial(later_fields.keep_after_1221, receiver, fields, later)
        await unit.modes.send_and_finish(data, check, left_as="")

    return Step(text, data, keys, perform, warning=" ".join(filter(None, warnings)))


def _rate(unit: ZodiacUnit, key: str, value: Value) -> Step:
    name, rate = MESSAGE_OF[key], value if isinstance(value, int) else str(value)

    async def perform() -> None:
        await unit.modes.go_home()
        await unit.conversation.set_rate(name, rate)
        unit.modes.saved_output.discard([name])
        unit.modes.finished()  # after a change of protocol, the user's own rates are enough

    return Step(f"Set: {key}", output.set_rate(name, rate), (key,), perform)


def _ports(unit: ZodiacUnit, changes: Values) -> Step:
    receiver = unit.conversation
    keys = tuple(key for key in ports.KEYS if key in changes)
    baud = int(str(changes["baud"])) if "baud" in changes else None
    form = parse_format(str(changes["framing"])) if "framing" in changes else None

    def command() -> bytes:
        report = receiver.known.ports
        return receiver.message(1330, **ports.fields_for(changes, report)) if report else b""

    async def perform() -> Response | None:
        # The command carries both speed and framing, so the one that stays must be read first.
        if not (await unit.modes.visit_binary() and await ports.read(receiver)):
            return None
        if not (baud or form):
            await receiver.send(command())
            return None
        follower = ports.Follower(receiver, baud, form)
        found = await unit.modes.send_and_finish(command(), follower.after_change, follower.left_as)
        return Response(note=found.note)

    place = ", ".join(filter(None, (f"{baud} baud" if baud else "", str(form or ""))))
    text = f"Set: {', '.join(keys)}" + (f", and follow to {place}" if place else "")
    return Step(text, command(), keys, perform, moves_line=bool(baud or form))


def _protocol(unit: ZodiacUnit, mode: str, target: str, rates_follow: bool) -> Step:
    """The step that changes the protocol. If no message is on after it, the factory's are set."""
    receiver = unit.conversation

    async def switch() -> bool:
        return receiver.status.protocol == target or await unit.modes.switch(target)

    async def switch_and_ensure_output() -> None:
        if not await switch():
            return
        await receiver.line.pause(2.5)
        if not any(receiver.timing.heard_within(name, 2.5) for name in TIMED[target]):
            for name in TIMED[target]:
                if seconds := output.factory_rate(name):
                    await receiver.set_rate(name, seconds)

    async def perform() -> None:
        unit.modes.stay()
        left_as = f"The receiver may be in either mode, and silent. Set protocol={target} again."
        unit.modes.finish_if_interrupted(switch_and_ensure_output, left_as)
        if rates_follow:
            await switch()
        else:
            await switch_and_ensure_output()
            unit.modes.finished()

    text = "Stay in binary mode" if mode == target else "Set: protocol"
    if not rates_follow:
        text += ", with the factory output if it has none"
    return Step(text, b"" if mode == target else SWITCH[target], ("protocol",), perform)
