"""A CASIC's fixes, restarts and answers. A binary command is acknowledged, a text one never."""

import math
import struct
from contextlib import suppress
from datetime import datetime
from functools import partial

from gpsconsole.model.geodesy import from_ecef
from gpsconsole.model.gpstime import GPS_EPOCH, WEEK_S, utc_from_gps
from gpsconsole.receivers.families.casic.simulator import config, messages
from gpsconsole.receivers.families.casic.simulator.config import Values
from gpsconsole.receivers.families.casic.simulator.switches import (
    INTERVALS_MS,
    SENTENCES,
    SPEEDS,
    VERSIONS,
    CasicSwitches,
)
from gpsconsole.simulator.engine import Solution
from gpsconsole.simulator.host_input import RefusalError, one_of, require, sentence_in, whole
from gpsconsole.simulator.text_receiver import TextReceiver
from gpsconsole.wire.nmea import encode

_ACK, _CFG, _MON_VER, _AID_INI = 0x05, 0x06, (0x0A, 0x04), (0x0B, 0x01)
_ONCE, _THIS_PORT, _ALL_SECTIONS = 0xFFFF, 0xFF, 0xFFFF
_STARTS = ("hot", "warm", "cold", "factory")
_NMEA_VERSIONS = {"1": "4.10", "2": "4.10", "5": "4.0", "9": "2.2"}
_UNWIRED_PORT = {"port": 1, "protocols": 0x07, "baud": 115200}
_SIGNAL_BANDS = bytes.fromhex("01000000a10c8800adcd2800")  # as a real F8N reported them


