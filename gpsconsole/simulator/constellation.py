"""A made-up but realistic GPS constellation."""

import math
import random
from datetime import datetime

from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.gpstime import WEEK_S, gps_seconds

_PLANES = 6
_PRNS = tuple(prn for prn in range(1, 33) if prn != 18)  # a real one has gaps too
_TOA_STEP_S = 4096


def made_up_orbits(near: datetime) -> tuple[Orbit, ...]:
    """31 satellites in six planes. Every simulator in one GPS week flies the same ones."""
    week = int(gps_seconds(near) // WEEK_S)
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
