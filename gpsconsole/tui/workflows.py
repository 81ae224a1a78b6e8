"""The control layer's workflows with their dialogs: show, ask, send, and say what came of it.

Run each with `context.work`, which shows a GpsConsoleError and lets Escape cancel.
"""

from collections.abc import Mapping, Sequence

from rich.console import RenderableType

from gpsconsole.control import actions, changes, undo
from gpsconsole.control.plan import Plan, preview
from gpsconsole.control.report import Report
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Outcome
from gpsconsole.receivers.steps import Job
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs import parts
from gpsconsole.tui.dialogs.arguments import ArgumentForm
from gpsconsole.tui.dialogs.review import Answer, ReviewDialog

_MOST_IN_A_TOAST = 3


def require_receiver(context: Context) -> None:
    """Raises InputError unless a known receiver can be sent to."""
    line = context.session.line
    if line.read_only:
        raise InputError("The console is read-only. Start it without --read-only to change this.")
    context.session.require_writable()
    line.check_open()
    if not context.ready:
        raise InputError("The receiver is still being detected. Try again in a moment.")
    context.session.require_model()


def why_not_ready(context: Context) -> str:
    """What `require_receiver` would say; empty if nothing."""
    try:
        require_receiver(context)
    except GpsConsoleError as error:
        return str(error)
    return ""


async def change(context: Context, wanted: Values, title: str = "Apply") -> Report | None:
    """None if nothing was sent."""
    require_receiver(context)
    session = context.session
    wanted = session.model.parse(wanted)
    plan = await preview(session, wanted)
    if not plan.changes:
        context.say("The receiver has that already. Nothing was sent.")
        return None
    if not await confirm_plan(context, title, plan):
        return None
    report = await changes.apply(session, wanted, force=bool(plan.overload))
    await show_report(context, report)
    return report


async def undo_last(context: Context) -> Report | None:
    require_receiver(context)
    session, look = context.session, context.look
    prepared = await undo.prepare_undo(session)
    plan = await preview(session, prepared.wanted)
    entry = prepared.entry
    about = f"This takes back “{entry.label}” of {entry.time:%Y-%m-%d %H:%M:%S} UTC."
    first = [parts.styled(about, look.muted), parts.remarks(look.warning, prepared.notes)]
    # Even with nothing to send, going ahead marks it as undone and uncovers the change before.
    if not await confirm_plan(context, "Undo", plan, first, verb="Undo"):
        return None
    report = await undo.undo(session, prepared)
    await show_report(context, report, may_roll_back=False)
    return report


async def restore_lost(context: Context) -> Report | None:
    require_receiver(context)
    session = context.session
    lost = dict(session.lost_settings)
    if not lost:
        context.say("No settings were lost in a restart.")
        return None
    plan = await preview(session, lost)
    about = parts.styled(
        "The receiver lost these settings when it restarted.", context.look.warning
    )
    if not await confirm_plan(context, "Restore", plan, [about], verb="Restore"):
        return None
    report = await undo.restore_lost(session, lost)
    await show_report(context, report, may_roll_back=False)
    return report


async def run_action(context: Context, name: str) -> Report | None:
    require_receiver(context)
    session, look = context.session, context.look
    action = session.model.action(name)
    job = await _prepare(context, action.name)
    if job is None:
        return None
    erases = f"This erases {job.erases}." if job.erases else ""
    kept = "The settings go into the history first, so undo brings them back." if job.saves else ""
    body = [
        parts.styled(erases, look.warning) or parts.styled(action.help, look.text),
        parts.commands(look, job.steps),
        parts.styled(kept, look.muted),
    ]
    answer = Answer("y", "Erase" if erases else "Run", risky=bool(erases))
    if not await context.app.ask(ReviewDialog(action.title, body, [answer])):
        return None
    report = await actions.run_action(session, action.name, job)
    if report.results or report.failed or report.no_receiver:
        await show_report(context, report, may_roll_back=False)
    else:
        await context.app.ask(ReviewDialog(action.title, _facts(context)))
    return report


