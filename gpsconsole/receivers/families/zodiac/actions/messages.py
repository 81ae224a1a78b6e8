"""The actions that ask for messages, schedule them, or stop them."""

from collections.abc import Iterator, Mapping
from itertools import dropwhile, takewhile
from typing import Any

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.contract.model import require
from gpsconsole.receivers.contract.steps import Job, Step, unanswered
from gpsconsole.receivers.families.zodiac import output, status
from gpsconsole.receivers.families.zodiac.actions.binary_job import in_binary
from gpsconsole.receivers.families.zodiac.output import KEY_OF
from gpsconsole.receivers.families.zodiac.unit import ZodiacUnit
from gpsconsole.receivers.kit.timing import SLOWEST_S
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

_COUNTED_BY = {"satellites": "visible", "corrections": "available"}
"""The lists of which only so many entries are valid."""


def read_status(unit: ZodiacUnit, arguments: Values) -> Job:
    """It stays in the present mode, so in NMEA mode there is only the firmware to learn."""
    receiver = unit.conversation
    binary = receiver.status.protocol == "binary"
    names = ("1011", "1136", "1108", "1005") if binary else ("RID",)

    async def run() -> list[Result]:
        heard = [await receiver.fetch(name, tries=2) for name in names]
        if any(heard):
            return []
        if binary:
            return unanswered("status")
        reason = "It did not name its firmware, which not every unit does in NMEA mode."
        return [Result("status", None, None, Outcome.UNCONFIRMED, reason)]

    return Job([Step(f"Ask for {name}", output.query(name)) for name in names], run)


def log(unit: ZodiacUnit, arguments: Values) -> Job:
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


def query(unit: ZodiacUnit, arguments: Values) -> Job:
    require(arguments, "message")
    receiver, name = unit.conversation, str(arguments["message"])

    async def run() -> list[Result]:
        with receiver.line.listen(_gsv_part) as gsv_parts:
            frame = await receiver.fetch(name)
            if frame is None:
                return unanswered("message", name)
            parts = []
            if name == "GSV":
                await receiver.line.pause(receiver.line.wire_time(200))
                while part := await gsv_parts.next(0):
                    parts.append(part)
        if values := status.contents(frame):
            return [_shown("message", name, _pairs(values)), *_entries(values)]
        first, *more = (each.raw.decode("latin-1") for each in _group_of(frame, parts))
        rest = (_shown(f"part_{n}", name, text) for n, text in enumerate(more, 2))
        return [_shown("message", name, first), *rest]

    step = Step(f"Ask for {name}", output.query(name))
    if output.protocol_of(name) == "binary":
        return in_binary(unit, "message", step, run)
    if receiver.status.protocol == "binary":
        raise InputError(f"{name} is sent only with protocol=nmea.")
    return Job([step], run)


def _shown(key: str, subject: str, text: str) -> Result:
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
                    yield _shown(f"{name.removesuffix('s')}_{number}", subject, text)


def _pairs(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{k}={v}" for k, v in values.items() if not isinstance(v, list))


def _gsv_part(frame: Frame) -> Sentence | None:
    return frame if isinstance(frame, Sentence) and frame.fields[0].endswith("GSV") else None


def _group_of(first: Frame, parts: list[Sentence]) -> list[Frame]:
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
        with receiver.line.listen(output.name_of) as inbox:
            heard = await inbox.next(6)
        receiver.timing.forget()
        if heard:
            return [Result("output", "off", "on", Outcome.MISMATCH, f"{heard} still comes.")]
        if not await receiver.answers():
            return unanswered("output", "off")
        if was_talking:
            return [Result("output", "off", "off", Outcome.OBSERVED)]
        return [Result("output", "off", None, Outcome.UNCONFIRMED, "It was quiet before, too.")]

    return Job([Step("Switch all messages off", data)], run, keeps_for_undo=tuple(unit.rate_keys()))
