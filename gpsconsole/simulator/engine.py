"""The part of a receiver that no protocol shows: the sky it sees, acquisition and the fix."""

import math
import random
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from gpsconsole.almanac.orbit import Orbit
from gpsconsole.datums.tables import Datum, from_wgs84
from gpsconsole.model.epoch import Fix
from gpsconsole.model.geodesy import Dop, Observer, dilution, metres_per_degree
from gpsconsole.model.gpstime import WEEK_S, gps_seconds
from gpsconsole.simulator.switches import Switches

_PLANES = 6
_PRNS = tuple(prn for prn in range(1, 33) if prn != 18)  # a real one has gaps too
_TOA_STEP_S = 4096
_GEOSYNCHRONOUS = 6493.394  # the square root of the semi-major axis in metres

CHANNELS = 12
ALTITUDE_MSL_M = 12.0
GEOID_M = 47.1
_SKY_STEP_S = 10  # satellites move less than a tenth of a degree in this time
_HOT_S, _WARM_S, _ALMANAC_ONLY_S, _COLD_S = 5.0, 12.0, 45.0, 150.0
_ALMANAC_LIFE_S = 90 * 86_400
_FEWEST_USEFUL_ORBITS = 16  # half of the constellation
_dilution = lru_cache(maxsize=8)(dilution)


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


class Sighting(NamedTuple):
    prn: int
    azimuth: float
    elevation: float
    cn0: int | None
    """None when it is not tracked."""


class Satellite(NamedTuple):
    """A satellite of any system, numbered within it. SBAS numbers start at 120."""

    system: str
    number: int
    azimuth: float
    elevation: float
    cn0: int | None
    """None when it is not tracked."""
    used: bool


class Solution(NamedTuple):
    """One second's result in WGS 84. Without a fix, the position is not to be reported."""

    fix: Fix
    sky: tuple[Sighting, ...]
    """Up to twelve satellites at 5 degrees or higher, by PRN."""
    used: tuple[int, ...]
    dop: Dop | None
    lat: float
    lon: float
    altitude_msl: float
    speed: float
    course: float
    satellites: tuple[Satellite, ...] = ()
    """Those of every system, in order of system and number."""

    def shifted(self, north_deg: float, east_deg: float) -> "Solution":
        """The same fix in another datum."""
        lat = max(-90.0, min(90.0, self.lat + north_deg))
        return self._replace(lat=lat, lon=math.remainder(self.lon + east_deg, 360))


@lru_cache(maxsize=16)
def datum_offsets(
    datum: Datum, lat: float, lon: float, height: float = 0.0
) -> tuple[float, float, float]:
    """The degrees north and east and the metres up that `datum` adds to WGS 84 near a place."""
    local_lat, local_lon, local_height = from_wgs84(datum, lat, lon, height)
    return local_lat - lat, math.remainder(local_lon - lon, 360), local_height - height


@dataclass
class Memory:
    """What the receiver knows while it searches. The more, the sooner it has a fix."""

    almanac: bool = True
    ephemeris: bool = True
    position: bool = True
    time: bool = True

    def search_s(self) -> float:
        if not self.almanac:
            return _COLD_S
        if not (self.position and self.time):
            return _ALMANAC_ONLY_S
        return _HOT_S if self.ephemeris else _WARM_S


