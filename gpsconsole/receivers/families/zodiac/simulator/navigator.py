"""From the engine's solution to what a Zodiac reports: validity, datum, DGPS and seeds."""

from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from gpsconsole.datums.tables import datum_table
from gpsconsole.model.geodesy import Dop
from gpsconsole.receivers.families.zodiac import DATUM_TABLE
from gpsconsole.receivers.families.zodiac.simulator.configuration import Configuration
from gpsconsole.simulator import engine
from gpsconsole.simulator.base import Simulator

VARIATION_DEG = -0.9
USED, EPHEMERIS, TRACKED, CORRECTED = 1, 2, 4, 8
"""A channel's status, the same in 1002 and ZCH."""
_NOT_ENOUGH_SATELLITES = 4
_ROM_TIME = datetime(1997, 6, 29, tzinfo=UTC)  # week 912, where a real Earthmate's clock starts
_RANGE_ERROR_CM, _CORRECTED_RANGE_ERROR_CM = 210, 90


class Place(NamedTuple):
    lat: float
    lon: float
    height_m: float
    speed: float = 0.0
    course: float = 0.0
    climb: float = 0.0


_ROM_PLACE = Place(33.6608, -117.8613, 0.0)  # a guess: the position of the manual's samples


class Seed(NamedTuple):
    position: tuple[float, float] | None = None
    height_m: float | None = None
    velocity: tuple[float, float] | None = None
    """Speed in m/s, and course in degrees."""
    magnetic: bool = False
    climb: float | None = None
    utc: datetime | None = None
    force_time: bool = True


class Channel(NamedTuple):
    prn: int = 0
    status: int = 0
    cn0: int = 0


class Report(NamedTuple):
    """One second's output."""

    utc: datetime
    place: Place
    invalid: int = _NOT_ENOUGH_SATELLITES
    """The criteria that are not met, as in word 10 of 1000."""
    dop: Dop | None = None
    """None unless it is navigating."""
    altitude_held: bool = False
    errors_cm: tuple[int, int, int] = (316_227_776, 250_000, 300_000_000)
    """Horizontal, vertical and time. The defaults are a real unit's without a fix."""
    used: tuple[int, ...] = ()
    visible: tuple[engine.Sighting, ...] = ()
    channels: tuple[Channel, ...] = (Channel(),) * engine.CHANNELS
    correction_age: int | None = None
    """None unless corrections are in use."""


class Navigator:
    def __init__(self, unit: Simulator[Any]) -> None:
        self.corrected_at: float | None = None
        self._unit, self._engine = unit, unit.engine
        self._antenna = unit.switches.lat, unit.switches.lon, engine.ALTITUDE_MSL_M + engine.GEOID_M
        self._place = Place(*self._antenna)
        self._pinned: engine.Solution | None = None
        self.restart()

    def restart(self) -> None:
        """Fall back on ROM for whatever the engine's memory has lost."""
        self.corrected_at, self._pinned, self._time_from_sky = None, None, False
        self._place = Place(*self._place[:3]) if self._engine.memory.position else _ROM_PLACE
        if not self._engine.memory.time:
            self._set_clock(_ROM_TIME)

    def seed(self, seed: Seed) -> None:
        """Take a position and a time, which it reports until there is a fix."""
        place, memory = self._place, self._engine.memory
        if seed.position:
            place = place._replace(lat=seed.position[0], lon=seed.position[1])
            memory.position = True
        if seed.height_m is not None:
            place = place._replace(height_m=seed.height_m)
        if seed.velocity:
            course = seed.velocity[1] + (VARIATION_DEG if seed.magnetic else 0)
            place = place._replace(speed=seed.velocity[0], course=course % 360)
        if seed.climb is not None:
            place = place._replace(climb=seed.climb)
        self._place = place
        # Inferred: only a forced time replaces one that the satellites gave.
        if seed.utc and (seed.force_time or not self._time_from_sky):
            self._set_clock(seed.utc)
            memory.time = True
        if seed.position or seed.utc:
            self._engine.aided(self._unit.now)

    def report(self, config: Configuration, utc: datetime) -> Report:
        """Call once a second."""
        mask, excluded, now = config.elevation_mask_deg, config.excluded_satellites, self._unit.now
        solution = self._engine.solve(now, mask, excluded=excluded)
        visible = tuple(
            each._replace(cn0=None) if each.prn in excluded else each
            for each in solution.sky
            if each.elevation >= mask
        )
        age = self._correction_age(config, now)
        flat = solution.fix == "2d"
        dop = solution.dop
        if not dop or (flat and not config.held_altitude and config.entered_height_m is None):
            channels = _channels(visible, (), False, searching=16 + int(now) // 3 % 16)
            utc += self._unit.clock_error
            return Report(utc, self._place, visible=visible, channels=channels)

        self._unit.clock_error, self._time_from_sky = timedelta(), True
        corrected = age is not None
        self._place = self._locate(solution, config, corrected)
        range_error = _CORRECTED_RANGE_ERROR_CM if corrected else _RANGE_ERROR_CM
        horizontal, vertical, time = (round(range_error * min(each, 99)) for each in dop[1:])
        failures = (
            config.require_3d and flat,
            config.require_dgps and not corrected,
            len(solution.used) < config.min_satellites,
            horizontal > config.max_horizontal_error,
            vertical > config.max_vertical_error,
        )
        return Report(
            utc=utc,
            place=self._place,
            invalid=sum(failed << bit for bit, failed in enumerate(failures)),
            dop=dop,
            altitude_held=flat,
            errors_cm=(horizontal, vertical, time),
            used=solution.used,
            visible=visible,
            channels=_channels(visible, solution.used, corrected),
            correction_age=age,
        )

    def _set_clock(self, shown: datetime) -> None:
        self._unit.clock_error = shown - self._unit.utc.replace(microsecond=0)

    def _correction_age(self, config: Configuration, now: float) -> int | None:
        if self.corrected_at is None or not config.dgps:
            return None
        age = int(now - self.corrected_at)
        return age if age <= config.dgps_timeout else None

    def _locate(self, solution: engine.Solution, config: Configuration, corrected: bool) -> Place:
        # The antenna stands still, so pinning holds the position, as a real TU30's does (2.2.12).
        if config.position_pinning and not corrected:
            shown = self._pinned = self._pinned or solution._replace(speed=0.0, course=0.0)
        else:
            shown, self._pinned = solution, None
        height = shown.altitude_msl + engine.GEOID_M
        if solution.fix == "2d":
            entered = config.entered_height_m
            height = self._place.height_m if entered is None else entered
        entry = datum_table(DATUM_TABLE).get(config.datum) if config.datum else None
        if datum := config.user_datums.get(config.datum) or (entry and entry.datum):
            # Heights are left in WGS 84, to which the manual refers the geoidal separation.
            shown = shown.shifted(*engine.datum_offsets(datum, *self._antenna)[:2])
        return Place(shown.lat, shown.lon, height, shown.speed, shown.course)


def _channels(
    visible: tuple[engine.Sighting, ...], used: tuple[int, ...], corrected: bool, searching: int = 0
) -> tuple[Channel, ...]:
    """While it searches, one PRN fills every free channel."""
    in_use = USED | EPHEMERIS | TRACKED | (CORRECTED if corrected else 0)
    busy = tuple(
        Channel(each.prn, in_use if each.prn in used else TRACKED, each.cn0)
        for each in visible
        if each.cn0 is not None
    )
    return busy + (Channel(searching),) * (engine.CHANNELS - len(busy))
