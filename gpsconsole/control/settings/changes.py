"""Changing settings from start to end: prove, save if asked, and report however it ends."""

import asyncio
from collections.abc import Callable, Collection

from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.control.report import Report
from gpsconsole.control.settings.history import PendingEntry
from gpsconsole.control.settings.plan import Plan, check, gpsd_changes_saved, require_same_receiver
from gpsconsole.control.settings.proof import Proof
from gpsconsole.control.settings.saving import Saving
from gpsconsole.model.errors import GpsConsoleError, LinkLostError, NoAnswerError, SourceError
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Outcome


async def apply(
    session: Session,
    wanted: Values,
    *,
    force: bool = False,
    save: bool = False,
    label: str = "set",
    reviewed: Plan | None = None,
    on_plan: Callable[[Plan], object] = lambda plan: None,
    on_interrupted: Callable[[Report], object] = lambda report: None,
) -> Report:
    """Send what differs from a fresh read, and prove it. An error means that no change was sent.

    With `reviewed`, the plan that the user agreed to, nothing is sent to another receiver, and
    its warnings are not asked about again.
    """
    entry = PendingEntry(session, label)
    proof = Proof(session, wanted, entry, force=force, save=save, on_plan=on_plan)
    saving = Saving(session, entry) if save else None
    units_seen, agreed = (reviewed.units_seen, reviewed.notes) if reviewed else (None, ())
    return await carry_out(session, proof, saving, units_seen, on_interrupted, agreed)


async def carry_out(
    session: Session,
    proof: Proof,
    saving: Saving | None,
    units_seen: int | None,
    on_interrupted: Callable[[Report], object] = lambda report: None,
    agreed: Collection[str] = (),
) -> Report:
    session.require_model()
    problems: list[str] = []

    def abandon(why: str) -> None:
        proof.abandon(why)
        if saving:
            saving.abandon(why)

    try:
        async with session.working() as problems:
            if units_seen is not None:
                require_same_receiver(session, units_seen)
            proof.wanted = check(session, proof.wanted)
            saves_running = saving and saving.restore is None
            if saves_running and (warning := await gpsd_changes_saved(session, proof.wanted)):
                if warning not in agreed:
                    await session.require_consent(warning)
                proof.notes.append(warning)
            await proof.run()
            if saving:
                await saving.run(proof)
    except NoAnswerError:
        abandon("the receiver did not answer when it was read.")
    except GpsConsoleError as error:
        if not (proof.sent or (saving and saving.sent) or isinstance(error, SourceError)):
            raise
        is_saved = saving and saving.result and saving.result.outcome.proved
        if isinstance(error, LinkLostError) and not is_saved:
            proof.doubt_what_is_unsaved(error.without_hint)
        abandon(error.without_hint)
    except asyncio.CancelledError:
        abandon("it was interrupted.")
        if sent := [*proof.sent, *(["save"] if saving and saving.sent else [])]:
            cure = "Undo again to finish." if proof.entry.is_undo else "Undo puts it back."
            text = f"Interrupted. Already sent: {', '.join(sent)}. {cure}"
            session.notices.send(Notice(text, "warning"))
        on_interrupted(_report(session, proof, saving, problems))
        raise
    report = _report(session, proof, saving, problems)
    proof.entry.finish(report.results, took_effect=bool(report.taken or (saving and saving.sent)))
    return report


def _report(session: Session, proof: Proof, saving: Saving | None, problems: list[str]) -> Report:
    results, taken = [proof.results[key] for key in proof.wanted], proof.taken
    if saving and saving.result:
        results.append(saving.result)
    warnings = proof.warnings if proof.sent else ()
    notes = [*proof.notes, *(proof.lasting_notes if taken else warnings)]
    report = Report(results=results, notes=notes, problems=problems, taken=taken)
    if not session.diagnosis.heard_receiver:
        report.no_receiver = session.diagnosis.explain()
    elif results and all(r.outcome is Outcome.NO_REPLY for r in results) and not session.port.lost:
        report.notes.append(session.diagnosis.explain())
    return report
