"""The texts around the form: the selected row, the pending edits, the receiver and its history."""

from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.text import Text

from gpsconsole.control.settings import history
from gpsconsole.control.settings.plan import Change, check, make_plan
from gpsconsole.datums.choice import DatumChoice
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Several, Value
from gpsconsole.model.setting import Action, Setting
from gpsconsole.model.text import counted
from gpsconsole.tui import workflows
from gpsconsole.tui.base_dialog import Answer, ReviewDialog
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.plan import badge, commands, differences, in_words
from gpsconsole.tui.live.signals import name_of
from gpsconsole.tui.settings.draft import Draft, why_inapplicable
from gpsconsole.tui.settings.form import VOLATILE_MARK, Entry, Remark
from gpsconsole.tui.settings.reader import SettingsReader
from gpsconsole.tui.text import lost_in_words, remarks, spaced, styled

_PROOFS = {
    "query": "Proved by reading it back.",
    "output": "Proved by watching the output.",
    "none": "It may not be provable.",
}
_HOW_PROVED = {
    "verified": "The receiver reported it back",
    "observed": "It shows in the receiver's output",
    "unchanged": "The receiver had it already",
}


def heading(entry: Entry) -> str:
    if isinstance(entry, Setting):
        return " · ".join(dict.fromkeys(filter(None, (entry.title, entry.key, entry.maker_term))))
    if isinstance(entry, Action):
        return entry.title
    return entry if isinstance(entry, str) else entry.name


def describe(
    context: Context, draft: Draft, entry: Entry, typed: Value | None = None
) -> Iterator[Text]:
    """Lines about one row. The most important come first, since a small screen shows few."""
    look = context.look
    if not entry:
        yield styled("No setting fits. Try fewer words, or Escape to see them all.", look.muted)
    elif isinstance(entry, Remark):
        yield styled(entry.about, look.text)
    elif isinstance(entry, Action):
        yield styled(entry.help, look.text)
        yield styled("You see what will be sent first.", look.muted)
    elif isinstance(entry, Setting):
        yield from filter(None, _status_lines(context, draft, entry, typed))
        yield styled(f"{entry.help} {_layers(context, entry)}".strip(), look.text)
        kind = entry.kind
        allowed = f"One of {len(kind.options)}" if isinstance(kind, DatumChoice) else ""
        # The ports come from the factory with different values.
        default = entry.default if context.session.model.is_plain(entry.key) else None
        factory = "" if default is None else f" Factory: {kind.label(default)}."
        words = f"{allowed or f'Takes {kind.allowed}'}.{factory} {_PROOFS[entry.proof]}"
        volatile = "" if entry.persistent else f"{VOLATILE_MARK} May be lost at power-off. "
        yield styled(volatile, look.warning) + styled(words, look.muted)


def _layers(context: Context, setting: Setting) -> str:
    """What a key's row may have no room for."""
    if (state := context.session.settings.key_states.get(setting.key)) is None:
        return ""
    values = {"Stored": state.stored, "Factory": state.factory}
    label = setting.kind.label
    return " ".join(f"{name}: {label(each)}." for name, each in values.items() if each is not None)


def _status_lines(
    context: Context, draft: Draft, setting: Setting, typed: Value | None
) -> Iterator[Text]:
    look, session, key = context.look, context.session, setting.key
    reading, result = session.readings.get(key), draft.results.get(key)
    wanted = draft.edits.get(key) if typed is None else typed
    if result and typed is None and not session.silent:
        how = _HOW_PROVED.get(result.outcome)
        words = (
            f"{how}: {in_words(session.model, result)}" if how else in_words(session.model, result)
        )
        yield badge(look, result.outcome) + styled(f"  {words}", look.text)
    elif why := why_inapplicable(session, draft.edits, setting) or (reading and reading.note):
        yield styled(why, look.warning)
    elif key in draft.edits and not session.model.is_plain(key):
        yield styled(session.inapplicable(draft.edits).get(key, ""), look.bad)
    elif key == "elevation_mask" and isinstance(wanted, int | float):
        yield styled(_cost_of_mask(context, wanted), look.accent)


