"""What the Orion's settings make of a fix: the 2D start, pinning and the datum."""

import math

from gpsconsole.datums.tables import Datum, from_wgs84
from gpsconsole.model.geodesy import metres_per_degree
from gpsconsole.receivers.families.orion.simulator.config import WGS84_FIGURES, Config, figures_of
from gpsconsole.receivers.families.orion.simulator.sentences import LocalDatum
from gpsconsole.receivers.families.orion.simulator.switches import OrionSwitches
from gpsconsole.simulator.engine import Solution


class Navigation:
    """The state of one run, from a start to the next."""

    def __init__(self, began: float, has_fixed: bool = False) -> None:
        self.began = began
        self.has_fixed = has_fixed
        self._pin: Solution | None = None

    def reported(self, solution: Solution, config: Config) -> Solution:
        if solution.fix == "2d" and not (self.has_fixed or config.start_2d):
            solution = solution._replace(fix="none", used=(), dop=None)
        if solution.fix == "none":
            self._pin = None
            return solution
        self.has_fixed = True
        pin = self._pin
        if (
            pin is None
            or solution.speed >= config.pinning_speed
            or _distance_m(pin, solution) >= config.pinning_distance
        ):
            self._pin = solution
            return solution
        return solution._replace(
            lat=pin.lat, lon=pin.lon, altitude_msl=pin.altitude_msl, speed=0.0, course=pin.course
        )


def local_datum(config: Config, switches: OrionSwitches) -> LocalDatum:
    """The offsets at the antenna. They hold for the few metres that a fix wanders."""
    figures = figures_of(config, switches)
    if figures == WGS84_FIGURES:
        return LocalDatum()
    code = figures.name if switches.dtm_code == "name" else switches.dtm_code
    dx, dy, dz = (-axis if switches.reverse_shift else axis for axis in figures[:3])
    inverse_flattening = 1 / figures.flattening if figures.flattening else math.inf
    datum = Datum(
        code=code,
        name=figures.name,
        region="",
        semi_major=figures.semi_major,
        inverse_flattening=inverse_flattening,
        shift=(dx, dy, dz),
    )
    lat, lon, height = from_wgs84(datum, switches.lat, switches.lon, 0.0)
    return LocalDatum(code, lat - switches.lat, math.remainder(lon - switches.lon, 360), height)


def _distance_m(one: Solution, other: Solution) -> float:
    north_m, east_m = metres_per_degree(one.lat)
    east = math.remainder(one.lon - other.lon, 360)
    return math.hypot((one.lat - other.lat) * north_m, east * east_m)
