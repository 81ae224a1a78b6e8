"""Made-up but realistic constellations, as almanac orbits."""

import math
import random
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.gpstime import WEEK_S, gps_seconds

_PLANES = 6
_PRNS = tuple(prn for prn in range(1, 33) if prn != 18)  # a real one has gaps too
_TOA_STEP_S = 4096
_GEOSYNCHRONOUS = 6493.394  # the square root of the semi-major axis in metres


class _Shell(NamedTuple):
    """Satellites spread evenly over planes of one height and inclination."""

    first_number: int
    satellites: int
    planes: int
    inclination_deg: float
    sqrt_a: float


_SHELLS = {
    "glonass": _Shell(1, satellites=24, planes=3, inclination_deg=64.8, sqrt_a=5050.7),
    "galileo": _Shell(1, satellites=27, planes=3, inclination_deg=56.0, sqrt_a=5440.6),
    "beidou": _Shell(19, satellites=27, planes=3, inclination_deg=55.0, sqrt_a=5282.6),
}
# Satellites that stay over one meridian: number, longitude and inclination in degrees.
_REGIONAL = {
    "qzss": ((2, 139, 41), (3, 139, 41), (4, 139, 41), (7, 127, 0)),
    "sbas": ((123, 31.5, 0), (127, 55, 0), (131, -117, 0), (133, -129, 0), (136, 5, 0)),
    "navic": ((2, 55, 29), (3, 83, 0), (6, 32.5, 0), (9, 111.75, 29)),
}
SYSTEMS = ("gps", "glonass", "galileo", "beidou", "qzss", "sbas", "navic")


def made_up_orbits(near: datetime) -> tuple[Orbit, ...]:
    """31 satellites in six planes. Every simulator in one GPS week flies the same ones."""
    return system_orbits("gps", int(gps_seconds(near) // WEEK_S))


@lru_cache(maxsize=32)
def system_orbits(system: str, week: int) -> tuple[Orbit, ...]:
    """The satellites of one of `SYSTEMS`. Each is numbered within its system; SBAS from 120."""
    if system == "gps":
        return _gps_orbits(week)
    orbits = []
    for number, lon, inclination_deg in _REGIONAL.get(system, ()):
        phase = math.tau * number / 3
        node = math.radians(lon) - phase
        orbits.append(_circular_orbit(number, week, inclination_deg, _GEOSYNCHRONOUS, node, phase))
    if system in _SHELLS:
        first, satellites, planes, inclination, sqrt_a = _SHELLS[system]
        for index in range(satellites):
            node = math.tau * (index % planes) / planes + sqrt_a
            phase = math.tau * index / satellites
            orbits.append(_circular_orbit(first + index, week, inclination, sqrt_a, node, phase))
    return tuple(orbits)


def _circular_orbit(
    number: int, week: int, inclination_deg: float, sqrt_a: float, node: float, phase: float
) -> Orbit:
    return Orbit(
        prn=number,
        health=0,
        week=week,
        toa_s=0,
        eccentricity=0.0,
        inclination=math.radians(inclination_deg),
        node_rate=0.0,
        sqrt_a=sqrt_a,
        node=math.remainder(node, math.tau),
        perigee=0.0,
        mean_anomaly=math.remainder(phase, math.tau),
    )


def _gps_orbits(week: int) -> tuple[Orbit, ...]:
    scatter = random.Random(0)
    orbits = []
    for index, prn in enumerate(_PRNS):
        slot, plane = divmod(index, _PLANES)
        in_plane = len(_PRNS[plane::_PLANES])
        perigee = scatter.uniform(-math.pi, math.pi)
        phase = math.tau * (slot / in_plane + plane / 31) + scatter.uniform(-0.15, 0.15)
        orbits.append(
            Orbit(
                prn=prn,
                health=0,
                week=week,
                toa_s=15 * _TOA_STEP_S,
                eccentricity=scatter.uniform(0.001, 0.015),
                inclination=math.radians(scatter.uniform(54, 56.5)),
                node_rate=scatter.uniform(-8.2e-9, -7.7e-9),
                sqrt_a=scatter.uniform(5153.55, 5153.7),
                node=math.remainder(math.tau * plane / _PLANES + 0.3, math.tau),
                perigee=perigee,
                mean_anomaly=math.remainder(phase - perigee, math.tau),
                af0_s=scatter.uniform(-5e-4, 5e-4),
                af1=scatter.uniform(-1e-11, 1e-11),
            )
        )
    return tuple(orbits)
