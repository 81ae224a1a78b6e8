"""The open almanac and the receiver's own in a few lines each, and the table of orbits."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from rich.style import Style
from rich.text import Text

from gpsconsole.almanac.contents import GPS_PRNS, OLD_DAYS, Almanac, health_words
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.control.almanac import transfer
from gpsconsole.model.gpstime import utc_from_gps
from gpsconsole.model.signal import Progress
from gpsconsole.tui.almanac.state import AlmanacState
from gpsconsole.tui.context import Context
from gpsconsole.tui.row_list import RowList, in_columns
from gpsconsole.tui.row_view import bar
from gpsconsole.tui.text import styled
from gpsconsole.tui.themes import Look


def _row(look: Look, name: str, text: str, style: Style | None = None) -> Text:
    return styled(f"{name:11}", look.muted) + styled(text, style or look.text)


def _listed(prns: tuple[int, ...]) -> str:
    return f"PRN {', '.join(map(str, prns))}" if prns else "none"


def of_file(context: Context, state: AlmanacState) -> Iterator[Text]:
    look, almanac = context.look, context.almanac
    if almanac is None:
        words = "None is open. L opens a YUMA or SEM file, or a receiver's dump."
        yield styled(state.problem or words, look.warning if state.problem else look.muted)
        return
    days = almanac.age_days(state.now)
    age = f"{abs(days):,.{abs(days) < 10:d}f} days {'old' if days >= 0 else 'ahead'}"
    dated = _row(look, "Reference", f"{almanac.reference:%Y-%m-%d}, ")
    yield dated + styled(age, look.warning if abs(days) > OLD_DAYS else look.good)
    how = "assumed" if state.era is None else "chosen"
    era = f"  in era {almanac.era} ({how})"
    yield _row(look, "Week", str(almanac.week)) + styled(era, look.muted)
    unhealthy = tuple(orbit.prn for orbit in almanac.orbits if orbit.health)
    sick = styled(f"; {_listed(unhealthy)} unhealthy" if unhealthy else ", all healthy", look.text)
    yield _row(look, "Satellites", str(len(almanac.orbits))) + sick
    yield _row(look, "Missing", _listed(almanac.missing_prns))


def extras(look: Look, almanac: Almanac | None) -> Iterator[Text]:
    """What only a receiver's dump carries."""
    if almanac and almanac.ionosphere:
        for name, row in zip(("alpha", "beta"), almanac.ionosphere, strict=True):
            yield _row(look, f"Ion {name}", "  ".join(f"{value:.4g}" for value in row))
    if almanac and (utc := almanac.utc):
        yield _row(look, "UTC", f"{utc.leap_s} leap seconds, offset {utc.a0_s:.3g} s")


def warnings(context: Context, state: AlmanacState) -> list[str]:
    almanac = context.almanac
    if almanac is None:
        return []
    if abs(almanac.age_days(state.now)) <= OLD_DAYS:
        return list(almanac.notes)
    old = "It is too far from the date in use to predict well. Get a fresh one."
    return [old, *almanac.notes]


def of_receiver(context: Context, width: int) -> Iterator[Text]:
    look, session = context.look, context.session
    stored, feed = session.status.almanac, session.feed
    if not session.port.live:
        yield styled("A log has no receiver to ask.", look.muted)
        return
    if stored and stored.prns:
        missing = tuple(prn for prn in GPS_PRNS if prn not in stored.prns)
        sick = f"; {_listed(stored.unhealthy)} unhealthy" if stored.unhealthy else ""
        rows = {"Satellites": f"{len(stored.prns)}{sick}", "Missing": _listed(missing)}
        if stored.date:
            rows["Its date"] = f"{stored.date:%Y-%m-%d}"
        for name, text in rows.items():
            row = _row(look, name, text)
            row.truncate(width, overflow="ellipsis")
            yield row
    elif stored:
        yield _row(look, "Almanac", "none", look.warning)
    elif session.tells_almanac:
        words = "not known" if session.port.unwritable else "not known; r asks"
        yield _row(look, "Almanac", words, look.muted)
    if feed.searching_s is not None:
        yield _row(look, "First fix", f"searching for {feed.searching_s:.0f} s", look.warning)
    elif feed.first_fix_s is not None:
        yield _row(look, "First fix", f"after {feed.first_fix_s:.0f} s", look.good)
    else:
        yield _row(look, "First fix", "timed after a restart", look.muted)
    if context.ready and transfer.why_no_upload(session) and transfer.why_no_download(session):
        yield styled(transfer.why_no_download(session), look.muted)


