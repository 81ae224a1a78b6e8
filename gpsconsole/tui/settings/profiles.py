"""The dialogs for saving a profile, and for comparing with one and applying it."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path

from rich.console import RenderableType

from gpsconsole.control.settings import profiles
from gpsconsole.control.settings.listing import holds_more
from gpsconsole.control.settings.plan import preview
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.outcome import by_reason
from gpsconsole.model.text import counted
from gpsconsole.storage.profile_file import FACTORY, PRESET, load_profile, presets
from gpsconsole.tui import workflows
from gpsconsole.tui.base_dialog import Answer, ReviewDialog
from gpsconsole.tui.context import Context, Work
from gpsconsole.tui.dialogs.files import PROFILES, ask_for_file, ask_where_to_save
from gpsconsole.tui.dialogs.picker import Choose
from gpsconsole.tui.dialogs.plan import SAVE, plan_dialog
from gpsconsole.tui.row_list import Item
from gpsconsole.tui.settings.draft import Draft
from gpsconsole.tui.settings.reader import may_disturb
from gpsconsole.tui.text import labelled, section, styled
from gpsconsole.tui.themes import Look

_EDIT = "e"


async def choose_profile(context: Context, draft: Draft) -> None:
    options = profile_options(context, draft)
    about = "A profile is a TOML file of settings. You see the differences before any is sent."
    if (chosen := await context.app.ask(Choose("Profiles", about, [*options]))) is not None:
        await [*options.values()][chosen]()


def profile_options(context: Context, draft: Draft) -> dict[Item, Callable[[], Work]]:
    """What can be done with profiles, for the menu and the palette."""
    save, apply = partial(save_profile, context, draft), partial(open_profile, context, draft)
    options: dict[Item, Callable[[], Work]] = {
        Item("Save a profile…", "The receiver's settings, to a file"): save,
        Item("Apply a profile…", "Compare with a file first"): apply,
    }
    if holds_more(context.session):
        every = Item("Save all keys…", "Also those that are as from the factory")
        options[every] = partial(save, everything=True)
    for name, words in presets().items():
        if name == FACTORY or load_profile(PRESET + name).settings_for(context.session.model):
            options[Item(f"Preset: {name}", words)] = partial(apply, PRESET + name)
    return options


async def save_profile(context: Context, draft: Draft, everything: bool = False) -> None:
    session = context.session
    about = "The settings are read again from the receiver, and written to this file."
    if draft.edits:
        about += " Your edits are not applied yet, so they are left out."
    offered = f"{session.model.name}.toml"
    output = await ask_where_to_save(context.app, "Save a profile", about, PROFILES, offered)
    if output is None or not await _may_read(context, session.model.by_key):
        return
    readings, left_out = await profiles.save_profile(session, output, everything)
    count = sum(reading.value is not None for reading in readings.values())
    context.say(f"Saved {counted(count, 'setting')} to {output.path}.")
    if left_out:
        kept_out = _reasons(context.look, "A profile cannot hold these", left_out)
        await context.app.ask(ReviewDialog(f"Saved to {output.path.name}", [kept_out]))


async def open_profile(context: Context, draft: Draft, name: str = "") -> None:
    """Compare with a preset or a file, and offer to apply it. Without `name`, ask for a file."""
    session, look = context.session, context.look
    if not name:
        path = await ask_for_file(context.app, "Open a profile", "", PROFILES)
        if path is None:
            return
        name = str(path)
    profile = load_profile(name)
    wanted, skipped, _ = await profiles.fit_profile(session, profile)
    if not await _may_read(context, wanted):
        return
    differences, unread, plan = await profiles.compare(session, wanted)
    title = Path(name).name
    intro = [
        styled(profile.description, look.muted),
        _reasons(look, "Left out", profiles.worth_telling(profile, session.model, skipped)),
        _reasons(look, "Could not be compared", unread),
    ]
    if not differences and not unread:
        same = styled(f"No difference in {counted(len(wanted), 'setting')}.", look.text)
        answers = [Answer(SAVE, "Save in the receiver", risky=True)] if session.can_save else []
        if await context.app.ask(ReviewDialog(title, [*intro, same], answers, "Close")):
            await workflows.save_in_receiver(context, wanted)
        return
    if session.can_save:
        plan = await preview(session, wanted, save=True)
    edit_first = [Answer(_EDIT, "Edit first")]
    answer = await context.confirm(
        plan_dialog(look, session.model, plan, title=title, intro=intro, other_answers=edit_first)
    )
    if answer == _EDIT:
        for change in plan.changes:
            draft.edit(change.key, change.new)
        context.show("settings")
    elif answer:
        await profiles.require_same_site(session, wanted)
        await workflows.send(context, wanted, plan, save=answer == SAVE, label=title)


async def _may_read(context: Context, keys: Collection[str]) -> bool:
    """Ask the user first if reading these settings would interrupt the receiver's output."""
    session = context.session
    quick = [key for key in keys if not session.model.by_key[key].timed]
    if not (session.disturbance_warning and quick):
        return True
    readings = await read_settings(session, quick, disturb=False)
    return not any(reading.hidden for reading in readings.values()) or await may_disturb(context)


def _reasons(look: Look, heading: str, reasons: Mapping[str, str]) -> RenderableType | None:
    """Keys that share a reason share a row."""
    rows = ((", ".join(keys), why) for why, keys in by_reason(reasons))
    return section(heading, look.warning, labelled(rows, look.text, look.muted))
