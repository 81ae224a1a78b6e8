"""Staying connected: reconnecting, finding the speed again, and seeing what a restart took."""

from contextlib import suppress

from gpsconsole.control.detect import SPEEDS, Detector
from gpsconsole.control.reading import describe_losses, find_losses
from gpsconsole.control.session import Notice, Session
from gpsconsole.model.errors import LinkLostError, SourceError

_RETRY_S = 1.0
_NOISE_S = 6
_SWAP_S = 5  # a silence long enough to put another receiver on the cable


async def keep_connected(session: Session) -> None:
    """Runs until it is cancelled."""
    line, feed, fell_silent = session.line, session.feed, False
    while line.transport.live:
        try:
            await line.pause(_RETRY_S)
            if session.busy:
                fell_silent = False
            elif fell_silent and not feed.stale:
                fell_silent = False
                await _meet_again(session, "The receiver is talking again.")
            else:
                fell_silent |= feed.stale and (feed.age_s or 0) > _SWAP_S
                await _look_after(session)
        except LinkLostError as error:
            session.notices.send(Notice(f"{error} Waiting for it to return.", "error"))
            await _reconnect(session)
            fell_silent = feed.stale


async def _look_after(session: Session) -> None:
    line, driver, now = session.line, session.driver, session.clock.now()
    only_noise = now - line.last_byte_at < 2 and now - line.last_frame_at > _NOISE_S
    if only_noise and line.transport.sets_baud and session.diagnosis.heard_receiver:
        await _find_speed(session)
    elif driver.restarted_at > session.checked_at:
        await _check_settings(session, "The receiver restarted.")
    elif driver.wants_refresh and not line.unwritable:
        async with session.working():
            await driver.refresh()


async def _reconnect(session: Session) -> None:
    line = session.line
    while line.lost:
        await line.transport.close()
        await session.clock.sleep(_RETRY_S)
        with suppress(SourceError):
            await line.open()
    session.feed.start_over()
    with suppress(LinkLostError):
        await line.pause(2.5)  # it may have lost its power too, and be starting up
        if line.last_byte_at > line.last_frame_at + 1 and line.transport.sets_baud:
            await _find_speed(session)
        await _meet_again(session, f"Connected to {line.transport.name} again.")


async def _meet_again(session: Session, event: str) -> None:
    was = session.model
    session.driver.forget()
    await session.identify_again()
    if session.model is was:
        await _check_settings(session, event)
    else:
        text = f"Another receiver is on the line now: {session.model.title}."
        session.notices.send(Notice(text, "warning"))


async def _find_speed(session: Session) -> None:
    line, was = session.line, session.line.baud
    async with session.working():
        found = []
        with suppress(SourceError):
            detector = Detector(line, session.diagnosis, session.progress)
            found = await detector.find_talker(
                [*dict.fromkeys([was, *session.model.bauds, *SPEEDS])]
            )
        line.check_open()
        if was and not found:
            await line.set_baud(was)
    if line.baud != was:
        session.driver.note_restart()
        session.notices.send(Notice(f"The receiver is now at {line.baud} baud.", "warning"))
        await session.identify_again()


async def _check_settings(session: Session, event: str) -> None:
    session.checked_at = session.clock.now()
    session.notices.send(Notice(event))
    if session.line.unwritable:
        return
    async with session.working():
        # What an earlier restart took is still worth restoring.
        before = session.known_values() | session.lost_settings
        if before and (lost := await find_losses(session, before)):
            session.notices.send(Notice(describe_losses(session, lost), "warning"))
