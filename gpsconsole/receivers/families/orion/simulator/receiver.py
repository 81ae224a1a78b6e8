"""The Orion: its output (section 3), its five commands (4), and when it runs, stops and sleeps.

Section 5 names the error codes, but shows a cause only for 3 and 6. Which fault earns which of the
others is inferred from their names.
"""

import math
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from gpsconsole.model.geodesy import metres_per_degree
from gpsconsole.receivers.families.orion.simulator import sections
from gpsconsole.receivers.families.orion.simulator.sections import CUSTOM, MASK_BITS, ZONES, Config
from gpsconsole.receivers.families.orion.simulator.switches import SPEEDS, OrionSwitches
from gpsconsole.simulator.engine import GEOID_M, Memory, Solution
from gpsconsole.simulator.host_input import Fault, RefusalError, counted, require, whole
from gpsconsole.simulator.nmea import Cycle, Form
from gpsconsole.simulator.text_receiver import TextReceiver
from gpsconsole.wire.nmea import checksum, encode

_ZERO_TIME = datetime(1980, 1, 6, tzinfo=UTC)
_STOPPING_S = 1.0  # section 4.5
# The manual gives none of these times.
_FLASH_WRITE_S = 0.2
_LATE_ERROR_S = 0.5
_WAKING_S = 0.5
_FAST_START_GAIN_S = 3.0
_LONGEST_LINE = 128  # section 2.3; taken to include the `$` and the line end
_BAD_FORM, _BAD_PREFIX, _BAD_CHECKSUM, _BAD_MESSAGE = 1, 2, 6, 7
_ERRORS = {Fault.COUNT: _BAD_FORM, Fault.UNKNOWN: 3, Fault.FORM: 5, Fault.VALUE: 5}
# The manual gives neither the order on the wire nor a sentence without a fix. This is the manual's
# order, and what is unknown is empty, as is its unit.
FORMS: dict[str, Form] = {
    "DTM": "GPDTM,{datum},,{north},{east},{up:.2f},W84",
    "GGA": (
        "GPGGA,{time},{position},1,{used:02},{hdop:.1f},{height:.2f},M,,,,",
        "GPGGA,{time},,,,,0,00,,,,,,,",
    ),
    "GLL": "GPGLL,{position},{time},{status},{mode}",
    "GSA": "GPGSA,A,{fix},{slots},{pdop:.1f},{hdop:.1f},{vdop:.1f}",
    "GSV": "GPGSV,{sky}",
    "RMC": "GPRMC,{time},{status},{position},{knots:.1f},{course:.1f},{date:%d%m%y},,,{mode}",
    "VTG": ("GPVTG,{course:.1f},T,,,{knots:.1f},N,{kmh:.1f},K,A", "GPVTG,,,,,,,,,N"),
    "ZDA": "GPZDA,{time},{date:%d},{date:%m},{date:%Y},{zone}",
}
# From the Telit SE867-AGPS guide, page 40: a later receiver with the same protocol.
_EXTRAS = (
    encode("PUNV,AGC,35,35,51.7,51.7,30.8,33.5,17.3,18.4,30.8,33.5,17.3,18.4,4,0,0,5,0,0"),
    encode("PUNV,CLKOFFSET,16.36760,8.126"),
)


