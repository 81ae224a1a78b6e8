"""Running a receiver's actions, and sending raw commands."""

import asyncio
import re
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from contextlib import asynccontextmanager, suppress

from gpsconsole.control.connection import through_gpsd
from gpsconsole.control.connection.interruption import despite_one_interruption, running
from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.control.position import fix_position
from gpsconsole.control.report import Report
from gpsconsole.control.settings.history import PendingEntry
from gpsconsole.control.settings.plan import require_same_receiver
from gpsconsole.control.settings.reading import find_losses, read_for_history
from gpsconsole.model.errors import InputError, LinkLostError, SourceError
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.model.text import list_briefly
from gpsconsole.receivers.contract.abilities import BackupKeys
from gpsconsole.receivers.contract.model import FIX_POSITION
from gpsconsole.receivers.contract.steps import Job, Step
from gpsconsole.receivers.registry import families, family_of
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame

_HEX = re.compile(r"[0-9A-Fa-f]{2}( +[0-9A-Fa-f]{2})+")
_SAVE = Step("Save it in the receiver", b"")
_STATE = ("antenna", "jamming", "spoofing", "leap_seconds", "utc_valid")
_FIRMWARE_S, _LONGEST_SEARCH_S = 8, 900
_LONGEST_RAW = 1000


async def prepare_action(session: Session, name: str, typed: Mapping[str, object]) -> Job:
    """Check an action and work out its commands. It changes nothing."""
    session.require_model()
    session.model.action(name).parse(typed)  # a mistake is refused even if nothing answers
    async with session.working():
        action = session.model.action(name)
        arguments, backup = action.parse(typed), session.driver.backup
        if why := through_gpsd.why_not_action(session.line, action.name, arguments):
            raise InputError(f"That cannot be done now. {why}")
        if action == FIX_POSITION:
            return _holding_job(save=bool(arguments["save"]))
        job = session.driver.actions[action.name](arguments)
        if backup and backup.is_erased_by(action.name, arguments):
            job = _keeping_more(job, await backup.keys(everything=False))
    units_seen = session.units_seen

    async def run() -> list[Result]:
        require_same_receiver(session, units_seen)
        return await job.run()

    return job._replace(
        run=run, keeps_for_undo=tuple(k for k in job.keeps_for_undo if k in session.model.by_key)
    )


def _holding_job(save: bool) -> Job:
    """It only tells what will be done. `run_action` does it, as several pieces of work."""

    async def nothing() -> list[Result]:
        return []

    steps = [Step("Wait for the survey to end", b""), Step("Set its result as fixed_position", b"")]
    return Job([*steps, _SAVE] if save else steps, nothing)


def _keeping_more(job: Job, backup: BackupKeys) -> Job:
    among = f". Among them: {list_briefly(backup.keys)}" if backup.keys else ""
    lost = f". Undo cannot bring back: {list_briefly(backup.left_out)}" if backup.left_out else ""
    return job._replace(
        erases=job.erases + among + lost, keeps_for_undo=(*job.keeps_for_undo, *backup.keys)
    )


async def run_action(session: Session, name: str, job: Job) -> Report:
    """If `job.erases` anything, the caller has asked the user."""
    if name == FIX_POSITION.name:
        return await fix_position(session, save=_SAVE in job.steps)
    report, began = Report(), False
    try:
        async with guarding_settings(session, report, name, job.keeps_for_undo, job.resets):
            began = True
            work = job.run()
            with session.line.moving(job.moves_line or job.resets):
                report.results = await (despite_one_interruption(work) if job.moves_line else work)
    except SourceError as error:
        if not began:
            raise
        report.results = report.results or [
            Result(name, None, None, Outcome.UNCONFIRMED, f"It may have been sent. {error}")
        ]
    except asyncio.CancelledError:
        if began and (job.erases or job.resets):
            cure = " Undo puts back the settings from before." if job.keeps_for_undo else ""
            text = f"Interrupted. The {name} may have been sent already.{cure}"
            session.notices.send(Notice(text, "warning"))
        raise
    report.notes += [step.warning for step in job.steps if step.warning]
    if not session.diagnosis.heard_receiver:
        report.no_receiver = session.diagnosis.explain()
    return report


