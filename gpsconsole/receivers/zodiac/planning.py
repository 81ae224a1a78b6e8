"""Putting a Zodiac's changes in order: settings, output, speed, protocol."""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING

from gpsconsole.link.worker import BITS_PER_BYTE
from gpsconsole.model.kinds import Value
from gpsconsole.receivers.driver import Round, Step, Values
from gpsconsole.receivers.zodiac import blocks, output
from gpsconsole.receivers.zodiac.blocks import BLOCKS, FILTERING, PORTS
from gpsconsole.receivers.zodiac.models import TIMED
from gpsconsole.receivers.zodiac.modes import SWITCH
from gpsconsole.receivers.zodiac.output import MESSAGE_OF

if TYPE_CHECKING:
    from gpsconsole.receivers.zodiac.driver import Zodiac


def plan(driver: "Zodiac", changes: Values, current: Values) -> list[Round]:
    if "baud" in changes:
        driver.require_own_speed()
    home = driver.home
    target = str(changes.get("protocol", home))
    values = {FILTERING: driver.filtering, **current, **changes}
    settings = [
        _block(driver, message, values, tuple(key for key in keys if key in changes))
        for message, keys in BLOCKS.items()
        if any(key in changes for key in keys)
    ]
    ports = [_ports(driver, changes)] if any(key in changes for key in PORTS) else []
    if "baud" not in changes:
        settings, ports = settings + ports, []
    rates = [
        _rate(driver, key, changes[key])
        for key in sorted(changes.keys() & MESSAGE_OF, key=lambda key: (changes[key] != 0, key))
    ]
    # Output that needs the new protocol or the new speed can only be timed there.
    capacity = (driver.line.baud or 0) // BITS_PER_BYTE
    late = target != home or (bool(ports) and output.bytes_per_second(home, values) > capacity)
    early_rates, late_rates = ([], rates) if late else (rates, [])

    rounds: list[Round] = []
    mode = driver.protocol
    for needs, steps in (("binary", settings), (home, early_rates), ("binary", ports)):
        if steps:
            rounds.append(_trip(driver, mode, needs) + steps)
            mode = needs
    rounds.append(
        [_protocol(driver, mode, target, not rates)]
        if target != home
        else _trip(driver, mode, home)
    )
    return [steps for steps in (*rounds, late_rates) if steps]


def trip_steps(driver: "Zodiac", steps: list[Step]) -> list[Step]:
    """`steps` with the switches around them that binary mode would need."""
    there = _trip(driver, driver.home, "binary")
    return [*there, *steps, *_trip(driver, "binary", driver.home)]


def _trip(driver: "Zodiac", mode: str, needs: str) -> list[Step]:
    if mode == needs:
        return []
    if needs == "binary":
        return [Step("Switch to binary mode", SWITCH[needs], (), _quiet(driver.modes.visit_binary))]
    text = "Switch back to NMEA mode, and restore the output"
    return [Step(text, SWITCH[needs], (), _quiet(driver.modes.go_home))]


def _quiet(move: Callable[[], Awaitable[bool]]) -> Callable[[], Awaitable[None]]:
    """A failed switch shows in the read-back of whatever needed it."""

    async def perform() -> None:
        await move()

    return perform


def _block(driver: "Zodiac", message: int, values: Values, keys: tuple[str, ...]) -> Step:
    data = b""
    if all(key in values for key in BLOCKS[message]):
        data = driver.message(message, **blocks.fields_for(message, values))

    async def perform() -> None:
        if await driver.modes.visit_binary():
            await driver.send(data)
            if FILTERING in keys:
                driver.filtering = bool(values[FILTERING])

    text = f"Set: {', '.join(keys)}"
    if FILTERING in BLOCKS[message] and FILTERING not in keys:
        text += f" (with {FILTERING} {'on' if values[FILTERING] else 'off'})"
    return Step(text, data, keys, perform)


def _rate(driver: "Zodiac", key: str, seconds: Value) -> Step:
    name, interval = MESSAGE_OF[key], int(str(seconds))

    async def perform() -> None:
        await driver.modes.go_home()
        driver.modes.owed.pop(name, None)
        await driver.set_rate(name, interval)

    return Step(f"Set: {key}", output.log(name, interval), (key,), perform)


def _ports(driver: "Zodiac", changes: Values) -> Step:
    keys = tuple(key for key in PORTS if key in changes)
    baud = changes.get("baud")

    async def is_there(tries: int) -> bool:
        return await driver.fetch("1130", tries) is not None

    async def perform() -> None:
        # Without the present framing, the command could change that too.
        if await driver.modes.visit_binary() and await driver.read_ports():
            await driver.send(driver.message(1330, **blocks.port_fields(changes, driver.ports)))
            if isinstance(baud, int):
                await driver.line.pause(0.5)
                await driver.follow(baud, is_there)
                driver.forget()

    text = f"Set: {', '.join(keys)}" + (f", and follow to {baud} baud" if baud else "")
    return Step(
        text, driver.message(1330, **blocks.port_fields(changes, driver.ports)), keys, perform
    )


def _protocol(driver: "Zodiac", mode: str, target: str, keep_talking: bool) -> Step:
    """Which messages survive a switch is not known. With none, the receiver would look dead."""

    async def perform() -> None:
        driver.modes.stay()
        if await driver.modes.switch(target) and keep_talking:
            await driver.line.pause(2.5)
            if not any(driver.timing.heard_within(name, 2.5) for name in TIMED[target]):
                for name in TIMED[target]:
                    if seconds := driver.model.by_key[output.KEY_OF[name]].default:
                        await driver.set_rate(name, int(str(seconds)))

    text = "Stay in binary mode" if mode == target else "Set: protocol"
    text += ", with the factory output if it has none" * keep_talking
    return Step(text, b"" if mode == target else SWITCH[target], ("protocol",), perform)