class Casic(TextReceiver[CasicSwitches]):
    def __init__(self, switches: CasicSwitches, started: datetime) -> None:
        super().__init__(switches, started, switches.baud)
        self.values = config.initial_values(switches)
        self.saved = dict(self.values)
        self.restarts: list[str] = []
        self._is_v6 = switches.firmware == "uranus6"
        self._layouts = config.LAYOUTS_V6 if self._is_v6 else config.LAYOUTS
        self._once: set[str] = set()
        self._held: Solution | None = None
        if not self.engine.memory.time:
            self.set_clock(GPS_EPOCH)
        if switches.start != "fix":
            self._announce()

    def settings(self) -> dict[str, object]:
        return config.user_settings(self.values | {"baud": self.baud}, self.switches)

    def saved_settings(self) -> dict[str, object]:
        return config.user_settings(self.saved, self.switches)

    def power_cycle(self) -> None:
        self._restart("hot", keep=False)

    def tick(self) -> None:
        if self.restarting:
            return
        values = self.values
        masks = values["elevation_mask"], values["signal_mask"]
        solution = self.engine.solve(self.now, *masks, systems=config.systems_in(values))
        if solution.fix != "none":
            self.set_clock(self.utc)
        if self._held and solution.dop and solution.speed < values["static_hold_speed"]:
            solution = solution._replace(lat=self._held.lat, lon=self._held.lon, speed=0.0)
        self._held = solution if solution.dop else None
        interval_ms = max(values["fix_interval"], self.switches.fastest)
        self.at_each_fix(interval_ms, partial(self._print, solution))

    def _print(self, solution: Solution, count: int) -> None:
        output = messages.Output(solution, self.clock, self.values, self.switches.antenna)
        for name in messages.OUTPUTS:
            rate = self.values[f"rate.{name}"]
            due = name in self._once or (rate and count % rate == 0)
            protocol = config.TEXT_OUT if name in SENTENCES else config.BINARY_OUT
            if due and self._allows(protocol) and self.backlog_s < self.switches.buffer_s:
                self.send(*output.write(name, round(self.now * 1000) % 2**32))
        if "version" in self._once:
            software, hardware = VERSIONS[self.switches.firmware]
            texts = struct.pack("32s32s", f"SW={software}".encode(), hardware.encode())
            self._answer("version", messages.frame(*_MON_VER, texts))
        self._once.clear()

    def handle(self, data: bytes) -> None:
        if not self.listening:
            return
        self.host_input.feed(data)
        while command := messages.next_command(self.host_input):
            if not self.listening:
                continue
            if command.startswith(messages.SYNC) and self._allows(config.BINARY_IN):
                self._hear_frame(command[4], command[5], command[6:-4])
            elif command.startswith(messages.UBX_SYNC) and self.switches.ubx_nak:
                self.reply("ubx", messages.ubx_frame(b"\x05\x00\x02\x00" + command[2:4]))
            elif command.startswith(b"$PCAS") and self._allows(config.TEXT_IN):
                sentence = sentence_in(command)
                if sentence and sentence.given_sum.upper() == sentence.true_sum:
                    self.note_command(",".join(sentence.fields), self.switches.pace)
                    with suppress(RefusalError):
                        self._obey_sentence(sentence.fields)

    def _allows(self, protocol: int) -> bool:
        return bool(self.values["protocols"] & protocol)

    def _obey_sentence(self, fields: list[str]) -> None:
        if fields[0] != "PCAS06" and self.switches.firmware == "unknown":
            self.note_harm("a command for unknown firmware")
        match fields:
            case ["PCAS00"]:
                self._store(_ALL_SECTIONS, self.values)
            case ["PCAS01", code]:
                self._change({"baud": one_of(code, SPEEDS)})
            case ["PCAS02", text]:
                self._change({"fix_interval": whole(text, 1, 0xFFFF)})
            case ["PCAS03", *texts] if len(texts) >= len(SENTENCES):
                rates = zip(SENTENCES, texts, strict=False)
                self._change({f"rate.{name}": whole(text, 0, 9) for name, text in rates if text})
            case ["PCAS04", text]:
                self._change({"constellations": whole(text, 1, 7)})
            case ["PCAS05", code] if code in _NMEA_VERSIONS:
                self._change({"nmea_version": _NMEA_VERSIONS[code]})
            case ["PCAS06", "0" | "1" as code]:
                answered = {"both": "01", "software": "0", "none": ""}[self.switches.versions]
                require(code in answered and self._allows(config.TEXT_OUT))
                self.reply(f"version {code}", self._version_texts()[int(code)])
            case ["PCAS10", code] if self.switches.restarts:
                self._restart(one_of(code, _STARTS), self.switches.restart_keeps)
            case ["PCAS11", code]:
                self._change({"platform": whole(code, 0, 7)})
            case ["PCAS12", text]:
                self.note_harm("standby")
                self.begin_restart(whole(text, 0, 0xFFFF))
            case ["PCAS20"]:
                self.note_harm("firmware upgrade")
                self.begin_restart(math.inf)

    def _hear_frame(self, group: int, number: int, payload: bytes) -> None:
        self.note_command(bytes([group, number, *payload]).hex(), self.switches.pace)
        ack, nak = (messages.frame(_ACK, code, bytes([group, number, 0, 0])) for code in (1, 0))
        kind, old_baud = f"{group} {number} {bool(payload)}", self.baud
        if group == _ACK:
            self.note_harm("a reply sent as a command")
        is_write = payload and not (number == config.MSG and payload[2:] == b"\xff\xff")
        if is_write and self._is_undocumented(number):
            self.note_harm("a command that is not documented for this firmware")
        data: list[bytes] = []
        try:
            if group == _CFG and payload:
                self._obey_frame(number, payload)
            elif group == _CFG:
                data = [messages.frame(_CFG, number, each) for each in self._report(number)]
            elif (group, number) == _AID_INI:
                self._seed(payload)
                ack = ack if self.switches.seed_ack else b""
            else:
                raise RefusalError
        except (RefusalError, struct.error):
            ack = b"" if group == _ACK else nak
        if self.baud != old_baud:
            garbled = self.chance.randbytes(4) + ack[9:]
            ack = {"whole": ack, "garbled": garbled, "cut": ack[5:]}.get(
                self.switches.speed_ack, b""
            )
        self._answer(kind, *data, *filter(None, [ack]))

    def _is_undocumented(self, number: int) -> bool:
        unsure = self._is_v6 and number in (config.NAVX, config.NAVBAND, config.TMODE)
        return unsure or self.switches.firmware == "unknown"

    def _answer(self, kind: str, *frames: bytes) -> None:
        if self.backlog_s > 1 and frames and self.chance.random() < self.switches.cuts:
            frames = (frames[0][: len(frames[0]) // 2], *frames[1:])
        if self._allows(config.BINARY_OUT):
            self.reply(kind, *frames)

    def _report(self, number: int) -> list[bytes]:
        """The payloads that answer a poll."""
        values = self.values
        if number == config.PRT:
            return [config.PORT.write(values | port) for port in (_UNWIRED_PORT, {"port": 0})]
        if number == config.MSG:
            require(self.switches.lists_rates)
            rates = ((*key, values[f"rate.{name}"]) for key, name in config.MESSAGES.items())
            return [struct.pack("<BBH", *each) for each in rates]
        if number == (config.NAVBAND if self._is_v6 else config.TMODE):
            return [_SIGNAL_BANDS if self._is_v6 else bytes(40)]
        require(number in self._layouts)
        # One reserved byte of CFG-NAVX changes by itself.
        passing = {"restless": self.chance.randrange(256), "hertz": 1000 // values["fix_interval"]}
        return [self._layouts[number].write(values | passing)]

    def _obey_frame(self, number: int, payload: bytes) -> None:
        if number == config.PRT:
            self._set_port(config.PORT.read(payload))
        elif number == config.MSG:
            group, message, rate = struct.unpack("<BBH", payload)
            is_version = (group, message) == _MON_VER and self._is_v6 and rate == _ONCE
            require(is_version or (group, message) in config.MESSAGES)
            name = config.MESSAGES.get((group, message), "version")
            if rate == _ONCE:
                self._once.add(name)
            else:
                self._change({f"rate.{name}": rate})
        elif number == config.RST:
            _, _, start = struct.unpack("<HBB", payload)
            require(start < len(_STARTS))
            self._restart_after_ack(_STARTS[start])
        elif number == config.CFG:
            self._save_or_load(*struct.unpack("<HBx", payload))
        else:
            require(number in self._layouts)
            asked = self._layouts[number].read(payload)
            if number == config.NAVX:
                chosen = [key for key, bit in config.NAVX_BITS.items() if asked["mask"] >> bit & 1]
                asked = {name: asked[name] for name in ("mask", *chosen)}
            self._change(asked)

    def _set_port(self, asked: Values) -> None:
        port = asked.pop("port")
        require(port in (0, 1, _THIS_PORT) and asked["baud"] in SPEEDS)
        if port == _UNWIRED_PORT["port"]:
            return
        if asked["mode"] != self.values["mode"]:
            self.note_harm("another character format")
            raise RefusalError
        if self.values["protocols"] & ~asked["protocols"] & 0x33:
            self.note_harm("a protocol turned off")
        self._change(asked)

    def _change(self, asked: Values) -> None:
        """Take these fields, as far as the firmware and the fault switches allow."""
        old, switches = self.values | {"baud": self.baud}, self.switches
        new = old | asked
        if "constellations" in asked:
            systems = asked["constellations"] & (3 if switches.glonass == "dropped" else 7)
            require(switches.glonass != "refused" or not systems & 4)
            require(switches.single_system or systems.bit_count() != 1)
            new["constellations"] = systems or old["constellations"]  # none is acknowledged too
        interval = new["fix_interval"]
        require(
            interval in (*INTERVALS_MS, old["fix_interval"])
            or (switches.other_intervals and interval >= 100)
        )
        require(new["platform"] < len(config.PLATFORMS) and abs(new["elevation_mask"]) <= 90)
        require(new["pps_mode"] <= 3 and new["time_source"] in config.TIME_SOURCES)
        require("pps_length" not in asked or new["pps_length"] < new["pps_period"])
        require(abs(new["pps_offset"]) < 1 and 0 <= new["static_hold_speed"] < 1000)
        for name in [name for name in asked if new[name] != old[name]]:
            keys = {name, *config.ALSO_SHOWN_AS.get(name, ())}
            require(not keys & switches.refuse)
            new[name] = old[name] if keys & switches.ignore else self._clamped(name, old, new)
        if new["baud"] != old["baud"]:
            self.baud = new["baud"] = switches.lands_at or new["baud"]
        self.values |= {name: new[name] for name in asked}

    def _clamped(self, name: str, old: Values, new: Values) -> object:
        legal = {"baud": SPEEDS, "fix_interval": INTERVALS_MS}.get(name, ())
        if old[name] in legal and new[name] in legal:
            return self.taken_among(name, legal, old[name], new[name])
        return self.taken(name, old[name], new[name])

    def _store(self, mask: int, source: Values) -> None:
        lost = () if self.switches.saves_time_source else ("time_source",)
        if self.switches.saves:
            names = [name for name in source if config.section_of(name) & mask and name not in lost]
            self.saved |= {name: source[name] for name in names}

    def _save_or_load(self, mask: int, action: int) -> None:
        require(action <= 2)
        if action < 2:
            self._store(mask, self.values if action else config.factory_values(self.switches))
        elif self._is_v6:  # it restarts, and loads nothing
            self._restart_after_ack("hot")
        else:
            self.values |= {
                k: value for k, value in self.saved.items() if config.section_of(k) & mask
            }
            self.baud = self.values["baud"] if self.switches.load_sets_speed else self.baud

    def _seed(self, payload: bytes) -> None:
        x, y, z, second, week, flags = struct.unpack("<4d20xHxB", payload)
        require(all(abs(each) < 1e8 for each in (x, y, z)) and 0 <= second < WEEK_S)
        if flags & 0x01 and self.switches.takes_seed:
            self.seed_position(*((x, y, z) if flags & 0x20 else from_ecef((x, y, z))))
        if flags & 0x02 and self.switches.takes_seed:
            self.seed_time(utc_from_gps(week * WEEK_S + second))

    def _restart_after_ack(self, start: str) -> None:
        if self.switches.restarts:
            wait_s = self.backlog_s + self.switches.delay + 0.05 if self.switches.restart_ack else 0
            self.deaf_until = math.inf
            self.later(wait_s, partial(self._restart, start, self.switches.restart_keeps))

    def _restart(self, start: str, keep: bool) -> None:
        self.restarts.append(start)
        self.cut_output()
        self.begin_restart(self.switches.restart_s)
        if start == "factory":
            self.values, start = config.factory_values(self.switches), "cold"
            self.saved = dict(self.values) if self.switches.factory_erases else self.saved
        elif not keep:
            self.values = dict(self.saved)
        self.baud = self.values["baud"]
        self.engine.forget(start)
        self.engine.restart(self.ready_at)
        if start == "cold":
            self.set_clock(GPS_EPOCH)
        self.later(self.switches.restart_s, self._announce)

    def _announce(self) -> None:
        if self.switches.banner and self._allows(config.TEXT_OUT):
            self.send(encode("GPTXT,01,01,02,MA=CASIC"), self._version_texts()[0])

    def _version_texts(self) -> list[bytes]:
        software, hardware = VERSIONS[self.switches.firmware]
        return [encode("GPTXT,01,01,02", text) for text in (f"SW={software}", f"HW={hardware}")]
