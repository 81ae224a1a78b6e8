"""Profiles and the history of changes, in the console."""

from rich.console import Group, RenderableType

from gpsconsole.control import changes, history, profiles
from gpsconsole.control.plan import Change, preview
from gpsconsole.storage.profile_file import PRESET, load_profile, presets
from gpsconsole.tui import workflows
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs import parts
from gpsconsole.tui.dialogs.review import Answer, ReviewDialog
from gpsconsole.tui.prompts import Choose, Confirm, PathPrompt, ask_where_to_save
from gpsconsole.tui.settings.draft import Draft

_MOST_ENTRIES = 40
_MOST_KEYS = 6


async def choose_profile(context: Context, draft: Draft) -> None:
    shipped = presets()
    options = ["Save the receiver's settings to a file…", "Compare with a file, and apply it…"]
    options += [f"Preset {name}: {words}" for name, words in shipped.items()]
    about = "A profile is a TOML file of settings. You see the differences before any is sent."
    chosen = await context.app.ask(Choose("Profiles", about, options))
    if chosen == 0:
        await save_profile(context, draft)
    elif chosen == 1:
        await open_profile(context, draft)
    elif chosen is not None:
        await open_profile(context, draft, PRESET + [*shipped][chosen - 2])


async def save_profile(context: Context, draft: Draft) -> None:
    session = context.session
    about = "It holds what the receiver has, read afresh."
    about += " Your edits are not applied yet, so they are left out." * bool(draft.edits)
    path = await ask_where_to_save(
        context.app, "Save a profile", about, f"{session.model.name}.toml"
    )
    if path is None:
        return
    if any(reading.hidden for reading in session.readings.values()):
        question = Confirm("Read everything?", session.disturbance_warning, "Read")
        if not await context.app.ask(question):
            return
    readings = await profiles.save_profile(session, path)
    count = sum(reading.value is not None for reading in readings.values())
    context.say(f"Saved {count} settings to {path}.")


async def open_profile(context: Context, draft: Draft, name: str = "") -> None:
    session, look = context.session, context.look
    if not name:
        path = await context.app.ask(PathPrompt("Open a profile", "A TOML file."))
        if path is None:
            return
        name = str(path)
    profile = load_profile(name)
    wanted, skipped = await profiles.fit_profile(session, profile)
    plan = await preview(session, wanted)
    rows = (
        (parts.styled(k, look.text), parts.styled(why, look.muted)) for k, why in skipped.items()
    )
    first = [
        parts.styled(profile.description, look.muted),
        parts.section("Left out", look.warning, parts.grid(rows)),
    ]
    title = name.rpartition("/")[2]
    if not plan.changes:
        same = parts.styled(f"No differences in the {len(wanted)} settings that apply.", look.text)
        await context.app.ask(ReviewDialog(title, [*first, same]))
        return
    answer = await workflows.confirm_plan(context, title, plan, first, [Answer("e", "Edit first")])
    if answer == "e":
        for change in plan.changes:
            draft.edit(change.key, change.new)
        context.show("settings")
    elif answer:
        report = await changes.apply(session, wanted, force=bool(plan.overload), label=title)
        await workflows.show_report(context, report)


async def show_history(context: Context) -> None:
    can_undo = not context.session.line.unwritable and history.last_change(context.session)
    review = ReviewDialog(
        "History", recent_changes(context), [Answer("u", "Undo")] * bool(can_undo), "Close"
    )
    if await context.app.ask(review):
        await workflows.undo_last(context)


def recent_changes(context: Context) -> list[RenderableType]:
    """Those to this receiver, the latest first."""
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
    rest = rest if made else f"{len(entry.old)} settings kept"
    listed = parts.differences(look, model, made[:_MOST_KEYS])
    lines: list[RenderableType | None] = [head, listed, parts.styled(rest, look.muted)]
    return Group(*(line for line in lines if line))
