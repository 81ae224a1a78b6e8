"""Running a receiver's actions, and sending raw commands."""

import re
from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import asynccontextmanager, suppress

from gpsconsole.control import history
from gpsconsole.control.reading import find_losses, read_all
from gpsconsole.control.report import Report
from gpsconsole.control.session import Session
from gpsconsole.link.health import message_name
from gpsconsole.model.errors import InputError, LinkLostError, SourceError
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.driver import Job, Request
from gpsconsole.wire import nmea

_HEX = re.compile(r"[0-9A-Fa-f]{2}( +[0-9A-Fa-f]{2})+")
_LONGEST_RAW = 1000


async def prepare_action(session: Session, name: str, typed: Mapping[str, object]) -> Job:
    """Check an action and work out its commands. It changes nothing."""
    session.require_model()
    action = session.model.action(name)
    arguments = action.parse(typed)
    async with session.working():
        if not await session.driver.know_protocol():
            raise SourceError(session.diagnosis.explain())
    return session.driver.prepare(action.name, arguments)


async def run_action(session: Session, name: str, job: Job) -> Report:
    """If `job.erases` anything, the caller has asked the user."""
    report = Report()
    try:
        async with guarding_settings(session, report, name, job.saves, job.resets):
            session.driver.found_at = ""
            report.results = await job.run()
            report.notes += filter(None, [session.driver.found_at])
    except LinkLostError as error:
        report.results = report.results or [
            Result(name, None, None, Outcome.UNCONFIRMED, f"It may have been sent. {error}")
        ]
    if not session.diagnosis.heard_receiver:
        report.no_receiver = session.diagnosis.explain()
    return report


@asynccontextmanager
async def guarding_settings(
    session: Session, report: Report, label: str, saves: Collection[str], resets: bool
) -> AsyncIterator[None]:
    """Keep the values of `saves` in the history first, and afterwards see what was lost."""
    draft = history.Draft(session, label)
    async with session.working() as report.problems:
        if saves:
            readings = await read_all(session, saves, Request(disturb=True))
            if not any(readings[key].answered for key in saves):
                raise SourceError(f"Nothing was done. {session.diagnosis.explain()}")
            draft.save({key: readings[key].value for key in saves}, {})
        before = session.known_values()
        try:
            yield
        finally:
            session.forget_settings(None if resets else saves)
        if resets:
            report.problems += await session.driver.settle()
            report.lost = await find_losses(session, before)
    all_seen = all(key in session.known_values() for key in before if key in saves)
    draft.finish(report.results, took_effect=bool(report.lost) or not all_seen)


async def await_first_fix(session: Session, longest_s: float = 900) -> float | None:
    """The time to first fix after the last restart; None if there was none, or it takes longer."""
    feed = session.feed
    with suppress(LinkLostError):
        while (waited_s := feed.searching_s) is not None and waited_s < longest_s:
            session.driver.report(f"Waiting for a fix: {waited_s:.0f} s")
            await session.line.pause(0.25)
    session.driver.report("")
    return feed.first_fix_s


def raw_command(text: str) -> bytes:
    """A sentence, with or without its $ and checksum; or bytes in hex with spaces between."""
    text = text.strip()
    if _HEX.fullmatch(text):
        return bytes.fromhex(text)
    if re.match("[0-9A-Fa-f]{2} +[0-9A-Fa-f]{2} ", text):
        raise InputError("That begins like hex, but is not all hex. Give each byte as two digits.")
    body = re.sub(r"\*([0-9A-Fa-f]{2}|hh)?$", "", text.removeprefix("$"))
    if not body or body.startswith(","):
        raise InputError(
            "The sentence has no name. In a shell, put it in single quotes or leave out the $."
        )
    if not (body.isascii() and body.isprintable()) or "$" in body or "*" in body:
        raise InputError("A sentence is one line of plain ASCII, with no $ or * inside it.")
    if len(body) > _LONGEST_RAW:
        raise InputError(f"A sentence of over {_LONGEST_RAW} characters is no command.")
    return nmea.encode(body)


async def send_raw(session: Session, data: bytes) -> None:
    """We cannot know what it does, so all settings count as not read afterwards."""
    session.require_writable()
    async with session.working():
        session.forget_settings()
        await session.driver.send(data)
        session.driver.forget()


async def exchange(session: Session, data: bytes, seconds: float, everything: bool) -> list[bytes]:
    """Send, and return what comes within `seconds` that had not been coming anyway."""
    line, now, replies = session.line, session.clock.now, []
    await line.pause(0 if everything else 2.2)
    periodic = {rate.name for rate in line.health.rates(now()) if not everything}
    with line.listen(lambda frame: None if message_name(frame) in periodic else frame) as inbox:
        await send_raw(session, data)
        deadline = now() + seconds
        while frame := await inbox.next(deadline - now()):
            replies.append(frame.raw)
    return replies
