"""How a Unicore answers the host. A command gets its OK at once, and any data soon after."""

import re
import struct
import zlib
from collections.abc import Callable
from datetime import datetime

from gpsconsole.receivers.families.unicore.simulator import config
from gpsconsole.receivers.families.unicore.simulator.config import LOGS, PORTS, Values
from gpsconsole.receivers.families.unicore.simulator.switches import SPEEDS, UnicoreSwitches
from gpsconsole.receivers.families.unicore.simulator.unit import RunningUnicore, with_crc, with_xor
from gpsconsole.simulator import host_input
from gpsconsole.simulator.host_input import Fault, RefusalError, real, require
from gpsconsole.wire import rtcm

# The start of an RTCM 3 frame or of a u-blox one, which it skips; or a whole line.
_START = re.compile(rb"\xd3(?:[\x00-\x03]|\Z)|\xb5(?:\x62|\Z)|[ -~]{0,512}\r\n")
_FRAME_PATIENCE_S = 1.0
_DATA_AFTER_S = 0.04
_FULL_LINE_S = 1.5  # with so much output waiting, replies are lost, though commands act
_FAST_PERIODS = (0.05, 0.1, 0.2, 0.5)
_QUERIES = ("CONFIG", "MASK", "MODE", "VERSIONA", "VERSIONB", "LOGLIST", "UNILOGLIST")
_RESET_WORDS = {"EPHEM", "ALMANAC", "IONUTC", "POSITION", "XOPARAM", "ALL"}
Then = Callable[[], object] | None
"""What a command does once its OK has been queued."""


