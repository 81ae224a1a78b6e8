"""An orbit as a satellite broadcasts it: integers, and the eight words of an almanac page.

Receivers exchange orbits in one of these two forms (IS-GPS-200 figure 20-1 and table 20-VI).
Going from either to an `Orbit` and back changes no integer.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from gpsconsole.almanac.broadcast import (
    SCALES,
    TOA_STEP_S,
    impossibility,
    in_words,
    make_orbit,
    to_steps,
)
from gpsconsole.almanac.contents import GPS_PRNS, Almanac, EraRule, six_bit_health
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import ERA_WEEKS

_DATA_ID = 1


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
    orbit = make_orbit(values)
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
