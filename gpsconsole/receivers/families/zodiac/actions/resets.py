"""Restarting, and the self-test, after which some units restart too."""

from collections.abc import Mapping
from typing import Any

from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.contract.steps import Job, Step, restart_result, self_test_result
from gpsconsole.receivers.families.zodiac import output, status
from gpsconsole.receivers.families.zodiac.actions.binary_job import in_binary
from gpsconsole.receivers.families.zodiac.modes import VISIT_WARNING
from gpsconsole.receivers.families.zodiac.ports import Follower
from gpsconsole.receivers.families.zodiac.status import PART_NAMES
from gpsconsole.receivers.families.zodiac.unit import ZodiacUnit
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame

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
            return restart_result(mode, seen, "The receiver did not announce a restart.", note)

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
            return [self_test_result(None)]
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
        f"The {PART_NAMES[part]} is faulty or not fitted. {_HOW_TO_DECIDE[part]}"
        for part in failed
        if part in doubtful
    ]
    if ignored := [PART_NAMES[part] for part in status.failed_parts(test) if part in absent]:
        remarks.append(f"Not fitted, so not tested: {', '.join(ignored)}.")
    faults = [f"{PART_NAMES[part]} fault" for part in failed if part not in doubtful]
    if faults:
        return self_test_result(faults, " ".join(remarks))
    if failed:
        return Result("self_test", "pass", None, Outcome.UNCONFIRMED, " ".join(remarks))
    return Result("self_test", "pass", "pass", Outcome.VERIFIED, " ".join(remarks))