def last_place(context: Context) -> dict[str, str]:
    """Latitude and longitude as they would be typed, if there has been a fix."""
    place = context.session.feed.last_position
    return {"lat": f"{place[0]:.4f}", "lon": f"{place[1]:.4f}"} if place else {}


async def _prepare(context: Context, name: str) -> Job | None:
    """Ask for the arguments until they fit together."""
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
            problem = str(error)


def _facts(context: Context) -> list[RenderableType | None]:
    look, facts = context.look, context.session.facts
    rows = [
        (
            parts.styled(fact.label, look.muted),
            parts.styled(fact.text, look.warning if fact.warning else look.text),
        )
        for fact in facts
    ]
    return [parts.grid(rows) or parts.styled("Done.", look.text)]


async def confirm_plan(
    context: Context,
    title: str,
    plan: Plan,
    first: Sequence[RenderableType | None] = (),
    others: Sequence[Answer] = (),
    verb: str = "Send",
) -> str | None:
    """Show the differences and the exact bytes. "y" is the answer to go ahead."""
    look, model = context.look, context.session.model
    count = len(plan.changes)
    keys = [change.key for change in plan.changes]
    load = plan.load if context.session.affects_load(keys) else None
    nothing = parts.styled("The receiver has these values already.", look.text)
    body = [
        *first,
        parts.styled(plan.overload, look.bad),
        parts.differences(look, model, plan.changes) or nothing,
        parts.remarks(look.warning, plan.notes),
        parts.commands(look, plan.steps),
        load and parts.section("Line budget", look.primary, parts.gauge(look, load, 30)),
    ]
    go = Answer("y", "Send anyway", risky=True) if plan.overload else Answer("y", verb)
    heading = f"{title}: {count} change{'s' * (count != 1)} to the {model.title}"
    return await context.app.ask(ReviewDialog(heading, body, [go, *others]))


async def show_report(context: Context, report: Report, may_roll_back: bool = True) -> None:
    """A word for what went well, a dialog for anything else. Then offer back what was lost."""
    look, model = context.look, context.session.model
    doubtful = any(each.outcome is Outcome.UNCONFIRMED for each in report.results)
    if report.failed or report.no_receiver or doubtful:
        halfway = report.failed_halfway and may_roll_back
        body = [
            parts.styled(_what_was_applied(context, report), look.warning) if halfway else None,
            parts.outcomes(look, model, sorted(report.results, key=lambda r: r.outcome.proved)),
            parts.remarks(look.bad, [report.no_receiver, *report.problems]),
            parts.remarks(look.muted, report.notes),
        ]
        failed = report.failed or report.no_receiver
        title = "Applied in part" if halfway else "Not done" if failed else "Sent, but not proved"
        review = ReviewDialog(title, body, [Answer("y", "Roll back")] * halfway, "Keep" * halfway)
        if await context.app.ask(review):
            await undo_last(context)
    else:
        context.say("\n".join([*_summary(context, report), *report.notes]) or "Done.")
    if report.lost:
        await restore_lost(context)


def _summary(context: Context, report: Report) -> list[str]:
    model = context.session.model
    done = [each for each in report.results if each.outcome is not Outcome.UNCHANGED]
    if len(done) > _MOST_IN_A_TOAST:
        return [f"✓ All {len(done)} changes are proved."]
    if report.results and not done:
        return ["The receiver had that already. Nothing was sent."]
    return [
        f"✓ {parts.title_of(model, each.key)} {each.outcome}: {parts.in_words(model, each)}"
        for each in done
    ]


def _what_was_applied(context: Context, report: Report) -> str:
    proved = {each.key for each in report.results if each.outcome.proved}
    titles = {key: parts.title_of(context.session.model, key) for key in report.taken}
    applied = ", ".join(title for key, title in titles.items() if key in proved)
    unsure = ", ".join(title for key, title in titles.items() if key not in proved)
    more = f" Changed otherwise, or not known: {unsure}." if unsure else ""
    return f"Applied: {applied or 'nothing as it was asked'}.{more}"
