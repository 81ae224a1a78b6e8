"""The almanac commands. Those that need no receiver do not import the transfers, which is slow."""

import math
import sys
from collections.abc import Awaitable, Iterator
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from gpsconsole.almanac import predict
from gpsconsole.almanac.contents import OLD_DAYS, Almanac, EraRule, era_years, health_words
from gpsconsole.almanac.formats import AlmanacFile
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.cli import terminal
from gpsconsole.cli.connection import named_model, with_receiver, world
from gpsconsole.cli.options import PATH, Options, json_option, source_options
from gpsconsole.control.connection.session import Session
from gpsconsole.model.coordinates import Coordinate
from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import ERA_WEEKS, utc_from_gps
from gpsconsole.model.kinds import Moment, Number, parse_moment
from gpsconsole.model.setting import Field
from gpsconsole.receivers.almanac_files import convert_almanac, load_almanac, open_almanac, targets

if TYPE_CHECKING:
    from gpsconsole.control.almanac.uploading import UploadPlan

T = TypeVar("T")
_TARGETS = click.Choice([each.name for each in targets()], case_sensitive=False)
_at_option = click.option(
    "--at", metavar="ISO-TIME", help="The time to use the almanac at, in UTC (default: now)."
)
_era_option = click.option(
    "--era",
    type=int,
    help="The era of the almanac's week number: 1 from 1999, 2 from 2019 (default: the latest "
    "that is not in the future, or the one nearest to --at).",
)


@click.group()
def almanac() -> None:
    """Move, show, convert and use almanacs."""


def _moment(at: str | None) -> datetime:
    try:
        return world().clock.utc() if at in (None, "now") else parse_moment(at or "")
    except ValueError as error:
        raise InputError(f"--at takes {Moment.allowed}, not {at!r}. {error}".strip()) from None


def _load(file: Path, at: str | None, era: int | None) -> Almanac:
    return load_almanac(file, _moment(at), era, nearest=at not in (None, "now"))


def _open(file: Path) -> AlmanacFile:
    return open_almanac(file, EraRule(_moment(None)))


@almanac.command()
@source_options()
@click.argument("file", type=PATH)
def download(options: Options, file: Path) -> None:
    """Save the receiver's almanac to FILE."""
    from gpsconsole.cli.results import show_report
    from gpsconsole.control.almanac import transfer

    output = terminal.agreed_output(file, options.yes)
    if model := named_model(options):
        transfer.refuse(model.no_almanac_transfer)

    async def work(session: Session) -> int:
        await transfer.learn_abilities(session)
        transfer.refuse(transfer.why_no_download(session))
        downloading = transfer.download(session, output)
        _, report = await _transferring(session, downloading, uploading=False)
        return show_report(options, session, report, file=str(file))

    sys.exit(with_receiver(options, work))


async def _transferring(session: Session, work: Awaitable[T], uploading: bool = True) -> T:
    """Say first what the transfer does to the output, and afterwards if it was interrupted."""
    from gpsconsole.control.almanac import transfer

    if warning := transfer.transfer_warning(session):
        terminal.tell(warning)
    try:
        return await work
    except BaseException as error:
        if not isinstance(error, Exception):
            terminal.tell(transfer.interruption_note(uploading))
        raise


def _agreed_plan(options: Options, session: Session, source: AlmanacFile) -> "UploadPlan":
    from gpsconsole.control.almanac.transfer import plan_upload

    plan = plan_upload(session, source)
    terminal.tell(" ".join((plan.age, *plan.cautions)))
    if plan.consent and options.yes:
        terminal.tell(plan.consent)
    elif plan.consent:
        terminal.require_consent(plan.consent, yes=False)
    return plan


@almanac.command()
@source_options()
@click.argument("file", type=PATH)
def upload(options: Options, file: Path) -> None:
    """Send an almanac, and prove it by reading it back.

    FILE is a YUMA or SEM file, or a download from any receiver. It is converted on the way.
    """
    from gpsconsole.cli.results import show_report
    from gpsconsole.control.almanac import transfer
    from gpsconsole.control.almanac.uploading import check_model

    source = _open(file)
    if model := named_model(options):
        check_model(source, model)

    async def work(session: Session) -> int:
        await transfer.learn_abilities(session)
        plan = _agreed_plan(options, session, source)
        report = await _transferring(session, transfer.upload(session, plan))
        return show_report(options, session, report)

    sys.exit(with_receiver(options, work))


