"""Where and when a Furuno thinks it is, and the sentences that say so (GN-80 2.2, FV-18 4.6).

Its position and its clock outlast a fix, and can be seeded.
"""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from gpsconsole.almanac.orbit import Orbit
from gpsconsole.datums.tables import datum_table
from gpsconsole.model.geodesy import metres_per_degree
from gpsconsole.model.gpstime import ERA_WEEKS, GPS_EPOCH
from gpsconsole.receivers.families.furuno import DATUM_TABLE
from gpsconsole.receivers.families.furuno.simulator.inputs import DgpsStatus
from gpsconsole.simulator.base import Simulator
from gpsconsole.simulator.engine import Solution, datum_offsets
from gpsconsole.simulator.nmea import Bearing, Cycle, Form, position_fields

_DEFAULT_POSITION = (34 + 44 / 60, 135 + 21 / 60)
_WORST_HDOP = 10
_BROADCAST_S = 750  # for all 25 pages
_USEFUL_TIME_ERROR = timedelta(minutes=10)  # FV-18 chapter 5
_USEFUL_POSITION_ERROR_M = 500_000  # inferred
_ERA = timedelta(weeks=ERA_WEEKS)
_VARIATION_WEST_DEG = 2.8  # as in captures, it is added to the true course
_PRNS = range(1, 33)
# Where the manuals' table of datums has a code other than ours.
_SPELLINGS = {2: "W72", 64: "INF-A", 65: "IND-B", 171: "999"}
FORMS: dict[str, Form] = {
    "DTM": "GPDTM,{datum},{north},{east},,W84",
    "GGA": "GPGGA,{fix_time:%H%M%S},{position},{quality},{used:02},{dop:05.2f},{altitude:z08.1f},M,"
    "{geoid:06.1f},M,{station}",
    "ZDA": "GPZDA,{zda_time:%H%M%S,%d,%m,%Y},{zone}",
    "GLL": "GPGLL,{position},{time},{status},{mode}",
    "GSA": "GPGSA,{selection},{fix},{slots},{pdop:05.2f},{hdop:05.2f},{vdop:05.2f}",
    "GSV": "GPGSV,{sky}",
    "VTG": (
        "GPVTG,{course:05.1f},T,{magnetic:05.1f},M,{knots:05.1f},N,{kmh:06.1f},K,{mode}",
        "GPVTG,,T,,M,,N,,K,N",
    ),
    "RMC": "GPRMC,{fix_time:%H%M%S},{status},{position},{knots:05.1f},{course:05.1f},"
    "{fix_time:%d%m%y},{variation:05.1f},W,{mode}",
    "anc": "PFEC,GPanc,{almanac_date:%y%m%d%H%M%S},{healths}",
    "acc": "PFEC,GPacc,{accuracies}",
    "ast": "PFEC,GPast,{summary}",
    "tst": "{self_test}",
    "die": "PFEC,GPdie,{corrections}",
}


