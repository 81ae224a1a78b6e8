"""An orbit as satellites broadcast it: as integers, and as the eight words of an almanac page.

Receivers exchange orbits in one of these two forms (IS-GPS-200 figure 20-1 and table 20-VI).
Going from either to an `Orbit` and back changes no integer.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from gpsconsole.almanac.contents import GPS_PRNS, LAST_WEEK, Almanac, EraRule, six_bit_health
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import ERA_WEEKS, WEEK_S

TOA_STEP_S = 4096
NOMINAL_INCLINATION = 0.30 * math.pi
_EARTH_RADIUS = 6_378_137.0

_DATA_ID = 1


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
    """An orbit from its fields by name, with angles of over one turn reduced."""
    rest = dict(values)
    for name, scale in SCALES.items():
        if scale is _ANGLE and abs(rest[name]) > math.tau:
            rest[name] = math.remainder(rest[name], math.tau)
    prn, health, week = (int(rest.pop(name)) for name in ("prn", "health", "week"))
    return Orbit(prn=prn, health=health, week=week, page_health=None, **rest)


class Integers(NamedTuple):
    """One satellite's almanac in broadcast steps. Signed fields are negative numbers."""

    prn: int
    health: int
    """The page's eight bits."""
    week: int
    toa: int
    """In steps of 4096 s."""
    eccentricity: int
    inclination: int
    """The offset from 0.30 semicircles."""
    node_rate: int
    sqrt_a: int
    node: int
    perigee: int
    mean_anomaly: int
    af0: int
    af1: int


def to_integers(orbit: Orbit) -> Integers:
    """Raises InputError for an orbit that a GPS almanac page cannot hold."""
    steps = to_steps(orbit)
    misfits = [
        f"{in_words(name)} {getattr(orbit, name):.6g}"
        for name, count in steps.items()
        if not SCALES[name].fits(count)
    ]
    if orbit.toa_s % TOA_STEP_S:
        misfits.append(f"time of applicability {orbit.toa_s:g} (not a multiple of {TOA_STEP_S})")
    if orbit.prn not in GPS_PRNS:
        misfits.insert(0, "a PRN above 32")
    if misfits:
        raise InputError(
            f"PRN {orbit.prn} does not fit a receiver's GPS almanac, which cannot hold "
            f"{', '.join(misfits)}. Use an almanac of GPS satellites only."
        )
    return Integers(
        prn=orbit.prn,
        health=page_health(orbit),
        week=orbit.week,
        toa=int(orbit.toa_s) // TOA_STEP_S,
        af0=steps.pop("af0_s"),
        **steps,
    )


def from_integers(integers: Integers) -> Orbit:
    """A signed field may also be given as raw bits, sign-extended or not.

    Raises InputError for an orbit that no satellite can have.
    """
    steps = integers._asdict() | {"af0_s": integers.af0}
    values = {name: scale.value(scale.wrap(steps[name])) for name, scale in SCALES.items()}
    values |= {name: steps[name] for name in ("prn", "week", "health")}
    values["toa_s"] = float(integers.toa * TOA_STEP_S)
    if integers.prn not in GPS_PRNS:
        raise InputError(f"PRN {integers.prn} is not a GPS satellite. Download the almanac again.")
    if problem := impossibility(values):
        raise InputError(f"For PRN {integers.prn} {problem[1]}. Download the almanac again.")
    return with_page_health(make_orbit(values))


def with_page_health(orbit: Orbit) -> Orbit:
    """For an orbit whose `health` still holds the eight bits of a page."""
    return replace(orbit, health=six_bit_health(orbit.health), page_health=orbit.health)


def page_health(orbit: Orbit) -> int:
    """The eight health bits. A file has one bit for the top three, where 111 means all is bad."""
    if orbit.page_health is not None and six_bit_health(orbit.page_health) == orbit.health:
        return orbit.page_health
    return orbit.health | 0xE0 if orbit.health >> 5 == 1 else orbit.health


def to_words(orbit: Orbit) -> tuple[int, ...]:
    """Words 3 to 10 of the page: 24 bits each, without parity. They do not hold the week."""
    n = to_integers(orbit)
    af0, af1 = n.af0 & 0x7FF, n.af1 & 0x7FF
    return (
        _DATA_ID << 22 | n.prn << 16 | n.eccentricity,
        n.toa << 16 | n.inclination & 0xFFFF,
        (n.node_rate & 0xFFFF) << 8 | n.health,
        *(value & 0xFFFFFF for value in (n.sqrt_a, n.node, n.perigee, n.mean_anomaly)),
        af0 >> 3 << 16 | af1 << 5 | (af0 & 7) << 2,
    )


def from_words(words: Sequence[int], week: int) -> Orbit:
    """The reverse of `to_words`. Bits above the low 24 of a word are ignored."""
    if len(words) != 8:
        raise InputError(f"An almanac page has 8 words, not {len(words)}. Download it again.")
    first, second, third, sqrt_a, node, perigee, anomaly, clock = (w & 0xFFFFFF for w in words)
    return from_integers(
        Integers(
            prn=first >> 16 & 0x3F,
            health=third & 0xFF,
            week=week,
            toa=second >> 16,
            eccentricity=first & 0xFFFF,
            inclination=second & 0xFFFF,
            node_rate=third >> 8,
            sqrt_a=sqrt_a,
            node=node,
            perigee=perigee,
            mean_anomaly=anomaly,
            af0=clock >> 16 << 3 | clock >> 2 & 7,
            af1=clock >> 5 & 0x7FF,
        )
    )


def make_almanac(
    orbits: Iterable[Orbit], format_name: str, rule: EraRule, week_modulus: int = ERA_WEEKS
) -> Almanac:
    """The almanac of a dump's orbits, whose weeks are full or count modulo `week_modulus`."""
    by_prn: dict[int, Orbit] = {}
    for orbit in orbits:
        if by_prn.setdefault(orbit.prn, orbit) != orbit:
            raise InputError(
                f"PRN {orbit.prn} comes twice, with different orbits. Keep one almanac in a file."
            )
    if not by_prn:
        raise InputError(
            "The dump holds no orbits. Let the receiver track satellites for 15 minutes, "
            "then download again."
        )
    return Almanac(rule.full_weeks(list(by_prn.values()), week_modulus), format_name)
