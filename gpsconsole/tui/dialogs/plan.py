"""How a plan is shown before it is sent, and its outcome afterwards."""

from collections.abc import Iterable, Mapping, Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from gpsconsole.control.report import Report
from gpsconsole.control.settings import saving
from gpsconsole.control.settings.plan import Change, Plan
from gpsconsole.model.outcome import Outcome, Result
from gpsconsole.model.text import counted, show_bytes
from gpsconsole.receivers.contract.abilities import Load
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.steps import Step
from gpsconsole.tui.base_dialog import Answer, ReviewDialog
from gpsconsole.tui.row_view import bar
from gpsconsole.tui.text import BOLD, grid, remarks, section, styled, title_of
from gpsconsole.tui.themes import Look


def differences(look: Look, model: Model, changes: Iterable[Change]) -> Table | None:
    return grid(
        (
            styled(title_of(model, key), look.text),
            styled("not read" if old is None else model.label(key, old), look.muted),
            styled("→", look.muted),
            styled(model.label(key, new), look.accent + BOLD),
        )
        for key, old, new in changes
    )


def commands(look: Look, steps: Sequence[Step], heading: str = "To be sent") -> Group | None:
    def described(step: Step) -> Group:
        later = styled("(its bytes depend on what is read first)", look.muted)
        sent = styled(show_bytes(step.data), look.muted) if step.data else later
        return Group(styled(step.text, look.text), sent)

    rows = ((styled(str(n), look.muted), described(step)) for n, step in enumerate(steps, 1))
    return section(heading, look.primary, grid(rows))


def gauge(look: Look, load: Load, width: int) -> Text:
    share = load.needed / load.capacity
    style = look.bad if load.overloaded else look.warning if share > 0.9 else look.good
    figures = f" {load.needed} of {load.capacity} bytes/s"
    words = (f"{figures}: too much", look.bad) if load.overloaded else (figures, look.muted)
    return Text.assemble(*bar(share, width, style, look.muted), words)


def gauges(look: Look, loads: Mapping[str, Load | None], width: int) -> Table | None:
    """A gauge for each port, after its name."""
    known = ((port, load) for port, load in loads.items() if load)
    return grid((styled(port.upper(), look.text), gauge(look, load, width)) for port, load in known)


def badge(look: Look, outcome: Outcome) -> Text:
    if outcome is Outcome.UNCHANGED:
        return styled(f"= {outcome}", look.muted)
    if outcome.proved:
        return styled(f"✓ {outcome}", look.good + BOLD)
    mark, style = ("✗", look.bad) if outcome.failed else ("?", look.warning)
    return styled(f"{mark} {outcome}", style + BOLD)


def in_words(model: Model, result: Result) -> str:
    """A result as a sentence: what was wanted, what the receiver has, and why."""
    wanted, actual = (model.label(result.key, each) for each in (result.wanted, result.actual))
    if result.outcome.proved:
        return f"{actual}. {result.reason}" if result.reason else actual
    if result.key == saving.KEY:
        return result.reason
    words = "" if result.wanted is None else f"Wanted {wanted}"
    words += "" if result.actual is None else f", but the receiver has {actual}"
    return " ".join(filter(None, (words and f"{words}.", result.reason)))


def outcomes(look: Look, model: Model, results: Iterable[Result]) -> Table | None:
    rows = (
        (
            badge(look, each.outcome),
            styled(title_of(model, each.key), look.text),
            styled(in_words(model, each), look.muted if each.outcome.proved else look.text),
        )
        for each in results
    )
    return grid(rows, unwrapped=2)


SEND, SAVE = "y", "s"
"""The dialog's answers."""
_MOST_ABOVE_WARNINGS = 8  # more would push them off a small screen
_UNLESS_SAVED = "Unless it is saved, the receiver forgets this at power-off."


def plan_dialog(
    look: Look,
    model: Model,
    plan: Plan,
    *,
    title: str,
    verb: str = "Send",
    intro: Sequence[RenderableType | None] = (),
    other_answers: Sequence[Answer] = (),
) -> ReviewDialog:
    """The changes and their warnings, then the bytes. Saving is an answer of its own."""
    effects = differences(look, model, plan.side_effects)
    saving = () if plan.overload else plan.saving  # an overload is never saved
    changes = differences(look, model, plan.changes)
    notes = remarks(look.warning, [*plan.notes, _UNLESS_SAVED if saving else ""])
    warnings = Text("\n").join(each for each in (styled(plan.overload, look.bad), notes) if each)
    loads = {model.port: plan.load, **plan.other_loads}
    body = [
        *intro,
        *((warnings, changes) if len(plan.changes) > _MOST_ABOVE_WARNINGS else (changes, warnings)),
        section("These change with it", look.primary, effects),
        section("Line budget", look.primary, gauges(look, loads, 30)),
        commands(look, [step for steps in plan.rounds for step in steps]),
        commands(look, saving, "To be sent for saving"),
    ]
    answers = [Answer(SEND, "Send anyway", risky=True) if plan.overload else Answer(SEND, verb)]
    if saving:
        answers.append(Answer(SAVE, f"{verb} and save"))
    if plan.changes:
        title = f"{title}: {counted(len(plan.changes), 'change')} to the {model.title}"
    return ReviewDialog(title, body, [*answers, *other_answers])


_MOST_IN_A_MESSAGE = 3


def needs_dialog(report: Report) -> bool:
    unconfirmed = any(each.outcome is Outcome.UNCONFIRMED for each in report.results)
    return report.failed or bool(report.no_receiver) or unconfirmed


def success_message(model: Model, report: Report) -> str:
    done = [each for each in report.results if each.outcome is not Outcome.UNCHANGED]
    if len(done) > _MOST_IN_A_MESSAGE:
        lines = [f"✓ All {len(done)} changes are proved."]
    elif report.results and not done:
        lines = ["The receiver had that already. Nothing was sent."]
    else:
        lines = [
            f"✓ {title_of(model, each.key)} {each.outcome}: {in_words(model, each)}"
            for each in done
        ]
    return "\n".join([*lines, *report.notes]) or "Done."


def outcome_dialog(
    look: Look, model: Model, report: Report, *, offer_roll_back: bool, title: str = ""
) -> ReviewDialog:
    """Every result, the unproved first. The dialog's answer is true for a roll-back."""
    body = [
        outcomes(look, model, sorted(report.results, key=lambda each: each.outcome.proved)),
        remarks(look.bad, [report.no_receiver, *report.problems]),
        remarks(look.muted, report.notes),
    ]
    if offer_roll_back:
        body.insert(0, styled(_what_was_applied(model, report), look.warning))
        return ReviewDialog(title or "Applied in part", body, [Answer("y", "Roll back")], "Keep")
    if report.failed or report.no_receiver:
        return ReviewDialog("Not done", body)
    return ReviewDialog(title or "Sent, but not proved", body)


def _what_was_applied(model: Model, report: Report) -> str:
    return " ".join(
        f"{opening}: {', '.join(title_of(model, key) for key in keys)}."
        for opening, keys in zip(
            ("Applied", "May have changed"), report.taken_by_proof(), strict=True
        )
        if keys
    )
