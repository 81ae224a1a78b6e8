"""The almanac's satellites, a row each."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from rich.text import Text

from gpsconsole.almanac.contents import health_words
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.gpstime import utc_from_gps
from gpsconsole.tui.dialogs.parts import styled
from gpsconsole.tui.row_list import RowList, in_columns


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
    orbits: Sequence[Orbit] = ()

    def show(self, orbits: Sequence[Orbit]) -> None:
        self.orbits = orbits
        self.set_count(len(orbits))

    def heading(self) -> Text:
        width, muted = self.scrollable_content_region.width, self.context.look.muted
        placed, end = _placed(width)
        titles = [*((at, column.title) for at, column in placed), (end, "Health")]
        return in_columns(width, ((at, styled(title, muted)) for at, title in titles))

    def draw(self, index: int, width: int) -> Text:
        look, orbit, (placed, end) = self.context.look, self.orbits[index], _placed(width)
        cells = [(at, styled(c.text(orbit), look.text if at else look.strong)) for at, c in placed]
        health = styled(health_words(orbit.health), look.bad if orbit.health else look.good)
        return in_columns(width, [*cells, (end, health)])
