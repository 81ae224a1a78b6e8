"""Setting up one unit of many: detect it, apply the profile, test it, and give a verdict."""

import asyncio
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal

from gpsconsole.analysis.verdict import judge, without_data
from gpsconsole.control.actions import learn_firmware
from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.analysing import read_judged_settings
from gpsconsole.control.report import Report
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.plan import Change, Plan
from gpsconsole.control.settings.profiles import fit_profile, require_same_site, worth_telling
from gpsconsole.control.settings.proof import find_no_longer_in_force
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import SourceError
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.receivers.contract.model import Model
from gpsconsole.storage.profile_file import Profile

Verdict = Literal["pass", "fail", "unconfirmed"]
USUAL_FIX_WAIT_S = 60
_DEAD_AFTER_S = 6.5
_NO_MODEL = (
    "It talks, but answers no question. Either its model is not supported, or it cannot hear: "
    "check the wire from this port's transmit pin."
)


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
                unit.reason = f"It lacks part of the profile. {why} {unit.reason}"
            if verdict != "fail":
                await learn_firmware(session)
            unit.verdict = verdict
        finally:
            _note_identity(unit, session)


async def _check_again(session: Session, report: Report, since: float) -> None:
    """The unit may have restarted during the test, and lost what was proved before it."""
    async with session.working():
        restarted = session.restarted_at >= since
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
    epoch = None if session.feed.stale else session.feed.latest
    await read_judged_settings(session)
    found = judge(epoch, waited_s, session.known_values()) if epoch else without_data(None)
    return f"{found.why} {found.advice}".strip()
