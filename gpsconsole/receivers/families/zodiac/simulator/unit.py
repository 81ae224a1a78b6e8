"""A Zodiac's state and output: settings, resets, the self-test and each second's messages."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from gpsconsole.model.character_format import parse_format
from gpsconsole.model.gpstime import gps_seconds
from gpsconsole.receivers.families.zodiac.simulator import output
from gpsconsole.receivers.families.zodiac.simulator.configuration import (
    BAUDS,
    DEFAULT_BAUD,
    PRNS,
    Block,
    Configuration,
    Eeprom,
    Log,
    Port,
    default_logs,
    rate_key,
    silenced,
)
from gpsconsole.receivers.families.zodiac.simulator.navigator import Navigator, Place, Report
from gpsconsole.receivers.families.zodiac.simulator.output import Status, TestResult
from gpsconsole.receivers.families.zodiac.simulator.switches import ZodiacSwitches
from gpsconsole.simulator.base import Simulator
from gpsconsole.simulator.host_input import require

PROMPTS = {"tripmate": b"ASTRAL", "earthmate": b"EARTHA"}
_DELORME_PROTOCOL = {"tripmate": "nmea", "earthmate": "binary"}
_RESTART_S = _TEST_S = 2.0
_SWITCH_S = 1.0
_FIRST_SKY_S = 3.0
_PULSE_MESSAGE_S = 0.6  # 1108 leads the pulse by 400 ms
_FULL_LINE_S = 1.0
# In a real TU30's binary output, a fix follows its own pulse by a second.
_LAG = {"nmea": timedelta(), "binary": timedelta(seconds=1)}
_SEQUENCE_WRAP = 32768
# The others carry a second's measurements, so every second updates them.
_SELDOM_UPDATED = {"GSV", "RID", "BIT", "1003", "1005", "1011", "1012", "1100"}
_SELDOM_UPDATED |= {"1130", "1135", "1136"}


class Schedule:
    """Which messages are due in this second (manual 1.2.6)."""

    def __init__(self) -> None:
        self.queried: set[str] = set()
        self.cycle = 0
        """Seconds of output so far."""
        self._next: dict[str, int] = {}
        self._fresh: set[str] = set()
        self._updates: Counter[str] = Counter()

    def updated(self, *messages: str) -> None:
        self._fresh.update(messages)
        self._updates.update(messages)

    def sequence(self, message: str) -> int:
        count = self._updates[message] if message in _SELDOM_UPDATED else self.cycle
        return count % _SEQUENCE_WRAP

    def rearm(self, message: str) -> None:
        """Its timing has changed: start again from the offset."""
        self._next.pop(message, None)
        self._fresh.discard(message)

    def due(self, message: str, log: Log, second_of_minute: int, line_free: bool) -> bool:
        """Call once a cycle. A full line drops a timed message, but only delays an update."""
        if not log.enabled:
            return False
        if log.on_update:
            due = line_free and (message in self._fresh or message not in _SELDOM_UPDATED)
            if due:
                self._fresh.discard(message)
            return due
        if message not in self._next:
            wait = (log.offset - second_of_minute) % 60 if log.offset else 0
            self._next[message] = self.cycle + wait
        if self.cycle < self._next[message]:
            return False
        self._next[message] = self.cycle + log.interval
        return line_free


class RunningZodiac(Simulator[ZodiacSwitches]):
    def __init__(self, switches: ZodiacSwitches, started: datetime) -> None:
        self._rom = Configuration(
            default_logs("nmea", switches.later) | default_logs("binary", switches.later)
        )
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
        self.navigator = Navigator(self)
        self.schedule = Schedule()
        self.asleep = switches.wake != "none"
        self.busy = False
        """True while it neither sends nor takes commands."""
        self.bytes_heard = 0
        self._started_gps_s = gps_seconds(started)
        self._report = Report(self.utc, Place(0, 0, 0))
        self._test = TestResult()
        self._reset_at = -float(switches.uptime)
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
        self._report = self.navigator.report(self.config, utc)
        self._note_updates()
        status, schedule = self._status(), self.schedule
        for name in self.messages[self.config.protocol]:
            log, line_free = self.config.logs[name], self.backlog_s <= _FULL_LINE_S
            due = schedule.due(name, log, self._report.utc.second, line_free)
            if name in schedule.queried:
                self.reply(name, *self._make(name, status))
            elif due and name == "1108":
                self.later(_PULSE_MESSAGE_S, lambda: self._say("1108", self._status()))
            elif due and name == "1135" and log.on_update:
                for write in self.eeprom.unreported:
                    self.send(output.message(name, status, schedule.sequence(name), bytes(write)))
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
        self.cancel_later()
        self.schedule.queried.clear()
        self.later(seconds, resume)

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
                self.pause(self.backlog_s, self.restart)

        self.pause(_TEST_S, finish)

    def power_cycle(self) -> None:
        """There is no backup battery for the RAM."""
        self.cut_output()
        self.forget(ram=True, clock=not self.switches.has_rtc)
        self.restart(power_on=True)

    def restart(self, power_on: bool = False) -> None:
        if self.switches.straps.endswith("-rom"):
            self.engine.memory.ephemeris = self.engine.memory.position = False
        self.asleep = self.switches.wake != "none" and (power_on or self.switches.restart_sleeps)
        self.config = self._strapped(self.config)
        self.baud, self.character_format = self.config.host_port
        self.engine.restart(self.now + _RESTART_S)
        self.navigator.restart()
        self.schedule = Schedule()
        self._reset_at, self.bytes_heard = self.now, 0
        if power_on:
            self._test = TestResult()
        self.pause(_RESTART_S, self._announce)
        # Leave time for an acknowledgement to get out on an idle line.
        self.later(0.1, self.cut_output)

    def forget(self, ram: bool, clock: bool, eeprom: bool = False, cold: bool = False) -> None:
        """Clear these memories, ahead of a restart."""
        memory = self.engine.memory
        if eeprom:
            self.eeprom = Eeprom(self.eeprom.present, self._rom)
        if ram or cold:
            self.config = self.eeprom.contents
            memory.ephemeris = False
            memory.almanac = bool(self.eeprom.almanacs)
            memory.position = memory.position and memory.almanac and not cold
        memory.time &= not clock

    def keep(self, block: Block | None, **values: Any) -> None:
        """Change the configuration, and store the change in `block` unless that is None."""
        self.config = replace(self.config, **values)
        if block is not None:
            self.eeprom.store(block, values)

    def change(self, block: Block | None, **values: object) -> None:
        """As `keep`, for the settings that 1012 reports."""
        self.keep(block, **{k: self.taken(k, getattr(self.config, k), values[k]) for k in values})
        self.schedule.updated("1012")

    def set_ports(self, host: Port | None, aux: Port | None) -> None:
        if host:
            baud = _nearest_speed(self.taken("baud", self.baud, host.baud))
            if baud != self.baud:
                self.baud = self.switches.lands_at or baud
            self.character_format = self.taken("framing", self.character_format, host.framing)
            self.keep(Block.HOST_PORT, host_port=Port(self.baud, self.character_format))
        if aux:
            baud = _nearest_speed(self.taken("aux_baud", self.config.aux_port.baud, aux.baud))
            framing = self.taken("aux_framing", self.config.aux_port.framing, aux.framing)
            self.keep(Block.AUX_PORT, aux_port=Port(baud, framing))
        self.schedule.updated("1130")

    def set_protocol(self, protocol: str) -> None:
        """The speed stays as it was."""
        require(protocol == "binary" or self.switches.wake != "earthmate")
        if self.taken("protocol", self.config.protocol, protocol) == self.config.protocol:
            return
        self.keep(Block.PROTOCOL, protocol=protocol)
        if self.switches.after_switch != "kept":
            self.keep(Block.MESSAGES, logs=self.logs_after_switch(protocol))
        for message in self.messages[protocol]:
            self.schedule.rearm(message)
        self.pause(_SWITCH_S)

    def query(self, message: str) -> None:
        self._require_message(message)
        self.schedule.queried.add(message)

    def set_log(self, message: str, **parts: Any) -> None:
        """Change some of the fields of a message's `Log`. None leaves one as it is."""
        self._require_message(message)
        self._set_log(message, {name: part for name, part in parts.items() if part is not None})

    def silence(self) -> None:
        for message in self.messages[self.config.protocol]:
            self._set_log(message, {"enabled": False})

    def _require_message(self, message: str) -> None:
        require(message in self.messages[self.config.protocol])
        require(message != "RID" or self.switches.answers_rid)

    def _set_log(self, message: str, parts: dict[str, Any]) -> None:
        old, turned_off = self.config.logs[message], parts.get("enabled") is False
        new = old._replace(**parts)
        if new.interval == 0 and not new.on_update:
            if not turned_off:
                self.schedule.queried.add(message)
            stops = turned_off or self.switches.after_once == "stopped"
            new = old._replace(enabled=False) if stops else old
        rate = self.taken(rate_key(message), old.rate, new.rate)
        if rate == old.rate != new.rate:
            new = old
        elif rate != new.rate and isinstance(rate, int):
            new = new._replace(enabled=bool(rate), interval=rate or old.interval)
        if new != old:
            self.schedule.rearm(message)
            self.keep(Block.MESSAGES, logs={**self.config.logs, message: new})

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
            cycle=self.schedule.cycle % _SEQUENCE_WRAP,
            orbits=self.engine.orbits,
            sky_gps_s=self._started_gps_s + self.now - _LAG[self.config.protocol].seconds,
        )

    def _make(self, name: str, status: Status) -> list[bytes]:
        if self.config.protocol == "nmea":
            return output.sentences(name, status)
        return [output.message(name, status, self.schedule.sequence(name))]

    def _say(self, name: str, status: Status) -> None:
        self.send(*self._make(name, status))


def _nearest_speed(baud: int) -> int:
    """The switch `clamp` must not make up a speed that no port has."""
    return min(BAUDS, key=lambda real: abs(real - baud))