class Engine:
    def __init__(self, switches: Switches, started: datetime) -> None:
        self.orbits = tuple(switches.sky) or made_up_orbits(started)
        self.memory = Memory()
        self.forget(switches.start)
        self._switches = switches
        self._started_gps_s = gps_seconds(started)
        self._observer = Observer(switches.lat, switches.lon)
        self._chance = random.Random(switches.seed)
        self._wander = [0.0, 0.0, 0.0]
        self._directions: dict[str, tuple[int, list[tuple[int, float, float]]]] = {}
        self._search_from = self._fix_at = 0.0
        if switches.start != "fix":
            self.restart(0.0)

    def restart(self, now: float) -> None:
        """Drop the fix and search again with what is in `memory`."""
        self._search_from, self._fix_at = now, now + self.memory.search_s()

    def forget(self, start: str) -> None:
        """Lose what a "hot", "warm" or "cold" start lacks."""
        if start == "cold":
            self.memory = Memory(almanac=False, ephemeris=False, position=False, time=False)
        elif start == "warm":
            self.memory.ephemeris = False

    def aided(self, now: float) -> None:
        """`memory` has gained something, which may shorten a search."""
        self._fix_at = min(self._fix_at, now + self.memory.search_s())

    def is_current(self, now: float, orbits: Iterable[Orbit]) -> bool:
        """True if enough of these GPS orbits are recent enough to shorten a search."""
        gps_s = self._started_gps_s + now
        recent = {o.prn for o in orbits if abs(o.reference_gps_s - gps_s) <= _ALMANAC_LIFE_S}
        return len(recent) >= _FEWEST_USEFUL_ORBITS

    def load_almanac(self, now: float, orbits: Iterable[Orbit]) -> bool:
        """Take all the orbits that the receiver now holds. True if they help it to search."""
        if current := self.is_current(now, orbits):
            self.memory.almanac = True
            self.aided(now)
        return current

    def solve(
        self,
        now: float,
        elevation_mask: float = 5.0,
        signal_mask: float = 0.0,
        excluded: Collection[int] = (),
        systems: Collection[str] = ("gps",),
    ) -> Solution:
        """The fix from some of `SYSTEMS`. SBAS is tracked but not used. Call it once a second.

        `sky` and `used` of the result hold only the GPS satellites; `satellites` holds all.
        `excluded` are GPS satellites.
        """
        skies = {system: self._sky(now, system) for system in SYSTEMS if system in systems}
        usable = {
            (system, each.prn): each
            for system, sky in skies.items()
            for each in sky
            if each.cn0 is not None
            and each.cn0 >= signal_mask
            and each.elevation >= elevation_mask
            and system != "sbas"
            and not (system == "gps" and each.prn in excluded)
        }
        if now < self._fix_at or len(usable) < 3:
            usable = {}
        used = tuple(prn for system, prn in usable if system == "gps")
        satellites = tuple(
            Satellite(system, *each, used=(system, each.prn) in usable)
            for system, sky in skies.items()
            for each in sky
        )
        dop = _dilution(tuple((each.azimuth, each.elevation) for each in usable.values()))
        fix: Fix = "none" if not usable else "3d" if dop else "2d"
        if usable:
            self.memory = Memory()
            dop = dop or Dop(pdop=4.1, hdop=4.0, vdop=1.0, tdop=2.0)
        spread = min(dop.hdop, 5) if dop else 1.0
        self._wander = [0.97 * axis + self._chance.gauss(0, 0.3) * spread for axis in self._wander]
        north_m, east_m = metres_per_degree(self._switches.lat)
        return Solution(
            fix=fix,
            sky=skies.get("gps", ()),
            used=used,
            dop=dop,
            lat=self._switches.lat + self._wander[0] / north_m,
            lon=math.remainder(self._switches.lon + self._wander[1] / east_m, 360),
            altitude_msl=ALTITUDE_MSL_M + 1.5 * self._wander[2],
            speed=abs(self._chance.gauss(0, 0.04)),
            course=math.degrees(math.atan2(self._wander[1], self._wander[0])) % 360,
            satellites=satellites,
        )

    def _highest(self, now: float, system: str) -> list[tuple[int, float, float]]:
        """Number, azimuth and elevation of a system's highest satellites, from the top down."""
        step = int(now // _SKY_STEP_S)
        if system not in self._directions or self._directions[system][0] != step:
            moment = self._started_gps_s + step * _SKY_STEP_S
            if system == "gps":
                orbits = tuple(each for each in self.orbits if each.health == 0 and each.prn <= 32)
            else:
                orbits = system_orbits(system, int(self._started_gps_s // WEEK_S))
            found = [
                (each.prn, *self._observer.direction(each.position(moment))) for each in orbits
            ]
            up = sorted((each for each in found if each[2] >= 5), key=lambda each: -each[2])
            self._directions[system] = step, up[:CHANNELS]
        return self._directions[system][1]

    def _sky(self, now: float, system: str) -> tuple[Sighting, ...]:
        searching = now < self._fix_at
        progress = (
            (now - self._search_from) / (self._fix_at - self._search_from) if searching else 9
        )
        sky = []
        for rank, (prn, azimuth, elevation) in enumerate(self._highest(now, system)):
            heard = rank < int(progress * 6) and azimuth >= self._switches.blocked
            level = (
                31 + 18 * math.sin(math.radians(elevation)) + prn % 3 + self._chance.random() * 2
            )
            if heard or self.memory.almanac:
                sky.append(Sighting(prn, azimuth, elevation, int(level) if heard else None))
        return tuple(sorted(sky))
