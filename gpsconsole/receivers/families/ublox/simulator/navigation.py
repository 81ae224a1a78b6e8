"""The fix as a u-blox has it: time modes, corrections, and the effect of antenna and jamming."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from gpsconsole.model.geodesy import Dop, Vector, to_ecef
from gpsconsole.model.gpstime import WEEK_S
from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config import settings
from gpsconsole.receivers.families.ublox.simulator.products import Product
from gpsconsole.receivers.families.ublox.simulator.switches import Running
from gpsconsole.simulator.almanac_store import AlmanacRecord
from gpsconsole.simulator.engine import GEOID_M, Satellite, Solution
from gpsconsole.simulator.rtk import Corrections, Level, Rover, kind_and_station

NO_FIX, FIX_2D, FIX_3D, TIME_ONLY = 0, 2, 3, 5
_SURVEY, _FIXED = 1, 2
_FARTHEST_FIXED_M = 300.0  # beyond this, no measurement fits the fixed position
_RECOVERY_S = 2.0
RETRACKING_S = 0.5
_FLOAT_ONLY = 2
_JAMMING_LOSS_DB = 12
_FIRST_SURVEY_ERROR_M = 6.0
_EARLIER_FIRST_FIX_S = 28.0  # what a unit that starts with a fix reports


class Survey(NamedTuple):
    seconds: int = 0
    observations: int = 0
    mean: Vector = (0.0, 0.0, 0.0)
    """Latitude, longitude and height."""
    active: bool = False
    valid: bool = False

    @property
    def ecef(self) -> Vector:
        return to_ecef(*self.mean) if self.observations else (0, 0, 0)

    @property
    def accuracy_m(self) -> float:
        return _FIRST_SURVEY_ERROR_M / math.sqrt(self.observations or 1)


@dataclass(frozen=True)
class State:
    """What the receiver knows in one second. All the fixes of that second repeat it."""

    kind: int
    ok: bool
    """A kind of 2D or 3D is no fix without this."""
    time_known: bool
    systems: tuple[str, ...]
    signals: tuple[k.Signal, ...]
    satellites: tuple[Satellite, ...]
    dop: Dop | None
    position: Vector
    """Latitude, longitude and height above the ellipsoid; without a fix, the last known."""
    speed: float
    course: float
    corrections: Corrections | None
    survey: Survey
    first_fix_s: float
    antenna: str
    jamming: str
    spoofing: str
    built: dict[object, list[bytes]] = field(default_factory=dict, compare=False)
    """Parts of messages that are the same all through the second."""

    @cached_property
    def ecef(self) -> Vector:
        return to_ecef(*self.position)

    @cached_property
    def used(self) -> int:
        return sum(each.used for each in self.satellites)

    @property
    def differential(self) -> bool:
        return self.corrections is not None

    @property
    def carrier(self) -> int:
        """1 for an RTK float solution, 2 for a fixed one."""
        return ("dgps", "float", "fixed").index(self.corrections.level) if self.corrections else 0

    @property
    def spoofing_code(self) -> int:
        """As in NAV-STATUS and SEC-SIG: 0 is unknown, which it is without a fix."""
        return ("ok", "warning", "critical").index(self.spoofing) + 1 if self.ok else 0

    @property
    def accuracy_m(self) -> float:
        if not self.ok:
            return 20_000.0
        return (2.0, 0.3, 0.014)[self.carrier] * (self.dop.hdop if self.dop else 1.0)


class Navigator:
    def __init__(self, unit: Running, product: Product) -> None:
        self._unit, self._engine, self._product = unit, unit.engine, product
        self._antenna = unit.switches.true_position
        self._position = self._antenna
        self._survey = Survey()
        self._searching_since = self._blind_until = self._lost_until = 0.0
        self._first_fix_s = _EARLIER_FIRST_FIX_S if unit.switches.start == "fix" else 0.0
        self._rover = Rover(self._antenna)
        self._surveyed_second = -1
        self._signals_of: k.Values = {}
        self._signals: tuple[k.Signal, ...] = ()
        self._started_with: tuple[str, ...] | None = None

    def restart(self, *, hardware: bool) -> None:
        """Search again with what the engine remembers."""
        self._engine.restart(self._unit.now)
        self._searching_since, self._first_fix_s = self._unit.now, 0.0
        self._rover.forget()
        self._survey = Survey()
        if hardware:
            self._started_with = None

    def retrack(self) -> None:
        """Lose the satellites for a moment, as a change of constellations does."""
        self._blind_until = self._unit.now + RETRACKING_S

    def correct(self, payload: bytes, values: k.Values) -> bool:
        """Take an RTCM message. True if it is used; a base, or a filter of stations, drops it."""
        _, station = kind_and_station(payload)
        filtered = values.get(k.STATION_FILTER) and station != values.get(k.WANTED_STATION, 0)
        if filtered or values.get(k.TIME_MODE) == _FIXED or self._survey.valid:
            return False
        return self._rover.take(self._unit.now, payload, self._systems(values))

    def reconfigured(self, old: k.Values, new: k.Values) -> None:
        """A survey starts again with a new mode; with keys, also with new limits."""
        watched = [k.TIME_MODE]
        if self._product.uses_keys:
            watched += [k.SURVEY_DURATION, k.SURVEY_ACCURACY]
        if any(old.get(key) != new.get(key) for key in watched):
            self._survey = Survey()

    def step(self, values: k.Values) -> State:
        """Call it once a second, and when tracking restarts."""
        now, switches, mode = self._unit.now, self._unit.switches, values.get(k.TIME_MODE, 0)
        antenna, jamming = switches.episode("antenna", now), switches.episode("jamming", now)
        blind = now < self._blind_until or antenna in ("short", "open") or jamming == "critical"
        loss_db = 99 if blind else _JAMMING_LOSS_DB if jamming == "warning" else 0
        fixed = settings.fixed_position(values) if mode == _FIXED else None
        if mode == _FIXED and (
            not fixed or self._unit.metres_from_antenna(*fixed) > _FARTHEST_FIXED_M
        ):
            self._lost_until = now + _RECOVERY_S
        systems = self._systems(values)
        mask_db = 999 if now < self._lost_until else values.get(k.SIGNAL_MASK, 0) + loss_db
        solution = self._engine.solve(
            now, values.get(k.ELEVATION_MASK, 5), mask_db, systems=systems
        )
        ok = solution.fix != "none"
        held = solution.speed * 100 < values.get(k.HOLD_SPEED, 0)
        is_base = mode == _FIXED or self._survey.valid
        used = {each.system for each in solution.satellites if each.used and not is_base}
        timeout_s = values.get(k.CORRECTIONS_TIMEOUT, 60)
        corrections = self._rover.corrections(now, used, timeout_s, self._best_level(values))
        if ok and not held:
            self._position = (solution.lat, solution.lon, solution.altitude_msl + GEOID_M)
            if corrections:
                self._position = self._rover.corrected(self._position, corrections.level)
        if ok and not self._first_fix_s:
            self._first_fix_s = now - self._searching_since
        if mode == _SURVEY and int(now) != self._surveyed_second:
            self._surveyed_second = int(now)
            self._observe(ok, values)
        known = fixed or (self._survey.mean if self._survey.valid else None)
        satellites = _weakened(solution.satellites, loss_db)
        heard = max(Counter(s.system for s in satellites if s.cn0).values(), default=0)
        return State(
            kind=TIME_ONLY if ok and known else self._kind(solution, heard),
            ok=ok,
            time_known=self._engine.memory.time or heard >= 3,
            systems=systems,
            signals=self._signals,
            satellites=satellites,
            dop=solution.dop,
            position=known or (self._position if self._engine.memory.position else (0, 0, 0)),
            speed=solution.speed if ok and not (held or known) else 0.0,
            course=solution.course,
            corrections=corrections,
            survey=self._survey,
            first_fix_s=self._first_fix_s,
            antenna=antenna,
            jamming=jamming,
            spoofing=switches.episode("spoofing", now),
        )

    def _best_level(self, values: k.Values) -> Level:
        if not self._product.rtk:
            return "dgps"
        return "float" if values.get(k.RTK_MODE) == _FLOAT_ONLY else "fixed"

    def _kind(self, solution: Solution, heard: int) -> int:
        if solution.fix != "none":
            return FIX_3D if solution.fix == "3d" else FIX_2D
        if self._first_fix_s or heard < 4:
            return NO_FIX
        return FIX_2D if heard == 4 else FIX_3D  # claimed late in a search, before it is sound

    def _systems(self, values: k.Values) -> tuple[str, ...]:
        if values is not self._signals_of:
            self._signals_of, self._signals = values, settings.tracked_signals(values)
        systems = tuple(dict.fromkeys(each.system for each in self._signals))
        if self._started_with is None:
            self._started_with = systems
        waits = self._unit.switches.galileo_needs_reset and self._product.generation == 8
        if waits and "galileo" not in self._started_with:
            return tuple(each for each in systems if each != "galileo")
        return systems

    def _observe(self, ok: bool, values: k.Values) -> None:
        survey = self._survey
        if survey.valid:
            return
        survey = survey._replace(seconds=survey.seconds + 1, active=True)
        if ok:
            count = survey.observations + 1
            lat, lon, height = (
                mean + (latest - mean) / count
                for mean, latest in zip(survey.mean, self._position, strict=True)
            )
            survey = survey._replace(observations=count, mean=(lat, lon, height))
            long_enough = survey.seconds >= values.get(k.SURVEY_DURATION, 0)
            if long_enough and survey.accuracy_m * 1e4 <= values.get(k.SURVEY_ACCURACY, 0):
                survey = survey._replace(active=False, valid=True)
        self._survey = survey


def _weakened(satellites: tuple[Satellite, ...], loss_db: int) -> tuple[Satellite, ...]:
    if not loss_db:
        return satellites
    return tuple(
        each._replace(cn0=each.cn0 - loss_db if each.cn0 and each.cn0 > loss_db else None)
        for each in satellites
    )


WEEK_MS = WEEK_S * 1000


@dataclass(eq=False)
class Moment:
    """All that a message about one fix is made from."""

    product: Product
    values: k.Values
    state: State
    gps_ms: int
    """Since the GPS epoch. Until the time is known, it counts from a date in the firmware."""
    utc: datetime
    leap_s: int
    leap_known: bool
    leap_at_ms: int
    """The GPS time of a leap second that was announced, or 0."""
    uptime_ms: int
    almanac: Mapping[int, AlmanacRecord]
    range_and_rate: Callable[[Satellite], tuple[float, float]]

    @property
    def week(self) -> int:
        return self.gps_ms // WEEK_MS

    @property
    def time_of_week_ms(self) -> int:
        return self.gps_ms % WEEK_MS
