"""One satellite's almanac as broadcast integers, and its three forms on the wire.

It packs the words itself, not with `almanac.pages`, so that a wrong bit there shows in a transfer.
"""

import struct
from typing import NamedTuple

from gpsconsole.almanac.broadcast import SCALES, TOA_STEP_S, make_orbit, to_steps
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.almanac.pages import page_health

_MGA = struct.Struct("<BxBBHBBhhIiiihh4x")
# MGA-DBD is opaque. This has the length, the opening and the three offsets seen in a real dump.
_RECORD = struct.Struct("<B2xB8xBBH8xHhIh2xiiihh")


class Page(NamedTuple):
    prn: int
    health: int
    week: int
    toa: int
    eccentricity: int
    inclination: int
    node_rate: int
    sqrt_a: int
    node: int
    perigee: int
    mean_anomaly: int
    af0_s: int
    af1: int

    def orbit(self) -> Orbit:
        values = {name: scale.value(getattr(self, name)) for name, scale in SCALES.items()}
        values |= {"prn": self.prn, "health": self.health, "week": self.week}
        return make_orbit(values | {"toa_s": self.toa * TOA_STEP_S})

    def wrapped(self) -> "Page":
        """With each integer cut to the bits that a satellite sends."""
        return self._replace(**{name: s.wrap(getattr(self, name)) for name, s in SCALES.items()})

    def words(self) -> list[int]:
        """Words 3 to 10 of its subframe, without parity (IS-GPS-200 figure 20-1)."""
        clock = (self.af0_s >> 3 & 0xFF) << 16 | (self.af1 & 0x7FF) << 5 | (self.af0_s & 7) << 2
        words = (
            1 << 22 | self.prn << 16 | self.eccentricity,
            self.toa << 16 | self.inclination & 0xFFFF,
            self.node_rate << 8 | self.health,
            *(self.sqrt_a, self.node, self.perigee, self.mean_anomaly, clock),
        )
        return [word & 0xFFFFFF for word in words]

    def record(self) -> bytes:
        """A payload of MGA-DBD."""
        orbit = (self.eccentricity, self.inclination, self.sqrt_a, self.node_rate, *self[8:])
        return _RECORD.pack(2, self.prn, self.health, self.toa, self.week, *orbit)


def page_of(orbit: Orbit) -> Page:
    toa = int(orbit.toa_s // TOA_STEP_S)
    return Page(orbit.prn, page_health(orbit), orbit.week, toa, **to_steps(orbit)).wrapped()


def page_from_words(prn: int, week: int, words: tuple[int, ...]) -> Page:
    first, second, third, sqrt_a, node, perigee, mean_anomaly, clock = words
    return Page(
        prn=prn,
        health=third & 0xFF,
        week=week,
        toa=second >> 16 & 0xFF,
        eccentricity=first,
        inclination=second,
        node_rate=third >> 8,
        sqrt_a=sqrt_a,
        node=node,
        perigee=perigee,
        mean_anomaly=mean_anomaly,
        af0_s=clock >> 13 & 0x7F8 | clock >> 2 & 7,
        af1=clock >> 5,
    ).wrapped()


def page_from_mga(payload: bytes) -> Page:
    """From MGA-GPS-ALM. The week is still modulo 256."""
    _, prn, health, eccentricity, week, toa, *rest = _MGA.unpack(payload)
    return Page(prn, health, week, toa, eccentricity, *rest).wrapped()


def page_from_record(payload: bytes) -> Page | None:
    """None if this payload of MGA-DBD is not a GPS almanac."""
    if len(payload) != _RECORD.size or not payload.startswith(b"\2\0\0"):
        return None
    _, prn, health, toa, week, e, inclination, sqrt_a, node_rate, *rest = _RECORD.unpack(payload)
    return Page(prn, health, week, toa, e, inclination, node_rate, sqrt_a, *rest).wrapped()
