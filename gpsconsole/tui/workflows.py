"""The control layer's workflows with their dialogs: show, ask, send, and say what came of it.

Run each with `context.work`, which shows a GpsConsoleError and lets Escape cancel.
"""

import asyncio
from collections.abc import Mapping
from dataclasses import replace

from rich.console import RenderableType

from gpsconsole.control import actions
from gpsconsole.control.report import Report
from gpsconsole.control.settings import changes, undo
from gpsconsole.control.settings.plan import NOT_SAVED, Plan, preview
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.model.kinds import Values
from gpsconsole.receivers.contract.steps import Job
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs import parts
from gpsconsole.tui.dialogs.arguments import ArgumentForm
from gpsconsole.tui.dialogs.outcome import needs_dialog, outcome_dialog, success_message
from gpsconsole.tui.dialogs.plan import SAVE, plan_dialog
from gpsconsole.tui.dialogs.review import Answer, ReviewDialog


def require_receiver(context: Context) -> None:
    """Raises InputError unless the model is known and commands can be sent to it."""
    session = context.session
    if session.port.read_only:
        raise InputError("The console is read-only, so it sends nothing to the receiver.")
    session.require_writable()
    session.port.check_open()
    if not context.ready:
        raise InputError("The receiver is still being detected. Try again in a moment.")
    if session.identity and session.identity.doubt:
        raise InputError("The model is not certain. Name it: ctrl+p, Choose the model.")


def why_not_ready(context: Context) -> str:
    """The message of `require_receiver`; empty if commands can be sent."""
    try:
        require_receiver(context)
    except GpsConsoleError as error:
        return error.without_hint
    return ""


async def change(context: Context, wanted: Values, title: str = "Apply") -> Report | None:
    """Read the receiver, show the plan, and send it if the user agrees. None if it was not sent."""
    require_receiver(context)
    session = context.session
    wanted = session.model.parse(wanted)
    plan = await preview(session, wanted, save=session.can_save)
    if not plan.changes:
        context.say("The receiver has that already. Nothing was sent.")
        return None
    answer = await context.confirm(plan_dialog(context.look, session.model, plan, title=title))
    return await send(context, wanted, plan, save=answer == SAVE) if answer else None


async def save_in_receiver(context: Context, wanted: Values) -> Report | None:
    """Make the receiver keep these values past power-off, if the user agrees."""
    require_receiver(context)
    session, look = context.session, context.look
    plan = await preview(session, wanted, save=True)
    rows = (
        (
            parts.styled(parts.title_of(session.model, key), look.text),
            parts.styled(session.model.label(key, value), look.accent),
        )
        for key, value in wanted.items()
    )
    body = [
        parts.styled("The receiver will keep these after a power-off.", look.text),
        parts.grid(rows),
        parts.styled(plan.overload, look.bad),
        parts.remarks(look.warning, plan.notes),
        parts.commands(look, plan.steps),
    ]
    question = ReviewDialog(
        f"Save in the {session.model.title}", body, [Answer("y", "Save", bool(plan.overload))]
    )
    if not await context.confirm(question):
        return None
    return await send(context, wanted, plan, save=True, label="save")


async def send(
    context: Context, wanted: Values, reviewed: Plan, *, save: bool, label: str = "set"
) -> Report:
    """Apply a plan that the user has agreed to. After Escape, offer to roll back what was sent."""
    so_far: list[Report] = []
    try:
        report = await changes.apply(
            context.session,
            wanted,
            force=bool(reviewed.overload),
            save=save,
            label=label,
            reviewed=reviewed,
            on_interrupted=so_far.append,
        )
    except asyncio.CancelledError:
        if not (so_far and so_far[0].taken and context.resume_after_escape()):
            raise
        context.app.messages.dismiss_all()  # the dialog says it all
        await _offer_roll_back(context, so_far[0], "Interrupted")
        return so_far[0]
    await show_report(context, report)
    return report


async def undo_last(context: Context) -> Report | None:
    require_receiver(context)
    session, look = context.session, context.look
    prepared = await undo.prepare_undo(session)
    plan = await undo.preview_undo(session, prepared)
    sends = bool(plan.changes) or prepared.saves
    intro = [
        parts.styled(f"This takes back {prepared.title}.", look.muted),
        parts.remarks(look.warning, prepared.notes),
    ]
    question = plan_dialog(look, session.model, plan, title="Undo", verb="Undo", intro=intro)
    if sends and not await context.confirm(question):
        return None
    report = await undo.undo(session, prepared)
    if sends or report.failed or prepared.staying:
        title = "Not all was restored" if prepared.staying else ""
        await show_report(context, report, may_roll_back=False, title=title)
    else:
        context.say(
            f"The receiver already has the values from before {prepared.title}, so that now "
            "counts as undone."
        )
    return report


