"""The dialog that shows a plan before it is sent: the differences and the exact bytes."""

from collections.abc import Sequence

from rich.console import RenderableType

from gpsconsole.control.settings.plan import Plan
from gpsconsole.receivers.contract.model import Model
from gpsconsole.tui.dialogs import parts
from gpsconsole.tui.dialogs.review import Answer, ReviewDialog
from gpsconsole.tui.look import Look
from gpsconsole.tui.wording import counted

SEND, SAVE = "y", "s"
"""The dialog's answers."""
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
    """If the plan has steps for saving, the user may choose to send it with or without them."""
    effects = parts.differences(look, model, plan.side_effects)
    saving = () if plan.overload else plan.saving  # an overload is never saved
    body = [
        *intro,
        parts.styled(plan.overload, look.bad),
        parts.differences(look, model, plan.changes),
        parts.section("These change with it", look.primary, effects),
        parts.remarks(look.warning, [*plan.notes, _UNLESS_SAVED if saving else ""]),
        parts.commands(look, [step for steps in plan.rounds for step in steps]),
        parts.commands(look, saving, "To be sent for saving"),
        plan.load and parts.section("Line budget", look.primary, parts.gauge(look, plan.load, 30)),
    ]
    answers = [Answer(SEND, "Send anyway", risky=True) if plan.overload else Answer(SEND, verb)]
    if saving:
        answers.append(Answer(SAVE, f"{verb} and save"))
    if plan.changes:
        title = f"{title}: {counted(len(plan.changes), 'change')} to the {model.title}"
    return ReviewDialog(title, body, [*answers, *other_answers])
