"""Moving an almanac between a receiver and a file, and the quick start that uses one."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from gpsconsole.almanac.contents import EraRule
from gpsconsole.almanac.formats import AlmanacFile, open_dump
from gpsconsole.almanac.stored import Dump, encode_dump, storable_product
from gpsconsole.control.actions import guarding_settings, prepare_action, run_action
from gpsconsole.control.almanac import uploading as uploads
from gpsconsole.control.almanac.keeping import keep
from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.control.connection.through_gpsd import why_not_almanac
from gpsconsole.control.report import Report
from gpsconsole.control.settings.undo import restore_lost
from gpsconsole.host.output import Output, write_output
from gpsconsole.model.errors import (
    GpsConsoleError,
    InputError,
    LinkLostError,
    NoAnswerError,
    SourceError,
    TransferError,
)
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.model.text import counted
from gpsconsole.receivers.contract.abilities import AlmanacTransfer, Holdings

AFTER_A_BREAK = "If the receiver is still silent after a minute, switch it off and on."
_NONE_YET = "The receiver has no almanac yet. Leave it under open sky for a quarter of an hour."

T = TypeVar("T")
_LONGEST_SILENCE_S = 60
_FINISHING = (
    "Interrupted. The transfer resets some settings, and has to end before they can be put back."
)


async def learn_abilities(session: Session) -> None:
    """Identify the unit, since what it can transfer may depend on its firmware.

    Until then, the `why_no_...` functions know only what holds for the whole model.
    """
    session.require_model()
    if not session.model.no_almanac_transfer:
        async with session.working():
            pass


def why_no_download(session: Session) -> str:
    """Empty if this receiver can send its almanac."""
    ability = session.driver.almanac
    if ability and ability.download_format:
        return why_not_almanac(session.line)
    return session.model.no_almanac_transfer or (ability or AlmanacTransfer).no_download


def why_no_orbits(session: Session) -> str:
    """Empty if this receiver can send its almanac in a form that we can decode."""
    ability = session.driver.almanac
    if ability and ability.download_format and ability.download_format.opaque:
        return "The contents of this receiver's almanac are not documented, so it cannot be shown."
    return why_no_download(session)


def why_no_upload(session: Session) -> str:
    """Empty if this receiver takes some kind of almanac."""
    ability = session.driver.almanac
    if ability and ability.upload_formats:
        return why_not_almanac(session.line)
    return session.model.no_almanac_transfer or (ability or AlmanacTransfer).no_upload


def why_no_quick_start(session: Session) -> str:
    """Empty if this receiver takes an almanac, or a position and the time."""
    if takes_seed(session) or not why_no_upload(session):
        return ""
    return f"The {session.model.title} takes no almanac, position or time that we know of."


def takes_seed(session: Session) -> bool:
    return any(action.name == "seed" for action in session.model.actions)


def transfer_warning(session: Session) -> str:
    """What a download or an upload does to the output, if anything."""
    return session.driver.almanac.transfer_warning if session.driver.almanac else ""


def interruption_note(uploading: bool) -> str:
    """What to tell the user who has stopped a transfer."""
    if not uploading:
        return f"The download was stopped. {AFTER_A_BREAK}"
    held = "The receiver may hold its old almanac, the new one, or some of each."
    return f"The upload was stopped. {held} {AFTER_A_BREAK}"


def refuse(reason: str) -> None:
    """Raise the answer of a `why_no_...` function, if it has one."""
    if reason:
        raise InputError(reason)


async def read_holdings(session: Session) -> Holdings:
    """Ask what almanac the receiver holds, which also renews `session.status.almanac`."""
    session.require_model()
    if session.driver.almanac is None:
        raise InputError(f"The {session.model.title} does not tell what almanac it holds.")
    async with session.working():
        held = await session.driver.almanac.holdings()
    if held is None:
        raise NoAnswerError(f"The receiver did not say. {session.diagnosis.explain()}")
    return held


async def download(session: Session, output: Output | None) -> tuple[AlmanacFile, Report]:
    """Fetch the almanac, and save it if there is an `output`. Only a whole dump is written."""
    await learn_abilities(session)
    ability = _ability(session, why_no_download(session))
    guard = TransferGuard(session, ability, "almanac download")
    report = guard.report
    keep(session)  # the position, before a download that restarts the receiver costs the fix

    async def fetch_and_save() -> AlmanacFile:
        try:
            # Where a download restarts the receiver, first ask whether it holds an almanac.
            held = await _holdings(session, ability) if ability.restarts else None
            guard.begun = held is None or held.present
            fetched = await _fetch(session, ability) if guard.begun else None
        except LinkLostError as error:
            raise TransferError(
                f"The download broke off, and no file was written. {error}"
            ) from error
        if fetched is None or fetched.dump is None:
            raise TransferError(_NONE_YET)
        keep(session, fetched.dump)
        count = len(fetched.almanac.orbits) if fetched.almanac else held and held.count
        what = counted(count, "satellite") if count else "the almanac"
        if output and not guard.interrupted:
            write_output(output, encode_dump(fetched.dump))
            size = f"{len(fetched.dump.data):,} bytes"
            report.notes.append(f"Saved {what}, {size}, to {output.path}.")
        else:
            report.notes.append(f"Read {what} from the receiver.")
        return fetched

    return await guard.run(fetch_and_save), report


def plan_upload(session: Session, source: AlmanacFile) -> uploads.UploadPlan:
    """Check that this receiver can take this almanac. Call `learn_abilities` first."""
    ability = _ability(session, why_no_upload(session))
    return uploads.make_plan(source, session.model, ability, session.clock.utc())


async def upload(session: Session, plan: uploads.UploadPlan) -> Report:
    """Send an almanac and read it back. If the plan needs `consent`, the caller has asked.

    It asks before it replaces an almanac that may be better.
    """
    ability = _ability(session, why_no_upload(session))
    guard = TransferGuard(session, ability, "almanac upload")

    async def send_and_prove() -> None:
        again = plan_upload(session, plan.source)
        if session.driver.almanac is not ability or again.dump_format is not plan.dump_format:
            raise InputError("Another receiver is on the line now. Nothing was sent; start again.")
        before, old = await _read_first(session, ability)
        if warning := uploads.why_it_may_be_worse(plan.source, before, session.clock.utc()):
            await session.require_consent(warning)
        guard.begun = True
        if ability.restarts and before.present and plan.wants_template:
            old = await _fetch(session, ability)
        data = plan.data(template=old.dump.data if old and old.dump else None)
        try:
            refused = await ability.upload(plan.dump_format, data)
            result = await _prove(session, plan, before, refused)
        except LinkLostError as error:
            raise TransferError(f"The upload broke off. {error} {AFTER_A_BREAK}") from error
        guard.report.results.append(result)

    await guard.run(send_and_prove)
    return guard.report


async def quick_start(session: Session, plan: uploads.UploadPlan | None, place: Values) -> Report:
    """Almanac, then position, then the host's time: whichever of them the receiver takes."""
    await learn_abilities(session)
    refuse(why_no_quick_start(session))
    if plan is None and not takes_seed(session):
        raise InputError(f"The {session.model.title} takes no position or time. Give an almanac.")
    job = await prepare_action(session, "seed", place) if takes_seed(session) else None
    since = session.clock.now()
    report = await upload(session, plan) if plan else Report()
    if report.failed:
        return report
    has_fix = session.feed.latest is not None and session.feed.latest.fix != "none"
    if session.feed.searching_s is None and not has_fix:
        session.feed.time_first_fix()
    if job is None:
        return report
    seeded = await run_action(session, "seed", job)
    return replace(
        seeded,
        results=await unless_forgotten(session, report.results + seeded.results, since),
        notes=report.notes + seeded.notes,
        lost=report.lost | seeded.lost,
    )


