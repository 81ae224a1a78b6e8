"""Restart, self-test, seeding, status, and the commands that have no read-back."""

import datetime as dt
from collections.abc import Awaitable, Callable
from typing import Any

from gpsconsole.model.epoch import moment_of
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values, plain
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.declaration import require, require_together
from gpsconsole.receivers.driver import Request
from gpsconsole.receivers.seeding import Seed, Shown
from gpsconsole.receivers.steps import Job, Step, restart_result, self_test_result, unanswered
from gpsconsole.receivers.timing import SLOWEST_S
from gpsconsole.receivers.zodiac import blocks, output, status
from gpsconsole.receivers.zodiac.codec import CODEC
from gpsconsole.receivers.zodiac.models import TIMED
from gpsconsole.receivers.zodiac.output import KEY_OF
from gpsconsole.receivers.zodiac.planning import trip_steps
from gpsconsole.receivers.zodiac.unit import Unit
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Codecs
from gpsconsole.wire.epochs import Assembler
from gpsconsole.wire.framer import Frame
from gpsconsole.wire.nmea import Sentence

_RESTARTS = {
    "warm": ((), ""),
    "clear-ram": (("erase_ram",), "the ephemerides, and any setting that is not in the EEPROM"),
    "cold": (("cold_start",), "the RAM; the stored position is ignored, so a fix takes minutes"),
    "factory": (
        ("erase_ram", "erase_eeprom", "erase_clock", "cold_start"),
        "all settings, the speed and protocol among them, the user datums, the almanac, the "
        "position and the clock",
    ),
}
_NO_READ_BACK = "The receiver has no way to report it."


def _in_binary(
    unit: Unit, key: str, step: Step, work: Callable[[], Awaitable[list[Result]]]
) -> Job:
    async def run() -> list[Result]:
        there = await unit.modes.visit_binary()
        return await work() if there else unanswered(key)

    return Job(trip_steps(unit, [step]), run)


def restart(unit: Unit, arguments: Values) -> Job:
    mode = str(arguments["mode"])
    flags, erases = _RESTARTS[mode]
    by_sentence = mode == "warm" and unit.conversation.status.protocol == "nmea"
    data = nmea.encode("PRWIINIT,A" + "," * 13)
    if not by_sentence:
        data = unit.conversation.message(1303, **dict.fromkeys(flags, True))

    async def is_there(tries: int) -> bool:
        return (await unit.modes.find(1)).value is not None

    async def run() -> list[Result]:
        unit.conversation.expect_banner()
        since, baud = unit.conversation.clock.now(), unit.conversation.line.baud
        await unit.conversation.send(data)
        if mode == "factory":
            unit.modes.stay()
        seen = await unit.conversation.await_restart(since, 10)
        note = ""
        if (
            not seen
            and baud
            and unit.conversation.line.transport.sets_baud
            and not await is_there(1)
        ):
            # Its strap pins or its ROM may choose a speed.
            found_at, note = await unit.conversation.follow(baud, is_there)
            if seen := found_at not in (None, baud):
                unit.conversation.note_restart()
        return [restart_result(mode, seen, "The receiver did not announce a restart.", note)]

    step = Step(f"Restart: {mode}", data)
    job = Job([step], run) if by_sentence else _in_binary(unit, "restart", step, run)
    return job._replace(
        erases=erases, resets=True, saves=tuple(unit.conversation.model.by_key) * bool(erases)
    )


def self_test(unit: Unit, arguments: Values) -> Job:
    binary = unit.conversation.status.protocol == "binary"
    data = unit.conversation.message(1300) if binary else nmea.encode("PRWIIBIT,")

    def pick(frame: Frame) -> Any:
        return status.contents(frame) if output.name_of(frame) in ("BIT", "1100") else None

    async def run() -> list[Result]:
        with unit.conversation.line.listen(pick) as inbox:
            await unit.conversation.send(data)
            unit.conversation.report("Testing")
            test = await inbox.next(20)
        unit.conversation.forget()
        return [self_test_result(test and status.faults(test), status.ABSENT_PARTS)]

    return Job([Step("Run the built-in test", data)], run, resets=True)


def seed(unit: Unit, arguments: Values) -> Job:
    given = Seed(arguments, unit.conversation.clock)
    moving = require_together(arguments, "speed", "course")
    if arguments["magnetic"] and not (moving and given.position):
        raise InputError("A magnetic course needs speed, course, lat and lon. Add them.")
    binary = unit.conversation.status.protocol == "binary"

    def data() -> bytes:
        if binary:
            return unit.conversation.message(1200, **_seed_fields(given, arguments))
        return seed_sentence(given.position, given.utc, arguments)

    async def run() -> list[Result]:
        await unit.conversation.send(data())
        await unit.conversation.line.pause(2.5)
        frame = await unit.conversation.fetch("1000" if binary else "RMC")
        return given.judge(_shown(frame) if frame else None)

    return Job([Step("Seed, with the time as it is sent", data())], run)


