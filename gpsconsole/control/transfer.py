"""Moving an almanac between a receiver and a file, and the quick start that uses one."""

from contextlib import AbstractAsyncContextManager
from datetime import datetime, timedelta
from pathlib import Path

from gpsconsole.almanac.stored import Dump, decode_dump, dump_date, encode_dump
from gpsconsole.control.actions import guarding_settings, prepare_action, run_action
from gpsconsole.control.report import Report
from gpsconsole.control.session import Session
from gpsconsole.host.files import check_writable, write_whole
from gpsconsole.model.errors import InputError, LinkLostError, SourceError, TransferError
from gpsconsole.model.gpstime import ERA_WEEKS
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.declaration import Model
from gpsconsole.receivers.furuno.almanac.plain_dump import take_dump
from gpsconsole.receivers.registry import models
from gpsconsole.receivers.status import StoredAlmanac

FOREWARNING = "The receiver stops fixing during the transfer, about 15 s, and then restarts."
AFTER_A_BREAK = "If the receiver is still silent after a minute, switch it off and on."
OLD_DAYS = 90
_SAME_ALMANAC = timedelta(days=7)


def require_transfer(model: Model) -> None:
    if model.no_almanac_transfer:
        raise InputError(model.no_almanac_transfer)


def check_model(dump: Dump, model: Model) -> None:
    require_transfer(model)
    if dump.model != model.name:
        raise InputError(
            f"This almanac is from a {models()[dump.model].title}, which a {model.title} cannot "
            f"use. Download one from a {model.title}."
        )


def describe_dump(dump: Dump, now: datetime) -> list[str]:
    """Its age, and what else the user should know before it is uploaded."""
    date = dump_date(dump, now)
    notes = ["Its age is not known."]
    if date and date - now > _SAME_ALMANAC:
        notes = [
            f"The almanac is dated {date:%Y-%m-%d}, in the future: its week's era must be wrong."
        ]
    elif date:
        days = max((now - date).days, 0)
        notes = [f"The almanac is of {date:%Y-%m-%d}, {days} day{'s' * (days != 1)} old."]
        if days > OLD_DAYS:
            notes.append("That is old: it may not speed up the first fix. Prefer a fresh one.")
    if dump.experimental:
        notes.append("It was converted from another format, which is experimental.")
    return notes


async def read_stored_almanac(session: Session) -> StoredAlmanac | None:
    session.require_model()
    async with session.working():
        return await _holdings(session)


async def download(session: Session, path: Path) -> Report:
    """The file is replaced only by a whole dump."""
    session.require_model()
    require_transfer(session.model)
    check_writable(path)
    report = Report()
    async with _guarded(session, report, "almanac download"):
        stored = await _stored(session)
        if not stored.prns:
            raise TransferError(
                "The receiver has no almanac yet. Leave it under open sky for a quarter of an hour."
            )
        try:
            data = await session.driver.almanac.download() or b""  # type: ignore
            model, _ = take_dump(data)
        except InputError as error:
            raise TransferError(f"The almanac was damaged on the line ({error})") from error
        except LinkLostError as error:
            raise TransferError(
                f"The download broke off, and no file was written. {error}"
            ) from error
        write_whole(path, encode_dump(Dump(model, data, session.clock.utc())))
        report.notes.append(f"Saved {len(stored.prns)} satellites, {len(data):,} bytes, to {path}.")
    return report


async def upload(session: Session, dump: Dump) -> Report:
    session.require_model()
    check_model(dump, session.model)
    report = Report()
    async with _guarded(session, report, "almanac upload"):
        before = await _stored(session)
        try:
            await session.driver.almanac.upload(None, dump.data)  # type: ignore
            after = await _holdings(session)
        except LinkLostError as error:
            raise TransferError(f"The upload broke off. {error} {AFTER_A_BREAK}") from error
        report.results.append(_judge(dump, before, after, session.clock.utc()))
    return report


async def quick_start(session: Session, dump: Dump | None, place: Values) -> Report:
    """Almanac, then position, then the host's time: whichever of them the model takes."""
    session.require_model()
    model, report = session.model, Report()
    takes_seed = any(action.name == "seed" for action in model.actions)
    if model.no_almanac_transfer and not takes_seed:
        raise InputError(f"The {model.title} takes no almanac, position or time that we know of.")
    job = await prepare_action(session, "seed", place) if takes_seed else None
    if dump and model.no_almanac_transfer:
        report.notes.append(f"{model.no_almanac_transfer} The file is not used.")
    elif dump:
        report = await upload(session, dump)
    if job and not report.failed:
        if session.feed.searching_s is None and not _has_fix(session):
            session.feed.time_first_fix()
        seeded = await run_action(session, "seed", job)
        report.results += seeded.results
        report.problems += seeded.problems
    return report


def _has_fix(session: Session) -> bool:
    return session.feed.latest is not None and session.feed.latest.fix != "none"


def _guarded(session: Session, report: Report, label: str) -> AbstractAsyncContextManager[None]:
    fleeting = [setting.key for setting in session.model.settings if not setting.persistent]
    return guarding_settings(session, report, label, fleeting, resets=True)


async def _holdings(session: Session) -> StoredAlmanac | None:
    almanac = session.driver.almanac
    return session.stored_almanac if almanac and await almanac.holdings() else None


async def _stored(session: Session) -> StoredAlmanac:
    stored = await _holdings(session)
    if stored is None:
        raise SourceError(f"Nothing was transferred. {session.diagnosis.explain()}")
    return stored


def _judge(dump: Dump, before: StoredAlmanac, after: StoredAlmanac | None, now: datetime) -> Result:
    """All that the receiver tells is a date, and which satellites it has."""
    try:
        prns = tuple(orbit.prn for orbit in decode_dump(dump, now).orbits)
    except InputError:
        prns = ()  # an FV-18's dump cannot be decoded
    wanted = f"{len(prns)} satellites" if prns else "stored"
    if after is None:
        return Result("almanac", wanted, None, Outcome.NO_REPLY, "It was taken, but not reported.")
    actual = f"{len(after.prns)} satellites"
    if not after.prns or (prns and after.prns != prns):
        return Result("almanac", wanted, actual, Outcome.MISMATCH, "It reports other satellites.")
    date, era = dump_date(dump, now), timedelta(weeks=ERA_WEEKS)
    dated = (
        date and after.date and abs((after.date - date + era / 2) % era - era / 2) < _SAME_ALMANAC
    )
    if dated or after != before:
        return Result("almanac", wanted, actual, Outcome.VERIFIED)
    reason = "The receiver took it, but reports the same almanac as before."
    return Result("almanac", wanted, actual, Outcome.UNCONFIRMED, reason)