class Orion(TextReceiver[OrionSwitches]):
    def __init__(self, switches: OrionSwitches, started: datetime) -> None:
        super().__init__(switches, started, switches.baud)
        self.config = Config(switches.baud, int(switches.mask, 16), (0, 0, switches.period))
        self.flash_writes = 0
        """Every accepted CONFIG is one, even if it changes nothing."""
        self.state: Literal["running", "stopped", "asleep"] = "running"
        self._datum = sections.local_datum(self.config, switches)
        self._began = 0.0
        self._has_fixed = switches.start == "fix"
        self._pin: Solution | None = None
        if switches.asleep:
            self.state = "asleep"
        elif switches.start != "fix":
            self.send(self._section("09"))

    def settings(self) -> dict[str, object]:
        return self.config.settings()

    def power_cycle(self) -> None:
        self.cut_output()
        self.begin_restart(0.0)
        self.engine.memory.time &= self.switches.rtc
        self._start("AUTO", banner=True)

    def tick(self) -> None:
        if self.state != "running":
            return
        solution = self._solve()
        # Switches can get more than 450 characters onto a slow line. It then drops whole cycles.
        if self.line_is_full:
            return
        cycle = self.make_cycle(solution, self.utc)
        for name, form in FORMS.items():
            if self.config.sends(name):
                self.send(*cycle.write(form))
        if self.switches.extras:
            self.send(*_EXTRAS)

    def make_cycle(self, solution: Solution, moment: datetime) -> Cycle:
        if not self._has_fixed:
            moment = _ZERO_TIME + timedelta(seconds=int(self.now - self._began))
        (code, (north, east, up)), zone = self._datum, self.config.zone
        blank_zone = zone == (0, 0) and self.switches.blank_utc
        cycle = Cycle(solution.shifted(north, east), moment, time_decimals=3)
        cycle.add(
            date=moment if self._has_fixed or self.switches.zero_date else None,
            zone="," if zone is None or blank_zone else sections.zone_fields(*zone),
            height=solution.altitude_msl + GEOID_M + up,
            datum=code,
            north=f"{abs(north) * 60:.6f},{'N' if north > 0 else 'S'}",
            east=f"{abs(east) * 60:.6f},{'E' if east > 0 else 'W'}",
            up=up,
        )
        return cycle

    def _solve(self) -> Solution:
        """The fix, after the 2D start and pinning have had their effect."""
        solution, config = self.engine.solve(self.now), self.config
        if solution.fix == "2d" and not (self._has_fixed or config.start_2d):
            solution = solution._replace(fix="none", used=(), dop=None)
        if solution.fix == "none":
            self._pin = None
            return solution
        self._has_fixed = True
        pin = self._pin
        if (
            pin is None
            or solution.speed >= config.pinning_speed
            or _distance_m(pin, solution) >= config.pinning_distance
        ):
            self._pin = solution
            return solution
        return solution._replace(
            lat=pin.lat, lon=pin.lon, altitude_msl=pin.altitude_msl, speed=0.0, course=pin.course
        )

    def handle(self, data: bytes) -> None:
        if self.state == "asleep":  # any activity wakes it, noise too, and is lost (section 4.4)
            self.begin_restart(max(_WAKING_S, self.switches.pace) - 1e-6)
            self._start("AUTO")
            return
        self.host_input.feed(data)
        while line := self.host_input.next_line():
            # Every `$` begins a command afresh, and only CR LF completes one (section 2.2).
            if b"$" in line and line.endswith(b"\r\n") and self.listening:
                line = line[line.rindex(b"$") :]
                self.note_command(
                    line[1:-2].decode("latin-1").partition("*")[0], self.switches.pace
                )
                try:
                    self._obey(line)
                except RefusalError as refusal:
                    self._refuse(line, refusal.code(_ERRORS))

    def _obey(self, line: bytes) -> None:
        command, *fields = _command_fields(line)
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
                    self.later(self._sleep_s(fields), lambda: self._start("AUTO"))
                self.reply("echo", line)
                self.state = "asleep"
            case "START":
                [mode] = counted(fields, 1)
                require(mode in ("AUTO", "COLD", "WARM", "HOT", "FAST"))
                self.later(_STOPPING_S, lambda: self._echo_and_start(line, mode))
            case _:
                raise RefusalError(Fault.UNKNOWN)

    def _refuse(self, line: bytes, code: int) -> None:
        error = encode("PUNV,ERR,05", f"{code:05}", "00000")
        if self.switches.late_error and _is_echoed(line):
            self.reply("echo", line)
            self.later(_LATE_ERROR_S, lambda: self.reply("error", error))
        else:
            self.reply("error", error)

    def _section(self, section: str) -> bytes:
        return encode("PUNV,CFG_R", section, sections.report(self.config, section, self.switches))

    def _configure(self, line: bytes, section: str, fields: list[str]) -> None:
        old, switches = self.config, self.switches
        asked = sections.asked_for(old, section, fields, switches)
        before, after = old.settings(), asked.settings()
        require(all(before[key] == after[key] for key in switches.refuse))
        self.config = self._accepted(old, asked)
        self.flash_writes += 1
        if section in ("13", "16"):
            self._datum = sections.local_datum(self.config, switches)
        echo = switches.echo if self.config.baud != old.baud else "old"
        if echo == "new":
            self.baud = self.config.baud
        self.reply("echo", line[: len(line) // 2] if echo == "cut" else line)
        self.baud = self.config.baud
        if switches.cfg_s:
            stored = encode("PUNV,CFG_S", section)
            self.later(_FLASH_WRITE_S, lambda: self.reply("stored", stored))

    def _accepted(self, old: Config, asked: Config) -> Config:
        """`asked`, as far as the switches ignore, clamp and lands_at let it through."""
        baud = self.taken_among("baud", SPEEDS, old.baud, asked.baud)
        if baud != old.baud:
            baud = self.switches.lands_at or baud
        mask = sum(
            bit * self.taken(sections.rate_key(name), int(old.sends(name)), int(asked.sends(name)))
            for name, bit in MASK_BITS.items()
        )
        zone = asked.zone and self.taken_among("time_zone", ZONES, old.zone or (0, 0), asked.zone)
        if asked.custom:
            custom = self.taken("custom_datum", old.custom, asked.custom)
            datum = CUSTOM if custom else old.datum
        else:
            datum = self.taken("datum", old.datum, asked.datum)
            custom = old.custom if datum == CUSTOM else None
        pinning: dict[str, Any] = {
            key: self.taken_real(key, getattr(old, key), getattr(asked, key), 10**6)
            for key in ("pinning_distance", "pinning_speed")
        }
        return replace(
            asked,
            baud=baud,
            mask=mask | asked.mask & ~0xFF,
            zone=zone,
            datum=datum,
            custom=custom,
            start_2d=self.taken("start_2d", old.start_2d, asked.start_2d),
            **pinning,
        )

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
        self.engine.forget(mode.lower())
        fast = mode == "FAST" and self.engine.memory == Memory()
        self.engine.restart(self.now - fast * _FAST_START_GAIN_S)
        self.cancel_later()
        self._began, self._has_fixed, self._pin = self.now, False, None
        self.state = "running"
        if banner or self.switches.start_banner:
            self.send(self._section("09"))


def _is_echoed(line: bytes) -> bool:
    """Whether the line is sound, and its command one that is answered with an echo."""
    try:
        return _command_fields(line)[0] in ("CONFIG", "STOP", "SLEEP", "START")
    except RefusalError:
        return False


def _command_fields(line: bytes) -> list[str]:
    """The fields after `$PUNV,`: at least one."""
    require(len(line) <= _LONGEST_LINE, _BAD_FORM)
    body, star, given = line[1:-2].rpartition(b"*")
    require(star and given in (b"cc", b"%02X" % checksum(body)), _BAD_CHECKSUM)
    require(not re.search(rb"[^ -~]|\*", body), _BAD_MESSAGE)
    prefix, *fields = body.decode().split(",")
    require(prefix == "PUNV", _BAD_PREFIX)
    require(fields, _BAD_FORM)
    return fields


def _distance_m(one: Solution, other: Solution) -> float:
    north_m, east_m = metres_per_degree(one.lat)
    east = math.remainder(one.lon - other.lon, 360)
    return math.hypot((one.lat - other.lat) * north_m, east * east_m)
