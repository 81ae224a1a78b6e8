"""A Zodiac's state and output: start-up, resets, the self-test and each second's messages."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta

from gpsconsole.model.character_format import parse_format
from gpsconsole.model.gpstime import gps_seconds
from gpsconsole.receivers.families.zodiac.simulator import binary_output, nmea_output
from gpsconsole.receivers.families.zodiac.simulator.commands import Restart
from gpsconsole.receivers.families.zodiac.simulator.configuration import (
    DEFAULT_BAUD,
    PRNS,
    Configuration,
    Log,
    default_logs,
    from_rom,
    silenced,
)
from gpsconsole.receivers.families.zodiac.simulator.eeprom import Eeprom
from gpsconsole.receivers.families.zodiac.simulator.navigator import Navigator, Place, Report
from gpsconsole.receivers.families.zodiac.simulator.schedule import SEQUENCE_WRAP, Schedule
from gpsconsole.receivers.families.zodiac.simulator.status import Status, TestResult
from gpsconsole.receivers.families.zodiac.simulator.switches import ZodiacSwitches
from gpsconsole.simulator.base import Simulator

PROMPTS = {"tripmate": b"ASTRAL", "earthmate": b"EARTHA"}
_DELORME_PROTOCOL = {"tripmate": "nmea", "earthmate": "binary"}
_RESTART_S = _TEST_S = 2.0
_FIRST_SKY_S = 3.0
_PULSE_MESSAGE_S = 0.6  # 1108 leads the pulse by 400 ms
_FULL_LINE_S = 1.0
# In a real TU30's binary output, a fix follows its own pulse by a second.
_LAG = {"nmea": timedelta(), "binary": timedelta(seconds=1)}


class RunningZodiac(Simulator[ZodiacSwitches]):
    def __init__(self, switches: ZodiacSwitches, started: datetime) -> None:
        self._rom = from_rom(switches.later)
        protocol = _DELORME_PROTOCOL.get(switches.wake, switches.protocol)
        self.config = replace(
            self._rom.with_protocol(protocol, switches.baud, parse_format(switches.framing)),
            jamming_bit=switches.jamming_bit,
            dead_reckoning=switches.dead_reckoning,
        )
        if switches.output == "none":
            self.config = replace(self.config, logs=silenced(self.config.logs))
        super().__init__(switches, started, self.config.host_port.baud)
        self.character_format = self.config.host_port.framing
        self.messages = {each: tuple(default_logs(each, switches.later)) for each in DEFAULT_BAUD}
        self._prns = frozenset(orbit.prn for orbit in self.engine.orbits if orbit.prn in PRNS)
        self.eeprom = Eeprom(
            switches.eeprom,
            self.config if switches.eeprom else self._rom,
            self._prns if self.engine.memory.almanac else (),
        )
        self.navigator = Navigator(switches, self.engine, self.utc)
        self.schedule = Schedule()
        self.asleep = switches.wake != "none"
        self.busy = False
        """True while it neither sends nor takes commands."""
        self.bytes_heard = 0
        self._started_gps_s = gps_seconds(started)
        self._report = Report(self.utc, Place(0, 0, 0))
        self._test = TestResult()
        self._reset_at = -float(switches.uptime)
        self._pauses = 0
        self._listed: tuple[int, ...] | None = None
        self._list_from = _FIRST_SKY_S
        if switches.start != "fix" and switches.wake != "earthmate":
            self._announce()
        if switches.error_at:
            self.after(switches.error_at, self._report_error)

    def settings(self) -> dict[str, object]:
        """The other protocol's rates are those that it would have after a switch."""
        other = "nmea" if self.config.protocol == "binary" else "binary"
        return replace(self.config, logs=self.logs_after_switch(other)).settings()

    def logs_after_switch(self, protocol: str) -> Mapping[str, Log]:
        if self.switches.after_switch == "kept":
            return self.config.logs
        logs = default_logs(protocol, self.switches.later)
        logs = silenced(logs) if self.switches.after_switch == "none" else logs
        return {**self.config.logs, **logs}

    def tick(self) -> None:
        if self.busy:
            return
        self.schedule.cycle += 1
        if self.asleep and self.schedule.cycle > self.switches.before_prompt:
            self.send(PROMPTS[self.switches.wake] + b"\r\n")
            return
        utc = self.utc - _LAG[self.config.protocol]
        self._report = self.navigator.report(self.config, utc, self.now)
        self._note_updates()
        status, schedule = self._status(), self.schedule
        for name in self.messages[self.config.protocol]:
            log, line_free = self.config.logs[name], self.backlog_s <= _FULL_LINE_S
            due = schedule.due(name, log, self._report.utc.second, line_free)
            if name in schedule.queried:
                self.reply(name, *self._make(name, status))
            elif due and name == "1108":
                self._unless_paused(_PULSE_MESSAGE_S, lambda: self._say("1108", self._status()))
            elif due and name == "1135" and log.on_update:
                for write in self.eeprom.unreported:
                    self.send(binary_output.write_notice(status, schedule.sequence(name), write))
            elif due:
                self._say(name, status)
            if name == "1135" and (line_free or not log.enabled):
                self.eeprom.unreported.clear()
        schedule.queried.clear()

    def pause(self, seconds: float, then: Callable[[], object] = lambda: None) -> None:
        """Stop sending and listening for a while, and drop the queries that are waiting."""

        def resume() -> None:
            self.busy = False
            self._listed, self._list_from = None, self.now + _FIRST_SKY_S
            then()

        self.busy = True
        self._pauses += 1
        self.schedule.queried.clear()
        self._unless_paused(seconds, resume)

    def self_test(self) -> None:
        failed = set(self.switches.test_faults)
        # A part that is not fitted fails.
        if not self.switches.eeprom:
            failed.add("eeprom")
        if not self.switches.has_rtc:
            failed.add("rtc")
        result = TestResult(**dict.fromkeys(failed, 1), host_bytes=self.bytes_heard & 0xFFFF)

        def finish() -> None:
            self._test = result
            name = "BIT" if self.config.protocol == "nmea" else "1100"
            self.reply(name, *self._make(name, self._status()))
            if self.switches.test_restarts:
                self.pause(self.backlog_s, lambda: self.restart(Restart()))

        self.pause(_TEST_S, finish)

    def power_cycle(self) -> None:
        """There is no backup battery for the RAM."""
        self.cut_output()
        self.restart(Restart(clear_ram=True, clear_clock=not self.switches.has_rtc), power_on=True)

    def restart(self, how: Restart, power_on: bool = False) -> None:
        self._forget(how)
        self.asleep = self.switches.wake != "none" and (power_on or self.switches.restart_sleeps)
        self.config = self._strapped(self.config)
        self.baud, self.character_format = self.config.host_port
        self.engine.restart(self.now + _RESTART_S)
        self.navigator.restart(self.utc)
        self.schedule = Schedule()
        self._reset_at, self.bytes_heard = self.now, 0
        if power_on:
            self._test = TestResult()
        self.pause(_RESTART_S, self._announce)
        # Leave time for an acknowledgement to get out on an idle line.
        self._unless_paused(0.1, self.cut_output)

    def _forget(self, how: Restart) -> None:
        memory = self.engine.memory
        if how.clear_eeprom:
            self.eeprom = Eeprom(self.eeprom.present, self._rom)
        if how.clear_ram or how.cold:
            self.config = self.eeprom.contents
            memory.ephemeris = False
            memory.almanac = bool(self.eeprom.almanacs)
            memory.position = memory.position and memory.almanac and not how.cold
        if how.clear_clock:
            memory.time = False
        if self.switches.straps.endswith("-rom"):
            memory.ephemeris = memory.position = False

    def _strapped(self, config: Configuration) -> Configuration:
        straps, wake = self.switches.straps, self.switches.wake
        if straps == "nmea-default":
            logs = {**config.logs, **default_logs("nmea", self.switches.later)}
            config = replace(config.with_protocol("nmea"), logs=logs)
        elif straps != "stored":
            config = self._rom.with_protocol(straps.removesuffix("-rom"))
        if self.asleep or (wake == "earthmate" and config.protocol == "nmea"):
            config = config.with_protocol(_DELORME_PROTOCOL[wake])
        return config

    def _announce(self) -> None:
        if not (self.asleep and self.switches.wake == "earthmate"):
            self._say("RID" if self.config.protocol == "nmea" else "1011", self._status())

    def _report_error(self) -> None:
        self._say("ERR" if self.config.protocol == "nmea" else "1190", self._status())

    def _unless_paused(self, seconds: float, callback: Callable[[], object]) -> None:
        """Like `after`, but a pause that starts meanwhile cancels it."""
        pauses = self._pauses
        self.after(seconds, lambda: pauses == self._pauses and callback())

    def _note_updates(self) -> None:
        visible = tuple(each.prn for each in self._report.visible)
        if visible != self._listed and self.now >= self._list_from:
            self._listed = visible
            self.schedule.updated("1003", "GSV")
        if self.engine.memory.almanac:
            self.eeprom.collect_almanac(self._prns)
        if self.config.protocol == "nmea":
            self.eeprom.unreported.clear()
        elif self.eeprom.unreported:
            self.schedule.updated("1135", "1136")

    def _status(self) -> Status:
        return Status(
            switches=self.switches,
            config=self.config,
            report=self._report,
            eeprom=self.eeprom,
            test=self._test,
            ticks=round((self.now - self._reset_at) * 100) % 2**32,
            cycle=self.schedule.cycle % SEQUENCE_WRAP,
            orbits=self.engine.orbits,
            sky_gps_s=self._started_gps_s + self.now - _LAG[self.config.protocol].seconds,
        )

    def _make(self, name: str, status: Status) -> list[bytes]:
        if self.config.protocol == "nmea":
            return nmea_output.sentences(name, status)
        return [binary_output.frame(name, status, self.schedule.sequence(name))]

    def _say(self, name: str, status: Status) -> None:
        for part in self._make(name, status):
            self.send(part)
