"""Bringing many receivers to one profile at once. No unit waits for another.

Each unit is detected, given the profile, tested, and given a verdict.
"""

import asyncio
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, Literal

from gpsconsole.analysis.verdict import judge, without_data
from gpsconsole.control.actions import learn_firmware
from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.analysing import read_judged_settings
from gpsconsole.control.report import Report
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.plan import Change, Plan
from gpsconsole.control.settings.profiles import fit_profile, require_same_site, worth_telling
from gpsconsole.control.settings.proof import find_no_longer_in_force
from gpsconsole.host.clock import Clock
from gpsconsole.host.files import storable_name
from gpsconsole.link.sources.address import parse_source
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import GpsConsoleError, InputError, NoConsentError, SourceError
from gpsconsole.model.outcome import Outcome, Result, result_as_json
from gpsconsole.model.signal import Signal
from gpsconsole.receivers.contract.model import Model
from gpsconsole.storage.profile_file import Profile
from gpsconsole.storage.unit_report import UnitReport

Verdict = Literal["pass", "fail", "unconfirmed"]
USUAL_FIX_WAIT_S = 60
_DEAD_AFTER_S, _STATUS_TAKES_S = 6.5, 2.5
_NO_MODEL = (
    "It talks, but answers no question. Either its model is not supported, or it cannot hear: "
    "check the wire from this port's transmit pin."
)

MOST_UNITS = 128


@dataclass(frozen=True, kw_only=True)
class Order:
    """What is to be done to every unit."""

    profile: Profile
    save: bool = True
    force: bool = False
    fix_within_s: float | None = None
    """Counted from the end of the changes."""
    min_satellites: int | None = None
    model_is_given: bool = False


@dataclass
class UnitState:
    source: str
    doing: str = "Waiting"
    verdict: Verdict | None = None
    reason: str = ""
    time: datetime | None = None
    """When it was finished."""
    usb: str | None = None
    model: Model | None = None
    product: str | None = None
    firmware: str | None = None
    serial: str | None = None
    planned: list[Change] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)

    @property
    def changed(self) -> str:
        """Each setting that is, or may be, different now."""
        results, texts = {each.key: each for each in self.results}, []
        for key, old, _ in self.planned:
            result = results.get(key)
            if self.model and result and not result.reason.startswith("Not sent"):
                now = result.actual
                if now is None or now != old:
                    texts.append(
                        f"{key}: {self.model.label(key, old)} -> {self.model.label(key, now)}"
                    )
        return "; ".join(texts)

    @property
    def summary(self) -> str:
        """For a table: the reason for the verdict, and how much was changed."""
        if self.changed:
            done = f"Settings: {len(self.changed.split('; '))} changed."
        else:
            done = "It had the profile already." if self.verdict == "pass" else ""
        return f"{self.reason} {done}".strip()

    def fail(self, why: str) -> None:
        self.verdict, self.reason = "fail", f"{why} {self.reason}".strip()


async def set_up(unit: UnitState, session: Session, order: Order) -> None:
    """Fills in `unit`. Raises GpsConsoleError for a unit that cannot be set up at all."""
    unit.doing = "Opening"
    async with session:
        identity = session.line.transport.identity
        unit.usb = identity.removeprefix("usb:") if identity.startswith("usb:") else None
        await _detect(session, order.model_is_given)
        unit.model = session.model
        if not session.model.settings and not (session.identity and session.identity.doubt):
            raise SourceError(_NO_MODEL)
        try:
            wanted, unit.skipped, missing = await fit_profile(session, order.profile)
            _note_identity(unit, session)
            await require_same_site(session, wanted)

            def on_plan(plan: Plan) -> None:
                unit.planned += plan.changes

            def keep(report: Report) -> None:
                unit.results = report.results

            report = await apply(
                session,
                wanted,
                force=order.force,
                save=order.save,
                label=f"provision {Path(order.profile.name).name}",
                on_plan=on_plan,
                on_interrupted=keep,
            )
            keep(report)
            verdict, unit.reason = _judge(report)
            if verdict != "fail" and (order.fix_within_s or order.min_satellites):
                began = session.clock.now()
                tested, why = await _test_fix(session, order)
                await _check_again(session, report, began)
                keep(report)
                verdict, unit.reason = _judge(report)
                verdict = verdict if tested == "pass" or verdict == "fail" else tested
                unit.reason = f"{why} {unit.reason}".strip()
            if left_out := [*worth_telling(order.profile, session.model, unit.skipped)]:
                unit.reason = f"{unit.reason} Left out: {', '.join(left_out)}.".strip()
            if missing:
                verdict, why = "fail", unit.skipped[missing[0]]
                lacks = f"It lacks part of the profile: {', '.join(missing)}."
                unit.reason = f"{lacks} {why} {unit.reason}".strip()
            if verdict != "fail":
                await learn_firmware(session)
            unit.verdict = verdict
        finally:
            _note_identity(unit, session)


