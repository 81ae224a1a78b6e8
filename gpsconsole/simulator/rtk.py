"""RTK for the simulators: the RTCM 3 that a base sends, and what a rover makes of it.

The layouts are those of RTCM 10403.3. A rover judges which messages reach it, but does not compute
with their measurements or check their time. So a recording of any day serves as corrections.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Literal, NamedTuple

from gpsconsole.model.geodesy import Vector, to_ecef, wrapped_longitude
from gpsconsole.model.gpstime import WEEK_S
from gpsconsole.simulator.engine import Engine, Satellite, system_orbits
from gpsconsole.wire import rtcm

LIGHT_M_PER_S = 299_792_458
FIXED_AFTER_S = 10.0
FARTHEST_FIXED_M, FARTHEST_BASE_M = 30_000.0, 100_000.0
# By the first three digits of an MSM's type.
_MSM_SYSTEMS = {107: "gps", 108: "glonass", 109: "galileo", 111: "qzss", 112: "beidou"}
_OBSERVED_SYSTEMS = {
    **dict.fromkeys(range(1001, 1005), "gps"),
    **dict.fromkeys(range(1009, 1013), "glonass"),
    **{10 * tens + last: name for tens, name in _MSM_SYSTEMS.items() for last in (4, 5, 6, 7)},
}
_DAY_MS, _MOSCOW_AHEAD_MS, _BEIDOU_BEHIND_MS = 86_400_000, 3 * 3_600_000, 14_000
# How much of an uncorrected fix's error is left.
_ERROR_LEFT = {"dgps": 0.5, "float": 0.15, "fixed": 0.01}


def range_and_rate(
    engine: Engine, antenna_ecef: Vector, week: int, gps_s: float, satellite: Satellite
) -> tuple[float, float]:
    """The geometric distance in metres, and its change in a second. The engine began in `week`."""
    orbits = engine.orbits if satellite.system == "gps" else system_orbits(satellite.system, week)
    orbit = next(each for each in orbits if each.prn == satellite.number)
    now, next_second = (math.dist(orbit.position(at), antenna_ecef) for at in (gps_s, gps_s + 1))
    return now, next_second - now


class Tracked(NamedTuple):
    """One satellite's measurements."""

    number: int
    range_m: float
    rate_m_per_s: float
    cn0: dict[int, int]
    """By the signal's number in an MSM. A system's satellites all have the same signals."""


def position_message(station: int, ecef: Vector, systems: Collection[str]) -> bytes:
    """The frame of 1005."""
    x, y, z = (round(axis * 1e4) for axis in ecef)
    fields = [(1005, 12), (station, 12), (0, 6)]
    fields += [(each in systems, 1) for each in ("gps", "glonass", "galileo")]
    return _framed([*fields, (0, 1), (x, 38), (2, 2), (y, 38), (0, 2), (z, 38)])


def glonass_bias_message(station: int) -> bytes:
    """The frame of 1230, with no bias to report."""
    return _framed([(1230, 12), (station, 12), (1, 1), (0, 7)])


def observed_system(kind: int) -> str | None:
    """The system whose measurements a message of this type holds."""
    return _OBSERVED_SYSTEMS.get(kind)