class Navigator:
    def __init__(self, unit: Simulator[Any], first_year: int) -> None:
        self.position = self._antenna = (unit.switches.lat, unit.switches.lon)
        """The last fix or seed, in WGS 84."""
        self.fix_time: datetime | None = None
        self.almanac_date = unit.utc
        self._unit, self._engine = unit, unit.engine
        self._uploaded: tuple[Orbit, ...] = ()
        self._tracked_s = 0
        self._default_time = datetime(first_year, 1, 1, 0, 0, 12, tzinfo=UTC)
        self._motion = (0.0, 0.0)
        if unit.switches.start == "cold":
            self.forget_position()
            self.forget_time()
            self.forget_almanac()

    @property
    def almanac(self) -> tuple[Orbit, ...]:
        """What was uploaded, until the satellites have broadcast a whole almanac."""
        return self._uploaded or (self._engine.orbits if self._engine.memory.almanac else ())

    def datum(self, number: int) -> tuple[str, float, float]:
        """Its two code fields and its offsets. One whose figures we lack shifts nothing."""
        if number == 1 or (entry := datum_table(DATUM_TABLE).get(number)) is None:
            return "W84,", 0.0, 0.0
        code, _, sub_code = _SPELLINGS.get(number, entry.datum.code).partition("-")
        offsets = datum_offsets(entry.datum, *self._antenna) if entry.datum.shift else (0, 0, 0)
        return f"{code},{sub_code}", offsets[0], offsets[1]

    def next_cycle(self, values: dict[str, Any], dgps: DgpsStatus) -> Cycle:
        """This second's fields, under the settings in `values`. A 3D fix overwrites altitude_2d."""
        datum, north, east = self.datum(values["datum"])
        solution, clock = self._solve(values).shifted(north, east), self._unit.clock
        fixed, is_3d, dop = solution.fix != "none", solution.fix == "3d", solution.dop
        if is_3d:
            values["altitude_2d"] = round(solution.altitude_msl, 1)
        differential, hdop = fixed and dgps.usable, dop.hdop if dop else 0.0
        pdop, vdop = (dop.pdop, dop.vdop) if dop and is_3d else (0.0, 0.0)
        sign, (hours, minutes) = values["time_zone"][0], values["time_zone"][1:].split(":")
        zone = timedelta(hours=int(sign + hours), minutes=int(sign + minutes))
        north, east = round(north * 60, 4), round(east * 60, 4)
        health = {orbit.prn: "1" if orbit.health else "2" for orbit in self.almanac}
        tracked = {each.prn for each in solution.sky if each.cn0}
        cycle = Cycle(solution, clock, quality=1 + differential, last_known=True)
        cycle.add(
            datum=datum,
            north=f"{abs(north):07.4f},{'S' if north < 0 else 'N'}",  # captures mark zero N and W
            east=f"{abs(east):07.4f},{'E' if east > 0 else 'W'}",
            fix_time=self.fix_time,
            zone=f"{'-' if zone > timedelta() else '+'}{hours},{minutes}",
            pdop=pdop,
            hdop=hdop,
            vdop=vdop,
            dop=max(pdop, hdop),  # GGA has the PDOP in 3D, although the standard has HDOP
            station=f"{dgps.age_s:02},{dgps.station:04}" if differential else ",",
            selection="M" if values["pdop_threshold"] == 0 else "A",
            magnetic=Bearing(solution.course + _VARIATION_WEST_DEG),
            variation=_VARIATION_WEST_DEG,
            almanac_date=self.almanac_date + zone,
            healths="".join(health.get(prn, "0") for prn in _PRNS),
            accuracies="".join("2" if prn in tracked else "X" for prn in _PRNS),
            summary=_summary(solution, differential, max(pdop, hdop), clock + zone),
            corrections=f"{dgps.receiving:d},{dgps.satellites:02},{dgps.error == 1:d},"
            f"{dgps.error > 1:d},{dgps.error}",
        )
        if not fixed:
            cycle.add(knots=None, course=None)
        return cycle

    def _solve(self, values: Mapping[str, Any]) -> Solution:
        """This second's fix, or else the last known position."""
        now, utc = self._unit.now, self._unit.utc
        had_almanac = self._engine.memory.almanac
        found = self._engine.solve(
            now, values["elevation_mask"], values["signal_mask"], values["excluded_satellites"]
        )
        if found.dop:
            self._unit.clock_error = timedelta()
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

    def seed_position(self, lat: float, lon: float, datum: int) -> None:
        _, north, east = self.datum(datum)
        lat, lon = self.position = (lat - north, lon - east)
        north_m, east_m = metres_per_degree(self._antenna[0])
        north, east = lat - self._antenna[0], (lon - self._antenna[1] + 180) % 360 - 180
        error_m = max(abs(north) * north_m, abs(east) * east_m)
        self._engine.memory.position = error_m <= _USEFUL_POSITION_ERROR_M

    def seed_time(self, moment: datetime) -> None:
        self._unit.clock_error = moment - self._unit.utc
        # Whole eras make no difference to where the satellites are.
        error = (self._unit.clock_error + _ERA / 2) % _ERA - _ERA / 2
        self._engine.memory.time = abs(error) <= _USEFUL_TIME_ERROR

    def store_almanac(self, orbits: tuple[Orbit, ...], date: datetime) -> None:
        """An old almanac is stored too, but only a current one shortens the search."""
        self._uploaded, self.almanac_date, self._tracked_s = orbits, date, 0
        memory = self._engine.memory
        if not self._engine.load_almanac(self._unit.now, orbits) and not memory.ephemeris:
            memory.almanac = False

    def forget_position(self) -> None:
        self.position = _DEFAULT_POSITION
        self._engine.memory.position = False

    def forget_time(self) -> None:
        self._unit.clock_error = self._default_time - self._unit.utc
        self._engine.memory.time = False

    def forget_almanac(self) -> None:
        self._uploaded, self.almanac_date = (), GPS_EPOCH
        self._engine.memory.almanac = self._engine.memory.ephemeris = False


def _summary(solution: Solution, differential: bool, dop: float, local_time: datetime) -> str:
    """The fields of GPast."""
    status = {"none": 0, "2d": 3, "3d": 4}[solution.fix] + 2 * differential
    lat, north, lon, east = position_fields(solution.lat, solution.lon).replace(".", "").split(",")
    true, magnetic = (round((solution.course + by) * 10) % 3600 for by in (0, _VARIATION_WEST_DEG))
    return (
        f"{status},{len(solution.used):X},{status > 0:d},{round(dop * 100):04},"
        f"{north}{lat},{east}{lon},{round(solution.altitude_msl * 10):07},"
        f"{local_time:%y%m%d%H%M%S},{round(solution.speed * 36):05},{true:04},{magnetic:04}"
    )
