"""A Zodiac's actions. Each function checks its arguments and returns a job, sending nothing.

Most of the values that they enter cannot be read back, so they are not settings.
"""

import datetime as dt
from collections.abc import Awaitable, Callable, Iterator, Mapping
from itertools import dropwhile, takewhile
from typing import Any

from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import WEEK_S, gps_seconds
from gpsconsole.model.kinds import Value, Values, plain
from gpsconsole.model.outcome import Outcome, Result, values_of
from gpsconsole.receivers.contract import steps
from gpsconsole.receivers.contract.conversation import LATE_REPLY_S
from gpsconsole.receivers.contract.model import require, require_together
from gpsconsole.receivers.contract.steps import Job, Step
from gpsconsole.receivers.families.zodiac import output, protocol, status
from gpsconsole.receivers.families.zodiac.codec import CODEC
from gpsconsole.receivers.families.zodiac.models import BLOCKS, KEY_OF
from gpsconsole.receivers.families.zodiac.modes import NEEDS_EIGHT_BITS, VISIT_WARNING
from gpsconsole.receivers.families.zodiac.planning import NO_EEPROM, with_visit
from gpsconsole.receivers.families.zodiac.ports import Follower
from gpsconsole.receivers.families.zodiac.unit import ZodiacUnit
from gpsconsole.receivers.kit.actions import UNANNOUNCED
from gpsconsole.receivers.kit.seeding import Seed, Shown
from gpsconsole.receivers.kit.timing import SLOWEST_S
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Codecs, Frame
from gpsconsole.wire.epochs.assembler import Assembler

_FLAGS = {
    "warm": (),
    "clear-ram": ("erase_ram",),
    "cold": ("cold_start",),
    "factory": ("erase_ram", "erase_eeprom", "erase_clock", "cold_start"),
}
_ERASES = {
    "erase_ram": "the ephemerides, and any setting that is not in the EEPROM",
    "cold_start": "the RAM; the stored position is ignored, so a fix takes minutes",
    "erase_eeprom": "all stored settings, the speed and protocol among them, the user datums, the "
    "almanac and the position",
    "erase_clock": "the clock",
}
_FACTORY_ERASES = (
    "all settings, the speed and protocol among them, the user datums, the almanac, the position "
    "and the clock"
)
_HOW_TO_DECIDE = {
    "rtc": "It cannot say whether it has a clock (a TripMate has none): add clock=fitted or "
    "clock=absent.",
    "eeprom": "It did not say whether it has an EEPROM.",
}
_STORED_ALTITUDE = "the altitude in the EEPROM, which cannot be read"
_NO_READ_BACK = "The receiver has no way to report it."
_COUNTED_BY = {"satellites": "visible", "corrections": "available"}
"""The lists of which only so many entries are valid."""


def in_binary(
    unit: ZodiacUnit, key: str, step: Step, work: Callable[[], Awaitable[list[Result]]]
) -> Job:
    """A job that does `work` in binary mode. `key` names the result if the switch fails."""
    if not unit.modes.can_use_binary:
        raise InputError(NEEDS_EIGHT_BITS)

    async def run() -> list[Result]:
        return await work() if await unit.modes.visit_binary() else steps.unanswered(key)

    return Job(with_visit(unit, [step]), run)