def observation_message(
    kind: int, station: int, gps_ms: int, leap_s: int, tracked: Sequence[Tracked], *, is_last: bool
) -> bytes:
    """The frame of an MSM4 or MSM7. `tracked` is in order of number; `is_last` ends the epoch."""
    system, full, count = _MSM_SYSTEMS[kind // 10], kind % 10 == 7, len(tracked)
    travel_ms = [each.range_m / LIGHT_M_PER_S * 1000 for each in tracked]
    rough = [round(each * 1024) for each in travel_ms]
    cells = [
        (exact - steps / 1024, each.rate_m_per_s - round(each.rate_m_per_s), cn0)
        for each, exact, steps in zip(tracked, travel_ms, rough, strict=True)
        for _, cn0 in sorted(each.cn0.items())
    ]
    fields = [(kind, 12), (station, 12), (_epoch(system, gps_ms, leap_s), 30), (not is_last, 1)]
    fields += [(0, 18), (sum(1 << 64 - each.number for each in tracked), 64)]
    fields += [(sum(1 << 32 - signal for signal in tracked[0].cn0), 32), (-1, len(cells))]
    fields += [(steps >> 10, 8) for steps in rough]
    if full:  # GLONASS frequency channel 0 is written as 7
        fields += [(7 if system == "glonass" else 0, 4)] * count
    fields += [(steps, 10) for steps in rough]
    if full:
        fields += [(round(each.rate_m_per_s), 14) for each in tracked]
    # The rest of each code range and phase range, then lock times, half cycles and strengths.
    for power, bits in ((29, 20), (31, 24)) if full else ((24, 15), (29, 22)):
        fields += [(round(rest_ms * 2**power), bits) for rest_ms, _, _ in cells]
    fields += [(600, 10) if full else (15, 4)] * len(cells) + [(0, len(cells))]
    fields += [(cn0 * 16, 10) if full else (cn0, 6) for _, _, cn0 in cells]
    if full:
        fields += [(round(rate * 1e4), 15) for _, rate, _ in cells]
    return _framed(fields)


def _epoch(system: str, gps_ms: int, leap_s: int) -> int:
    if system == "glonass":
        day, time_ms = divmod(gps_ms - leap_s * 1000 + _MOSCOW_AHEAD_MS, _DAY_MS)
        return day % 7 << 27 | time_ms
    return (gps_ms - (_BEIDOU_BEHIND_MS if system == "beidou" else 0)) % (WEEK_S * 1000)


def _framed(fields: Iterable[tuple[int, int]]) -> bytes:
    """Each field is a value and its width in bits."""
    number = length = 0
    for value, bits in fields:
        number, length = number << bits | value & (1 << bits) - 1, length + bits
    return rtcm.encode((number << -length % 8).to_bytes((length + 7) // 8, "big"))


def kind_and_station(payload: bytes) -> tuple[int, int]:
    return _bits(payload, 0, 12), _bits(payload, 12, 12)


def _bits(payload: bytes, offset: int, width: int, *, signed: bool = False) -> int:
    """A field of a payload. Bits beyond its end are zeros."""
    number = int.from_bytes(payload[:20].ljust(20, b"\0"), "big") >> 160 - offset - width
    number &= (1 << width) - 1
    return number - (number >> width - 1 << width) if signed else number


Level = Literal["dgps", "float", "fixed"]


class Corrections(NamedTuple):
    """Those that a fix rests on."""

    level: Level
    age_s: float
    station: int
    base_ecef: Vector


class Rover:
    def __init__(self, antenna: Vector) -> None:
        """`antenna` is the true latitude, longitude and height above the ellipsoid."""
        self._antenna = antenna
        self.forget()

    def forget(self) -> None:
        """Lose all corrections, as a restart does."""
        self._station, self._base_ecef, self._distance_m = -1, (0.0, 0.0, 0.0), math.inf
        self._observed_at: dict[str, float] = {}
        self._knows_glonass_biases = False
        self._converging_since: float | None = None

    def take(self, now: float, payload: bytes, systems: Collection[str]) -> bool:
        """Take a message with a good CRC while `systems` are tracked. True if it is of use."""
        kind, station = kind_and_station(payload)
        if kind in (1005, 1006) and len(payload) >= 19:
            x, y, z = (_bits(payload, at, 38, signed=True) / 1e4 for at in (34, 74, 114))
            if (station, (x, y, z)) != (self._station, self._base_ecef):
                self.forget()
                self._station, self._base_ecef = station, (x, y, z)
                self._distance_m = math.dist((x, y, z), to_ecef(*self._antenna))
            return self._distance_m <= FARTHEST_BASE_M
        if station != self._station or self._distance_m > FARTHEST_BASE_M:
            return False
        if kind in (1033, 1230):
            self._knows_glonass_biases = True
            return "glonass" in systems
        system = observed_system(kind)
        if (
            not system or system not in systems or (kind > 1070 and not _bits(payload, 73, 64))
        ):  # no satellite
            return False
        self._observed_at[system] = now
        return True

    def corrections(
        self, now: float, used_systems: Collection[str], timeout_s: float, best: Level
    ) -> Corrections | None:
        """Call it once a second, with the systems in the fix. `best` is what the unit can reach."""
        times = {
            system: at
            for system, at in self._observed_at.items()
            if system in used_systems and now - at <= timeout_s
        }
        if not times:
            self._converging_since = None
            return None
        if self._converging_since is None:
            self._converging_since = now
        latest = max(times.values())
        can_fix = (
            latest - self._converging_since >= FIXED_AFTER_S
            and self._distance_m <= FARTHEST_FIXED_M
            and (self._knows_glonass_biases or times.keys() != {"glonass"})
        )
        level = "float" if best == "fixed" and not can_fix else best
        return Corrections(level, now - latest, self._station, self._base_ecef)

    def corrected(self, position: Vector, level: Level) -> Vector:
        """What corrections make of a position that was found without them."""
        (lat, lon, height), left = self._antenna, _ERROR_LEFT[level]
        return (
            lat + (position[0] - lat) * left,
            wrapped_longitude(lon + wrapped_longitude(position[1] - lon) * left),
            height + (position[2] - height) * left,
        )
