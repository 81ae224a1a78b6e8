"""The actions that enter or clear data. Most have no read-back, and so are not settings."""

from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.contract.conversation import LATE_REPLY_S
from gpsconsole.receivers.contract.model import require
from gpsconsole.receivers.contract.steps import Job, Step, unanswered
from gpsconsole.receivers.families.zodiac import blocks
from gpsconsole.receivers.families.zodiac.actions.binary_job import in_binary
from gpsconsole.receivers.families.zodiac.planning import NO_EEPROM
from gpsconsole.receivers.families.zodiac.unit import ZodiacUnit

_STORED_ALTITUDE = "the altitude in the EEPROM, which cannot be read"
_NO_READ_BACK = "The receiver has no way to report it."


def _write_only(unit: ZodiacUnit, step: Step, result: Result, needs_eeprom: bool = False) -> Job:
    receiver = unit.conversation

    async def send() -> list[Result]:
        if needs_eeprom and receiver.known.has_eeprom is None:
            await receiver.fetch("1136", tries=2)
        await receiver.send(step.data)
        if needs_eeprom and receiver.known.has_eeprom is False:
            receiver.status.warned.send(NO_EEPROM)
        return [result]

    return in_binary(unit, result.key, step, send)


def _unconfirmed(key: str, wanted: Value, advice: str = "") -> Result:
    return Result(key, wanted, None, Outcome.UNCONFIRMED, f"{_NO_READ_BACK} {advice}".strip())


def define_datum(unit: ZodiacUnit, arguments: Values) -> Job:
    require(arguments, "semi_major", "inverse_flattening")
    number = arguments["number"]
    fields = {"datum": number, **{axis: arguments[axis] for axis in ("dx", "dy", "dz")}}
    for name in ("semi_major", "inverse_flattening"):
        whole, fraction = divmod(float(str(arguments[name])), 1)
        fields |= {name: whole, f"{name}_fraction": fraction}
    step = Step(f"Define datum {number}", unit.conversation.message(1210, **fields))
    result = _unconfirmed("user_datum", number, f"Select it with datum={number}.")
    job = _write_only(unit, step, result, needs_eeprom=True)
    return job._replace(erases=f"whatever datum {number} was before, which cannot be read")


def hold_altitude(unit: ZodiacUnit, arguments: Values) -> Job:
    require(arguments, "altitude")
    in_eeprom = arguments["store"] in ("eeprom", "eeprom-only")
    data = unit.conversation.message(
        1219,
        **{name: arguments[name] for name in ("altitude", "deviation", "force")},
        above_sea_level=arguments["above"] == "sea-level",
        store_ram=arguments["store"] in ("ram", "eeprom"),
        store_eeprom=in_eeprom,
    )
    result = _unconfirmed("altitude", arguments["altitude"])
    job = _write_only(unit, Step("Enter the altitude", data), result, needs_eeprom=in_eeprom)
    return job._replace(erases=_STORED_ALTITUDE if in_eeprom else "")


def clear_altitude(unit: ZodiacUnit, arguments: Values) -> Job:
    place = arguments["from"]
    data = unit.conversation.message(1219, clear_ram=place != "eeprom", clear_eeprom=place != "ram")
    job = _write_only(unit, Step("Clear the altitude", data), _unconfirmed("altitude", "none"))
    return job._replace(erases="the altitude held for 2D fixes, which cannot be read")


def reset_dgps(unit: ZodiacUnit, arguments: Values) -> Job:
    receiver, keys = unit.conversation, blocks.BLOCKS[1214]

    async def send() -> list[Result]:
        await unit.read_1012()  # the first reply could be an old one
        found = await unit.read_1012()
        values = {key: each.value for key, each in found.items() if each.value is not None}
        if not all(key in values for key in keys):
            return unanswered("corrections", "none")
        await receiver.send(receiver.message(1214, reset=True, **blocks.fields_for(1214, values)))
        return [_unconfirmed("corrections", "none")]

    return in_binary(unit, "corrections", Step("Reset, keeping the DGPS settings", b""), send)


def exclude(unit: ZodiacUnit, arguments: Values) -> Job:
    """Like the setting excluded_satellites, but without the flag that stores the list."""
    require(arguments, "satellites")
    receiver, key, prns = unit.conversation, "excluded_satellites", arguments["satellites"]
    data = receiver.message(1213, **blocks.fields_for(1213, {key: prns}) | {"store": False})

    async def send() -> list[Result]:
        await receiver.send(data)
        if receiver.was_asked("1012"):
            receiver.show_progress("Waiting until no late reply can mislead")
            await receiver.line.pause(LATE_REPLY_S)
        await unit.read_1012()  # the first reply could be an old one
        if not (reading := (await unit.read_1012()).get(key)):
            return unanswered(key, prns)
        if reading.value != prns:
            return [Result(key, prns, reading.value, Outcome.MISMATCH)]
        return [Result(key, prns, prns, Outcome.VERIFIED, "The stored list is not changed.")]

    job = in_binary(unit, key, Step("Exclude satellites, without storing the list", data), send)
    return job._replace(keeps_for_undo=(key,))