async def unless_forgotten(session: Session, results: list[Result], since: float) -> list[Result]:
    """Without a battery, a restart after the time `since` has taken the almanac and the seed."""
    had_almanac = any(each.key == "almanac" and each.outcome.proved for each in results)
    if had_almanac and session.status.restarted_at > since and not session.almanac_warning:
        with suppress(SourceError):
            await read_holdings(session)
            if session.status.almanac and not session.status.almanac.prns:
                why = "The receiver has restarted since, and lost its memory again."
                return [Result(r.key, r.wanted, None, Outcome.MISMATCH, why) for r in results]
    return results


def _ability(session: Session, why_not: str) -> AlmanacTransfer:
    session.require_model()
    if why_not or session.driver.almanac is None:
        raise InputError(why_not)
    return session.driver.almanac


def _no_answer(session: Session) -> NoAnswerError:
    return NoAnswerError(f"Nothing was transferred. {session.diagnosis.explain()}")


async def _holdings(session: Session, ability: AlmanacTransfer) -> Holdings:
    if (held := await ability.holdings()) is None:
        raise _no_answer(session)
    return held


async def _fetch(session: Session, ability: AlmanacTransfer) -> AlmanacFile | None:
    """None if the receiver holds no almanac."""
    data = await ability.download()
    if data is None:
        raise _no_answer(session)
    if not data or ability.download_format is None:
        return None
    now, product = session.clock.utc(), storable_product(ability.product)
    dump = Dump(ability.download_format.name, data, saved=now, product=product)
    return open_dump(dump, ability.download_format, EraRule(now))


