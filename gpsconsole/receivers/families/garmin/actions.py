"""Restarting, seeding, and reading the position and time that the receiver holds."""

import datetime as dt
from collections.abc import Callable
from functools import partial

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.contract.steps import Job, Step, restart_result, unanswered
from gpsconsole.receivers.families.garmin import config
from gpsconsole.receivers.families.garmin.config import START
from gpsconsole.receivers.families.garmin.conversation import IN_BINARY, GarminConversation
from gpsconsole.receivers.families.garmin.models import CYCLE_RATES
from gpsconsole.receivers.families.garmin.resetting import NO_RESET_SEEN, Resets
from gpsconsole.receivers.kit.seeding import Seed, Shown
from gpsconsole.wire import nmea

_SEARCH_ERASES = "the position that the search starts from, and perhaps the almanac"
_STATE = "State"


def restart(receiver: GarminConversation, resets: Resets, arguments: Values) -> Job:
    mode = arguments["mode"]
    if mode == "hot":
        resets.refuse_if_binary_is_stored()

    async def run() -> list[Result]:
        seen, note = await (resets.reset() if mode == "hot" else resets.search())
        return [restart_result(mode, seen, NO_RESET_SEEN, note)]

    if mode == "hot":
        return Job([Step("Reset", config.RESET)], run, resets=True, keeps_for_undo=CYCLE_RATES)
    return Job([Step("Search afresh", config.SEARCH)], run, erases=_SEARCH_ERASES)


def seed_command(position: tuple[float, float] | None, utc: dt.datetime, fine: bool) -> bytes:
    """A 5 Hz model takes the `fine` form: five decimals, and tenths of a second."""
    place = ["", "", "", ""]
    if position:
        decimals = 5 if fine else 3
        lat, lon = position
        place = [nmea.format_angle(lat, "NS", decimals), nmea.format_angle(lon, "EW", decimals)]
    tenths = f".{utc.microsecond // 100_000}" if fine else ""
    return nmea.encode(START, *place, f"{utc:%d%m%y}", f"{utc:%H%M%S}{tenths}", "")


def seed(receiver: GarminConversation, resets: Resets, arguments: Values) -> Job:
    given = Seed(arguments, receiver.clock)

    def command() -> bytes:
        return seed_command(given.position, given.utc, bool(receiver.fast_interval_s))

    async def run() -> list[Result]:
        await receiver.line.turn(receiver.gap_s)
        data = command()
        echo = await receiver.tell(data)
        sent = data[1 : data.index(b"*")].decode().split(",")
        await receiver.line.pause(receiver.gap_s)
        fields = await _ask_start(receiver)
        if fields is None:
            return unanswered("seed")
        if fields == sent and echo is None:
            return given.judge(None)  # that may be the echo, come late
        shown = _shown(fields)
        if fields[5:7] == sent[5:7]:
            shown = shown._replace(utc=given.utc)  # it holds the time as it was given
        # A fix replaces the seed, so a difference then shows nothing.
        hidden = given.judge(shown._replace(has_fix=bool(receiver.output.has_fix)))
        return [
            seen if seen.outcome is not Outcome.MISMATCH else excused
            for seen, excused in zip(given.judge(shown), hidden, strict=True)
        ]

    what = "the position and the time" if given.position else "the time"
    return Job([Step(f"Set {what}, which starts the search again", command())], run)


def read_status(receiver: GarminConversation, resets: Resets, arguments: Values) -> Job:
    async def run() -> list[Result]:
        fields = await _ask_start(receiver)
        if fields is None:
            return unanswered("status")
        _, position, utc = _shown(fields)
        if position:
            receiver.status.note(_STATE, "Position held", f"{position[0]:.5f}, {position[1]:.5f}")
        if utc:
            receiver.status.note(_STATE, "Time held", f"{utc:%Y-%m-%d %H:%M:%S} UTC")
        return []

    return Job([Step("Ask for the position and the time", config.query(START))], run)


async def _ask_start(receiver: GarminConversation) -> list[str] | None:
    return await receiver.ask(config.query(START), lambda frame: config.fields_of(frame, START))


def _shown(fields: list[str]) -> Shown:
    *place, day, clock = (config.field_at(fields, n) for n in range(1, 7))
    date, time_ms = nmea.short_date(day), nmea.time_ms(clock)
    utc = None
    if date and time_ms is not None:
        utc = dt.datetime.combine(date, dt.time(), dt.UTC) + dt.timedelta(milliseconds=time_ms)
    return Shown(False, nmea.position(*place), utc)


def jobs(receiver: GarminConversation, resets: Resets) -> dict[str, Callable[[Values], Job]]:
    def prepare(job: Callable[[GarminConversation, Resets, Values], Job], arguments: Values) -> Job:
        if receiver.in_binary:
            raise InputError(IN_BINARY)
        return job(receiver, resets, arguments)

    named = {"restart": restart, "seed": seed, "status": read_status}
    return {name: partial(prepare, job) for name, job in named.items()}
