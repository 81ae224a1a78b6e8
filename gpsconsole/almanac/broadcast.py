"""An orbit as the integers that satellites send (IS-GPS-200 table 20-VI), and its limits."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from gpsconsole.almanac.contents import LAST_WEEK
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.gpstime import WEEK_S

TOA_STEP_S = 4096
NOMINAL_INCLINATION = 0.30 * math.pi
_EARTH_RADIUS = 6_378_137.0


class Scale(NamedTuple):
    """How a quantity is held in an integer: value = offset + steps * step."""

    step: float
    bits: int
    signed: bool = True
    offset: float = 0.0

    def steps(self, value: float) -> int:
        return round((value - self.offset) / self.step)

    def value(self, steps: float) -> float:
        return self.offset + steps * self.step

    def fits(self, steps: int) -> bool:
        return self.wrap(steps) == steps

    def wrap(self, steps: int) -> int:
        """The low bits, as two's complement if the quantity is signed."""
        half = 1 << self.bits - 1 if self.signed else 0
        return (steps + half) % (1 << self.bits) - half


_ANGLE = Scale(math.pi * 2**-23, 24)
SCALES = {
    "eccentricity": Scale(2**-21, 16, signed=False),
    "inclination": Scale(math.pi * 2**-19, 16, offset=NOMINAL_INCLINATION),
    "node_rate": Scale(math.pi * 2**-38, 16),
    "sqrt_a": Scale(2**-11, 24, signed=False),
    "node": _ANGLE,
    "perigee": _ANGLE,
    "mean_anomaly": _ANGLE,
    "af0_s": Scale(2**-20, 11),
    "af1": Scale(2**-38, 11),
}

# Wide enough for any navigation satellite; they catch lost digits, signs and exponents.
# A program that computes an almanac may not reduce its angles to one turn.
_TURNS = 62.84
_LIMITS = {
    "prn": ("PRN", 1, 999),
    "health": ("health", 0, 255),
    "week": ("week", 0, LAST_WEEK),
    "toa_s": ("time of applicability", 0, WEEK_S - 1),
    "eccentricity": ("eccentricity", 0, 0.75),
    "inclination": ("inclination", -0.2, 3.1416),
    "node_rate": ("rate of right ascension", -1e-6, 1e-6),
    "sqrt_a": ("square root of the semi-major axis", 2530, 8192),
    "node": ("right ascension", -_TURNS, _TURNS),
    "perigee": ("argument of perigee", -_TURNS, _TURNS),
    "mean_anomaly": ("mean anomaly", -_TURNS, _TURNS),
    "af0_s": ("clock bias af0", -0.1, 0.1),
    "af1": ("clock drift af1", -1e-6, 1e-6),
}


def in_words(name: str) -> str:
    """What a person calls a field of `Orbit`."""
    return _LIMITS[name][0]


def to_steps(orbit: Orbit) -> dict[str, int]:
    """The broadcast integers. Angles wrap round; the rest may overflow their bits."""
    steps = {name: scale.steps(getattr(orbit, name)) for name, scale in SCALES.items()}
    return {name: _ANGLE.wrap(n) if SCALES[name] is _ANGLE else n for name, n in steps.items()}


def file_steps(orbit: Orbit) -> dict[str, float]:
    """Each value in steps: whole where it is a broadcast value but for a file's rounding."""
    steps = {name: (getattr(orbit, name) - s.offset) / s.step for name, s in SCALES.items()}
    return {name: round(n) if abs(n - round(n)) < 0.01 else n for name, n in steps.items()}


def impossibility(values: Mapping[str, float]) -> tuple[str, str] | None:
    """The first field of an orbit that no satellite can have, and why; None if all is well."""
    for name, value in values.items():
        words, low, high = _LIMITS[name]
        if not low <= value <= high:
            return name, f"the {words} is {value:.10g}, outside {low:g} to {high:g}"
    if values["sqrt_a"] ** 2 * (1 - values["eccentricity"]) < _EARTH_RADIUS:
        return (
            "eccentricity",
            "this eccentricity and semi-major axis give an orbit inside the earth",
        )
    return None


def make_orbit(values: Mapping[str, float]) -> Orbit:
    """An orbit from its fields by name."""
    rest = dict(values)
    for name, scale in SCALES.items():
        if scale is _ANGLE and abs(rest[name]) > math.tau:
            rest[name] = math.remainder(rest[name], math.tau)
    prn, health, week = (int(rest.pop(name)) for name in ("prn", "health", "week"))
    return Orbit(prn=prn, health=health, week=week, page_health=None, **rest)