def restart(unit: ZodiacUnit, arguments: Values) -> Job:
    receiver, line, mode = unit.conversation, unit.conversation.line, str(arguments["mode"])
    flags = {*_FLAGS[mode], *(flag for flag in ("erase_eeprom", "erase_clock") if arguments[flag])}
    erases = "; ".join(words for flag, words in _ERASES.items() if flag in flags)
    by_sentence = not flags and receiver.status.protocol == "nmea"
    data = nmea.encode("PRWIINIT,A" + "," * 13)
    if not by_sentence:
        data = receiver.message(1303, **dict.fromkeys(flags, True))

    async def is_there(tries: int) -> bool:
        return (await unit.modes.find(1)).value is not None

    async def run() -> list[Result]:
        since, before = receiver.clock.now(), (line.baud, line.character_format)
        follower = Follower(receiver)

        async def find_again() -> Result:
            seen, note = await receiver.await_restart(since, 10), ""
            if not seen and line.transport.sets_baud and not await is_there(1):
                found = await follower.after_restart(is_there)
                seen = found.baud is not None and (line.baud, line.character_format) != before
                note = found.note
                if seen:
                    receiver.note_restart()
            if seen and "erase_eeprom" in flags and flags & {"erase_ram", "cold_start"}:
                unit.modes.stay()  # it has the factory's protocol and output, as was asked
            return steps.restart_result(mode, seen, UNANNOUNCED, note)

        receiver.expect_restart()
        left_as = (
            "The receiver may have restarted at another speed. Connect without one to find it."
        )
        return [await unit.modes.send_and_finish(data, find_again, left_as)]

    step = Step(f"Restart: {mode}", data)
    job = Job([step], run) if by_sentence else in_binary(unit, "restart", step, run)
    return job._replace(
        erases=_FACTORY_ERASES if mode == "factory" else erases,
        resets=True,
        keeps_for_undo=tuple(unit.model.by_key) if flags else (),
    )


def self_test(unit: ZodiacUnit, arguments: Values) -> Job:
    receiver = unit.conversation
    binary = receiver.status.protocol == "binary"
    data = receiver.message(1300) if binary else nmea.encode("PRWIIBIT,")

    def pick(frame: Frame) -> Mapping[str, Any] | None:
        return status.contents(frame) if output.name_of(frame) in ("BIT", "1100") else None

    async def run() -> list[Result]:
        with receiver.line.listen(pick) as inbox:
            await receiver.send(data)
            receiver.show_progress("Testing")
            # A 1100 that has been given a rate repeats the last test's result until this one ends.
            test, periodic = await inbox.next(20), receiver.timing.mean_interval("1100")
            until = receiver.clock.now() + 10
            while periodic and (newer := await inbox.next(until - receiver.clock.now())):
                test = newer
        receiver.timing.forget()
        if test is None:
            return [steps.self_test_result(None)]
        return [await _judge(unit, test, str(arguments["clock"]))]

    return Job([Step("Run the built-in test", data)], run, resets=True)


async def _judge(unit: ZodiacUnit, test: Mapping[str, Any], clock: str) -> Result:
    """The receiver reports a part that is not fitted as failed, so find out which are fitted."""
    receiver = unit.conversation
    if test["eeprom"] and receiver.known.has_eeprom is None and unit.modes.can_use_binary:
        if unit.modes.home == "nmea":
            receiver.status.warned.send(f"Asking whether an EEPROM is fitted. {VISIT_WARNING}")
        if await unit.modes.visit_binary():
            await receiver.fetch("1136")
    absent, doubtful = receiver.absent_parts, set()
    if receiver.known.has_eeprom is None:
        doubtful.add("eeprom")
    if clock == "unknown":
        doubtful.add("rtc")
    else:
        absent = absent | {"rtc"} if clock == "absent" else absent - {"rtc"}
    receiver.status.facts["Self-test"] = status.self_test_fact(test, absent)
    failed = status.failed_parts(test, absent)
    remarks = [
        f"The {status.PART_NAMES[part]} is faulty or not fitted. {_HOW_TO_DECIDE[part]}"
        for part in failed
        if part in doubtful
    ]
    if ignored := [status.PART_NAMES[part] for part in status.failed_parts(test) if part in absent]:
        remarks.append(f"Not fitted, so not tested: {', '.join(ignored)}.")
    faults = [f"{status.PART_NAMES[part]} fault" for part in failed if part not in doubtful]
    if faults:
        return steps.self_test_result(faults, " ".join(remarks))
    if failed:
        return Result("self_test", "pass", None, Outcome.UNCONFIRMED, " ".join(remarks))
    return Result("self_test", "pass", "pass", Outcome.VERIFIED, " ".join(remarks))


