"""The receiver's own idea of where and when it is, which outlasts a fix and can be seeded."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.geodesy import metres_per_degree
from gpsconsole.model.gpstime import ERA_WEEKS, GPS_EPOCH
from gpsconsole.simulator.engine import Engine, Solution
from gpsconsole.simulator.switches import Switches

_DEFAULT_POSITION = (34 + 44 / 60, 135 + 21 / 60)
_WORST_HDOP = 10
_BROADCAST_S = 750  # for all 25 pages
_USEFUL_TIME_ERROR = timedelta(minutes=10)  # FV-18 chapter 5
_USEFUL_POSITION_ERROR_M = 500_000  # inferred
_ERA = timedelta(weeks=ERA_WEEKS)


class Navigator:
    """Every `utc` here is the time that the satellites tell."""

    def __init__(self, engine: Engine, switches: Switches, first_year: int, utc: datetime) -> None:
        self.position = self._antenna = (switches.lat, switches.lon)
        """The last fix or seed, in WGS 84."""
        self.fix_time: datetime | None = None
        self.almanac_date = utc
        self._engine = engine
        self._uploaded: tuple[Orbit, ...] = ()
        self._tracked_s = 0
        self._default_time = datetime(first_year, 1, 1, 0, 0, 12, tzinfo=UTC)
        self._clock_error = timedelta()
        self._motion = (0.0, 0.0)
        if switches.start == "cold":
            self.forget_position()
            self.forget_time(utc)
            self.forget_almanac()

    @property
    def almanac(self) -> tuple[Orbit, ...]:
        """What was uploaded, until the satellites have broadcast a whole almanac."""
        return self._uploaded or (self._engine.orbits if self._engine.memory.almanac else ())

    def clock(self, utc: datetime) -> datetime:
        return utc + self._clock_error

    def solve(self, now: float, utc: datetime, values: Mapping[str, Any]) -> Solution:
        """This second's fix under the settings in `values`, or else the last known position."""
        had_almanac = self._engine.memory.almanac
        found = self._engine.solve(
            now, values["elevation_mask"], values["signal_mask"], values["excluded_satellites"]
        )
        if found.dop:
            self._clock_error = timedelta()
            self._tracked_s += 1
            if self._uploaded and self._tracked_s > _BROADCAST_S:
                self._uploaded, self.almanac_date = (), utc
            elif not (had_almanac or self._uploaded):
                self.almanac_date = utc
        if not found.dop or found.dop.hdop >= _WORST_HDOP:
            return Solution(
                "none", found.sky, (), None, *self.position, values["altitude_2d"], *self._motion
            )
        self.position, self._motion = (found.lat, found.lon), (found.speed, found.course)
        self.fix_time = utc
        if found.fix == "2d" or found.dop.pdop > values["pdop_threshold"]:
            return found._replace(fix="2d", altitude_msl=values["altitude_2d"])
        return found

    def seed_position(self, lat: float, lon: float) -> None:
        self.position = (lat, lon)
        north_m, east_m = metres_per_degree(self._antenna[0])
        north, east = lat - self._antenna[0], (lon - self._antenna[1] + 180) % 360 - 180
        error_m = max(abs(north) * north_m, abs(east) * east_m)
        self._engine.memory.position = error_m <= _USEFUL_POSITION_ERROR_M

    def seed_time(self, moment: datetime, utc: datetime) -> None:
        self._clock_error = moment - utc
        # Whole eras make no difference to where the satellites are.
        error = (self._clock_error + _ERA / 2) % _ERA - _ERA / 2
        self._engine.memory.time = abs(error) <= _USEFUL_TIME_ERROR

    def store_almanac(self, now: float, orbits: tuple[Orbit, ...], date: datetime) -> None:
        """An old almanac is stored too, but only a current one shortens the search."""
        self._uploaded, self.almanac_date, self._tracked_s = orbits, date, 0
        memory = self._engine.memory
        if not self._engine.load_almanac(now, orbits) and not memory.ephemeris:
            memory.almanac = False

    def forget_position(self) -> None:
        self.position = _DEFAULT_POSITION
        self._engine.memory.position = False

    def forget_time(self, utc: datetime) -> None:
        self._clock_error = self._default_time - utc
        self._engine.memory.time = False

    def forget_almanac(self) -> None:
        self._uploaded, self.almanac_date = (), GPS_EPOCH
        self._engine.memory.almanac = self._engine.memory.ephemeris = False