def progress(look: Look, state: Progress) -> Text:
    done = bar(state.fraction, 50, look.primary, look.muted) if state.fraction else []
    return Text.assemble(styled(state.text, look.text), "\n\n", *done)


def no_forecast(context: Context) -> Text:
    look = context.look
    title, words = "No position yet", "The forecast shows with the first fix. W gives a place."
    if context.almanac is None:
        title = "An almanac tells where the satellites will be"
        words = (
            "With one, this chart shows what an elevation mask will cost, and the sky shows the "
            "satellites that should be up but are not heard.\n\nL opens a file"
        )
        session = context.session
        if not (session.port.unwritable or transfer.why_no_orbits(session)):
            words += " · F fetches the receiver's own"
    return styled(f"{title}\n\n", look.strong) + styled(words, look.muted)


class _Column(NamedTuple):
    title: str
    width: int
    text: Callable[[Orbit], str]


def _angle(radians: float) -> str:
    return f"{math.degrees(radians) % 360:5.1f}°"


# Those at the end give way on a narrow screen. Health is last on it, where it has room to run on.
_COLUMNS = (
    _Column("PRN", 5, lambda orbit: f"{orbit.prn:3}"),
    _Column("Reference", 18, lambda orbit: f"{utc_from_gps(orbit.reference_gps_s):%Y-%m-%d %H:%M}"),
    _Column("Axis km", 9, lambda orbit: f"{orbit.sqrt_a**2 / 1000:7.1f}"),
    _Column("Eccentr.", 9, lambda orbit: f"{orbit.eccentricity:8.6f}"),
    _Column(" Incl.", 8, lambda orbit: _angle(orbit.inclination)),
    _Column("  Node", 8, lambda orbit: _angle(orbit.node)),
    _Column("Perigee", 9, lambda orbit: f" {_angle(orbit.perigee)}"),
    _Column("Anomaly", 9, lambda orbit: f" {_angle(orbit.mean_anomaly)}"),
    _Column("Clock us", 10, lambda orbit: f"{orbit.af0_s * 1e6:8.1f}"),
)
_HEALTH_WIDTH = 14


def _placed(width: int) -> tuple[list[tuple[int, _Column]], int]:
    placed, at = [], 0
    for column in _COLUMNS:
        if at + column.width + _HEALTH_WIDTH > width:
            break
        placed.append((at, column))
        at += column.width
    return placed, at


class Orbits(RowList):
    """The almanac's satellites, a row each."""

    orbits: Sequence[Orbit] = ()

    def show(self, orbits: Sequence[Orbit]) -> None:
        self.orbits = orbits
        self.set_count(len(orbits))

    def heading(self) -> Text:
        width, muted = self.scrollable_content_region.width, self.look.muted
        placed, end = _placed(width)
        titles = [*((at, column.title) for at, column in placed), (end, "Health")]
        return in_columns(width, ((at, styled(title, muted)) for at, title in titles))

    def draw(self, index: int, width: int) -> Text:
        look, orbit, (placed, end) = self.look, self.orbits[index], _placed(width)
        cells = [(at, styled(c.text(orbit), look.text if at else look.strong)) for at, c in placed]
        health = styled(health_words(orbit.health), look.bad if orbit.health else look.good)
        return in_columns(width, [*cells, (end, health)])