def seed(unit: ZodiacUnit, arguments: Values) -> Job:
    receiver = unit.conversation
    given = Seed(arguments, receiver.clock)
    moving = require_together(arguments, "speed", "course")
    if arguments["magnetic"] and not (moving and given.position):
        raise InputError("A magnetic course needs speed, course, lat and lon. Add them.")
    beyond_nmea = "climb" in arguments or not arguments["force"] or arguments["send_as"] == "gps"
    binary = beyond_nmea or receiver.status.protocol == "binary"

    def data() -> bytes:
        if binary:
            return receiver.message(1200, **_seed_fields(given, arguments))
        return seed_sentence(given.position, given.utc, arguments)

    async def run() -> list[Result]:
        await receiver.send(data())
        await receiver.line.pause(2.5)
        frame = await receiver.fetch("1000" if binary else "RMC")
        return given.judge(_shown(frame) if frame else None)

    step = Step("Seed, with the time as it is sent", data())
    return in_binary(unit, "time", step, run) if binary else Job([step], run)


def seed_sentence(position: tuple[float, float] | None, utc: dt.datetime, more: Values) -> bytes:
    place = motion = ",,,"
    if position:
        lat, lon = position
        place = f"{nmea.format_angle(lat, 'NS', 3)},{nmea.format_angle(lon, 'EW', 3)}"
    if "speed" in more:
        north = "M" if more.get("magnetic") else "T"
        motion = f"{_decimal(more['speed'])},M,{_decimal(more['course'])},{north}"
    altitude = _decimal(more["altitude"]) if "altitude" in more else ""
    return nmea.encode("PRWIINIT,V,,", place, altitude, motion, f"{utc:%H%M%S,%d%m%y}")


def _decimal(value: Value) -> str:
    text = plain(float(str(value)))
    return text if "." in text else f"{text}.0"


def _seed_fields(given: Seed, more: Values) -> dict[str, Any]:
    fields: dict[str, Any] = {"force_time": more["force"]}
    if more["send_as"] == "gps":
        week, second = divmod(max(0, int(gps_seconds(given.utc))), WEEK_S)
        fields |= {"gps_time_valid": True, "gps_week": week, "gps_seconds": second}
    else:
        parts = ("year", "month", "day", "hours", "minutes", "seconds")
        fields |= {f"utc_{n}": part for n, part in zip(parts, given.utc.timetuple(), strict=False)}
        fields["utc_valid"] = True
    if given.position:
        fields |= {"position_valid": True, "lat": given.position[0], "lon": given.position[1]}
    if "altitude" in more:
        fields |= {"altitude_valid": True, "altitude": more["altitude"]}
    if "speed" in more:
        fields |= {"velocity_valid": True, "speed": more["speed"], "course": more["course"]}
        fields["magnetic_course"] = more["magnetic"]
    if "climb" in more:
        fields |= {"climb_valid": True, "climb": more["climb"]}
    return fields


def _shown(frame: Frame) -> Shown:
    """What a message reports. Without a fix an epoch has no position, so that is read directly."""
    assembler = Assembler(codecs=Codecs([CODEC]))
    epochs = assembler.feed([frame]) + assembler.flush()
    values = status.contents(frame)
    position = (values["lat"], values["lon"]) if values and not values["polar"] else None
    if isinstance(frame, nmea.Sentence) and len(frame.fields) > 6:
        position = nmea.position(*frame.fields[3:7])
    if not epochs:
        return Shown(False, position, None)
    return Shown(epochs[0].fix != "none", position, epochs[0].datetime)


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
    receiver, keys = unit.conversation, BLOCKS[1214]

    async def send() -> list[Result]:
        await unit.read_1012()  # the first reply could be an old one
        values = values_of(await unit.read_1012())
        if not all(key in values for key in keys):
            return steps.unanswered("corrections", "none")
        await receiver.send(receiver.message(1214, reset=True, **protocol.fields_for(1214, values)))
        return [_unconfirmed("corrections", "none")]

    return in_binary(unit, "corrections", Step("Reset, keeping the DGPS settings", b""), send)


