"""A MediaTek's fixes, restarts and answers. It ignores every sentence of another make."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

from gpsconsole.datums.tables import datum_by_code
from gpsconsole.model.gpstime import gps_seconds
from gpsconsole.receivers.families.mediatek.simulator import commands, sentences
from gpsconsole.receivers.families.mediatek.simulator.switches import (
    FIRMWARE,
    RATE_FIELDS,
    SPEEDS,
    MediaTekSwitches,
)
from gpsconsole.simulator import host_input
from gpsconsole.simulator.almanac_store import AlmanacStore
from gpsconsole.simulator.engine import Solution, datum_offsets
from gpsconsole.simulator.text_receiver import TextReceiver
from gpsconsole.wire.nmea import checksum, encode

_HOT, _COLD, _FACTORY = 101, 103, 104
_STARTS = {_HOT: "hot", 102: "warm", _COLD: "cold", _FACTORY: "cold"}
_MALFORMED, _UNSUPPORTED, _FAILED, _DONE = range(4)  # the results in PMTK001
_RESULTS = {host_input.Fault.COUNT: _MALFORMED, host_input.Fault.FORM: _MALFORMED}
_RESULTS |= {host_input.Fault.UNKNOWN: _UNSUPPORTED, host_input.Fault.VALUE: _FAILED}
_CLOCK_AT_POWER_UP = datetime(1980, 1, 5, 23, 59, 42, tzinfo=UTC)
_KNOWN_DATUMS = {1: "TOY-M", 2: "TOY-A"}  # the others are stored, and shift nothing
_BACK_TO_NMEA = re.compile(rb"\x04\x24\x0e\x00\xfd\x00\x00.{5}\r\n", re.DOTALL)
_REPLIES = (1, 10, 11, 500, 501, 506, 511, 513, 514, 519, 527, 530, 705)
_BACKUP_MODES = (1, 4, 9)
_ALMANAC_LIFE_DAYS = 90  # a guess


class MediaTek(TextReceiver[MediaTekSwitches]):
    def __init__(self, switches: MediaTekSwitches, started: datetime) -> None:
        super().__init__(switches, started, switches.baud)
        self.firmware = FIRMWARE[switches.firmware]
        self.keys = self.firmware.keys - switches.lacks
        rates = list(commands.padded_rates(switches.rates.split(","), switches))
        for name, at in RATE_FIELDS.items():
            rates[at] *= f"rate.{name}" in self.keys
        systems, interval = commands.factory_config(switches).constellations, switches.interval
        self.config = commands.Config(switches.baud, tuple(rates), systems, interval, interval)
        self.mode = switches.mode
        """nmea, binary, standby, or backup, which only power-off ends."""
        self.almanac = AlmanacStore(self.engine)
        self._run_and_sleep_s: list[float] = []
        self._power_mode_since = 0.0
        self._held: Solution | None = None
        if not self.engine.memory.time:
            self.set_clock(_CLOCK_AT_POWER_UP)
        if switches.start != "fix" and self.mode == "nmea":
            self._announce()

    def settings(self) -> dict[str, object]:
        values = self.config.settings(self.switches.fastest)
        return {key: value for key, value in values.items() if key in self.keys}

    def power_cycle(self) -> None:
        self.cut_output()
        if self.switches.backup == "partial":
            default_baud = self.switches.default_baud
            self.config = replace(self.config, baud=default_baud, fix_ms=1000, output_ms=1000)
        self._restart(_FACTORY if self.switches.backup == "none" else _HOT)

    def tick(self) -> None:
        if self.mode == "nmea" and not (self.restarting or self._is_between_runs()):
            output_ms = max(self.config.output_ms, self.switches.fastest)
            self.at_each_fix(output_ms, partial(self._print, self._solve()))

    def _solve(self) -> Solution:
        config = self.config
        systems = list(config.constellations)
        if config.sbas and "gps" in systems:
            systems.append("sbas")
        if config.qzss and "qzss" in self.keys and "gps" in systems:
            systems.append("qzss")
        solution = self.engine.solve(
            self.now, config.elevation_mask, config.signal_mask, systems=systems
        )
        if solution.fix == "none":
            self._held = None
            return solution
        self.clock_error = timedelta()
        self.almanac.collect(self.switches.almanac_refresh)
        if self._held and solution.speed < config.static_hold_speed:
            return solution._replace(lat=self._held.lat, lon=self._held.lon, speed=0.0)
        self._held = solution
        return solution

    def _print(self, solution: Solution, count: int) -> None:
        """Queue the output of one fix, unless the line is still busy with earlier output."""
        config, switches, moment = self.config, self.switches, self.clock
        if self.mode != "nmea" or self.line_is_full:
            return
        if config.fix_ms > config.output_ms:  # the last fix is printed again
            moment -= timedelta(milliseconds=round(self.utc.timestamp() * 1000) % config.fix_ms)
        datum = datum_by_code(_KNOWN_DATUMS[config.datum]) if config.datum in (1, 2) else None
        north, east, _ = datum_offsets(datum, switches.lat, switches.lon) if datum else (0, 0, 0)
        cycle = sentences.make_cycle(solution, moment, config, north, east)
        for output, rate in sentences.enabled_outputs(config):
            if count % rate == 0:
                self.send(*sentences.write_output(output, cycle, config))

    def _is_between_runs(self) -> bool:
        """True while a periodic power mode has it asleep."""
        if not self._run_and_sleep_s:
            return False
        run_s, sleep_s = self._run_and_sleep_s
        return (self.now - self._power_mode_since) % (run_s + sleep_s) >= run_s

    def _set_baud(self, baud: int) -> None:
        self.baud = baud
        self.config = replace(self.config, baud=baud)

    def _restart(self, kind: int) -> None:
        self.engine.forget(_STARTS[kind])
        if kind >= _COLD:
            self.almanac.clear()
            self.set_clock(_CLOCK_AT_POWER_UP)
            self.seeded_position = self.seeded_time = None
        if kind == _FACTORY:
            self.config = commands.factory_config(self.switches)
        self.baud, self.mode, self._run_and_sleep_s = self.config.baud, "nmea", []
        self.begin_restart(self.switches.restart_s)
        self.engine.restart(self.now)
        self.later(self.switches.restart_s, self._announce)

    def _announce(self) -> None:
        if self.switches.start_pair:
            self.reply("start", encode("PMTK011,MTKGPS"), encode("PMTK010,001"))
            self.send(encode("PMTK010,002"))

    def _wake(self) -> None:
        self.mode = "nmea"
        self.host_input.clear()
        self.deaf_until = self.now + self.input_backlog_s + 1e-3  # the waking bytes are lost
        self.engine.restart(self.now)
        self.send(encode("PMTK010,002"))

    def handle(self, data: bytes) -> None:
        if self.mode == "standby":
            self._wake()
        if self.mode == "backup" or not self.listening:
            return
        self.host_input.feed(data)
        if self.mode == "binary" and (packet := self.host_input.next_packet(_BACK_TO_NMEA)):
            baud = int.from_bytes(packet[7:11], "little") or self.switches.default_baud
            if checksum(packet[2:11]) == packet[11] and baud in SPEEDS:
                self.mode = "nmea"
                self._set_baud(baud)
        while self.mode == "nmea" and (sentence := self.host_input.next_sentence()):
            if self.listening:
                self._on_sentence(sentence)

    def _on_sentence(self, sentence: host_input.HostSentence) -> None:
        address, *texts = sentence.fields
        sound = sentence.given_sum.upper() == sentence.true_sum
        if not re.fullmatch("PMTK[0-9]{3}", address):
            if sound and sentence.fields == ["PQVERNO", "R"] and self.firmware.quectel_version:
                self.reply("PQVERNO", encode("PQVERNO,R", self.firmware.quectel_version))
            return
        number = int(address[4:])
        if not sound:
            if self.switches.bad_checksum == "0":
                self._acknowledge(number, _MALFORMED)
            return
        self.note_command(",".join(sentence.fields), self.switches.pace)
        if number in _REPLIES or (number == 869 and texts[:1] == ["2"]):
            self.note_harm("a reply sent as a command")
        try:
            host_input.require(self._knows(number), _UNSUPPORTED)
            self._obey(number, texts)
        except host_input.RefusalError as refusal:
            self._refuse(number, refusal.code(_RESULTS))

    def _knows(self, number: int) -> bool:
        key = commands.COMMAND_KEYS.get(number) or commands.QUERY_KEYS.get(number)
        missing = (
            number in self.firmware.missing_packets or f"{number:03}" in self.switches.no_packet
        )
        return not missing and (key is None or key in self.keys)

    def _obey(self, number: int, texts: list[str]) -> None:
        match number:
            case 869 if texts == ["0"]:
                self.reply("869", encode("PMTK869,2", int(self.config.orbit_prediction), 0))
            case _ if number in commands.COMMAND_KEYS:
                self._configure(number, texts)
            case _ if number in commands.QUERY_KEYS:
                host_input.counted(texts, 0)
                self.reply(str(number), encode(commands.answer(self.config, number, self.switches)))
            case 605:
                host_input.counted(texts, 0)
                identity = self.switches.identity or self.firmware.identity
                self.reply("605", encode("PMTK705", identity))
            case _ if number in _STARTS:
                host_input.counted(texts, 0)
                self.cut_output()
                if self.switches.restart_ack:
                    self._acknowledge(number)
                self._restart(number)
            case 0:
                self._acknowledge(number)
            case 161 | 225 | 253:
                self._change_mode(number, texts)
            case 740 | 741:
                self._seed(number, texts)
            case 474 | 660 | 661:
                self._report_almanac(number, host_input.counted(texts, 1)[0])
            case 711:
                self._store_almanac(texts)
            case 320:
                raise host_input.RefusalError(_FAILED)  # as a real L70 answered gpsd
            case _:
                raise host_input.RefusalError(_UNSUPPORTED)

    def _acknowledge(self, number: int, result: int = _DONE, *more: str) -> None:
        self.reply(f"result {number}", encode("PMTK001", number, result, *more))

    def _refuse(self, number: int, result: int) -> None:
        if self.switches.ack_ignored:
            self._acknowledge(number)
        elif result != _UNSUPPORTED:
            self._acknowledge(number, result)
        elif self.switches.unsupported != "silence":
            self._acknowledge(number, int(self.switches.unsupported))

    def _done(self, number: int, texts: list[str]) -> None:
        more = commands.repeated_values(number, texts) if self.switches.ack_values else []
        self._acknowledge(number, _DONE, *more)

    def _configure(self, number: int, texts: list[str]) -> None:
        old, switches = self.config, self.switches
        asked = commands.asked_for(old, number, texts, switches)
        if sentences.enabled_outputs(old) and not sentences.enabled_outputs(asked):
            self.note_harm("every sentence off")
        self._check_allowed(number, asked)
        self.config = self._accepted(asked)
        if number != 251:
            self._done(number, texts)
            return
        if switches.speed_ack == "old":
            self._done(number, texts)
        self.baud = self.config.baud
        if switches.speed_ack == "new":
            self.after(switches.speed_pause, lambda: self._done(number, texts))
        self.deaf_until = max(self.deaf_until, self.now + switches.speed_pause)

    def _check_allowed(self, number: int, asked: commands.Config) -> None:
        switches = self.switches
        if switches.refuse:
            before, after = self.config.settings(0), asked.settings(0)
            # An interval changes every rate in seconds, but is no command for a rate.
            keys = [key for key in switches.refuse if key.startswith("rate.") == (number == 314)]
            host_input.require(all(before[key] == after[key] for key in keys))
        host_input.require(number != 251 or switches.speed_change != "refused")
        checked = {"refuse": (220, 300, 314, 251), "interval": (220, 300), "accept": ()}
        if number in checked[switches.overload]:
            load = sentences.line_load(asked)
            host_input.require(
                load <= switches.line_share or load <= sentences.line_load(self.config)
            )
        if asked.fix_ms < 1000:
            for key in switches.needs_1hz:
                host_input.require(getattr(self.config, key) or not getattr(asked, key))

    def _accepted(self, asked: commands.Config) -> commands.Config:
        """`asked`, as far as the firmware and the fault switches let it through."""
        old, switches = self.config, self.switches
        plain: dict[str, Any] = {}
        for key in commands.PLAIN_KEYS:
            before, after = getattr(old, key), getattr(asked, key)
            if isinstance(before, float):
                plain[key] = self.taken_real(key, before, after, 1000 if "pps" in key else 100)
            else:
                plain[key] = self.taken(key, before, after)
        rates = list(asked.rates)
        for name, at in RATE_FIELDS.items():
            key = f"rate.{name}"
            rates[at] = self.taken(key, old.rates[at], rates[at]) if key in self.keys else 0
        baud = self.taken_among("baud", SPEEDS, old.baud, asked.baud)
        if baud != old.baud:
            baud = old.baud if switches.speed_change == "ignored" else switches.lands_at or baud
        fix_ms = self.taken("fix_interval", old.fix_ms, asked.fix_ms)
        output_ms = self.taken("fix_interval", old.output_ms, asked.output_ms)
        if fix_ms < 1000:
            plain |= dict.fromkeys(switches.needs_1hz, False)
        return replace(
            asked, baud=baud, rates=tuple(rates), fix_ms=fix_ms, output_ms=output_ms, **plain
        )

    def _change_mode(self, number: int, texts: list[str]) -> None:
        match number, texts:
            case 161, ["0"]:
                self.note_harm("standby")
                self._acknowledge(number)
                self.mode = "standby"
                self._set_baud(self.switches.default_baud)
            case 253, ["0" | "1" as binary, speed]:
                baud = host_input.whole(speed, 0, self.switches.top_speed) or self.baud
                host_input.require(baud in SPEEDS)
                if binary == "1":
                    self.note_harm("binary mode")
                    self.mode = "binary"
                self._set_baud(baud)
            case 225, ["0" | "1" | "2" | "4" | "8" | "9" as mode, *times]:
                host_input.require(len(times) in (0, 2, 4), host_input.Fault.COUNT)
                seconds = [host_input.whole(text, 1000, 518_400_000) / 1000 for text in times[:2]]
                self._acknowledge(number)
                if int(mode) in _BACKUP_MODES:
                    self.note_harm("backup mode")
                    self.mode = "backup"
                self._run_and_sleep_s = seconds if mode == "2" else []
                self._power_mode_since = self.now
            case _:
                raise host_input.RefusalError(_MALFORMED)

    def _seed(self, number: int, texts: list[str]) -> None:
        """A wrong seed is acknowledged like a right one, but does not shorten the search."""
        host_input.counted(texts, 6 if number == 740 else 9)
        moment = host_input.utc_moment(*(host_input.whole(text, 0, 9000) for text in texts[-6:]))
        host_input.require(moment.year >= 1980)
        if number == 740:
            self.seed_time(moment)
        else:
            lat, lon = host_input.real(texts[0], -90, 90), host_input.real(texts[1], -180, 180)
            self.seed_position(lat, lon, host_input.real(texts[2], -1e4, 1e5))
        self._done(number, texts)

    def _report_almanac(self, number: int, text: str) -> None:
        records = self.almanac.records
        if number == 474:
            if record := records.get(host_input.whole(text, 1, 32)):
                self.reply("474", sentences.write_record(record, self.switches.almanac_prn))
            else:
                self._acknowledge(number, _FAILED)
            return
        ahead = host_input.whole(text, 0, 100_000)
        prns = []
        if number == 660 and self._held:
            prns = list(self._held.used)
        elif number == 661 and self.switches.almanac_mask == "true":
            oldest = gps_seconds(self.true_utc) + (ahead - _ALMANAC_LIFE_DAYS) * 86_400
            prns = [prn for prn, each in records.items() if each.orbit().reference_gps_s > oldest]
        # The top bit is PRN 1. Real replies are in lower case and drop leading zeros.
        self._acknowledge(number, _DONE, f"{sum(1 << 32 - prn for prn in prns):x}")

    def _store_almanac(self, texts: list[str]) -> None:
        upload = self.switches.almanac_upload
        host_input.require(upload != "unsupported", _UNSUPPORTED)
        record = sentences.read_record(texts, self.switches.almanac_prn)
        if upload != "ignored" and str(record.prn) not in self.switches.almanac_skip:
            self.almanac.put(record, self.now)
        if upload != "quiet":
            self._acknowledge(711)
