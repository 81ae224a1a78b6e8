"""The almanac commands."""

import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gpsconsole.cli.options import Options, json_option, source_options
from gpsconsole.cli.terminal import check_target, confirm, show, show_json, show_table, tell
from gpsconsole.model.errors import InputError

if TYPE_CHECKING:
    from gpsconsole.almanac.stored import Dump
    from gpsconsole.control.report import Report
    from gpsconsole.control.session import Session

_PATH = click.Path(path_type=Path, readable=False)
_at_option = click.option("--at", metavar="ISO-TIME", help="The time in use, in UTC. Else now.")
_era_option = click.option("--era", type=int, help="The week's era: 1 from 1999, 2 from 2019.")


@click.group()
def almanac() -> None:
    """Move, show, convert and use almanacs."""


def _moment(at: str | None) -> datetime:
    from gpsconsole.cli.connection import world
    from gpsconsole.model.kinds import Moment, parse_moment

    try:
        return world().clock.utc() if at in (None, "now") else parse_moment(at or "")
    except ValueError as error:
        raise InputError(f"--at takes {Moment.allowed}, not {at!r}. {error}".strip()) from None


@almanac.command()
@source_options()
@click.argument("file", type=_PATH)
def download(options: Options, file: Path) -> None:
    """Save the receiver's almanac to FILE."""
    from gpsconsole.cli.connection import named_model, with_receiver
    from gpsconsole.control import transfer

    check_target(file, options.yes)
    if model := named_model(options):
        transfer.require_transfer(model)

    async def work(session: "Session") -> int:
        transfer.require_transfer(session.model)
        tell(transfer.FOREWARNING)
        try:
            report = await transfer.download(session, file)
        except BaseException as error:
            _after_interruption(error)
            raise
        return await _finish(options, session, report, file=str(file))

    sys.exit(with_receiver(options, work))


def _after_interruption(error: BaseException) -> None:
    from gpsconsole.control.transfer import AFTER_A_BREAK

    if not isinstance(error, Exception):
        tell(f"The transfer was stopped. {AFTER_A_BREAK}")


def _checked_dump(options: Options, file: Path) -> "Dump":
    from gpsconsole.almanac.stored import load_dump
    from gpsconsole.cli.connection import named_model
    from gpsconsole.control import transfer

    dump = load_dump(file)
    if model := named_model(options):
        transfer.check_model(dump, model)
    tell(" ".join(transfer.describe_dump(dump, _moment(None))))
    return dump


async def _finish(options: Options, session: "Session", report: "Report", **more: object) -> int:
    """Offer to restore what the restart took."""
    from gpsconsole.cli.results import show_report
    from gpsconsole.control import undo
    from gpsconsole.control.reading import describe_losses

    if report.lost:
        losses = describe_losses(session, report.lost)
        if confirm(f"{losses} Restore them?", options.yes):
            restored = await undo.restore_lost(session, report.lost)
            report.results += restored.results
            report.lost = dict(session.lost_settings)
    return show_report(options, session, report, **more)


@almanac.command()
@source_options()
@click.argument("file", type=_PATH)
def upload(options: Options, file: Path) -> None:
    """Send a saved almanac to the receiver, and prove it."""
    from gpsconsole.cli.connection import with_receiver
    from gpsconsole.control import transfer

    dump = _checked_dump(options, file)

    async def work(session: "Session") -> int:
        transfer.check_model(dump, session.model)
        tell(transfer.FOREWARNING)
        try:
            report = await transfer.upload(session, dump)
        except BaseException as error:
            _after_interruption(error)
            raise
        return await _finish(options, session, report)

    sys.exit(with_receiver(options, work))


@almanac.command("quick-start")
@source_options()
@click.argument("file", type=_PATH, required=False)
@click.option("--lat", metavar="DEG", help="Where the antenna is, roughly.")
@click.option("--lon", metavar="DEG")
def quick_start(options: Options, file: Path | None, lat: str | None, lon: str | None) -> None:
    """Send almanac, position and time, then time the first fix."""
    from gpsconsole.cli.connection import with_receiver
    from gpsconsole.control import transfer
    from gpsconsole.control.actions import await_first_fix

    place = {key: typed for key, typed in (("lat", lat), ("lon", lon)) if typed is not None}
    dump = _checked_dump(options._replace(model=None), file) if file else None

    async def work(session: "Session") -> int:
        if dump and not session.model.no_almanac_transfer:
            tell(transfer.FOREWARNING)
        report = await transfer.quick_start(session, dump, place)
        first_fix_s = None if report.failed else await await_first_fix(session)
        if first_fix_s:
            report.notes.append(f"First fix after {first_fix_s:.0f} s.")
        return await _finish(options, session, report, first_fix_s=first_fix_s)

    sys.exit(with_receiver(options, work))


