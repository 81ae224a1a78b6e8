"""A Garmin apart from its commands: fixes, periodic output, resets and power."""

import math
from abc import ABC
from datetime import UTC, datetime, timedelta
from functools import partial

from gpsconsole.datums.tables import Datum
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import nearest
from gpsconsole.receivers.families.garmin.simulator.binary import position_packet, satellite_packet
from gpsconsole.receivers.families.garmin.simulator.config import Layout, Values, user_settings
from gpsconsole.receivers.families.garmin.simulator.sentences import Cycle
from gpsconsole.receivers.families.garmin.simulator.switches import GarminSwitches
from gpsconsole.receivers.families.garmin.simulator.units import SENTENCES, UNITS
from gpsconsole.simulator.almanac_store import AlmanacStore
from gpsconsole.simulator.base import Simulator
from gpsconsole.simulator.datum_offsets import datum_offsets
from gpsconsole.simulator.engine import Solution
from gpsconsole.simulator.host_input import HostInput
from gpsconsole.wire.nmea import encode

# What a unit that remembers nothing prints until it has a fix or a seed.
_FACTORY_POSITION = (38.85555, -94.79902)
_FACTORY_CLOCK = datetime(2007, 1, 1, tzinfo=UTC)
_LONGEST_BACKLOG_S = 0.5