@asynccontextmanager
async def guarding_settings(
    session: Session, report: Report, label: str, keeps_for_undo: Collection[str], resets: bool
) -> AsyncIterator[None]:
    """Keep some settings' values in the history first, and afterwards see what was lost."""
    entry = PendingEntry(session, label)
    async with session.working() as report.problems:
        keeps_for_undo = [key for key in keeps_for_undo if key in session.model.by_key]
        if keeps_for_undo:
            readings = await read_for_history(session, keeps_for_undo)
            if not any(readings[key].answered for key in keeps_for_undo):
                raise SourceError(f"Nothing was done. {session.diagnosis.explain()}")
            entry.keep({key: readings[key].value for key in keeps_for_undo}, {})
        before = session.known_values()
        session.presence.sent_command()
        try:
            yield
        finally:
            session.forget_settings(None if resets else keeps_for_undo)
        if resets:
            report.problems += await session.restore_mode()
            if before and await session.driver.identify():
                report.lost = await find_losses(session, before)
    all_seen = all(key in session.known_values() for key in before if key in keeps_for_undo)
    entry.finish(report.results, took_effect=bool(report.lost) or not all_seen)


def typed_status(session: Session) -> dict[str, object]:
    """What the receiver has told of its state, in its output or when asked. Unknown is None."""
    status, epoch = session.status, session.feed.latest
    state = {name: status.state.get(name, epoch and getattr(epoch, name)) for name in _STATE}
    return state | {"survey": status.survey and status.survey._asdict()}


async def learn_firmware(session: Session) -> None:
    """Run the `status` action until the receiver has named its firmware, if it has not yet."""
    if session.status.firmware or not any(each.name == "status" for each in session.model.actions):
        return
    with suppress(SourceError):
        async with running(_ask_status(session)) as [asking]:
            deadline = session.clock.now() + _FIRMWARE_S
            while not (asking.done() or session.status.firmware or session.clock.now() > deadline):
                await session.line.pause(0.1)


async def _ask_status(session: Session) -> None:
    await run_action(session, "status", await prepare_action(session, "status", {}))


async def await_first_fix(session: Session) -> float | None:
    """The time to first fix after the last restart; None if there was none, or it takes longer."""
    feed = session.feed
    with suppress(LinkLostError):
        while (waited_s := feed.searching_s) is not None and waited_s < _LONGEST_SEARCH_S:
            session.show_progress(f"Waiting for a fix: {waited_s:.0f} s")
            await session.line.pause(0.25)
    session.show_progress("")
    return feed.first_fix_s


def raw_command(text: str, model: str = "nmea") -> bytes:
    """A sentence, with or without its $ and checksum; bytes in hex with spaces between;
    or whatever a family's `raw.command` knows, such as the name of a message to poll.

    For a `model` that takes bare words, only text that begins with $ becomes a sentence.
    """
    text = text.strip()
    for family in families():
        if data := family.raw.command(text):
            return data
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
    own = family_of(model)
    is_bare = own and own.raw.bare_words and not text.startswith("$")
    return f"{body}\r\n".encode() if is_bare else nmea.encode(body)


def raw_danger(data: bytes) -> str:
    """How these bytes could harm a receiver of any family. If they could, ask the user first."""
    return " ".join(filter(None, (family.raw.danger(data) for family in families())))


def raw_refusal(sent: bytes, replies: Iterable[Frame]) -> str:
    """In words, if one of the replies refuses the command; else empty."""
    readers = [family.raw.refusal for family in families()]
    return next(filter(None, (read(sent, each) for each in replies for read in readers)), "")


async def send_raw(session: Session, data: bytes) -> None:
    """We cannot know what it does, so all settings count as not read afterwards."""
    session.require_writable()
    async with session.exclusive():
        session.forget_settings()
        session.presence.sent_command()
        await session.driver.conversation.send(data)
        session.driver.conversation.forget()


async def exchange(session: Session, data: bytes, seconds: float, everything: bool) -> list[Frame]:
    """Send, and return what comes within `seconds` that had not been coming anyway."""
    line, now, replies = session.line, session.clock.now, []
    await line.pause(0 if everything else 2.2)
    periodic = {rate.name for rate in line.health.rates(now()) if not everything}
    with line.listen(
        lambda frame: None if line.codecs.name_of(frame) in periodic else frame
    ) as inbox:
        await send_raw(session, data)
        deadline = now() + seconds
        while frame := await inbox.next(deadline - now()):
            replies.append(frame)
    return replies
