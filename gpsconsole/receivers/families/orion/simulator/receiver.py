"""The Orion itself: its five commands (section 4), and when it runs, stops and sleeps."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Literal, TypeVar

from gpsconsole.model.errors import InputError
from gpsconsole.model.text import nearest
from gpsconsole.receivers.families.orion.simulator.commands import (
    Fault,
    LineReader,
    RefusalError,
    command_fields,
    counted,
    require,
    whole,
)
from gpsconsole.receivers.families.orion.simulator.config import (
    CUSTOM,
    MASK_BITS,
    ZONES,
    Config,
    asked_for,
    rate_key,
    report,
    zone_fields,
)
from gpsconsole.receivers.families.orion.simulator.navigation import Navigation, local_datum
from gpsconsole.receivers.families.orion.simulator.sentences import (
    EXTRAS,
    WRITERS,
    Cycle,
    LocalDatum,
)
from gpsconsole.receivers.families.orion.simulator.switches import SPEEDS, OrionSwitches
from gpsconsole.simulator.base import Simulator
from gpsconsole.simulator.engine import Memory
from gpsconsole.wire.nmea import encode

__all__ = ["Orion", "OrionSwitches"]

T = TypeVar("T")
_ZERO_TIME = datetime(1980, 1, 6, tzinfo=UTC)
_STOPPING_S = 1.0  # section 4.5
# The manual gives none of these times.
_FLASH_WRITE_S = 0.2
_LATE_ERROR_S = 0.5
_WAKING_S = 0.5
_FAST_START_GAIN_S = 3.0
_LONGEST_BACKLOG_S = 0.5


class Orion(Simulator[OrionSwitches]):
    def __init__(self, switches: OrionSwitches, started: datetime) -> None:
        super().__init__(switches, started, switches.baud)
        self.config = Config(switches.baud, int(switches.mask, 16), (0, 0, switches.period))
        self.flash_writes = 0
        """Every accepted CONFIG is one, even if it changes nothing."""
        self.state: Literal["running", "stopped", "asleep"] = "running"
        self._datum = LocalDatum()
        self._navigation = Navigation(0.0, has_fixed=switches.start == "fix")
        self._reader = LineReader()
        self._ready_at = 0.0
        known = self.settings()
        for key in sorted(switches.refuse - known.keys()):
            raise InputError(f"The orion simulator has no setting {key!r}.{nearest(key, known)}")
        if switches.asleep:
            self.state = "asleep"
        elif switches.start != "fix":
            self.send(self._section("09"))

    def settings(self) -> dict[str, object]:
        return self.config.settings()

    def power_cycle(self) -> None:
        self.cut_output()
        self._reader = LineReader()
        self._ready_at = self.now
        self.engine.memory.time &= self.switches.rtc
        self._start("AUTO", banner=True)

    def tick(self) -> None:
        if self.state != "running":
            return
        config, navigation = self.config, self._navigation
        solution = navigation.reported(self.engine.solve(self.now), config)
        # Switches can get more than 450 characters onto a slow line. It then drops whole cycles.
        if self.backlog_s > _LONGEST_BACKLOG_S:
            return
        moment = self.utc
        if not navigation.has_fixed:
            moment = _ZERO_TIME + timedelta(seconds=int(self.now - navigation.began))
        dated = navigation.has_fixed or self.switches.zero_date
        cycle = Cycle(solution, moment, dated, self._datum, self._zda_zone())
        for name, write in WRITERS.items():
            if config.sends(name):
                for sentence in write(cycle):
                    self.send(sentence)
        if self.switches.extras:
            for sentence in EXTRAS:
                self.send(sentence)

    def handle(self, data: bytes) -> None:
        if self.state == "asleep":  # any activity wakes it, noise too, and is lost (section 4.4)
            self._reader = LineReader()
            self._ready_at = self.now + max(_WAKING_S, self.switches.pace)
            self._start("AUTO")
            return
        for line in self._reader.feed(data):
            if self.now + 1e-6 >= self._ready_at:
                self._ready_at = self.now + self.switches.pace
                try:
                    self._obey(line)
                except RefusalError as refusal:
                    self._refuse(line, refusal.fault)

    def _obey(self, line: bytes) -> None:
        command, *fields = command_fields(line)
        match command:
            case "GETCONFIG":
                [section] = counted(fields, 1)
                self.reply(f"section {section}", self._section(section))
            case "CONFIG":
                [section] = counted(fields[:1], 1)
                self._configure(line, section, fields[1:])
            case "STOP":
                counted(fields, 0)
                self.reply("echo", line)
                self.state = "stopped"
            case "SLEEP":
                if fields:
                    self._unless_restarted(self._sleep_s(fields), lambda: self._start("AUTO"))
                self.reply("echo", line)
                self.state = "asleep"
            case "START":
                [mode] = counted(fields, 1)
                require(mode in ("AUTO", "COLD", "WARM", "HOT", "FAST"))
                self._unless_restarted(_STOPPING_S, lambda: self._echo_and_start(line, mode))
            case _:
                raise RefusalError(Fault.COMMAND)

    def _refuse(self, line: bytes, fault: Fault) -> None:
        error = encode("PUNV,ERR,05", f"{fault:05}", "00000")
        if self.switches.late_error and _is_echoed(line):
            self.reply("echo", line)
            self._unless_restarted(_LATE_ERROR_S, lambda: self.reply("error", error))
        else:
            self.reply("error", error)

    def _section(self, section: str) -> bytes:
        return encode("PUNV,CFG_R", section, report(self.config, section, self.switches))

    def _configure(self, line: bytes, section: str, fields: list[str]) -> None:
        old, switches = self.config, self.switches
        asked = asked_for(old, section, fields, switches)
        before, after = old.settings(), asked.settings()
        require(all(before[key] == after[key] for key in switches.refuse))
        self.config = self._accepted(old, asked)
        self.flash_writes += 1
        if section in ("13", "16"):
            self._datum = local_datum(self.config, switches)
        echo = switches.echo if self.config.baud != old.baud else "old"
        if echo == "new":
            self.baud = self.config.baud
        self.reply("echo", line[: len(line) // 2] if echo == "cut" else line)
        self.baud = self.config.baud
        if switches.cfg_s:
            stored = encode("PUNV,CFG_S", section)
            self._unless_restarted(_FLASH_WRITE_S, lambda: self.reply("stored", stored))

    def _accepted(self, old: Config, asked: Config) -> Config:
        """`asked`, as far as the switches ignore, clamp and lands_at let it through."""
        baud = self._taken_among("baud", SPEEDS, old.baud, asked.baud)
        if baud != old.baud:
            baud = self.switches.lands_at or baud
        mask = sum(
            bit * self.taken(rate_key(name), int(old.sends(name)), int(asked.sends(name)))
            for name, bit in MASK_BITS.items()
        )
        zone = asked.zone and self._taken_among("time_zone", ZONES, old.zone or (0, 0), asked.zone)
        if asked.custom:
            custom = self.taken("custom_datum", old.custom, asked.custom)
            datum = CUSTOM if custom else old.datum
        else:
            datum = self.taken("datum", old.datum, asked.datum)
            custom = old.custom if datum == CUSTOM else None
        return replace(
            asked,
            baud=baud,
            mask=mask | asked.mask & ~0xFF,
            zone=zone,
            datum=datum,
            custom=custom,
            pinning_distance=self._taken_real(
                "pinning_distance", old.pinning_distance, asked.pinning_distance
            ),
            pinning_speed=self._taken_real("pinning_speed", old.pinning_speed, asked.pinning_speed),
            start_2d=self.taken("start_2d", old.start_2d, asked.start_2d),
        )

    def _taken_among(self, key: str, legal: Sequence[T], old: T, new: T) -> T:
        return legal[self.taken(key, legal.index(old), legal.index(new))]

    def _taken_real(self, key: str, old: float, new: float) -> float:
        """In millionths, because only whole numbers are clamped."""
        return self.taken(key, round(old * 1e6), round(new * 1e6)) / 1e6

    def _zda_zone(self) -> str:
        zone = self.config.zone
        if zone is None or (zone == (0, 0) and self.switches.blank_utc):
            return ","
        return zone_fields(*zone)

    def _sleep_s(self, fields: list[str]) -> int:
        hours, minutes, seconds = counted(fields, 3)
        total = whole(hours, 0, 24) * 3600 + whole(minutes, 0, 59) * 60 + whole(seconds, 0, 59)
        require(total >= 5 and self.switches.rtc)  # a refusal without the clock chip is inferred
        return total

    def _echo_and_start(self, line: bytes, mode: str) -> None:
        self.reply("echo", line)
        self._start(mode)

    def _start(self, mode: str, banner: bool = False) -> None:
        """Table 14. A mode that lacks the data it needs takes as long as a slower one."""
        if mode == "COLD":
            self.engine.memory = Memory(almanac=False, ephemeris=False, position=False, time=False)
        elif mode == "WARM":
            self.engine.memory.ephemeris = False
        fast = mode == "FAST" and self.engine.memory == Memory()
        self.engine.restart(self.now - fast * _FAST_START_GAIN_S)
        self._navigation = Navigation(self.now)
        self.state = "running"
        if banner or self.switches.start_banner:
            self.send(self._section("09"))

    def _unless_restarted(self, seconds: float, callback: Callable[[], object]) -> None:
        run = self._navigation
        self.after(seconds, lambda: run is self._navigation and callback())


def _is_echoed(line: bytes) -> bool:
    """Whether the line is sound, and its command one that is answered with an echo."""
    try:
        return command_fields(line)[0] in ("CONFIG", "STOP", "SLEEP", "START")
    except RefusalError:
        return False
