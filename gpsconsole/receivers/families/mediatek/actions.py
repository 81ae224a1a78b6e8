"""Restarting, seeding, and asking for the status."""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.contract.abilities import Polling
from gpsconsole.receivers.contract.steps import Job, Step, restart_result, unanswered
from gpsconsole.receivers.families.mediatek.conversation import MediaTekConversation
from gpsconsole.receivers.families.mediatek.models import MODEL, RESTARTS, USUAL_BAUD
from gpsconsole.receivers.families.mediatek.packets import ASK_VERSION, Ack, ack_in, encode
from gpsconsole.receivers.families.mediatek.planning import response_to
from gpsconsole.receivers.families.mediatek.queries import ALMANACS, EPHEMERIDES, PREDICTION
from gpsconsole.receivers.kit.seeding import Seed, Shown
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

_ERASES = {
    "warm": "the ephemerides, so the next fix takes about a minute",
    "cold": "the almanac, the ephemerides, the time and the last position",
    "factory": "every setting and the speed, the almanac, the time and the last position",
}
_READABLE = tuple(setting.key for setting in MODEL.settings if setting.proof != "none")
_RESTART_S = 6
_POLL_S = 60
_STATUS_QUERIES = (EPHEMERIDES, ALMANACS, PREDICTION)
_ASK_QUECTEL = nmea.encode("PQVERNO", "R")
_FAR_END = (
    f"The receiver returns to its default speed, usually {USUAL_BAUD} baud. Set the far end of "
    "this connection to that."
)


def restart(receiver: MediaTekConversation, arguments: Values) -> Job:
    mode, line = str(arguments["mode"]), receiver.line
    data, factory = encode(RESTARTS[mode]), mode == "factory"
    follows = factory and line.transport.sets_baud

    async def run() -> list[Result]:
        await line.turn(1)  # it is sent only once, so a busy unit must not miss it
        since, old_baud, fixes_lost = receiver.clock.now(), line.baud, receiver.fixes_lost
        with line.listen(lambda frame: ack_in(frame, RESTARTS[mode])) as inbox:
            await receiver.send(data)
            if follows:
                await line.set_baud(USUAL_BAUD)  # in time for the sentences that open its output
            seen = await receiver.await_restart(since, _RESTART_S)
            ack = await inbox.next(0)
        note = ""
        if follows:
            found = await receiver.follow(USUAL_BAUD, receiver.is_there)
            if found.baud is None:
                note = found.note
            elif found.baud != old_baud:
                seen, note = True, f"It is at {found.baud} baud now."
        seen |= receiver.fixes_lost > fixes_lost
        if not seen and ack and ack.refusal:
            return [Result("restart", mode, None, Outcome.REJECTED, ack.refusal)]
        if seen and receiver.status.restarted_at < since:
            receiver.note_restart()
        return [restart_result(mode, seen, "The receiver did not announce a restart.", note)]

    step = Step(f"Restart ({mode})", data, warning=_FAR_END if factory and not follows else "")
    keeps_for_undo = _READABLE if factory else ()
    return Job([step], run, _ERASES.get(mode, ""), resets=True, keeps_for_undo=keeps_for_undo)


def time_command(utc: dt.datetime) -> bytes:
    return encode(740, *utc.timetuple()[:6])


def position_command(position: tuple[float, float], utc: dt.datetime) -> bytes:
    """At the height of the ellipsoid, which is near enough for a search."""
    return encode(741, *(f"{angle:.6f}" for angle in position), 0, *utc.timetuple()[:6])


def seed(receiver: MediaTekConversation, arguments: Values) -> Job:
    given = Seed(arguments, receiver.clock)
    commands: dict[str, Callable[[], bytes]] = {"time": lambda: time_command(given.utc)}
    if position := given.position:
        commands["position"] = lambda: position_command(position, given.utc)

    async def run() -> list[Result]:
        acks = {key: await receiver.tell(command) for key, command in commands.items()}
        if not any(acks.values()) and not await receiver.is_there():
            return unanswered("seed")
        with receiver.line.listen(_utc) as inbox:
            await inbox.next(1.5)  # that one may be of a fix from before the seed
            utc = await inbox.next(1.5)
        shown = Shown(bool(receiver.has_fix), None, utc)
        return [_with_ack(result, acks[result.key]) for result in given.judge(shown)]

    return Job([Step(f"Give the {key}", command()) for key, command in commands.items()], run)


def _utc(frame: Frame) -> dt.datetime | None:
    """The date and time of an RMC or a ZDA."""
    if not isinstance(frame, Sentence):
        return None
    fields = frame.fields
    name, date = fields[0][2:], None
    if name == "RMC" and len(fields) > 9:
        date = nmea.short_date(fields[9])
    elif name == "ZDA" and len(fields) > 4:
        date = nmea.calendar_date(*map(nmea.integer, fields[2:5]))
    if date is None or (time_ms := nmea.time_ms(fields[1])) is None:
        return None
    return dt.datetime.combine(date, dt.time(), dt.UTC) + dt.timedelta(milliseconds=time_ms)


def _with_ack(result: Result, ack: Ack | None) -> Result:
    """No document says that the output shows a seed, so another time there disproves nothing."""
    response = response_to(ack)
    if response.refusal:
        return replace(result, outcome=Outcome.REJECTED, reason=response.refusal)
    if result.outcome.proved:
        return result
    why = result.reason or "Its output shows another time."
    return replace(result, outcome=Outcome.UNCONFIRMED, reason=f"{response.acknowledgement} {why}")


class StatusPolling(Polling):
    """The conversation notes the answers."""

    def __init__(self, receiver: MediaTekConversation) -> None:
        self._receiver = receiver
        self._polled_at = -math.inf

    @property
    def due(self) -> bool:
        receiver = self._receiver
        old = receiver.clock.now() - self._polled_at > _POLL_S
        return receiver.identified and (old or receiver.status.restarted_at > self._polled_at)

    async def poll(self, tries: int = 1) -> None:
        receiver = self._receiver
        self._polled_at = receiver.clock.now()
        for query in _STATUS_QUERIES:
            if query in receiver.answered:
                await receiver.query(query, tries)
        is_quectel = "quectel" in (receiver.status.product or "").lower()
        if is_quectel and "Quectel version" not in receiver.status.facts:
            await receiver.ask(_ASK_QUECTEL, _quectel_version, tries=1)


def _quectel_version(frame: Frame) -> bool | None:
    return True if frame.raw.startswith(b"$PQVERNO,R,") else None


def read_status(receiver: MediaTekConversation, arguments: Values) -> Job:
    async def run() -> list[Result]:
        if not await receiver.is_there():
            return unanswered("status")
        await StatusPolling(receiver).poll(tries=2)
        return []

    asked = [query.question for query in _STATUS_QUERIES if query in receiver.answered]
    steps = [Step("Ask which orbits it holds", question) for question in asked]
    return Job([Step("Ask for the version", ASK_VERSION), *steps], run)


def jobs(receiver: MediaTekConversation) -> dict[str, Callable[[Values], Job]]:
    named = {"restart": restart, "seed": seed, "status": read_status}
    return {name: partial(job, receiver) for name, job in named.items()}
