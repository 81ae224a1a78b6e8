"""Restarting, seeding, surveying again and asking for the status."""

import struct
from collections.abc import Callable
from contextlib import nullcontext, suppress
from datetime import UTC, datetime

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Values, to_number
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.contract.steps import Job, Step, restart_result, unanswered
from gpsconsole.receivers.families.ublox import aiding
from gpsconsole.receivers.families.ublox.codec.frames import encode
from gpsconsole.receivers.families.ublox.conversation import Poll, UbloxConversation
from gpsconsole.receivers.families.ublox.our_port import USB
from gpsconsole.receivers.families.ublox.polling import next_report, status_polls, survey_message
from gpsconsole.receivers.families.ublox.sections.output import BAUD_ITEM
from gpsconsole.receivers.families.ublox.sections.time_mode import MODE, MODES
from gpsconsole.receivers.families.ublox.status import Navigation, read_navigation, read_survey
from gpsconsole.receivers.families.ublox.storage import manage_sections
from gpsconsole.receivers.families.ublox.unit import UbloxUnit
from gpsconsole.receivers.kit.seeding import Seed, Shown

_ERASED_DATA = {"hot": 0, "warm": 1, "cold": 0xFFFF, "factory": 0xFFFF}
_HARDWARE_RESET, _GNSS_RESET = 0, 2
_ERASES = {
    "warm": "the ephemerides, so the next fix takes about half a minute",
    "cold": "the almanac, the ephemerides, the time and the last position",
    "factory": "all settings on every port, saved ones too, the almanac and the last position",
}
_START_S = 1.0
_UNSEEN = "Neither its uptime nor its fix shows a restart."


async def _navigation(conversation: UbloxConversation, unit: UbloxUnit) -> Navigation | None:
    replies = await next_report(conversation, unit, "NAV-STATUS")
    return read_navigation(replies.get("NAV-STATUS", b""))


def restart(conversation: UbloxConversation, unit: UbloxUnit, arguments: Values) -> Job:
    """Only a factory restart resets the processor. The others keep the port and the settings."""
    mode, line, now = str(arguments["mode"]), conversation.line, conversation.clock.now
    is_factory, has_speed = mode == "factory", BAUD_ITEM in unit.configuration.items
    factory_baud = unit.configuration.factory_baud
    if is_factory and has_speed and unit.configuration.items[BAUD_ITEM] != factory_baud:
        conversation.require_own_speed()
    clear = manage_sections(clear=0xFFFF)
    how = _HARDWARE_RESET if is_factory else _GNSS_RESET
    reset = encode("CFG-RST", struct.pack("<HBx", _ERASED_DATA[mode], how))

    async def run() -> list[Result]:
        before = await _navigation(conversation, unit)
        cleared = await conversation.command(*clear, wait_s=5) if is_factory else True
        if cleared is False:
            why = "The receiver refused to clear its saved settings (NAK). It was not restarted."
            return [Result("restart", mode, None, Outcome.REJECTED, why)]
        await conversation.wake()
        since = now()
        conversation.reader.forget_uptime()
        async with line.reopening() if is_factory and unit.port == USB else nullcontext():
            await conversation.send(reset)
        if is_factory:
            unit.ubx_output.is_borrowed = False  # it is on from the factory
        conversation.show_progress("Waiting for the receiver to restart")
        await line.pause(_START_S)
        note = "" if cleared else "It did not acknowledge the clearing of its saved settings."
        stays = not is_factory and await conversation.is_there(2)
        if has_speed and line.transport.sets_baud and not stays:
            old = line.baud
            found = await conversation.follow(factory_baud or old or 9600, conversation.is_there)
            if found.baud is None:
                return [Result("restart", mode, None, Outcome.NO_REPLY, found.note)]
            if found.baud != old:
                note = f"It is now at {found.baud} baud. {note}"
        after = await _navigation(conversation, unit)
        announced_at = conversation.status.restarted_at, conversation.reader.tracking_restarted_at
        seen = max(announced_at) >= since or _shows_restart(before, after, now() - since)
        if seen and conversation.status.restarted_at < since:
            conversation.note_restart()
        return [restart_result(mode, seen, _UNSEEN, note)]

    steps = [Step(f"Restart {mode}", reset)]
    if is_factory:
        steps.insert(0, Step("Clear the saved settings", clear.data))
    keeps_for_undo = tuple(unit.model.by_key)
    return Job(
        steps,
        run,
        _ERASES.get(mode, ""),
        resets=True,
        keeps_for_undo=keeps_for_undo,
        moves_line=is_factory,
    )


def _shows_restart(before: Navigation | None, after: Navigation | None, elapsed_s: float) -> bool:
    if not (before and after):
        return False
    began_since = after.uptime_ms <= 1000 * elapsed_s
    return began_since or (before.first_fix_ms not in (0, after.first_fix_ms))


