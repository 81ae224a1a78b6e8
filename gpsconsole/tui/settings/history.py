"""The history of changes to this receiver, as a dialog and as a panel."""

from rich.console import Group, RenderableType

from gpsconsole.control.settings import history
from gpsconsole.control.settings.plan import Change
from gpsconsole.tui import workflows
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs import parts
from gpsconsole.tui.dialogs.review import Answer, ReviewDialog

_MOST_ENTRIES = 40
_MOST_KEYS = 6


async def show_history(context: Context) -> None:
    can_undo = not context.session.port.unwritable and history.last_change(context.session)
    review = ReviewDialog(
        "History", recent_changes(context), [Answer("u", "Undo")] if can_undo else [], "Close"
    )
    if await context.app.ask(review):
        await workflows.undo_last(context)


def recent_changes(context: Context) -> list[RenderableType]:
    """The changes to this receiver, the latest first."""
    session, look = context.session, context.look
    own, skipped = history.listing(session)
    shown = [_entry(context, each) for each in own[: -_MOST_ENTRIES - 1 : -1]]
    nothing = "No changes yet. The old values of each are kept here, so that u can undo it."
    damaged = [parts.remarks(look.warning, skipped)] if skipped else []
    return [*shown, *([] if shown else [parts.styled(nothing, look.muted)]), *damaged]


def _entry(context: Context, listed_entry: history.Listed) -> Group:
    look, model = context.look, context.session.model
    entry, state, when = listed_entry
    style = look.muted if state == "undone" else look.bad if "failed" in state else look.warning
    head = parts.styled(f"{when}  ", look.muted)
    head += parts.styled(entry.label, look.strong) + parts.styled(f"  {state}", style)
    made = [Change(key, entry.old.get(key), new) for key, new in entry.new.items()]
    rest = f"and {len(made) - _MOST_KEYS} more" if len(made) > _MOST_KEYS else ""
    rest = rest if made else f"{len(entry.old)} settings were noted first"
    listed = parts.differences(look, model, made[:_MOST_KEYS])
    lines: list[RenderableType | None] = [head, listed, parts.styled(rest, look.muted)]
    return Group(*(line for line in lines if line))