class RunningGarmin(Simulator[GarminSwitches], ABC):
    def __init__(self, switches: GarminSwitches, started: datetime) -> None:
        self.unit = UNITS[switches.unit]
        self._layout = Layout(switches)
        self.stored = self._layout.initial_values()
        """The fields of PGRMC and PGRMC1, as they will be in effect after the next reset."""
        super().__init__(switches, started, self.stored["baud"])
        self.active: Values = {}
        """The speed, pulse and protocol that are in effect."""
        self.enabled = set(switches.sentences or self.unit.factory_sentences) - {"none"}
        self.almanac = AlmanacStore(self.engine)
        self.output_period_s = self._interval_s()
        """The real time between fixes in the output. A full line makes it longer."""
        self.host_mode = False
        """True from `PGRMO,,G` until power-off: it is in binary and sends nothing."""
        self._host_input = HostInput()
        self._deaf_until = self._quiet_until = self._last_output = -math.inf
        self._sending_s = 0.0
        self._next_pgrmt = float(switches.first_pgrmt)
        self._run = 0
        memory = self.engine.memory
        self._position = (switches.lat, switches.lon) if memory.position else _FACTORY_POSITION
        self._clock_offset = timedelta()
        if not memory.time:
            self._set_clock(_FACTORY_CLOCK)
        self._activate()
        known = self.settings()
        for key in sorted(switches.refuse - known.keys()):
            raise InputError(f"The garmin simulator has no setting {key!r}.{nearest(key, known)}")

    def settings(self) -> dict[str, object]:
        settings, interval = user_settings(self.stored | self.active), self._interval_s()
        if "fix_interval" in settings:
            settings["fix_interval"] = interval
        for name in self.unit.sentences:
            period = 60 if name == "pgrmt" else interval
            settings[f"rate.{name}"] = period if name in self.enabled else 0
        return settings

    def power_cycle(self) -> None:
        if self.switches.sentences_last == "power-off":
            self.enabled = set(self.unit.factory_sentences)
        self.host_mode = False
        self._reset()

    def tick(self) -> None:
        if self.now < self._quiet_until or self.host_mode:
            return
        solution = self._solve()
        if self.active.get("protocol") == "binary":
            if self.backlog_s <= _LONGEST_BACKLOG_S:
                self.send(position_packet(solution, self._clock()))
                self.send(satellite_packet(solution))
            return
        self._print(solution, self._run)
        for step in range(1, steps := self.unit.fixes_per_second):
            self.after(step / steps, partial(self._print, solution, self._run))
        if self.now >= self._next_pgrmt - 1e-6:
            self._next_pgrmt = self.now + 60
            if "pgrmt" in self.enabled:
                self.send(encode("PGRMT", self.unit.identity))

    def _interval_s(self) -> float:
        """The 18-5Hz stores an interval, but does not use it."""
        if self.unit.fixes_per_second > 1:
            return 1 / self.unit.fixes_per_second
        interval: int = self.stored.get("fix_interval", 1)
        return interval

    def _is_corrected(self) -> bool:
        return self.switches.corrections and self.stored.get("sbas") in ("W", "A")

    def _solve(self) -> Solution:
        solution, stored = self.engine.solve(self.now), self.stored
        if solution.fix != "none":
            self._clock_offset = timedelta()
            self.almanac.collect(self.switches.almanac_refresh)
        if (
            solution.fix == "none"
            or (solution.fix == "2d" and stored["fix_mode"] == "3d")
            or (stored["require_dgps"] and not self._is_corrected())
        ):
            lat, lon = self._position
            return solution._replace(
                fix="none", used=(), dop=None, lat=lat, lon=lon, speed=0.0, course=0.0
            )
        self._position = solution.lat, solution.lon
        if stored["fix_mode"] == "2d" or solution.fix == "2d":
            return solution._replace(fix="2d", altitude_msl=stored["altitude_2d"])
        if self.switches.altitude_moves:
            stored["altitude_2d"] = round(solution.altitude_msl, 1)
        return solution

    def _print(self, solution: Solution, run: int) -> None:
        """Queue the output of one fix, if it is due and the line has room."""
        due = self._last_output + max(self._interval_s(), self._sending_s)
        if run != self._run or self.now < due - 1e-6 or self.backlog_s > _LONGEST_BACKLOG_S:
            return
        cycle = Cycle(
            solution=self._in_datum(solution),
            moment=self._clock(),
            values=self.stored,
            corrected=self._is_corrected(),
            fine=self.unit.fixes_per_second > 1,
            loran_talker=self.switches.early,
        )
        names = [name for name in SENTENCES if name in self.enabled and name != "pgrmt"]
        sentences = [sentence for name in names for sentence in cycle.write(name)]
        for sentence in sentences:
            self.send(sentence)
        self._last_output = self.now
        self._sending_s = sum(map(len, sentences)) * self.character_format.bits / self.baud
        steps = self.unit.fixes_per_second
        self.output_period_s = max(self._interval_s(), math.ceil(self._sending_s * steps) / steps)

    def _in_datum(self, solution: Solution) -> Solution:
        """Only the user datum shifts a position, because Garmin's list of datums was not seen."""
        if self.stored["user_datum"] is None:
            return solution
        semi_major, inverse_flattening, dx, dy, dz = self.stored["user_datum"]
        datum = Datum(
            code="",
            name="",
            region="",
            semi_major=semi_major,
            inverse_flattening=inverse_flattening,
            shift=(dx, dy, dz),
        )
        north, east = datum_offsets(datum, self.switches.lat, self.switches.lon)
        lon = math.remainder(solution.lon + east, 360)
        return solution._replace(lat=solution.lat + north, lon=lon)

    def _clock(self) -> datetime:
        return self.utc + self._clock_offset

    def _set_clock(self, moment: datetime) -> None:
        """Set the time that it prints until it has a fix, to the nearest second."""
        self._clock_offset = timedelta(seconds=round((moment - self.utc).total_seconds()))

    def _activate(self) -> None:
        self.active = {key: self.stored[key] for key in self.unit.after_reset if key in self.stored}
        if self.active.get("protocol") == "binary":
            self.active["baud"] = self.switches.binary_baud
        self.baud = self.active["baud"]

    def _reset(self) -> None:
        switches = self.switches
        self.cut_output()
        self._host_input.clear()
        self._activate()
        if switches.sentences_last == "reset":
            self.enabled = set(self.unit.factory_sentences)
        self._run += 1
        self._deaf_until = self._quiet_until = self.now + switches.reset_s
        self._last_output = -math.inf
        self._next_pgrmt = self._quiet_until + (0 if switches.pgrmt_at_reset else 60)
        self.engine.restart(self._quiet_until)