@almanac.command("show")
@click.argument("file", type=_PATH)
@_at_option
@_era_option
@json_option
def show_almanac(file: Path, at: str | None, era: int | None, as_json: bool) -> None:
    """Show a YUMA, SEM or GN-80 almanac."""
    from gpsconsole.almanac.formats import load_almanac
    from gpsconsole.cli import almanac_listing

    now = _moment(at)
    loaded = load_almanac(file, now, era)
    if as_json:
        show_json(almanac_listing.as_json(loaded, now))
    else:
        show("\n".join(almanac_listing.summary(loaded, now, chosen_era=era is not None)) + "\n")
        show_table(almanac_listing.rows(loaded))


@almanac.command()
@click.argument("source", metavar="IN", type=_PATH)
@click.argument("target", metavar="OUT", type=_PATH)
@click.option("--to", required=True, type=click.Choice(["yuma", "sem", "gn80"], False))
@click.option("--template", type=_PATH, help="For gn80: a dump of the same receiver to fill in.")
@_at_option
@_era_option
@json_option
@click.option("--yes", is_flag=True, help="Replace OUT without asking.")
def convert(
    source: Path,
    target: Path,
    to: str,
    template: Path | None,
    at: str | None,
    era: int | None,
    as_json: bool,
    yes: bool,
) -> None:
    """Convert an almanac. Writing a GN-80 dump is experimental."""
    from gpsconsole.almanac.conversion import convert_almanac
    from gpsconsole.almanac.formats import load_almanac
    from gpsconsole.cli.almanac_listing import age_warning, era_words

    loaded = load_almanac(source, _moment(at), era)
    if target.exists() and any(target.samefile(each) for each in (source, template or source)):
        raise InputError(f"{target} is an input too. Choose another name.")
    check_target(target, yes)
    notes = convert_almanac(loaded, target, to, template)
    # The other two formats hold the week modulo 1024, so there the era does not matter.
    if to == "gn80" and (warning := age_warning(loaded, _moment(at))):
        notes.insert(0, f"{era_words(loaded)}. {warning} --era chooses another era.")
    for note in notes:
        tell(note)
    if as_json:
        show_json({"file": str(target), "satellites": len(loaded.orbits), "notes": notes})
    else:
        show(f"Wrote {len(loaded.orbits)} satellites of week {loaded.week} to {target}.")


@almanac.command()
@click.argument("file", type=_PATH)
@click.option("--lat", required=True, metavar="DEG", help="South is negative.")
@click.option("--lon", required=True, metavar="DEG", help="West is negative.")
@click.option("--mask", default="0", metavar="DEG", help="Leave out satellites below this.")
@_at_option
@_era_option
@json_option
def sky(
    file: Path, lat: str, lon: str, mask: str, at: str | None, era: int | None, as_json: bool
) -> None:
    """Predict where the satellites are."""
    from gpsconsole.almanac import predict
    from gpsconsole.almanac.formats import load_almanac
    from gpsconsole.cli.almanac_listing import age_warning, era_words
    from gpsconsole.model.kinds import Number
    from gpsconsole.model.setting import Field

    north, east, lowest = (
        float(str(Field(name, name, Number(-limit, limit, "°", 1e-9)).parse(typed)))
        for name, limit, typed in (("--lat", 90, lat), ("--lon", 180, lon), ("--mask", 90, mask))
    )
    now = _moment(at)
    loaded = load_almanac(file, now, era)
    seen = predict.sky(loaded.orbits, north, east, now, lowest)
    tell(" ".join(filter(None, (f"{era_words(loaded)}.", age_warning(loaded, now)))))
    if as_json:
        listed = [
            {**s._asdict(), "azimuth": round(s.azimuth, 2), "elevation": round(s.elevation, 2)}
            for s in seen
        ]
        show_json({"satellites": listed, "at": now.isoformat(), "week": loaded.week})
        return
    rows = [
        (f"{s.prn:3}", f"{s.azimuth:7.1f}", f"{s.elevation:9.1f}", "" if s.healthy else "unhealthy")
        for s in seen
    ]
    show_table([("PRN", "Azimuth", "Elevation", ""), *rows])
