"""What the Almanac tab does with files and with the receiver. Each runs under `context.work`."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

from gpsconsole.almanac.contents import LAST_ERA, era_years
from gpsconsole.control.almanac import transfer
from gpsconsole.control.almanac.uploading import UploadPlan, holdings_in_words
from gpsconsole.control.connection.session import Session
from gpsconsole.control.report import Report
from gpsconsole.model.errors import InputError, TransferError
from gpsconsole.receivers.almanac_files import convert_almanac, targets
from gpsconsole.receivers.contract.model import LAT, LON
from gpsconsole.tui.almanac.state import AlmanacState
from gpsconsole.tui.base_dialog import Answer, Confirm, ReviewDialog
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.arguments import ask_for_fields
from gpsconsole.tui.dialogs.files import ALMANACS, ask_for_file, ask_where_to_save
from gpsconsole.tui.dialogs.picker import Choose
from gpsconsole.tui.row_list import Item
from gpsconsole.tui.text import remarks, styled
from gpsconsole.tui.workflows import last_place, show_report

_FILES = "A YUMA or SEM file, or a receiver's download."


async def load(context: Context, state: AlmanacState, title: str = "Open an almanac") -> None:
    if path := await ask_for_file(context.app, title, _FILES, ALMANACS):
        state.open(path)


async def choose_era(context: Context, state: AlmanacState) -> None:
    about = "The week number starts again every 1024 weeks, and a file does not say in which era."
    eras = [f"Era {era}: {era_years(era)}" for era in range(LAST_ERA + 1)]
    options = ["The one that suits the date in use", *eras]
    at = 0 if state.era is None else state.era + 1
    items = [Item(text, marked=n == at) for n, text in enumerate(options)]
    question = Choose("Week era", about, items, at)
    if (chosen := await context.app.ask(question)) is not None:
        state.use_era(chosen - 1 if chosen else None)


async def choose_place(context: Context, state: AlmanacState) -> None:
    about = "Where the forecast is for. Leave both empty to follow the fix."
    place = await _ask_place(context, "Place", about)
    if place is not None:
        state.chosen_place = (place["lat"], place["lon"]) if place else None


async def convert(context: Context, state: AlmanacState) -> None:
    almanac = context.almanac
    if almanac is None:
        return
    question = Choose("Save as", "", [target.description for target in targets()])
    if (chosen := await context.app.ask(question)) is None:
        return
    to, words, suffix = targets()[chosen]
    name = f"week{almanac.week}{suffix}"
    replay = context.session.replay
    inputs = (state.path, replay.path if replay else None)
    if output := await ask_where_to_save(
        context.app, "Save as", f"{words}.", ALMANACS, name, *inputs
    ):
        notes = convert_almanac(almanac, output, to)
        wrote = f"Wrote {len(almanac.orbits)} satellites to {output.path}."
        context.say("\n".join([wrote, *notes]))


async def read_stored(context: Context, state: AlmanacState) -> None:
    context.require_receiver()
    if warning := context.session.almanac_warning:
        question = Confirm("Ask what almanac it holds?", warning, "Ask")
        if not await context.confirm(question):
            return
    held = await transfer.read_holdings(context.session)
    if held.prns is None:  # a list of satellites shows in the tab
        context.say(f"The receiver holds {holdings_in_words(held)}.")


async def fetch(context: Context, state: AlmanacState) -> None:
    """Read the receiver's almanac into the chart, with no file."""
    session = context.session
    await _require(context, transfer.why_no_orbits)
    if warning := transfer.transfer_warning(session):
        question = Confirm("Read the receiver's almanac into the chart?", warning, "Read")
        if not await context.confirm(question):
            return
    with _transferring(context, state, "download"):
        fetched, report = await transfer.download(session, None)
    state.show(fetched, None)
    await show_report(context, report, may_roll_back=False)


async def download(context: Context, state: AlmanacState) -> None:
    session = context.session
    await _require(context, transfer.why_no_download)
    name = f"{session.model.name}-{context.clock.utc():%Y-%m-%d}.almanac"
    about = transfer.transfer_warning(session)
    if output := await ask_where_to_save(
        context.app, "Download the almanac", about, ALMANACS, name
    ):
        with _transferring(context, state, "download"):
            fetched, report = await transfer.download(session, output)
        state.show(fetched, output.path)
        await show_report(context, report, may_roll_back=False)