async def restore_lost(context: Context) -> Report | None:
    require_receiver(context)
    session, look = context.session, context.look
    lost = dict(session.lost_settings)
    if not lost:
        context.say("No settings were lost in a restart.")
        return None
    plan = await preview(session, lost)
    intro = [parts.styled("The receiver lost these settings when it restarted.", look.warning)]
    question = plan_dialog(look, session.model, plan, title="Restore", verb="Restore", intro=intro)
    if plan.changes and not await context.confirm(question):
        return None
    report = await undo.restore_lost(session, lost, reviewed=plan)
    await show_report(context, report, may_roll_back=False)
    return report


async def show_report(
    context: Context, report: Report, may_roll_back: bool = True, title: str = ""
) -> None:
    """Show what came of some work. If it made the receiver lose settings, offer to restore them."""
    model = context.session.model
    if report.failed_halfway and may_roll_back:
        await _offer_roll_back(context, report)
    elif needs_dialog(report):
        await context.app.ask(
            outcome_dialog(context.look, model, report, offer_roll_back=False, title=title)
        )
    else:
        if context.tab == "settings":  # its banner and its rows say that already
            report = replace(report, notes=[each for each in report.notes if each != NOT_SAVED])
        context.say(success_message(model, report))
    if report.lost:
        await restore_lost(context)


async def _offer_roll_back(context: Context, report: Report, title: str = "") -> None:
    look, model = context.look, context.session.model
    if await context.app.ask(
        outcome_dialog(look, model, report, offer_roll_back=True, title=title)
    ):
        await undo_last(context)


async def run_action(
    context: Context, name: str, arguments: Mapping[str, object] | None = None
) -> Report | None:
    """Without `arguments`, the user is asked for them."""
    require_receiver(context)
    session, look = context.session, context.look
    action = session.model.action(name)
    if arguments is None:
        job = await _prepare(context, action.name)
    else:
        job = await actions.prepare_action(session, action.name, arguments)
    if job is None:
        return None
    erases = f"This erases {job.erases}." if job.erases else ""
    kept = "The settings go into the history first, so undo brings them back."
    body = [
        parts.styled(erases, look.warning) or parts.styled(action.help, look.text),
        parts.commands(look, job.steps),
        parts.styled(kept if job.keeps_for_undo else "", look.muted),
    ]
    answer = Answer("y", "Erase" if erases else "Run", risky=bool(erases))
    if not await context.confirm(ReviewDialog(action.title, body, [answer])):
        return None
    report = await actions.run_action(session, action.name, job)
    if report.results or report.failed or report.no_receiver:
        await show_report(context, report, may_roll_back=False)
    else:
        await context.app.ask(ReviewDialog(action.title, _fact_table(context)))
    return report


def last_place(context: Context) -> dict[str, str]:
    """Latitude and longitude as they would be typed, if there has been a fix."""
    place = context.session.feed.last_position
    return {"lat": f"{place[0]:.4f}", "lon": f"{place[1]:.4f}"} if place else {}


async def _prepare(context: Context, name: str) -> Job | None:
    """Ask for an action's arguments until they are valid together. None if the user cancels."""
    session, action = context.session, context.session.model.action(name)
    if not action.arguments:
        return await actions.prepare_action(session, name, {})
    typed: Mapping[str, str] | None = last_place(context)
    problem = ""
    while True:
        words = action.title, action.help
        form = ArgumentForm(context.look, *words, action.arguments, typed or {}, problem)
        if (typed := await context.app.ask(form)) is None:
            return None
        try:
            return await actions.prepare_action(session, name, typed)
        except InputError as error:
            problem = error.without_hint


def _fact_table(context: Context) -> list[RenderableType | None]:
    look, facts = context.look, context.session.facts
    rows = [
        (
            parts.styled(fact.label, look.muted),
            parts.styled(fact.text, look.warning if fact.warning else look.text),
        )
        for fact in facts
    ]
    return [parts.grid(rows) or parts.styled("Done.", look.text)]
