"""The control layer's workflows with their dialogs: show, ask, send, and say what came of it.

Run each with `context.work`, which shows a GpsConsoleError and lets Escape cancel.
"""

import asyncio
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from rich.console import RenderableType

from gpsconsole.control import actions
from gpsconsole.control.report import Report
from gpsconsole.control.settings import changes, undo
from gpsconsole.control.settings.plan import NOT_SAVED, Plan, preview
from gpsconsole.control.settings.saving import find_unsaved
from gpsconsole.model.kinds import Values
from gpsconsole.tui.base_dialog import Answer, ReviewDialog
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.arguments import ask_for_fields
from gpsconsole.tui.dialogs.picker import Choose
from gpsconsole.tui.dialogs.plan import (
    SAVE,
    commands,
    needs_dialog,
    outcome_dialog,
    plan_dialog,
    success_message,
)
from gpsconsole.tui.row_list import Item
from gpsconsole.tui.text import grid, labelled, remarks, styled, title_of


async def change(context: Context, wanted: Values, title: str = "Apply") -> Report | None:
    """Read the receiver, show the plan, and send it if the user agrees. None if it was not sent."""
    context.require_receiver()
    session = context.session
    wanted = session.model.parse(wanted)
    plan = await preview(session, wanted, save=session.can_save)
    if not plan.changes:
        context.say("The receiver has that already. Nothing was sent.")
        return None
    answer = await context.confirm(plan_dialog(context.look, session.model, plan, title=title))
    return await send(context, wanted, plan, save=answer == SAVE) if answer else None


async def save_unsaved(context: Context) -> None:
    """Find what the receiver would forget at power-off, and offer to save it."""
    context.require_receiver()
    if wanted := await find_unsaved(context.session):
        await save_in_receiver(context, wanted)
    else:
        context.session.settings.drop_unsaved(context.session.every_key())
        context.session.changed.send(None)
        context.say("No unsaved change was found. Nothing was sent.")


async def save_in_receiver(context: Context, wanted: Values) -> None:
    """Make the receiver keep these values past power-off, if the user agrees."""
    context.require_receiver()
    session, look = context.session, context.look
    plan = await preview(session, wanted, save=True)
    rows = ((title_of(session.model, k), session.model.label(k, v)) for k, v in wanted.items())
    body = [
        styled("The receiver will keep these after a power-off.", look.text),
        styled(plan.overload, look.bad),
        remarks(look.warning, plan.notes),
        labelled(rows, look.text, look.accent),
        commands(look, plan.steps),
    ]
    question = ReviewDialog(
        f"Save in the {session.model.title}", body, [Answer("y", "Save", bool(plan.overload))]
    )
    if await context.confirm(question):
        await send(context, wanted, plan, save=True, label="save")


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


async def choose_action(context: Context) -> None:
    context.require_receiver()
    offered = context.session.model.actions
    question = Choose("Actions", "", [Item(f"{each.title}…", each.help) for each in offered])
    if (chosen := await context.app.ask(question)) is not None:
        await run_action(context, offered[chosen].name)


async def undo_last(context: Context) -> None:
    context.require_receiver()
    session, look = context.session, context.look
    prepared = await undo.prepare_undo(session)
    plan = await undo.preview_undo(session, prepared)
    sends = bool(plan.changes) or prepared.saves
    intro = [
        styled(f"This takes back {prepared.title}.", look.muted),
        remarks(look.warning, prepared.notes),
    ]
    question = plan_dialog(look, session.model, plan, title="Undo", verb="Undo", intro=intro)
    if sends and not await context.confirm(question):
        return
    report = await undo.undo(session, prepared)
    if sends or report.failed or prepared.staying:
        title = "Not all was restored" if prepared.staying else ""
        await show_report(context, report, may_roll_back=False, title=title)
    else:
        context.say(
            f"The receiver already has the values from before {prepared.title}, so that now "
            "counts as undone."
        )


async def restore_lost(context: Context) -> None:
    context.require_receiver()
    session, look = context.session, context.look
    lost = dict(session.lost_settings)
    if not lost:
        context.say("No settings were lost in a restart.")
        return
    plan = await preview(session, lost)
    intro = [styled("The receiver lost these settings when it restarted.", look.warning)]
    question = plan_dialog(look, session.model, plan, title="Restore", verb="Restore", intro=intro)
    if plan.changes and not await context.confirm(question):
        return
    report = await undo.restore_lost(session, lost, reviewed=plan)
    await show_report(context, report, may_roll_back=False)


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
        then = _state_of(context, report)
        context.say(
            success_message(model, report), holds=lambda: _state_of(context, report) == then
        )
    if report.lost:
        await restore_lost(context)


def _state_of(context: Context, report: Report) -> object:
    """What a message of success speaks of: these settings' values, and which are not saved."""
    session, keys = context.session, {each.key for each in report.results}
    values = {key: value for key, value in session.known_values().items() if key in keys}
    return values, keys & session.settings.unsaved.keys()


async def _offer_roll_back(context: Context, report: Report, title: str = "") -> None:
    look, model = context.look, context.session.model
    if await context.app.ask(
        outcome_dialog(look, model, report, offer_roll_back=True, title=title)
    ):
        await undo_last(context)


async def run_action(
    context: Context, name: str, arguments: Mapping[str, object] | None = None
) -> None:
    """Without `arguments`, the user is asked for them."""
    context.require_receiver()
    session, look = context.session, context.look
    action = session.model.action(name)
    prepare = partial(actions.prepare_action, session, action.name)
    if arguments is None and action.arguments:
        form = action.title, action.help, action.arguments, last_place(context)
        job = await ask_for_fields(context.app, *form, accept=prepare)
    else:
        job = await prepare(arguments or {})
    if job is None:
        return
    erases = f"This erases {job.erases}." if job.erases else ""
    kept = "The settings go into the history first, so undo brings them back."
    body = [
        styled(erases, look.warning) or styled(action.help, look.text),
        commands(look, job.steps),
        styled(kept if job.keeps_for_undo else "", look.muted),
    ]
    answer = Answer("y", "Erase" if erases else "Run", risky=bool(erases))
    if not await context.confirm(ReviewDialog(action.title, body, [answer])):
        return
    report = await actions.run_action(session, action.name, job)
    if report.results or report.failed or report.no_receiver:
        await show_report(context, report, may_roll_back=False)
    else:
        await context.app.ask(ReviewDialog(action.title, _fact_table(context)))


def last_place(context: Context) -> dict[str, str]:
    """Latitude and longitude as they would be typed, if there has been a fix."""
    place = context.session.feed.last_position
    return {"lat": f"{place[0]:.4f}", "lon": f"{place[1]:.4f}"} if place else {}


def _fact_table(context: Context) -> list[RenderableType | None]:
    look, facts = context.look, context.session.status.facts.values()
    rows = [
        (
            styled(fact.label, look.muted),
            styled(fact.text, look.warning if fact.warning else look.text),
        )
        for fact in facts
    ]
    return [grid(rows) or styled("Done.", look.text)]