class Unicore(RunningUnicore):
    def __init__(self, switches: UnicoreSwitches, started: datetime) -> None:
        super().__init__(switches, started)
        self.saved = dict(self.values)
        self.restarts: list[str] = []
        self._last_heard = 0.0

    def settings(self) -> dict[str, object]:
        return config.user_settings(self.values, self.port)

    def saved_settings(self) -> dict[str, object]:
        return config.user_settings(self.saved, self.port)

    def power_cycle(self) -> None:
        self.cut_output()
        self._restart("hot", self.switches.restart_s)

    def handle(self, data: bytes) -> None:
        heard = self.host_input
        if self.now - self._last_heard > _FRAME_PATIENCE_S and not heard.held[:1].isascii():
            heard.clear()
        self._last_heard = self.now
        heard.feed(data)
        while found := _START.search(heard.held):
            heard.take(found.start())
            if found[0].endswith(b"\r\n"):
                self._hear_line(heard.take(len(found[0])))
                continue
            is_rtcm, held = found[0][0] == 0xD3, heard.held
            size = 6 + int.from_bytes(held[1:3]) if is_rtcm else 8 + int.from_bytes(held[4:5])
            if len(held) < size:
                return
            is_sound = not is_rtcm or held[:size] == rtcm.encode(held[3 : size - 3])
            heard.take(size if is_sound else 1)
            if is_rtcm and is_sound and not self.restarting:
                self.rover.take(self.now, held[3 : size - 3], self.systems)

    def _hear_line(self, line: bytes) -> None:
        text, sentence = line.decode().strip(), host_input.sentence_in(line)
        if self.values["checksummed"]:
            is_sound = sentence and sentence.given_sum.upper() == sentence.true_sum
            text = ",".join(sentence.fields) if sentence and is_sound else ""
        if not text or (text.startswith("$") and self.switches.foreign == "ignored"):
            return
        if self.restarting:
            state = "resetting" if self.switches.build == 25164 else "reset"
            self._answer("notice", with_xor(f"The Board is {state},do not response any command!"))
            self._respond(text, "OK")
            return
        self.note_command(text)
        if text.startswith(("$command,", "$CONFIG,", "$devicename,", "#")):
            self.note_harm("a reply sent as a command")
        words = re.split("[ ,]+", text.upper())
        try:
            then = self._obey(words)
        except RefusalError as refusal:
            causes = {Fault.UNKNOWN: f"NO MATCHING FUNC  {words[0]}", Fault.COUNT: "MISSING FIELD,"}
            cause = causes.get(Fault(refusal.reason), "GRAMMAR ERROR,")
            failed = "FAILD" if self.switches.misspells else "FAILED"
            self._respond(text, f"PARSING {failed} {cause}")
            return
        new_baud = self.values[f"{self.port}.baud"]
        if new_baud != self.baud and self.switches.speed_ack == "garbled":
            self._answer("garbled", self.chance.randbytes(30))
        else:
            self.baud = new_baud if self.switches.speed_ack == "new" else self.baud
            self._respond(text, "OK")
        self.baud = new_baud
        if then:
            then()

    def _respond(self, command: str, response: str) -> None:
        verb = command.upper().partition(" ")[0]
        self._answer(verb, with_xor(f"$command,{command},response: {response}"))

    def _answer(self, kind: str, *parts: bytes) -> None:
        if self.backlog_s < _FULL_LINE_S:
            self.reply(kind, *parts)

    def _obey(self, words: list[str]) -> Then:
        switches, values = self.switches, self.values
        match words:
            case [name] if name in _QUERIES:
                require(name != "LOGLIST" or switches.loglist != "none", Fault.UNKNOWN)
                self.later(_DATA_AFTER_S, lambda: self._answer(f"{name} data", *self._data(name)))
            case ["CONFIG", *rest]:
                return self._configure(rest)
            case ["MASK" | "UNMASK" as verb, word]:
                self._change(config.mask_asked(values, word, masks=verb == "MASK"))
            case ["MODE", *rest]:
                self._change(config.mode_asked(rest, switches), together=True)
                self.surveyed = []
            case ["UNLOG" | "UNLOGALL" as verb, *rest]:
                self._stop_logs(rest, verb == "UNLOGALL" and switches.unlogall == "all")
            case ["SAVECONFIG"]:
                self.saved = dict(values) if switches.saves else self.saved
            case ["RESET", *rest] if _RESET_WORDS.issuperset(rest):
                start = "cold" if {"ALMANAC", "ALL"} & set(rest) else "warm" if rest else "hot"
                return lambda: self._restart(start, switches.restart_s)
            case ["FRESET"]:
                self.saved = config.factory_values(switches)
                return lambda: self._restart("factory", switches.restart_s)
            case [name, *rest] if f"com1.rate.{LOGS.get(name)}" in values:
                self._start_log(LOGS[name], rest)
            case _:
                known = words[0] in ("MASK", "UNMASK", "RESET")
                raise RefusalError(Fault.VALUE if known else Fault.UNKNOWN)
        return None

    def _configure(self, words: list[str]) -> Then:
        old_group, asked = self.values["signal_group"], config.config_asked(words, self.switches)
        if asked.get("checksummed"):
            self.note_harm("commands need a checksum")
        if words[0].lower() == self.port and words[2:] not in ([], ["8", "N", "1"]):
            self.note_harm("another character format")
        self._change(asked)
        if (group := self.values["signal_group"]) == old_group:
            return None
        self.saved |= self.values if self.switches.group_saves == "all" else {"signal_group": group}
        return lambda: self._restart("hot", self.switches.group_restart_s)

    def _start_log(self, name: str, words: list[str]) -> None:
        port = words.pop(0).lower() if words and words[0].startswith("COM") else self.port
        require(port in PORTS and len(words) <= 1, Fault.COUNT)
        if words:
            seconds = real(words[0], 0.05, 3600)
            require(seconds in _FAST_PERIODS or seconds.is_integer())
            self._change({f"{port}.rate.{name}": seconds if seconds < 1 else int(seconds)})
        elif port == self.port:
            self.once.add(name)

    def _stop_logs(self, words: list[str], everywhere: bool) -> None:
        ports = [word.lower() for word in words if word.lower() in PORTS]
        names = [LOGS[word] for word in words if word in LOGS]
        require(len(ports) + len(names) == len(words))
        for port in ports or (PORTS if everywhere else [self.port]):
            on = [name for name in self.periods_ms(port) if name in names or not names]
            self._change({f"{port}.rate.{name}": 0 for name in on})

    def _change(self, asked: Values, together: bool = False) -> None:
        """Take these values, as far as the fault switches allow. `together` takes all or none."""
        switches, before, new = self.switches, self.settings(), {}
        for name, value in asked.items():
            if (old := self.values[name]) == value:
                continue
            after = config.user_settings(self.values | {name: value}, self.port)
            keys = {key for key in before if before[key] != after[key]}
            require(not keys & switches.refuse)
            if keys & switches.ignore and together:
                return
            if keys & switches.ignore:
                continue
            key = min(keys & switches.clamp, default="")
            if name.endswith(".baud"):
                new[name] = switches.lands_at or self.taken_among(key, SPEEDS, old, value)
            else:
                new[name] = self.taken(key, old, value)
        self.values |= new

    def _data(self, query: str) -> list[bytes]:
        switches, values = self.switches, self.values
        if query == "CONFIG":
            return [with_xor(f"$CONFIG,{each}") for each in config.config_lines(values, switches)]
        if query == "MASK":
            lines = config.mask_lines(values, switches.mask_decimals)
            return [with_xor(f"$CONFIG,{each}") for each in lines]
        if query == "MODE":
            return [with_xor(f"#{self.header('MODE')}{config.mode_text(values)},")]
        return self._log_list(query) if query.endswith("LOGLIST") else [self._version(query)]

    def _log_list(self, query: str) -> list[bytes]:
        words = {name: word for word, name in LOGS.items()}
        words |= {name: self.switches.list_talker + name.upper() for name in config.SENTENCES}
        ports = [self.port] if query == "LOGLIST" and self.switches.loglist == "own" else PORTS
        logs = [
            f"<\t{words[name]} {port.upper()} {period_ms / 1000:g} "
            for port in ports
            for name, period_ms in self.periods_ms(port).items()
        ]
        week, time_ms = self.gps_time()
        head = f"<LOGLIST {self.port.upper()} {self.switches.build} 95.000000 FINE {week} "
        head += f"{time_ms / 1000:.6f} 42155794 830 18"
        head = head if query == "LOGLIST" else f"#{self.header(query)}"
        return [f"{line}\r\n".encode() for line in (head, f"<\t{len(logs)}", *logs, "")]

    def _version(self, query: str) -> bytes:
        product, build = self.switches.unit.upper(), self.switches.build
        number = zlib.crc32(f"{self.switches.seed} {self.unit_name}".encode())
        serials = f"2310415000001-MD22A{number:013}", f"ff3b7196{number:08x}"
        texts = ["HRPT00-S10C-P", *serials, "2024/12/23"]
        if query == "VERSIONA":
            quoted = ",".join(f'"{text}"' for text in (product, f"R4.10Build{build}", *texts))
            return with_crc(self.header(query) + quoted)
        fields = (text.encode() for text in (str(build), *texts))
        payload = struct.pack("<I33s129s66s33s43s", 18 if product == "UM980" else 17, *fields)
        log = self.binary_log(37, payload)
        return bytes(3) + log[3:] if self.now < self.ready_at + self.switches.zero_sync_s else log

    def _restart(self, start: str, seconds: float) -> None:
        """Unsaved settings are lost. Until its banner it answers OK, but does nothing."""
        self.restarts.append(start)
        if start == "factory":
            self.send(b"system is rebooting\r\n", b"." * 10 + b"\r\n")
        self.begin_restart(seconds)
        self.values, self.surveyed, self.once = dict(self.saved), [], set()
        self.baud = self.values[f"{self.port}.baud"]
        self.rover.forget()
        self.engine.forget("cold" if start == "factory" else start)
        self.engine.restart(self.ready_at)
        banner = with_xor(f"$devicename,{self.port.upper()}")
        self.later(seconds, lambda: self.reply("banner", banner))
