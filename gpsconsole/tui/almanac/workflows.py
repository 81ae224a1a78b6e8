"""What the Almanac tab does with files and with the receiver. Each runs under `context.work`."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gpsconsole.almanac.contents import LAST_ERA
from gpsconsole.almanac.conversion import TARGETS, convert_almanac
from gpsconsole.almanac.stored import Dump, load_dump
from gpsconsole.control import transfer
from gpsconsole.model.errors import InputError, SourceError, TransferError
from gpsconsole.receivers.declaration import LAT, LON
from gpsconsole.tui.almanac.state import AlmanacState
from gpsconsole.tui.almanac.summary import era_years
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.arguments import ArgumentForm
from gpsconsole.tui.dialogs.parts import remarks, styled
from gpsconsole.tui.dialogs.review import Answer, ReviewDialog
from gpsconsole.tui.prompts import Choose, Confirm, PathPrompt, ask_where_to_save
from gpsconsole.tui.workflows import last_place, require_receiver, show_report


async def load(context: Context, state: AlmanacState) -> None:
    question = PathPrompt("Open an almanac", "A YUMA or SEM file, or a receiver's dump.")
    if path := await context.app.ask(question):
        state.open(path)


async def choose_era(context: Context, state: AlmanacState) -> None:
    if state.path is None:
        return
    about = "The week number starts again every 1024 weeks, and a file does not say in which era."
    eras = [f"Era {era}: {era_years(era)}" for era in range(LAST_ERA + 1)]
    question = Choose("Week era", about, ["The one nearest the date in use", *eras])
    if (chosen := await context.app.ask(question)) is not None:
        state.open(state.path, chosen - 1 if chosen else None)


async def choose_place(context: Context, state: AlmanacState) -> None:
    about = "Where the forecast is for. Leave both empty to follow the fix."
    place = await _ask_place(context, "Place", about)
    if place is not None:
        state.chosen_place = (place["lat"], place["lon"]) if place else None


async def convert(context: Context, state: AlmanacState) -> None:
    almanac = context.almanac
    if almanac is None or state.path is None:
        return
    question = Choose("Save as", "", [words for _, words, _ in TARGETS])
    if (chosen := await context.app.ask(question)) is None:
        return
    to, words, suffix = TARGETS[chosen]
    name = f"week{almanac.week}{suffix}"
    if path := await ask_where_to_save(context.app, "Save as", f"{words}.", name):
        notes = convert_almanac(almanac, path, to)
        context.say("\n".join([f"Wrote {len(almanac.orbits)} satellites to {path}.", *notes]))


async def read_stored(context: Context, state: AlmanacState) -> None:
    require_receiver(context)
    session = context.session
    if not session.tells_almanac:
        raise InputError(f"The {session.model.title} does not tell what almanac it holds.")
    if warning := session.almanac_warning:
        question = Confirm("Read the stored almanac?", warning, "Read")
        if not await context.app.ask(question):
            return
    if await transfer.read_stored_almanac(session) is None:
        raise SourceError(f"The receiver did not say. {session.diagnosis.explain()}")


async def download(context: Context, state: AlmanacState) -> None:
    session = context.session
    _require_transfer(context)
    name = f"{session.model.name}-{context.clock.utc():%Y-%m-%d}.almanac"
    path = await ask_where_to_save(context.app, "Download the almanac", transfer.FOREWARNING, name)
    if path:
        with _transferring(context, state, "download"):
            report = await transfer.download(session, path)
        state.open_download(path)
        await show_report(context, report, may_roll_back=False)


async def upload(context: Context, state: AlmanacState) -> None:
    _require_transfer(context)
    about = "A file that was downloaded from the same model. It is checked before a byte is sent."
    found = await _ask_dump(context, state, "Upload an almanac", about)
    if found and await _agreed(context, "Upload", *found, ""):
        with _transferring(context, state, "upload"):
            report = await transfer.upload(context.session, found[1])
        await show_report(context, report, may_roll_back=False)


async def quick_start(context: Context, state: AlmanacState) -> None:
    require_receiver(context)
    model, found = context.session.model, None
    takes_seed = any(action.name == "seed" for action in model.actions)
    if model.no_almanac_transfer and not takes_seed:
        raise InputError(f"The {model.title} takes no almanac, position or time that we know of.")
    if not model.no_almanac_transfer:
        options = ["An almanac file, then position and time", "Only position and time"]
        about = "A receiver that has lost its memory needs minutes for a fix. This cures that."
        chosen = await context.app.ask(Choose("Quick start", about, options))
        if chosen == 0:
            found = await _ask_dump(context, state, "Quick start", "A dump of the same model.")
        if chosen is None or (chosen == 0 and found is None):
            return
    about = "Where the antenna is, roughly. It is sent with this computer's time."
    place = await _ask_place(context, "Quick start", about)
    then = "Then it gets the position and this computer's time."
    if place is None or (found and not await _agreed(context, "Start", *found, then)):
        return
    with _transferring(context, state, "quick start"):
        report = await transfer.quick_start(context.session, found and found[1], place)
    await show_report(context, report, may_roll_back=False)


def _require_transfer(context: Context) -> None:
    require_receiver(context)
    transfer.require_transfer(context.session.model)


@contextmanager
def _transferring(context: Context, state: AlmanacState, what: str) -> Iterator[None]:
    state.transfer = what.capitalize()
    try:
        yield
    except asyncio.CancelledError:
        context.say(f"The {what} was stopped. {transfer.AFTER_A_BREAK}", "warning")
        raise
    except TransferError as error:
        if context.session.feed.stale and transfer.AFTER_A_BREAK not in str(error):
            raise TransferError(f"{error} {transfer.AFTER_A_BREAK}") from error
        raise
    finally:
        state.transfer = ""


async def _ask_place(context: Context, title: str, about: str) -> dict[str, float] | None:
    """Empty if both fields were."""
    typed: dict[str, str] | None = last_place(context)
    problem = ""
    while True:
        form = ArgumentForm(context.look, title, about, (LAT, LON), typed or {}, problem)
        if (typed := await context.app.ask(form)) is None:
            return None
        if len(typed) != 1:
            return {f.key: float(str(f.parse(typed[f.key]))) for f in (LAT, LON) if typed}
        problem = "Give both latitude and longitude, or neither."


async def _ask_dump(
    context: Context, state: AlmanacState, title: str, about: str
) -> tuple[Path, Dump] | None:
    is_text = context.almanac is not None and context.almanac.format in ("yuma", "sem")
    start = str(state.path) if state.path and not is_text else ""
    path = await context.app.ask(PathPrompt(title, about, start))
    if path is None:
        return None
    dump = load_dump(path)
    transfer.check_model(dump, context.session.model)
    return path, dump


async def _agreed(context: Context, verb: str, path: Path, dump: Dump, more: str) -> bool:
    look = context.look
    age, *cautions = transfer.describe_dump(dump, context.clock.utc())
    body = [
        styled("✓ ", look.good) + styled(f"{len(dump.data):,} bytes, checked. {age}", look.text),
        remarks(look.warning, cautions),
        styled(f"{transfer.FOREWARNING} {more}", look.muted),
    ]
    review = ReviewDialog(f"Upload {path.name}", body, [Answer("y", verb)])
    return bool(await context.confirm(review))
