"""Putting a Zodiac's changes in order: settings, output, speed, protocol."""

from collections.abc import Awaitable, Callable

from gpsconsole.link.worker import BITS_PER_BYTE
from gpsconsole.model.kinds import Value, Values
from gpsconsole.receivers.steps import Response, Round, Step
from gpsconsole.receivers.zodiac import blocks, output
from gpsconsole.receivers.zodiac.blocks import BLOCKS, FILTERING, PORTS
from gpsconsole.receivers.zodiac.models import TIMED
from gpsconsole.receivers.zodiac.modes import SWITCH
from gpsconsole.receivers.zodiac.output import MESSAGE_OF
from gpsconsole.receivers.zodiac.unit import Unit


def plan(unit: Unit, changes: Values, current: Values) -> list[Round]:
    if "baud" in changes:
        unit.conversation.require_own_speed()
    home = unit.modes.home
    target = str(changes.get("protocol", home))
    values = {FILTERING: unit.filtering, **current, **changes}
    settings = [
        _block(unit, message, values, tuple(key for key in keys if key in changes))
        for message, keys in BLOCKS.items()
        if any(key in changes for key in keys)
    ]
    ports = [_ports(unit, changes)] if any(key in changes for key in PORTS) else []
    if "baud" not in changes:
        settings, ports = settings + ports, []
    rates = [
        _rate(unit, key, changes[key])
        for key in sorted(changes.keys() & MESSAGE_OF, key=lambda key: (changes[key] != 0, key))
    ]
    # Output that needs the new protocol or the new speed can only be timed there.
    capacity = (unit.conversation.line.baud or 0) // BITS_PER_BYTE
    late = target != home or (bool(ports) and output.bytes_per_second(home, values) > capacity)
    early_rates, late_rates = ([], rates) if late else (rates, [])

    rounds: list[Round] = []
    mode = unit.conversation.status.protocol
    for needs, steps in (("binary", settings), (home, early_rates), ("binary", ports)):
        if steps:
            rounds.append(_trip(unit, mode, needs) + steps)
            mode = needs
    rounds.append(
        [_protocol(unit, mode, target, not rates)] if target != home else _trip(unit, mode, home)
    )
    return [steps for steps in (*rounds, late_rates) if steps]


def trip_steps(unit: Unit, steps: list[Step]) -> list[Step]:
    """`steps` with the switches around them that binary mode would need."""
    there = _trip(unit, unit.modes.home, "binary")
    return [*there, *steps, *_trip(unit, "binary", unit.modes.home)]


def _trip(unit: Unit, mode: str, needs: str) -> list[Step]:
    if mode == needs:
        return []
    if needs == "binary":
        return [Step("Switch to binary mode", SWITCH[needs], (), _quiet(unit.modes.visit_binary))]
    text = "Switch back to NMEA mode, and restore the output"
    return [Step(text, SWITCH[needs], (), _quiet(unit.modes.go_home))]


def _quiet(move: Callable[[], Awaitable[bool]]) -> Callable[[], Awaitable[None]]:
    """A failed switch shows in the read-back of whatever needed it."""

    async def perform() -> None:
        await move()

    return perform


def _block(unit: Unit, message: int, values: Values, keys: tuple[str, ...]) -> Step:
    data = b""
    if all(key in values for key in BLOCKS[message]):
        data = unit.conversation.message(message, **blocks.fields_for(message, values))

    async def perform() -> None:
        if await unit.modes.visit_binary():
            await unit.conversation.send(data)
            if FILTERING in keys:
                unit.filtering = bool(values[FILTERING])

    text = f"Set: {', '.join(keys)}"
    if FILTERING in BLOCKS[message] and FILTERING not in keys:
        text += f" (with {FILTERING} {'on' if values[FILTERING] else 'off'})"
    return Step(text, data, keys, perform)


def _rate(unit: Unit, key: str, seconds: Value) -> Step:
    name, interval = MESSAGE_OF[key], int(str(seconds))

    async def perform() -> None:
        await unit.modes.go_home()
        unit.modes.owed.pop(name, None)
        await unit.conversation.set_rate(name, interval)

    return Step(f"Set: {key}", output.log(name, interval), (key,), perform)


def _ports(unit: Unit, changes: Values) -> Step:
    keys = tuple(key for key in PORTS if key in changes)
    baud = changes.get("baud")

    async def is_there(tries: int) -> bool:
        return await unit.conversation.fetch("1130", tries) is not None

    async def perform() -> Response | None:
        # Without the present framing, the command could change that too.
        if await unit.modes.visit_binary() and await unit.read_ports():
            await unit.conversation.send(
                unit.conversation.message(1330, **blocks.port_fields(changes, unit.ports))
            )
            if isinstance(baud, int):
                await unit.conversation.line.pause(0.5)
                found = await unit.conversation.follow(baud, is_there)
                unit.conversation.forget()
                return Response(note=found.note)
        return None

    text = f"Set: {', '.join(keys)}" + (f", and follow to {baud} baud" if baud else "")
    return Step(
        text,
        unit.conversation.message(1330, **blocks.port_fields(changes, unit.ports)),
        keys,
        perform,
    )


def _protocol(unit: Unit, mode: str, target: str, keep_talking: bool) -> Step:
    """Which messages survive a switch is not known. With none, the receiver would look dead."""

    async def perform() -> None:
        unit.modes.stay()
        if await unit.modes.switch(target) and keep_talking:
            await unit.conversation.line.pause(2.5)
            if not any(unit.conversation.timing.heard_within(name, 2.5) for name in TIMED[target]):
                for name in TIMED[target]:
                    if seconds := unit.conversation.model.by_key[output.KEY_OF[name]].default:
                        await unit.conversation.set_rate(name, int(str(seconds)))

    text = "Stay in binary mode" if mode == target else "Set: protocol"
    text += ", with the factory output if it has none" * keep_talking
    return Step(text, b"" if mode == target else SWITCH[target], ("protocol",), perform)