def exclude(unit: ZodiacUnit, arguments: Values) -> Job:
    """Like the setting excluded_satellites, but without the flag that stores the list."""
    require(arguments, "satellites")
    receiver, key, prns = unit.conversation, "excluded_satellites", arguments["satellites"]
    data = receiver.message(1213, **protocol.fields_for(1213, {key: prns}) | {"store": False})

    async def send() -> list[Result]:
        await receiver.send(data)
        if receiver.was_asked("1012"):
            receiver.show_progress("Waiting for any late replies to pass")
            await receiver.line.pause(LATE_REPLY_S)
        await unit.read_1012()  # the first reply could be an old one
        if not (reading := (await unit.read_1012()).get(key)):
            return steps.unanswered(key, prns)
        if reading.value != prns:
            return [Result(key, prns, reading.value, Outcome.MISMATCH)]
        return [Result(key, prns, prns, Outcome.VERIFIED, "The stored list is not changed.")]

    job = in_binary(unit, key, Step("Exclude satellites, without storing the list", data), send)
    return job._replace(keeps_for_undo=(key,))


def read_status(unit: ZodiacUnit, arguments: Values) -> Job:
    """Ask for the status without changing mode. In NMEA mode that gives only the firmware."""
    receiver = unit.conversation
    binary = receiver.status.protocol == "binary"
    names = ("1011", "1136", "1108", "1005") if binary else ("RID",)

    async def run() -> list[Result]:
        heard = [await receiver.fetch(name, tries=2) for name in names]
        if any(heard):
            return []
        if binary:
            return steps.unanswered("status")
        reason = "It did not name its firmware, which not every unit does in NMEA mode."
        return [Result("status", None, None, Outcome.UNCONFIRMED, reason)]

    return Job([Step(f"Ask for {name}", output.query(name)) for name in names], run)


def schedule(unit: ZodiacUnit, arguments: Values) -> Job:
    require(arguments, "message")
    receiver, name = unit.conversation, str(arguments["message"])
    if output.protocol_of(name) != receiver.status.protocol:
        raise InputError(f"{name} is sent only with protocol={output.protocol_of(name)}.")
    seconds, offset = int(str(arguments["interval"])), int(str(arguments["offset"]))
    on_update, kept = arguments["trigger"] == "update", arguments["trigger"] == "kept"
    key = f"rate.{name.lower()}"
    is_setting = key in unit.model.by_key
    data = output.resume(name) if kept else output.log(name, seconds, offset, on_update)

    async def run() -> list[Result]:
        await receiver.send(data)
        receiver.timing.changed(name)
        if kept and name in KEY_OF:
            if rate := (await receiver.watch({name: SLOWEST_S + 3}))[name].value:
                return [Result(key, rate, rate, Outcome.OBSERVED)]
            reason = "It did not come at a fixed rate."
            return [Result(key, None, None, Outcome.UNCONFIRMED, reason)]
        if on_update or seconds > SLOWEST_S or name not in KEY_OF:
            wanted = "on update" if on_update else seconds
            return [Result(key, wanted, None, Outcome.UNCONFIRMED, "It cannot be timed.")]
        seen = (await receiver.watch({name: seconds + 3 + (SLOWEST_S if offset else 0)}))[name]
        if seen.guess == 0:
            return [Result(key, seconds, None, Outcome.MISMATCH, seen.note)]
        if seen.value is None:
            return [Result(key, seconds, None, Outcome.UNCONFIRMED, seen.note)]
        outcome = Outcome.OBSERVED if seen.value == seconds else Outcome.MISMATCH
        return [Result(key, seconds, seen.value, outcome)]

    return Job([Step(f"Schedule {name}", data)], run, keeps_for_undo=(key,) if is_setting else ())