def seed_sentence(position: tuple[float, float] | None, utc: dt.datetime, more: Values) -> bytes:
    place = ",,,"
    if position:
        place = (
            f"{nmea.format_angle(position[0], 'NS', 3)},{nmea.format_angle(position[1], 'EW', 3)}"
        )
    motion = ",,,"
    if "speed" in more:
        north = "M" if more.get("magnetic") else "T"
        motion = f"{_decimal(more['speed'])},M,{_decimal(more['course'])},{north}"
    altitude = _decimal(more["altitude"]) if "altitude" in more else ""
    return nmea.encode("PRWIINIT,V,,", place, altitude, motion, f"{utc:%H%M%S,%d%m%y}")


def _decimal(value: Value) -> str:
    text = plain(float(str(value)))
    return text if "." in text else f"{text}.0"


def _seed_fields(given: Seed, more: Values) -> dict[str, Any]:
    utc = given.utc
    parts = ("year", "month", "day", "hours", "minutes", "seconds")
    fields: dict[str, Any] = {
        f"utc_{n}": part for n, part in zip(parts, utc.timetuple(), strict=False)
    }
    if given.position:
        fields |= {"position_valid": True, "lat": given.position[0], "lon": given.position[1]}
    if "altitude" in more:
        fields |= {"altitude_valid": True, "altitude": more["altitude"]}
    if "speed" in more:
        fields |= {"speed": more["speed"], "course": more["course"], "velocity_valid": True}
        fields["magnetic_course"] = more["magnetic"]
    return fields | {"utc_valid": True, "force_time": True}


def _shown(frame: Frame) -> Shown:
    """An epoch has no position without a fix, which is just where a seed shows."""
    assembler = Assembler(codecs=Codecs([CODEC]))
    epochs = assembler.feed([frame]) + assembler.flush()
    values = status.contents(frame)
    position = (values["lat"], values["lon"]) if values else None
    if isinstance(frame, Sentence) and len(frame.fields) > 6:
        position = nmea.position(*frame.fields[3:7])
    if not epochs:
        return Shown(False, position, None)
    return Shown(epochs[0].fix != "none", position, moment_of(epochs[0]))


def read_status(unit: Unit, arguments: Values) -> Job:
    """It stays in the present mode, so in NMEA mode there is only the firmware to learn."""
    names = (
        ("1011", "1136", "1108", "1005")
        if unit.conversation.status.protocol == "binary"
        else ("RID",)
    )

    async def run() -> list[Result]:
        heard = [await unit.conversation.fetch(name, 2) for name in names]
        if any(heard) or unit.conversation.status.protocol == "binary":
            return [] if any(heard) else unanswered("status")
        reason = "It did not name its firmware, which not every unit does in NMEA mode."
        return [Result("status", None, None, Outcome.UNCONFIRMED, reason)]

    return Job([Step(f"Ask for {name}", output.query(name)) for name in names], run)


def _write_only(unit: Unit, key: str, wanted: Value, step: Step, why: str) -> Job:
    async def send() -> list[Result]:
        await unit.conversation.send(step.data)
        return [Result(key, wanted, None, Outcome.UNCONFIRMED, why)]

    return _in_binary(unit, key, step, send)


def define_datum(unit: Unit, arguments: Values) -> Job:
    require(arguments, "semi_major", "inverse_flattening")
    number = arguments["number"]
    fields = {"datum": number, **{axis: arguments[axis] for axis in ("dx", "dy", "dz")}}
    for name in ("semi_major", "inverse_flattening"):
        whole, fraction = divmod(float(str(arguments[name])), 1)
        fields |= {name: whole, f"{name}_fraction": fraction}
    step = Step(f"Define datum {number}", unit.conversation.message(1210, **fields))
    why = f"{_NO_READ_BACK} Select it with datum={number}."
    job = _write_only(unit, "user_datum", number, step, why)
    return job._replace(erases=f"whatever datum {number} was before, which cannot be read")


def hold_altitude(unit: Unit, arguments: Values) -> Job:
    require(arguments, "altitude")
    data = unit.conversation.message(
        1219,
        **{name: arguments[name] for name in ("altitude", "deviation", "force")},
        above_sea_level=arguments["above"] == "sea-level",
        store_ram=arguments["store"] != "nothing",
        store_eeprom=arguments["store"] == "eeprom",
    )
    step = Step("Enter the altitude", data)
    return _write_only(unit, "altitude", arguments["altitude"], step, _NO_READ_BACK)


def clear_altitude(unit: Unit, arguments: Values) -> Job:
    step = Step(
        "Clear the altitude", unit.conversation.message(1219, clear_ram=True, clear_eeprom=True)
    )
    job = _write_only(unit, "altitude", "none", step, _NO_READ_BACK)
    return job._replace(erases="the altitude held for 2D fixes, which cannot be read")