async def _check_again(session: Session, report: Report, since: float) -> None:
    """The unit may have restarted during the test, and lost what was proved before it."""
    async with session.working():
        restarted = session.status.restarted_at >= since
        lost = {r.key: r for r in await find_no_longer_in_force(session, report.results, restarted)}
    report.results = [lost.get(each.key, each) for each in report.results]


def _note_identity(unit: UnitState, session: Session) -> None:
    unit.model, unit.serial = session.model, session.serial
    unit.product = session.status.product or unit.product
    unit.firmware = session.status.firmware or unit.firmware


async def _detect(session: Session, model_is_given: bool) -> None:
    """A given model is asked at once, so a line without a single byte soon counts as dead."""
    detecting = asyncio.create_task(session.detect(always=True))
    dead = False

    def give_up_if_dead() -> None:
        nonlocal dead
        if dead := model_is_given and not session.port.health.bytes_received:
            detecting.cancel()

    timer = session.clock.call_later(_DEAD_AFTER_S, give_up_if_dead)
    try:
        await detecting
    except asyncio.CancelledError:
        if not dead:
            raise
        raise SourceError(session.diagnosis.explain()) from None
    finally:
        timer.cancel()


def _judge(report: Report) -> tuple[Verdict, str]:
    if report.no_receiver:
        return "fail", report.no_receiver
    failed = [each for each in report.results if each.outcome.failed]
    doubtful = [each for each in report.results if each.outcome is Outcome.UNCONFIRMED]
    by_reason: dict[tuple[str, str], list[str]] = {}
    for each in failed or doubtful:
        by_reason.setdefault((each.outcome.value, each.reason), []).append(each.key)
    reasons = [
        f"{', '.join(keys)}: {what}. {why}".strip() for (what, why), keys in by_reason.items()
    ]
    verdict: Verdict = "fail" if report.failed else "unconfirmed" if doubtful else "pass"
    return verdict, " ".join([*reasons, *report.problems, *report.notes])


async def _test_fix(session: Session, order: Order) -> tuple[Verdict, str]:
    """Only epochs that come after the changes count, since a new mask can cost the fix."""
    limit_s, least = order.fix_within_s or USUAL_FIX_WAIT_S, order.min_satellites or 0
    counts: set[int | None] = set()

    def on_epoch(epoch: Epoch) -> None:
        if epoch.fix != "none" and epoch.quality not in ("estimated", "manual", "simulated"):
            counts.add(epoch.satellites_used)

    await session.line.pause(1.2)  # for the cycle that was under way
    started = session.clock.now()
    with session.feed.epochs.calling(on_epoch):
        while not (counts and max(count or 0 for count in counts) >= least):
            waited_s = session.clock.now() - started
            if waited_s >= limit_s:
                break
            session.show_progress(f"Waiting for a fix: {waited_s:.0f} of {limit_s:g} s")
            await session.line.pause(0.25)
    most = max((count for count in counts if count is not None), default=None)
    if not counts:
        return "fail", f"No fix within {limit_s:g} s. {await _why_no_fix(session, limit_s)}"
    if least and most is None:
        return "unconfirmed", "It has a fix, but its output does not count the satellites."
    if (most or 0) < least:
        return "fail", f"At most {most} satellites within {limit_s:g} s, not {least}."
    return "pass", f"Fix with {most} satellites." if most else "It has a fix."


async def _why_no_fix(session: Session, waited_s: float) -> str:
    await read_judged_settings(session)
    if (polling := session.driver.polling) and polling.due:  # for its antenna and any jamming
        async with session.working():
            await polling.poll()
        await session.line.pause(_STATUS_TAKES_S)
    epoch = None if session.feed.stale else session.feed.latest
    found = judge(epoch, waited_s, session.known_values()) if epoch else without_data(None)
    return f"{found.why} {found.advice}".strip()


