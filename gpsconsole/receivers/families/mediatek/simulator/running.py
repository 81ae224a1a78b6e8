"""A MediaTek apart from its commands: fixes, periodic output, restarts and power."""

from abc import ABC
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial

from gpsconsole.datums.tables import datum_by_code
from gpsconsole.receivers.families.mediatek.simulator.config import factory_config, padded_rates
from gpsconsole.receivers.families.mediatek.simulator.firmware import FIRMWARE, RATE_FIELDS
from gpsconsole.receivers.families.mediatek.simulator.sentences import Cycle, enabled_outputs
from gpsconsole.receivers.families.mediatek.simulator.switches import MediaTekSwitches
from gpsconsole.simulator.almanac_store import AlmanacStore
from gpsconsole.simulator.base import Simulator
from gpsconsole.simulator.datum_offsets import datum_offsets
from gpsconsole.simulator.engine import Memory, Solution
from gpsconsole.simulator.host_input import HostInput
from gpsconsole.wire.nmea import encode

HOT, WARM, COLD, FACTORY = 101, 102, 103, 104
_CLOCK_AT_POWER_UP = datetime(1980, 1, 5, 23, 59, 42, tzinfo=UTC)
_KNOWN_DATUMS = {1: "TOY-M", 2: "TOY-A"}  # the others are stored, and shift nothing
_LONGEST_BACKLOG_S = 0.5


class RunningMediaTek(Simulator[MediaTekSwitches], ABC):
    def __init__(self, switches: MediaTekSwitches, started: datetime) -> None:
        super().__init__(switches, started, switches.baud)
        self.firmware = FIRMWARE[switches.firmware]
        self.keys = self.firmware.keys - switches.lacks
        rates = list(padded_rates(switches.rates.split(","), switches))
        for name, at in RATE_FIELDS.items():
            if f"rate.{name}" not in self.keys:
                rates[at] = 0
        self.config = replace(
            factory_config(switches),
            baud=switches.baud,
            rates=tuple(rates),
            fix_ms=switches.interval,
            output_ms=switches.interval,
        )
        self.mode = switches.mode
        """nmea, binary, standby, or backup, which only power-off ends."""
        self.almanac = AlmanacStore(self.engine)
        self.restarts: list[int] = []
        """The number of each restart command that it obeyed."""
        self._host_input = HostInput()
        self._deaf_until = self._quiet_until = 0.0
        self._run = 0
        self._run_and_sleep_s: tuple[float, float] | None = None
        self._power_mode_since = 0.0
        self._held: Solution | None = None
        self._clock_offset = timedelta()
        if not self.engine.memory.time:
            self._set_clock(_CLOCK_AT_POWER_UP)
        if switches.start != "fix" and self.mode == "nmea":
            self._announce(self._run)

    def settings(self) -> dict[str, object]:
        values = self.config.settings(self.switches.fastest)
        return {key: value for key, value in values.items() if key in self.keys}

    def power_cycle(self) -> None:
        self.cut_output()
        if self.switches.backup == "partial":
            default_baud = self.switches.default_baud
            self.config = replace(self.config, baud=default_baud, fix_ms=1000, output_ms=1000)
        self._restart(FACTORY if self.switches.backup == "none" else HOT)

    def tick(self) -> None:
        if self.mode != "nmea" or self.now < self._quiet_until or self._is_between_runs():
            return
        solution = self._solve()
        output_ms = max(self.config.output_ms, self.switches.fastest)
        second_ms = round(self.utc.timestamp()) * 1000
        for offset_ms in range(-second_ms % output_ms, 1000, output_ms):
            count = (second_ms + offset_ms) // output_ms
            self.after(offset_ms / 1000, partial(self._print, solution, count, self._run))

    def _solve(self) -> Solution:
        config = self.config
        systems = list(config.constellations)
        if config.sbas and "gps" in systems:
            systems.append("sbas")
        if config.qzss and "qzss" in self.keys and "gps" in systems:
            systems.append("qzss")
        solution = self.engine.solve_with(
            self.now, systems, config.elevation_mask, config.signal_mask
        )
        if solution.fix == "none":
            self._held = None
            return solution
        self._clock_offset = timedelta()
        self.almanac.collect(self.switches.almanac_refresh)
        if self._held and solution.speed < config.static_hold_speed:
            return solution._replace(lat=self._held.lat, lon=self._held.lon, speed=0.0)
        self._held = solution
        return solution

    def _print(self, solution: Solution, count: int, run: int) -> None:
        """Queue the output of one fix, unless the line is still busy with earlier output."""
        config = self.config
        if run != self._run or self.mode != "nmea" or self.backlog_s > _LONGEST_BACKLOG_S:
            return
        moment = self.utc
        if config.fix_ms > config.output_ms:  # the last fix is printed again
            moment -= timedelta(milliseconds=round(moment.timestamp() * 1000) % config.fix_ms)
        datum = datum_by_code(_KNOWN_DATUMS[config.datum]) if config.datum in (1, 2) else None
        offsets = datum_offsets(datum, self.switches.lat, self.switches.lon) if datum else (0, 0)
        cycle = Cycle(solution, moment + self._clock_offset, config, offsets)
        for output, rate in enabled_outputs(config):
            if count % rate == 0:
                for sentence in output.write(cycle):
                    self.send(sentence)

    def _is_between_runs(self) -> bool:
        """True while a periodic power mode has it asleep."""
        if self._run_and_sleep_s is None:
            return False
        run_s, sleep_s = self._run_and_sleep_s
        return (self.now - self._power_mode_since) % (run_s + sleep_s) >= run_s

    def _set_baud(self, baud: int) -> None:
        self.baud = baud
        self.config = replace(self.config, baud=baud)

    def _set_clock(self, moment: datetime) -> None:
        """Set the time that it prints until it has a fix, to the nearest second."""
        self._clock_offset = timedelta(seconds=round((moment - self.utc).total_seconds()))

    def _restart(self, kind: int) -> None:
        if kind == WARM:
            self.engine.memory.ephemeris = False
        if kind in (COLD, FACTORY):
            self.engine.memory = Memory(almanac=False, ephemeris=False, position=False, time=False)
            self.almanac.clear()
            self._set_clock(_CLOCK_AT_POWER_UP)
        if kind == FACTORY:
            self.config = factory_config(self.switches)
        self.baud, self.mode, self._run_and_sleep_s = self.config.baud, "nmea", None
        self._host_input.clear()
        self._run += 1
        self._deaf_until = self._quiet_until = self.now + self.switches.restart_s
        self.engine.restart(self.now)
        self.after(self.switches.restart_s, partial(self._announce, self._run))

    def _announce(self, run: int) -> None:
        if run == self._run and self.switches.start_pair:
            self.reply("start", encode("PMTK011,MTKGPS"), encode("PMTK010,001"))
            self.send(encode("PMTK010,002"))

    def _wake(self) -> None:
        self.mode = "nmea"
        self._host_input.clear()
        self._deaf_until = self.now + self.input_backlog_s + 1e-3  # the waking bytes are lost
        self.engine.restart(self.now)
        self.send(encode("PMTK010,002"))
