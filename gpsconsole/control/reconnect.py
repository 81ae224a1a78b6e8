"""Staying connected: reconnecting, finding the speed again, and seeing which settings were lost."""

from contextlib import suppress

from gpsconsole.control.connection.detect import SPEEDS, Detector
from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.control.settings.reading import describe_losses, find_losses
from gpsconsole.model.character_format import FORMAT_8N1
from gpsconsole.model.errors import LinkLostError, SourceError

_RETRY_S = 1.0
_NOISE_S = 6
_RESTARTED = "The receiver restarted."


async def keep_connected(session: Session) -> None:
    """Runs until it is cancelled."""
    # Counted while all is well, since other work may be the first to meet the next unit.
    units_seen = session.units_seen
    while session.port.live:
        try:
            await session.line.pause(_RETRY_S)
            if session.busy:
                continue
            session.check_for_silence()
            if not (session.presence.is_silent or session.presence.resumed):
                units_seen = session.units_seen
            await _look_after(session, units_seen)
        except LinkLostError as error:
            session.notices.send(Notice(f"{error} Waiting for it to return.", "error"))
            await _reconnect(session, units_seen)
        except SourceError:
            continue  # it does not answer now; the screen shows that nothing has been read


async def keep_listening(session: Session) -> None:
    """Like `keep_connected`, but it writes nothing. Runs until it is cancelled."""
    while True:
        try:
            await session.line.pause(_RETRY_S)
            if _lost_the_speed(session) and not session.busy:
                await _find_speed(session)
        except LinkLostError as error:
            session.notices.send(Notice(f"{error} Waiting for it to return.", "error"))
            await _reopen(session)
            session.notices.send(Notice(f"Connected to {session.port.name} again."))


def _lost_the_speed(session: Session) -> bool:
    """True if a receiver that we have heard now gives only noise."""
    line, now = session.line, session.clock.now()
    only_noise = now - line.last_byte_at < 2 and now - line.last_frame_at > _NOISE_S
    return only_noise and line.transport.sets_baud and session.diagnosis.heard_receiver


async def _look_after(session: Session, units_seen: int) -> None:
    line, polling = session.line, session.driver.polling
    restarted = session.status.restarted_at > session.presence.checked_at
    if _lost_the_speed(session):
        await _find_speed(session)
    elif session.presence.resumed:
        event = _RESTARTED if restarted else "The receiver is talking again."
        await _meet_again(session, units_seen, event)
    elif restarted:
        await _check_settings(session, _RESTARTED)
    elif polling and polling.due and not line.unwritable and not session.silent:
        async with session.working():
            await polling.poll()


async def _reopen(session: Session) -> None:
    line = session.line
    session.doubt_receiver()
    while line.lost:
        await line.transport.close()
        await session.clock.sleep(_RETRY_S)
        with suppress(SourceError):
            await line.open()
    session.feed.start_over()


async def _reconnect(session: Session, units_seen: int) -> None:
    line = session.line
    await _reopen(session)
    with suppress(SourceError):
        await line.pause(2.5)  # it may have lost its power too, and be starting up
        if line.last_byte_at > line.last_frame_at + 1 and line.transport.sets_baud:
            await _find_speed(session)
        await _meet_again(session, units_seen, f"Connected to {line.transport.name} again.")


async def _meet_again(session: Session, units_seen: int, event: str) -> None:
    session.presence.identified()
    session.doubt_receiver()
    await session.detect_again()
    await session.identify()
    session.presence.identified()  # its first epoch may have come only now
    if session.units_seen == units_seen:
        await _check_settings(session, event)
    else:
        session.presence.settings_checked()
        text = f"Another receiver is on the line now: {session.model.title}."
        session.notices.send(Notice(text, "warning"))


async def _find_speed(session: Session) -> None:
    """A reset may have put the receiver back to another speed, and to 8N1."""
    line, was, old_format = session.line, session.line.baud, session.line.character_format
    async with session.exclusive():
        found = []
        with suppress(SourceError):
            detector = Detector(line, session.diagnosis, session.progress)
            speeds = [*dict.fromkeys([was, *session.model.bauds, *SPEEDS])]
            for form in dict.fromkeys((old_format, FORMAT_8N1)):
                await line.set_character_format(form)
                if found := await detector.find_talker(speeds):
                    break
        line.check_open()
        if was and not found:
            await line.set_baud(was)
            await line.set_character_format(old_format)
    if (line.baud, line.character_format) != (was, old_format):
        framing = "" if line.character_format == old_format else f", {line.character_format}"
        session.driver.conversation.note_restart()
        session.notices.send(
            Notice(f"The receiver is now at {line.baud} baud{framing}.", "warning")
        )
        session.presence.found_at_another_speed()


async def _check_settings(session: Session, event: str) -> None:
    session.presence.settings_checked()
    session.notices.send(Notice(event))
    if session.port.unwritable:
        return
    async with session.working():
        # What an earlier restart lost is still worth restoring.
        before = session.known_values() | session.settings.doubted | session.lost_settings
        if before and (lost := await find_losses(session, before)):
            session.notices.send(Notice(describe_losses(session, lost), "warning", "lost-settings"))