def seed(conversation: UbloxConversation, unit: UbloxUnit, arguments: Values) -> Job:
    wanted = Seed(arguments, conversation.clock)
    if "altitude" in arguments and not wanted.position:
        raise InputError("altitude goes with a position. Add lat=VALUE lon=VALUE.")
    place = wanted.position and (*wanted.position, to_number(arguments.get("altitude", 0)))

    def messages() -> list[bytes]:
        if unit.firmware.generation < 8:
            return [aiding.legacy_seed(wanted.utc, place)]
        return [aiding.time_seed(wanted.utc), *([aiding.position_seed(place)] if place else [])]

    async def run() -> list[Result]:
        await conversation.wake()
        for data in messages():
            await conversation.send(data)
        await conversation.line.pause(0.2)
        replies = await next_report(conversation, unit, "NAV-STATUS", "NAV-POSLLH", "NAV-TIMEUTC")
        if not replies:
            return unanswered("time")
        # No document says what a unit without a fix reports, so another value is no refusal.
        return [
            Result(
                each.key, each.wanted, None, Outcome.UNCONFIRMED, "The receiver does not show it."
            )
            if each.outcome is Outcome.MISMATCH
            else each
            for each in wanted.judge(_shown(replies))
        ]

    texts = ("Seed the time", "Seed the position") if messages()[1:] else ("Seed the receiver",)
    return Job([Step(*each) for each in zip(texts, messages(), strict=True)], run)


def _shown(replies: dict[str, bytes]) -> Shown:
    state, position, utc = read_navigation(replies.get("NAV-STATUS", b"")), None, None
    with suppress(struct.error):
        lon, lat = struct.unpack_from("<ii", replies.get("NAV-POSLLH", b""), 4)
        position = lat / 1e7, lon / 1e7
    with suppress(struct.error, ValueError):
        year, month, day, hour, minute, second = struct.unpack_from(
            "<H5B", replies.get("NAV-TIMEUTC", b""), 12
        )
        utc = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    return Shown(bool(state and state.has_fix), position, utc)


def survey_again(conversation: UbloxConversation, unit: UbloxUnit, arguments: Values) -> Job:
    """A survey begins when the mode becomes `survey`, so it is switched off and on."""
    configuration, message = unit.configuration, survey_message(unit)

    async def set_mode(mode: int) -> None:
        await conversation.command(*configuration.command({MODE: mode}))

    async def mode_now() -> str | None:
        return MODES.get((await configuration.read([MODE])).get(MODE, -1))

    async def run() -> list[Result]:
        if (mode := await mode_now()) != "survey":
            why = "Nothing was sent, because no survey is set up. Set time_mode=survey."
            wrong = [Result("survey", "running", mode, Outcome.MISMATCH, why)]
            return wrong if mode else unanswered("survey", "running")
        since = conversation.clock.now()
        try:
            await set_mode(0)
            await conversation.line.pause(_START_S)
        finally:
            await set_mode(1)
        if (mode := await mode_now()) != "survey":
            why = f"time_mode is now {mode or 'unknown'}. Set it to survey."
            return [Result("survey", "running", mode, Outcome.MISMATCH, why)]
        replies = await next_report(conversation, unit, message)
        state = read_survey(message, replies.get(message, b""))
        if state is None:
            why = "The receiver does not report its survey."
            return [Result("survey", "running", None, Outcome.UNCONFIRMED, why)]
        if (state.running or state.done) and state.seconds <= conversation.clock.now() - since:
            return [Result("survey", "running", "running", Outcome.OBSERVED, "A new survey began.")]
        return [Result("survey", "running", None, Outcome.MISMATCH, "No new survey has begun.")]

    texts = ("Switch time_mode off", "Begin the survey")
    steps = [Step(text, configuration.command({MODE: n}).data) for n, text in enumerate(texts)]
    return Job(steps, run, erases="the surveyed position", keeps_for_undo=("time_mode",))


def read_status(conversation: UbloxConversation, unit: UbloxUnit, arguments: Values) -> Job:
    names = status_polls(unit)

    async def run() -> list[Result]:
        # The replies that come at once are heard while we wait for those of the next fix.
        await conversation.wake()
        later = [each for each in names if each.startswith(("NAV", "TIM"))]
        await conversation.send(b"".join(encode(each) for each in names if each not in later))
        if await next_report(conversation, unit, *later):
            return []
        return [] if await conversation.poll(conversation.marker) else unanswered("status")

    return Job([Step(f"Ask for {name}", Poll(name).data) for name in names], run)


JOBS: dict[str, Callable[[UbloxConversation, UbloxUnit, Values], Job]] = {
    "restart": restart,
    "seed": seed,
    "status": read_status,
    "survey": survey_again,
}
