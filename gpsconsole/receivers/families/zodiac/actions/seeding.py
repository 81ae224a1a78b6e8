"""Telling the receiver where and when it is, by $PRWIINIT or message 1200."""

import datetime as dt
from typing import Any

from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import WEEK_S, gps_seconds
from gpsconsole.model.kinds import Value, Values, plain
from gpsconsole.model.outcome import Result
from gpsconsole.receivers.contract.model import require_together
from gpsconsole.receivers.contract.steps import Job, Step
from gpsconsole.receivers.families.zodiac import status
from gpsconsole.receivers.families.zodiac.actions.binary_job import in_binary
from gpsconsole.receivers.families.zodiac.codec import CODEC
from gpsconsole.receivers.families.zodiac.unit import ZodiacUnit
from gpsconsole.receivers.kit.seeding import Seed, Shown
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Codecs, Frame
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.nmea import Sentence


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
    """A seed shows only without a fix, when an epoch has no position. So read that directly."""
    assembler = Assembler(codecs=Codecs([CODEC]))
    epochs = assembler.feed([frame]) + assembler.flush()
    values = status.contents(frame)
    position = (values["lat"], values["lon"]) if values and not values["polar"] else None
    if isinstance(frame, Sentence) and len(frame.fields) > 6:
        position = nmea.position(*frame.fields[3:7])
    if not epochs:
        return Shown(False, position, None)
    return Shown(epochs[0].fix != "none", position, epochs[0].datetime)