async def upload(context: Context, state: AlmanacState) -> None:
    await _require(context, transfer.why_no_upload)
    plan = await _plan(context, state, "Upload an almanac")
    if plan and await _agreed(context, state, plan, verb="Upload"):
        await _send(context, state, "upload", transfer.upload(context.session, plan))


async def quick_start(context: Context, state: AlmanacState) -> None:
    session = context.session
    await _require(context, transfer.why_no_quick_start)
    seeds, plan = transfer.takes_seed(session), None
    with_almanac = await _wants_almanac(context, state) if seeds else True
    if with_almanac is None:
        return
    if with_almanac and (plan := await _plan(context, state, "Quick start")) is None:
        return
    about = "Where the antenna is, roughly. It is sent with this computer's time."
    place = await _ask_place(context, "Quick start", about) if seeds else {}
    then = "Then it gets the position and this computer's time." if seeds else ""
    if place is None or (plan and not await _agreed(context, state, plan, "Start", then)):
        return
    send = transfer.quick_start(session, plan, place)
    if plan:
        await _send(context, state, "quick start", send)
    else:
        await show_report(context, await send, may_roll_back=False)


async def _send(context: Context, state: AlmanacState, what: str, send: Awaitable[Report]) -> None:
    with _transferring(context, state, what):
        report = await send
    await show_report(context, report, may_roll_back=False)


async def _require(context: Context, why_not: Callable[[Session], str]) -> None:
    context.require_receiver()
    await transfer.learn_abilities(context.session)
    transfer.refuse(why_not(context.session))


async def _wants_almanac(context: Context, state: AlmanacState) -> bool | None:
    """Whether a quick start is to begin with an almanac; None if the user cancels."""
    if transfer.why_no_upload(context.session):
        return False
    which = "An almanac file"
    if state.file:
        which = state.path.name if state.path else "The open almanac"
    options = [f"{which}, then position and time", "Only position and time"]
    about = "A receiver that has lost its memory needs minutes for a fix. This shortens the wait."
    chosen = await context.app.ask(Choose("Quick start", about, options))
    return None if chosen is None else chosen == 0


@contextmanager
def _transferring(context: Context, state: AlmanacState, what: str) -> Iterator[None]:
    state.transfer = what.capitalize()
    held = (
        "" if what == "download" else " The receiver may be left with only a part of the almanac."
    )
    try:
        with context.costly_to_stop(f"The {what} is not finished.{held}"):
            yield
    except asyncio.CancelledError:
        context.say(transfer.interruption_note(uploading=what != "download"), "warning")
        raise
    except TransferError as error:
        if context.session.feed.stale and transfer.AFTER_A_BREAK not in str(error):
            raise TransferError(f"{error.without_hint} {transfer.AFTER_A_BREAK}") from error
        raise
    finally:
        state.transfer = ""


async def _ask_place(context: Context, title: str, about: str) -> dict[str, float] | None:
    """Empty if both fields were."""

    async def accept(typed: dict[str, str]) -> dict[str, float]:
        if len(typed) == 1:
            raise InputError("Give both latitude and longitude, or neither.")
        return {f.key: float(str(f.parse(typed[f.key]))) for f in (LAT, LON) if typed}

    return await ask_for_fields(context.app, title, about, (LAT, LON), last_place(context), accept)


async def _plan(context: Context, state: AlmanacState, title: str) -> UploadPlan | None:
    """For the almanac that is open. If none is, the user is asked for a file."""
    if state.file is None:
        await load(context, state, title)
    try:
        return transfer.plan_upload(context.session, state.file) if state.file else None
    except InputError as error:  # the file stays open, so the same key would only fail again
        raise InputError(f"{error.without_hint} L opens another file.") from error


async def _agreed(
    context: Context, state: AlmanacState, plan: UploadPlan, verb: str, then: str = ""
) -> bool:
    look = context.look
    effects = f"{transfer.transfer_warning(context.session)} {then}".strip()
    body = [
        styled("✓ ", look.good) + styled(f"{plan.size}, checked. {plan.age}", look.text),
        remarks(look.warning, [*plan.cautions, plan.consent]),
        styled(effects, look.muted) if effects else None,
    ]
    title = f"Upload {state.path.name if state.path else 'the open almanac'}"
    return bool(await context.confirm(ReviewDialog(title, body, [Answer("y", verb)])))
