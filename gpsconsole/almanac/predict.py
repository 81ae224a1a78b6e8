"""Where satellites will be, seen from one place."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.geodesy import Observer, dilution
from gpsconsole.model.gpstime import gps_seconds


class Direction(NamedTuple):
    """In degrees."""

    prn: int
    azimuth: float
    elevation: float
    healthy: bool


class ForecastPoint(NamedTuple):
    at: datetime
    count: int  # type: ignore[assignment]  # hides tuple.count, which nobody needs here
    pdop: float | None
    """None when the satellites cannot give a 3D fix."""


def sky(
    orbits: Iterable[Orbit], lat: float, lon: float, at: datetime, mask: float = 0.0
) -> list[Direction]:
    """The satellites at or above `mask` degrees, healthy or not, by PRN."""
    return sorted(seen for seen in _all(orbits, Observer(lat, lon), at) if seen.elevation >= mask)


def _all(orbits: Iterable[Orbit], observer: Observer, at: datetime) -> list[Direction]:
    gps_s = gps_seconds(at)
    return [Direction(o.prn, *observer.direction(o.position(gps_s)), o.health == 0) for o in orbits]


class Forecast:
    """The healthy satellites' directions over some hours, computed once for any number of masks."""

    def __init__(
        self,
        orbits: Iterable[Orbit],
        lat: float,
        lon: float,
        start: datetime,
        hours: float = 24,
        step_min: float = 15,
    ) -> None:
        healthy = [orbit for orbit in orbits if orbit.health == 0]
        observer = Observer(lat, lon)
        steps = range(round(hours * 60 / step_min))
        times = (start + timedelta(minutes=step * step_min) for step in steps)
        self._skies = [(at, _all(healthy, observer, at)) for at in times]

    def under(self, mask: float, excluded: Collection[int] = ()) -> list[ForecastPoint]:
        """What a receiver has to work with at each step, from the start to just before the end."""
        points = []
        for at, directions in self._skies:
            usable = [
                (seen.azimuth, seen.elevation)
                for seen in directions
                if seen.elevation >= mask and seen.prn not in excluded
            ]
            dop = dilution(usable)
            points.append(ForecastPoint(at, len(usable), dop.pdop if dop else None))
        return points