def ask_for(unit: ZodiacUnit, arguments: Values) -> Job:
    require(arguments, "message")
    receiver, name = unit.conversation, str(arguments["message"])

    async def run() -> list[Result]:
        with receiver.line.listen(_gsv_part) as gsv_parts:
            frame = await receiver.fetch(name)
            if frame is None:
                return steps.unanswered("message", name)
            parts = []
            if name == "GSV":
                await receiver.line.pause(receiver.line.wire_time(200))
                while part := await gsv_parts.next(0):
                    parts.append(part)
        if values := status.contents(frame):
            return [_observed("message", name, _pairs(values)), *_entries(values)]
        first, *more = (each.raw.decode("latin-1") for each in _group_of(frame, parts))
        rest = (_observed(f"part_{n}", name, text) for n, text in enumerate(more, 2))
        return [_observed("message", name, first), *rest]

    step = Step(f"Ask for {name}", output.query(name))
    if output.protocol_of(name) == "binary":
        return in_binary(unit, "message", step, run)
    if receiver.status.protocol == "binary":
        raise InputError(f"{name} is sent only with protocol=nmea.")
    return Job([step], run)


def _observed(key: str, subject: str, text: str) -> Result:
    return Result(key, subject, subject, Outcome.OBSERVED, text)


def _entries(values: Mapping[str, Any]) -> Iterator[Result]:
    """One result for each satellite or busy channel. 1007 does not name its satellites."""
    for name, entries in values.items():
        if isinstance(entries, list):
            valid = entries[: values[_COUNTED_BY[name]]] if name in _COUNTED_BY else entries
            for number, entry in enumerate(valid, 1):
                if entry.get("prn", any(entry.values())):
                    subject = f"PRN {entry['prn']}" if "prn" in entry else "in use"
                    angles = {k: round(entry[k], 2) for k in ("azimuth", "elevation") if k in entry}
                    text = _pairs(entry | angles)
                    yield _observed(f"{name.removesuffix('s')}_{number}", subject, text)


def _pairs(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{k}={v}" for k, v in values.items() if not isinstance(v, list))


def _gsv_part(frame: Frame) -> nmea.Sentence | None:
    return frame if isinstance(frame, nmea.Sentence) and frame.fields[0].endswith("GSV") else None


def _group_of(first: Frame, parts: list[nmea.Sentence]) -> list[Frame]:
    """The sentence `first`, and those of the GSV sentences in `parts` that continue it."""
    later = list(dropwhile(lambda part: part is not first, parts))[1:]
    return [first, *takewhile(lambda part: part.fields[2:3] != ["1"], later)]


def silence(unit: ZodiacUnit, arguments: Values) -> Job:
    receiver = unit.conversation
    data = output.all_off(receiver.status.protocol)

    async def run() -> list[Result]:
        was_talking = receiver.clock.now() - receiver.line.last_frame_at < 2.5
        await receiver.send(data)
        await receiver.line.pause(2)
        receiver.show_progress("Listening for silence")
        heard = await receiver.hear(output.name_of, 6)
        receiver.timing.forget()
        if heard:
            return [Result("output", "off", "on", Outcome.MISMATCH, f"{heard} still comes.")]
        if not await receiver.is_there():
            return steps.unanswered("output", "off")
        if was_talking:
            return [Result("output", "off", "off", Outcome.OBSERVED)]
        return [Result("output", "off", None, Outcome.UNCONFIRMED, "It was quiet before, too.")]

    return Job([Step("Switch all messages off", data)], run, keeps_for_undo=tuple(unit.rate_keys()))


JOBS = {
    "restart": restart,
    "self-test": self_test,
    "seed": seed,
    "status": read_status,
    "define-datum": define_datum,
    "hold-altitude": hold_altitude,
    "clear-altitude": clear_altitude,
    "reset-dgps": reset_dgps,
    "exclude": exclude,
    "log": schedule,
    "query": ask_for,
    "silence": silence,
}