@almanac.command("quick-start")
@source_options()
@click.argument("file", type=PATH, required=False)
@click.option("--lat", metavar="DEG", help="The antenna's rough latitude: -33.9 or 33.9S.")
@click.option("--lon", metavar="DEG", help="The antenna's rough longitude: -1.1 or 1.1W.")
def quick_start(options: Options, file: Path | None, lat: str | None, lon: str | None) -> None:
    """Send almanac, position and time, then time the first fix.

    FILE is any almanac that `upload` takes.
    """
    from gpsconsole.cli.results import show_report
    from gpsconsole.control.actions import await_first_fix
    from gpsconsole.control.almanac import transfer

    place = {key: typed for key, typed in (("lat", lat), ("lon", lon)) if typed is not None}
    source = _open(file) if file else None

    async def work(session: Session) -> int:
        await transfer.learn_abilities(session)
        transfer.refuse(transfer.why_no_quick_start(session))
        unusable = transfer.why_no_upload(session)
        if source and not unusable:
            plan = _agreed_plan(options, session, source)
            report = await _transferring(session, transfer.quick_start(session, plan, place))
        else:
            report = await transfer.quick_start(session, None, place)
            if source:
                report.notes.insert(0, f"{unusable} The file is not used.")
        waits = not (report.failed or report.no_receiver)
        first_fix_s = await await_first_fix(session) if waits else None
        if first_fix_s:
            report.notes.append(f"First fix after {first_fix_s:.0f} s.")
        return show_report(options, session, report, first_fix_s=first_fix_s)

    sys.exit(with_receiver(options, work))


@almanac.command("show")
@click.argument("file", type=PATH)
@_at_option
@_era_option
@json_option
def show_almanac(file: Path, at: str | None, era: int | None, as_json: bool) -> None:
    """Show a YUMA or SEM file, or a receiver's download."""
    now = _moment(at)
    loaded = _load(file, at, era)
    if as_json:
        terminal.show_json(almanac_as_json(loaded, now))
    else:
        terminal.show("\n".join(summary_lines(loaded, now, chosen_era=era is not None)) + "\n")
        terminal.show_table(orbit_rows(loaded))


@almanac.command()
@click.argument("source", metavar="IN", type=PATH)
@click.argument("target", metavar="OUT", type=PATH)
@click.option("--to", required=True, type=_TARGETS, help="The format of OUT.")
@click.option(
    "--template", type=PATH, help="For a receiver's format: a download from it to fill in."
)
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
    """Convert an almanac. Writing a receiver's format is experimental."""
    loaded = _load(source, at, era)
    output = terminal.agreed_output(target, yes, source, template)
    notes = convert_almanac(loaded, output, to, _open(template) if template else None)
    # YUMA and SEM hold the week modulo 1024, so there the era does not matter.
    if to not in ("yuma", "sem") and (warning := _age_warning(loaded, _moment(at))):
        notes.insert(0, f"{_era_words(loaded)}. {warning} --era chooses another era.")
    for note in notes:
        terminal.tell(note)
    if as_json:
        terminal.show_json({"file": str(target), "satellites": len(loaded.orbits), "notes": notes})
    else:
        terminal.show(f"Wrote {len(loaded.orbits)} satellites of week {loaded.week} to {target}.")


@almanac.command()
@click.argument("file", type=PATH)
@click.option("--lat", required=True, metavar="DEG", help="Such as -33.9, 33.9S or 33°54'S.")
@click.option("--lon", required=True, metavar="DEG", help="Such as -1.1, 1.1W or 1°06'W.")
@click.option("--mask", default="0", metavar="DEG", help="Leave out satellites below this.")
@_at_option
@_era_option
@json_option
def sky(
    file: Path, lat: str, lon: str, mask: str, at: str | None, era: int | None, as_json: bool
) -> None:
    """Predict where the satellites are."""
    north, east, lowest = (
        float(str(Field(name, name, kind).parse(typed)))
        for name, kind, typed in (
            ("--lat", Coordinate(-90, 90, "°", 1e-9, "NS"), lat),
            ("--lon", Coordinate(-180, 180, "°", 1e-9, "EW"), lon),
            ("--mask", Number(-90, 90, "°", 1e-9), mask),
        )
    )
    now = _moment(at)
    loaded = _load(file, at, era)
    seen = predict.sky(loaded.orbits, north, east, now, lowest)
    terminal.tell(" ".join(filter(None, (f"{_era_words(loaded)}.", _age_warning(loaded, now)))))
    if as_json:
        listed = [
            {**s._asdict(), "azimuth": round(s.azimuth, 2), "elevation": round(s.elevation, 2)}
            for s in seen
        ]
        terminal.show_json({"satellites": listed, "at": now.isoformat(), "week": loaded.week})
        return
    rows = [
        (f"{s.prn:3}", f"{s.azimuth:7.1f}", f"{s.elevation:9.1f}", "" if s.healthy else "unhealthy")
        for s in seen
    ]
    terminal.show_table([("PRN", "Azimuth", "Elevation", ""), *rows])