async def _read_first(
    session: Session, ability: AlmanacTransfer
) -> tuple[Holdings, AlmanacFile | None]:
    """What the receiver holds before an upload, and its own dump where that costs no restart."""
    if why_no_orbits(session) or ability.restarts:
        return await _holdings(session, ability), None
    old = await _fetch(session, ability)
    if old and old.almanac is None:
        return Holdings(present=True), None
    orbits = old.decoded().orbits if old else ()
    return Holdings.listing(tuple(orbit.prn for orbit in orbits), old.date if old else None), old


async def _prove(
    session: Session, plan: uploads.UploadPlan, before: Holdings, refused: Mapping[int, str]
) -> Result:
    """Judge an upload by the orbits that are read back, or else by the list of satellites."""
    ability, sent = _ability(session, ""), plan.source.almanac
    if sent and not why_no_orbits(session):
        try:
            back = await _fetch(session, ability)
            orbits = back.decoded().orbits if back else ()
        except (InputError, NoAnswerError, TransferError) as error:
            failure = "" if isinstance(error, NoAnswerError) else f" The read-back failed: {error}"
            # Twice, since a broken download may keep the receiver silent for a while.
            after = await ability.holdings() or await ability.holdings()
            result = uploads.judge_holdings(plan.source, before, after, refused)
            # This receiver can send its orbits, so only they count as proof, not a list of PRNs.
            outcome = Outcome.UNCONFIRMED if result.outcome.proved else result.outcome
            return replace(result, outcome=outcome, reason=result.reason + failure)
        return uploads.judge_orbits(sent, orbits, refused)
    return uploads.judge_holdings(plan.source, before, await ability.holdings(), refused)


class TransferGuard:
    """Puts back the settings that a receiver loses in a transfer, however the transfer ends."""

    def __init__(self, session: Session, ability: AlmanacTransfer, label: str) -> None:
        self.report = Report()
        self.begun = False
        """The work sets this just before it sends what restarts the receiver."""
        self.interrupted = False
        """True while the work goes on after a cancellation."""
        self._session, self._ability, self._label = session, ability, label
        settings = session.model.settings if ability.restarts else ()
        self._at_risk = [setting.key for setting in settings if not setting.persistent]

    async def run(self, work: Callable[[], Awaitable[T]]) -> T:
        """Where settings are at risk, a first cancellation waits until they are back."""
        if not self._at_risk:
            return await self._run_and_restore(work)
        running = asyncio.ensure_future(self._run_and_restore(work))
        try:
            return await asyncio.shield(running)
        except asyncio.CancelledError:
            self.interrupted, caller = True, asyncio.current_task()
            if self.begun and not (caller and caller.cancelling() > 1):
                self._session.notices.send(Notice(_FINISHING, "warning"))
            else:
                running.cancel()
            await asyncio.gather(running, return_exceptions=True)
            raise

    async def _run_and_restore(self, work: Callable[[], Awaitable[T]]) -> T:
        session, report, failure = self._session, self.report, None
        before: dict[str, object] = {}
        try:
            async with guarding_settings(
                session, report, self._label, self._at_risk, self._ability.restarts
            ):
                known = session.known_values()
                before = {key: known[key] for key in self._at_risk if key in known}
                try:
                    result = await work()
                except GpsConsoleError as error:
                    if not self._at_risk:
                        raise
                    failure = error  # the receiver may restart all the same
                    await self._await_answer()
            if report.lost:
                restored = await restore_lost(session, report.lost)
                report.results += restored.results
                report.lost = dict(session.lost_settings)
        except GpsConsoleError as error:
            failure = failure or error
        finally:
            self._tell_if_not_back(before)
        if failure:
            raise failure
        return result

    async def _await_answer(self) -> None:
        now = self._session.clock.now
        deadline = now() + _LONGEST_SILENCE_S
        with suppress(GpsConsoleError):
            while self.begun and now() < deadline and not await self._ability.holdings():
                self._session.show_progress("Waiting for the receiver, to put its settings back")

    def _tell_if_not_back(self, before: dict[str, object]) -> None:
        known = self._session.known_values()
        keys = [key for key, old in before.items() if known.get(key) != old]
        if keys and self.begun:
            text = f"The transfer may have reset {', '.join(keys)}. Undo puts them back."
            self.report.problems.append(text)
            self._session.notices.send(Notice(text, "error"))