def _cost_of_mask(context: Context, mask: float) -> str:
    epoch = context.session.feed.latest
    if epoch is None or context.session.feed.stale:
        return ""
    tracked = {
        name_of(each): each.elevation
        for each in sorted(
            epoch.satellites, key=lambda each: (each.system != "GPS", each.system, each.prn)
        )
        if each.cn0 and each.elevation is not None
    }
    if not tracked:
        return ""
    low = [name for name, elevation in tracked.items() if elevation < mask]
    which = f": {', '.join(low)}" if low else ""
    return (
        f"{len(low) or 'None'} of the {len(tracked)} tracked satellites would be below it{which}."
    )


def keys_for(entry: Entry, typing: bool) -> str:
    if typing:
        return "enter keep · esc cancel"
    if isinstance(entry, Setting):
        if isinstance(entry.kind, DatumChoice):
            return "enter search · del revert"
        if isinstance(entry.kind, Several):
            return "enter choose · del revert"
        return "←→ change · enter edit · del revert"
    return "enter run" if isinstance(entry, Action) else ""


def banner(context: Context, reader: SettingsReader) -> str:
    """The one thing about the whole form that the user most needs to know, if there is any."""
    session = context.session
    if session.silent:
        return "The receiver is silent. Its settings are read again when it talks, or with r."
    if reader.problem:
        return f"{reader.problem} Press r to try again."
    if context.working and not context.in_background:
        return ""  # its keys would be refused now, and a dialog may be saying the same
    if lost := len(session.lost_settings):
        return f"{lost_in_words(lost)} Press l to restore."
    if unsaved := len(session.settings.unsaved):
        return f"{counted(unsaved, 'change')} would be lost at power-off. Press s to save."
    if hidden := len(reader.hidden):
        return f"{hidden} hidden: reading them interrupts the output. Press r to read them."
    return ""


def pending_plan(context: Context, draft: Draft) -> RenderableType:
    """The edits and their bytes, worked out from what has been read so far."""
    session, look = context.session, context.look
    if not draft.edits:
        return styled("Your edits show here. Nothing is sent until you apply.", look.muted)
    try:
        check(session, draft.edits)
        plan = make_plan(session, draft.edits, session.readings)
    except InputError as error:
        return styled(f"✗ {error.without_hint}", look.bad)
    body = [
        differences(look, session.model, plan.changes),
        styled(plan.overload, look.bad),
        remarks(look.warning, plan.before_sending),
        differences(look, session.model, plan.side_effects),
        commands(look, plan.steps),
    ]
    return spaced(body)


def nothing_to_set(context: Context) -> Text:
    session, look = context.session, context.look
    if not session.port.live:
        title = "A log has no settings"
        words = "It can only be replayed. Press o to open a receiver or a simulator."
    elif context.problem:
        title, words = "No receiver was found", context.problem
    elif session.port.unwritable:
        title = "Settings cannot be read or changed here"
        words = f"{context.why_not_ready()}\nPress o to open another source."
    elif not context.ready:
        title = "Looking for the receiver"
        words = "Its settings show here as soon as its model is known."
    else:
        title = "No settings are known for this receiver"
        words = (
            "Standard NMEA has none, but the Traffic tab sends raw commands.\n"
            "If it is a supported model, name it: ctrl+p, Choose the model."
        )
    return styled(f"{title}\n\n", look.strong) + styled(words, look.muted)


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
    damaged = [remarks(look.warning, skipped)] if skipped else []
    return [*shown, *([] if shown else [styled(nothing, look.muted)]), *damaged]


def _entry(context: Context, listed_entry: history.Listed) -> Group:
    look, model = context.look, context.session.model
    entry, state, when = listed_entry
    style = look.muted if state == "undone" else look.bad if "failed" in state else look.warning
    head = styled(f"{when}  ", look.muted)
    head += styled(entry.label, look.strong) + styled(f"  {state}", style)
    made = [Change(key, entry.old.get(key), new) for key, new in entry.new.items()]
    rest = f"and {len(made) - _MOST_KEYS} more" if len(made) > _MOST_KEYS else ""
    rest = rest if made else f"{len(entry.old)} settings were noted first"
    listed = differences(look, model, made[:_MOST_KEYS])
    lines: list[RenderableType | None] = [head, listed, styled(rest, look.muted)]
    return Group(*(line for line in lines if line))
