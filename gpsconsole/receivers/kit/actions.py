"""What most receivers can be asked to do: restart, tell their status, and send their almanac."""

from collections.abc import Awaitable, Callable, Collection, Mapping
from contextlib import suppress
from functools import partial
from typing import TypeVar

from gpsconsole.almanac.contents import DumpFormat, EraRule
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.contract.abilities import Holdings
from gpsconsole.receivers.contract.conversation import Conversation
from gpsconsole.receivers.contract.status import Status, StoredAlmanac
from gpsconsole.receivers.contract.steps import Job, Step, restart_result, unanswered
from gpsconsole.wire.codec import Frame

T = TypeVar("T")
ERASES = {
    "warm": "the ephemerides, so the next fix takes about a minute",
    "cold": "the almanac, the ephemerides, the time and the last position",
    "factory": "every setting and the speed, the almanac, the time and the last position",
}
"""What the modes of a restart erase on most receivers."""
UNANNOUNCED = "The receiver did not announce a restart."


def jobs_of(
    receiver: T, jobs: Mapping[str, Callable[[T, Values], Job]]
) -> dict[str, Callable[[Values], Job]]:
    """A driver's `actions`, from functions that take the receiver and an action's arguments."""
    return {name: partial(job, receiver) for name, job in jobs.items()}


def restart_job(
    receiver: Conversation,
    mode: str,
    data: bytes,
    *,
    erases: Mapping[str, str] = ERASES,
    keeps_for_undo: Collection[str] = (),
    prepare: Callable[[], Awaitable[str | None]] | None = None,
    refusal_in: Callable[[Frame], str | None] = lambda frame: None,
    returns_to: int | None = None,
    wait_s: float = 6,
    unseen: str = UNANNOUNCED,
) -> Job:
    """Send `data` once, and watch for a restart: an announcement, a lost fix or another speed.

    `prepare` runs first, and may return a refusal that ends the job. What `refusal_in` finds counts
    only if no restart is seen, since it may be old.

    `returns_to` is the speed that the receiver usually has after this restart, if that resets the
    speed. Our end of the line then follows it, and looks further if it is not there.
    """
    line = receiver.line
    usual_baud = returns_to if line.transport.sets_baud else None

    async def run() -> list[Result]:
        if prepare and (refusal := await prepare()):
            return [Result("restart", mode, None, Outcome.REJECTED, refusal)]
        await line.turn(receiver.gap_s)
        since, old_baud, note = receiver.clock.now(), line.baud, ""
        with line.listen(lambda frame: refusal_in(frame) or None) as refusals:
            await receiver.send(data)
            if usual_baud:
                await line.set_baud(usual_baud)  # in time for the announcement
            seen = await receiver.await_restart(since, wait_s)
            refusal = await refusals.next(0)
        if usual_baud:
            found = await receiver.follow(usual_baud, receiver.is_there)
            if found.baud is None:
                note = found.note
            elif found.baud != old_baud:
                seen, note = True, f"It is at {found.baud} baud now."
        seen = seen or receiver.fix_lost_at > since
        if refusal and not seen:
            return [Result("restart", mode, None, Outcome.REJECTED, refusal)]
        if seen and receiver.status.restarted_at < since:
            receiver.note_restart()
        return [restart_result(mode, seen, unseen, note)]

    far_end = (
        f"The receiver returns to its default speed, usually {returns_to} baud. Set the far end of "
        "this connection to that."
    )
    step = Step(f"Restart: {mode}", data, warning=far_end if returns_to and not usual_baud else "")
    return Job(
        [step],
        run,
        erases.get(mode, ""),
        resets=True,
        keeps_for_undo=tuple(keeps_for_undo),
        moves_line=bool(usual_baud),
    )


def status_job(steps: list[Step], ask: Callable[[], Awaitable[object]]) -> Job:
    """`ask` returns something true if the receiver answered. The conversation notes the answers."""

    async def run() -> list[Result]:
        return [] if await ask() else unanswered("status")

    return Job(steps, run)


def note_almanac(receiver: Conversation, dump_format: DumpFormat, data: bytes) -> None:
    """Show in the status what a downloaded almanac holds."""
    receiver.status.almanac = None if data else StoredAlmanac(None, ())
    with suppress(InputError):  # whoever opens the dump says what is wrong with it
        held = dump_format.decode(data, EraRule(receiver.clock.utc()))
        prns = tuple(orbit.prn for orbit in held.orbits)
        unhealthy = tuple(orbit.prn for orbit in held.orbits if orbit.health)
        receiver.status.almanac = StoredAlmanac(held.reference, prns, unhealthy)


def holdings_in(status: Status) -> Holdings:
    """After `note_almanac`. A dump that cannot be decoded still shows that there is one."""
    held = status.almanac
    return Holdings.listing(held.prns, held.date) if held else Holdings(present=True)