def reset_dgps(unit: Unit, arguments: Values) -> Job:
    keys = blocks.BLOCKS[1214]

    async def send() -> list[Result]:
        await unit.read(keys, Request())  # the first reply could be an old one
        found = await unit.read(keys, Request())
        values = {key: each.value for key, each in found.items() if each.value is not None}
        if not all(key in values for key in keys):
            return unanswered("corrections", "none")
        await unit.conversation.send(
            unit.conversation.message(1214, reset=True, **blocks.fields_for(1214, values))
        )
        return [Result("corrections", "none", None, Outcome.UNCONFIRMED, _NO_READ_BACK)]

    return _in_binary(unit, "corrections", Step("Reset, keeping the DGPS settings", b""), send)


def log(unit: Unit, arguments: Values) -> Job:
    require(arguments, "message")
    name = str(arguments["message"])
    if output.protocol_of(name) != unit.conversation.status.protocol:
        raise InputError(f"{name} is sent only with protocol={output.protocol_of(name)}.")
    seconds, offset = int(str(arguments["interval"])), int(str(arguments["offset"]))
    on_update, key = arguments["trigger"] == "update", KEY_OF.get(name, f"rate.{name.lower()}")
    kept = arguments["trigger"] == "kept"
    data = output.resume(name) if kept else output.log(name, seconds, offset, on_update)

    async def run() -> list[Result]:
        await unit.conversation.send(data)
        unit.conversation.timing.changed(name)
        if kept and name in KEY_OF:
            rate = (await unit.conversation.watch({name: SLOWEST_S + 3}))[name].value
            if rate:
                return [Result(key, rate, rate, Outcome.OBSERVED)]
            return [
                Result(key, None, None, Outcome.UNCONFIRMED, "It did not come at a fixed rate.")
            ]
        if on_update or seconds > SLOWEST_S or name not in KEY_OF:
            wanted = "on update" if on_update else seconds
            return [Result(key, wanted, None, Outcome.UNCONFIRMED, "It cannot be timed.")]
        seen = (await unit.conversation.watch({name: seconds + 3 + (SLOWEST_S if offset else 0)}))[
            name
        ]
        if seen.value is None:
            return [Result(key, seconds, None, Outcome.UNCONFIRMED, seen.note)]
        outcome = Outcome.OBSERVED if seen.value == seconds else Outcome.MISMATCH
        return [Result(key, seconds, seen.value, outcome)]

    return Job([Step(f"Log {name}", data)], run, saves=(key,) * (name in KEY_OF))


def query(unit: Unit, arguments: Values) -> Job:
    require(arguments, "message")
    name = str(arguments["message"])

    async def run() -> list[Result]:
        frame = await unit.conversation.fetch(name)
        if frame is None:
            return unanswered("message", name)
        values = status.contents(frame) or {}
        text = ", ".join(f"{k}={v}" for k, v in values.items() if not isinstance(v, list))
        return [Result("message", name, name, Outcome.OBSERVED, text or frame.raw.decode())]

    step = Step(f"Ask for {name}", output.query(name))
    if output.protocol_of(name) == "binary":
        return _in_binary(unit, "message", step, run)
    if unit.conversation.status.protocol == "binary":
        raise InputError(f"{name} is sent only with protocol=nmea.")
    return Job([step], run)


def silence(unit: Unit, arguments: Values) -> Job:
    data = output.all_off(unit.conversation.status.protocol)

    async def run() -> list[Result]:
        was_talking = unit.conversation.clock.now() - unit.conversation.line.last_frame_at < 2.5
        await unit.conversation.send(data)
        await unit.conversation.line.pause(2)
        unit.conversation.report("Listening for silence")
        with unit.conversation.line.listen(output.name_of) as inbox:
            heard = await inbox.next(6)
        unit.conversation.forget()
        if heard:
            return [Result("output", "off", "on", Outcome.MISMATCH, f"{heard} still comes.")]
        if not await unit.conversation.answers():
            return unanswered("output", "off")
        if was_talking:
            return [Result("output", "off", "off", Outcome.OBSERVED)]
        return [Result("output", "off", None, Outcome.UNCONFIRMED, "It was quiet before, too.")]

    saves = tuple(KEY_OF[name] for name in TIMED[unit.conversation.status.protocol])
    return Job([Step("Switch all messages off", data)], run, saves=saves)


JOBS = {
    "restart": restart,
    "self-test": self_test,
    "seed": seed,
    "status": read_status,
    "define-datum": define_datum,
    "hold-altitude": hold_altitude,
    "clear-altitude": clear_altitude,
    "reset-dgps": reset_dgps,
    "log": log,
    "query": query,
    "silence": silence,
}