def _era_words(almanac: Almanac) -> str:
    week, era = almanac.week, almanac.era
    return f"Week {week} (week {week % ERA_WEEKS} of era {era}, {era_years(era)})"


def _age_warning(almanac: Almanac, now: datetime) -> str:
    days = abs(almanac.age_days(now))
    if days <= OLD_DAYS:
        return ""
    return f"It is {days:,.0f} days from the time in use, too far for a good prediction."


def summary_lines(almanac: Almanac, now: datetime, chosen_era: bool) -> Iterator[str]:
    days = almanac.age_days(now)
    age = f"{days:,.1f} days old" if days >= 0 else f"{-days:,.1f} days ahead"
    yield f"{almanac.format.upper()} almanac, {len(almanac.orbits)} satellites"
    yield _era_words(almanac) + ("" if chosen_era else ". --era or --at chooses another era.")
    yield f"Reference time {almanac.reference:%Y-%m-%d %H:%M:%S} UTC: {age} on {now:%Y-%m-%d}"
    yield f"Missing PRNs: {', '.join(map(str, almanac.missing_prns)) or 'none'}"
    if almanac.ionosphere:
        alpha, beta = (" ".join(f"{value:.4g}" for value in row) for row in almanac.ionosphere)
        yield f"Ionosphere: alpha {alpha}; beta {beta}"
    if utc := almanac.utc:
        yield f"UTC: {utc.leap_s} leap seconds, offset {utc.a0_s:.3g} s, drift {utc.a1:.3g} s/s"
    yield from filter(None, (_age_warning(almanac, now), *almanac.notes))


def orbit_rows(almanac: Almanac) -> Iterator[tuple[str, ...]]:
    yield "PRN", "Health", "Axis km", "Eccentr.", "Incl.", "Node", "Anomaly", "Reference"
    for orbit in almanac.orbits:
        yield (
            f"{orbit.prn:3}",
            health_words(orbit.health),
            f"{orbit.sqrt_a**2 / 1000:7.1f}",
            f"{orbit.eccentricity:8.6f}",
            f"{math.degrees(orbit.inclination):5.2f}",
            f"{math.degrees(orbit.node) % 360:5.1f}",
            f"{math.degrees(orbit.mean_anomaly) % 360:7.1f}",
            f"{utc_from_gps(orbit.reference_gps_s):%Y-%m-%d %H:%M}",
        )


def almanac_as_json(almanac: Almanac, now: datetime) -> dict[str, object]:
    return {
        "format": almanac.format,
        "week": almanac.week,
        "era": almanac.era,
        "reference": almanac.reference.isoformat(),
        "age_days": round(almanac.age_days(now), 2),
        "missing_prns": almanac.missing_prns,
        "satellites": list(map(_orbit, almanac.orbits)),
        "ionosphere": almanac.ionosphere and almanac.ionosphere._asdict(),
        "utc": almanac.utc and almanac.utc._asdict(),
        "notes": almanac.notes,
    }


def _orbit(orbit: Orbit) -> dict[str, object]:
    """In metres, seconds and degrees."""
    return {
        "prn": orbit.prn,
        "health": orbit.health,
        "healthy": orbit.health == 0,
        "reference": utc_from_gps(orbit.reference_gps_s).isoformat(),
        "semi_major_axis": orbit.sqrt_a**2,
        "eccentricity": orbit.eccentricity,
        "inclination": math.degrees(orbit.inclination),
        "node": math.degrees(orbit.node),
        "node_rate": math.degrees(orbit.node_rate),
        "perigee": math.degrees(orbit.perigee),
        "mean_anomaly": math.degrees(orbit.mean_anomaly),
        "clock_bias": orbit.af0_s,
        "clock_drift": orbit.af1,
    }