class Provisioning:
    def __init__(
        self,
        order: Order,
        sources: Sequence[str],
        make_session: Callable[[str], Session],
        clock: Clock,
        report: UnitReport | None = None,
    ) -> None:
        """Opens nothing. Raises InputError for a source that could never be set up."""
        if len(sources) > MOST_UNITS:
            raise InputError(f"That is over {MOST_UNITS} sources. Set them up in several runs.")
        _refuse_repeats(sources)
        self.units = [UnitState(source) for source in sources]
        self.finished: Signal[UnitState] = Signal()
        self.report_problem = ""
        """Why the report lacks some units, if it does."""
        self._order, self._clock, self._report = order, clock, report
        self._sessions: list[Session | SourceError] = []
        for source in sources:
            try:
                session = make_session(source)
                session.require_writable()
                self._sessions.append(session)
            except SourceError as error:
                self._sessions.append(error)  # an absent unit fails, but the others go on

    @property
    def exit_code(self) -> int:
        verdicts = {unit.verdict for unit in self.units}
        if self.report_problem or not verdicts <= {"pass", "unconfirmed"}:
            return 1
        return 4 if "unconfirmed" in verdicts else 0

    @property
    def left_as(self) -> str:
        """How the receivers would be left if we stopped now. Empty if all are as usual."""
        sessions = (each for each in self._sessions if isinstance(each, Session))
        return " ".join(f"{each.source}: {each.left_as}" for each in sessions if each.left_as)

    async def run(self) -> None:
        """If it is cancelled, each unit is put back into its mode and fails as interrupted."""
        tasks = [
            asyncio.create_task(self._one(*pair))
            for pair in zip(self.units, self._sessions, strict=True)
        ]
        # A cancellation reaches every task, and this still waits for all of them.
        for ending in await asyncio.gather(*tasks, return_exceptions=True):
            if isinstance(ending, Exception):
                raise ending

    def entry(self, unit: UnitState) -> dict[str, Any]:
        """What the report and the JSON say of a unit."""
        profile = self._order.profile
        return {
            "time": unit.time and f"{unit.time:%Y-%m-%dT%H:%M:%SZ}",
            "source": storable_name(unit.source),
            "usb": unit.usb,
            "model": unit.model and unit.model.name,
            "product": unit.product,
            "firmware": unit.firmware,
            "serial": unit.serial,
            "profile": storable_name(profile.name),
            "profile_sha256": profile.sha256,
            "verdict": unit.verdict,
            "reason": storable_name(unit.reason) or None,
            "changed": unit.changed,
            "results": list(map(result_as_json, unit.results)),
            "skipped": unit.skipped,
        }

    async def _one(self, unit: UnitState, session: Session | SourceError) -> None:
        try:
            if isinstance(session, SourceError):
                raise session
            session.progress.add(partial(_show_progress, unit))
            await set_up(unit, session, self._order)
        except GpsConsoleError as error:
            unit.fail(str(error) if isinstance(error, NoConsentError) else error.without_hint)
        except asyncio.CancelledError:
            left_as = session.left_as if isinstance(session, Session) else ""
            unit.fail(f"Interrupted. {left_as}".strip())
            raise
        finally:
            self._finish(unit)

    def _finish(self, unit: UnitState) -> None:
        unit.time, unit.verdict = self._clock.utc(), unit.verdict or "fail"
        try:
            if self._report:
                self._report.add(self.entry(unit))
        except GpsConsoleError as error:
            self.report_problem = f"The report is incomplete. {error.without_hint}"
        self.finished.send(unit)


def _show_progress(unit: UnitState, progress: tuple[str, float | None]) -> None:
    unit.doing = progress[0] or unit.doing


def _refuse_repeats(sources: Sequence[str]) -> None:
    seen: dict[str, str] = {}
    for text in sources:
        try:
            source = parse_source(text)
        except SourceError:
            continue
        port = os.path.realpath(source.target) if source.kind == "serial" else text
        if port in seen and source.kind != "sim":  # each simulator is a unit of its own
            raise InputError(f"{seen[port]} and {text} are the same port. Name it once.")
        seen[port] = text
