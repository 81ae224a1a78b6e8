"""How a MediaTek answers the host. It ignores every sentence of another make."""

import math
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from gpsconsole.almanac.broadcast import TOA_STEP_S
from gpsconsole.model.character_format import FORMAT_8N1
from gpsconsole.model.geodesy import to_ecef
from gpsconsole.model.gpstime import WEEK_S, gps_seconds
from gpsconsole.receivers.families.mediatek.simulator.almanac import (
    prn_mask,
    read_record,
    write_record,
)
from gpsconsole.receivers.families.mediatek.simulator.config import (
    COMMAND_KEYS,
    PLAIN_KEYS,
    QUERY_KEYS,
    Config,
    answer,
    asked_for,
    repeated_values,
)
from gpsconsole.receivers.families.mediatek.simulator.fields import (
    RefusalError,
    Result,
    counted,
    real,
    require,
    whole,
)
from gpsconsole.receivers.families.mediatek.simulator.firmware import RATE_FIELDS, SPEEDS
from gpsconsole.receivers.families.mediatek.simulator.running import (
    COLD,
    FACTORY,
    HOT,
    RunningMediaTek,
)
from gpsconsole.receivers.families.mediatek.simulator.sentences import (
    bytes_per_second,
    enabled_outputs,
)
from gpsconsole.receivers.families.mediatek.simulator.switches import MediaTekSwitches
from gpsconsole.simulator.host_input import HostSentence
from gpsconsole.wire.nmea import checksum, encode

_BACK_TO_NMEA = re.compile(rb"\x04\x24\x0e\x00\xfd\x00\x00.{5}\r\n", re.DOTALL)
_REPLIES = (1, 10, 11, 500, 501, 506, 511, 513, 514, 519, 527, 530, 705)
_BACKUP_MODES = (1, 4, 9)
_SEED_TIME_ERROR_S = 3
# The manuals give neither of these.
_SEED_POSITION_ERROR_M = 300_000
_ALMANAC_LIFE_DAYS = 90


class MediaTek(RunningMediaTek):
    def __init__(self, switches: MediaTekSwitches, started: datetime) -> None:
        super().__init__(switches, started)
        self.harm: list[str] = []
        """Each lock-out and each reply that the host has sent as a command."""
        self.heard: list[str] = []
        """Each `$PMTK` command that it acted on or refused, without `$` and checksum."""
        self.seeded_time: datetime | None = None
        self.seeded_position: tuple[float, float, float] | None = None
        self._true_start = started

    def handle(self, data: bytes) -> None:
        if self.mode == "standby":
            self._wake()
        if self.mode == "backup" or self.now < self._deaf_until:
            return
        self._host_input.feed(data)
        if self.mode == "binary" and (packet := self._host_input.next_packet(_BACK_TO_NMEA)):
            baud = int.from_bytes(packet[7:11], "little") or self.switches.default_baud
            if checksum(packet[2:11]) == packet[11] and baud in SPEEDS:
                self.mode = "nmea"
                self._set_baud(baud)
        while self.mode == "nmea" and (sentence := self._host_input.next_sentence()):
            if self.now >= self._deaf_until:
                self._on_sentence(sentence)

    def _on_sentence(self, sentence: HostSentence) -> None:
        address, *texts = sentence.fields
        sound = sentence.given_sum.upper() == sentence.true_sum
        if not re.fullmatch("PMTK[0-9]{3}", address):
            if sound and sentence.fields == ["PQVERNO", "R"] and self.firmware.quectel_version:
                self.reply("PQVERNO", encode("PQVERNO,R", self.firmware.quectel_version))
            return
        number = int(address[4:])
        if not sound:
            if self.switches.bad_checksum == "0":
                self._acknowledge(number, Result.MALFORMED)
            return
        self.heard.append(",".join(sentence.fields))
        if self.switches.pace:
            self._deaf_until = self.now + self.switches.pace - 1e-6
        if number in _REPLIES or (number == 869 and texts[:1] == ["2"]):
            self._record_harm("a reply sent as a command")
        try:
            require(self._knows(number), Result.UNSUPPORTED)
            self._obey(number, texts)
        except RefusalError as refusal:
            self._refuse(number, refusal.result)

    def _knows(self, number: int) -> bool:
        key = COMMAND_KEYS.get(number) or QUERY_KEYS.get(number)
        missing = (
            number in self.firmware.missing_packets or f"{number:03}" in self.switches.no_packet
        )
        return not missing and (key is None or key in self.keys)

    def _obey(self, number: int, texts: list[str]) -> None:
        match number:
            case 869 if texts == ["0"]:
                self.reply("869", encode("PMTK869,2", int(self.config.orbit_prediction), 0))
            case _ if number in COMMAND_KEYS:
                self._configure(number, texts)
            case _ if number in QUERY_KEYS:
                counted(texts, 0)
                self.reply(str(number), encode(answer(self.config, number, self.switches)))
            case 605:
                counted(texts, 0)
                identity = self.switches.identity or self.firmware.identity
                self.reply("605", encode("PMTK705", identity))
            case _ if HOT <= number <= FACTORY:
                counted(texts, 0)
                self.cut_output()
                if self.switches.restart_ack:
                    self._acknowledge(number)
                self.restarts.append(number)
                if number >= COLD:
                    self.seeded_time = self.seeded_position = None
                self._restart(number)
            case 0:
                self._acknowledge(number)
            case 161 | 225 | 253:
                self._change_mode(number, texts)
            case 740 | 741:
                self._seed(number, texts)
            case 474 | 660 | 661:
                self._report_almanac(number, counted(texts, 1)[0])
            case 711:
                self._store_almanac(texts)
            case 320:
                raise RefusalError(Result.FAILED)  # as a real L70 answered gpsd
            case _:
                raise RefusalError(Result.UNSUPPORTED)

    def _acknowledge(self, number: int, result: Result = Result.DONE, *more: str) -> None:
        self.reply(f"result {number}", encode("PMTK001", number, int(result), *more))

    def _refuse(self, number: int, result: Result) -> None:
        if self.switches.ack_ignored:
            self._acknowledge(number)
        elif result != Result.UNSUPPORTED:
            self._acknowledge(number, result)
        elif self.switches.unsupported != "silence":
            self._acknowledge(number, Result(int(self.switches.unsupported)))

    def _done(self, number: int, texts: list[str]) -> None:
        more = repeated_values(number, texts) if self.switches.ack_values else []
        self._acknowledge(number, Result.DONE, *more)

    def _record_harm(self, what: str) -> None:
        self.harm.append(f"{what}: {self.heard[-1]}")

    def _configure(self, number: int, texts: list[str]) -> None:
        old, switches = self.config, self.switches
        asked = asked_for(old, number, texts, switches)
        if enabled_outputs(old) and not enabled_outputs(asked):
            self._record_harm("every sentence off")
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
        self._deaf_until = max(self._deaf_until, self.now + switches.speed_pause)

    def _check_allowed(self, number: int, asked: Config) -> None:
        switches = self.switches
        if switches.refuse:
            before, after = self.config.settings(0), asked.settings(0)
            # An interval changes every rate in seconds, but is no command for a rate.
            keys = [key for key in switches.refuse if key.startswith("rate.") == (number == 314)]
            require(all(before[key] == after[key] for key in keys))
        require(number != 251 or switches.speed_change != "refused")
        checked = {"refuse": (220, 300, 314, 251), "interval": (220, 300), "accept": ()}
        if number in checked[switches.overload]:
            load = _load(asked)
            require(load <= switches.line_share or load <= _load(self.config))
        if asked.fix_ms < 1000:
            for key in switches.needs_1hz:
                require(getattr(self.config, key) or not getattr(asked, key))

    def _accepted(self, asked: Config) -> Config:
        """`asked`, as far as the firmware and the fault switches let it through."""
        old, switches = self.config, self.switches
        plain: dict[str, Any] = {}
        for key in PLAIN_KEYS:
            before, after = getattr(old, key), getattr(asked, key)
            if isinstance(before, float):  # as a whole number, because only those are clamped
                scale = 1000 if key == "pps_length" else 100
                plain[key] = self.taken(key, round(before * scale), round(after * scale)) / scale
            else:
                plain[key] = self.taken(key, before, after)
        rates = list(asked.rates)
        for name, at in RATE_FIELDS.items():
            key = f"rate.{name}"
            rates[at] = self.taken(key, old.rates[at], rates[at]) if key in self.keys else 0
        baud = SPEEDS[self.taken("baud", SPEEDS.index(old.baud), SPEEDS.index(asked.baud))]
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
                self._record_harm("standby")
                self._acknowledge(number)
                self.mode = "standby"
                self._set_baud(self.switches.default_baud)
            case 253, ["0" | "1" as binary, speed]:
                baud = whole(speed, 0, self.switches.top_speed) or self.baud
                require(baud in SPEEDS)
                if binary == "1":
                    self._record_harm("binary mode")
                    self.mode = "binary"
                self._set_baud(baud)
            case 225, ["0" | "1" | "2" | "4" | "8" | "9" as mode, *times] if len(times) in (
                0,
                2,
                4,
            ):
                seconds = [whole(text, 1000, 518_400_000) / 1000 for text in times[:2]]
                self._acknowledge(number)
                if int(mode) in _BACKUP_MODES:
                    self._record_harm("backup mode")
                    self.mode = "backup"
                periodic = mode == "2" and seconds
                self._run_and_sleep_s = (seconds[0], seconds[1]) if periodic else None
                self._power_mode_since = self.now
            case _:
                raise RefusalError(Result.MALFORMED)

    def _seed(self, number: int, texts: list[str]) -> None:
        """A wrong seed is acknowledged like a right one, but does not shorten the search."""
        counted(texts, 6 if number == 740 else 9)
        year, month, day, hour, minute, second = (whole(text, 0, 9000) for text in texts[-6:])
        require(year >= 1980)
        try:
            moment = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
        except ValueError:
            raise RefusalError(Result.FAILED) from None
        memory = self.engine.memory
        if number == 740:
            self.seeded_time = moment
            if not memory.time:
                self._set_clock(moment)
            memory.time |= abs((moment - self._true_utc()).total_seconds()) <= _SEED_TIME_ERROR_S
        else:
            place = real(texts[0], -90, 90), real(texts[1], -180, 180), real(texts[2], -1e4, 1e5)
            self.seeded_position = place
            antenna = to_ecef(self.switches.lat, self.switches.lon, 0)
            memory.position |= math.dist(to_ecef(*place), antenna) <= _SEED_POSITION_ERROR_M
        self.engine.aided(self.now)
        self._done(number, texts)

    def _true_utc(self) -> datetime:
        """The time without the error of the rollover switch."""
        return self._true_start + timedelta(seconds=self.now)

    def _report_almanac(self, number: int, text: str) -> None:
        records = self.almanac.records
        if number == 474:
            if record := records.get(whole(text, 1, 32)):
                self.reply("474", write_record(record, self.switches.almanac_prn))
            else:
                self._acknowledge(number, Result.FAILED)
            return
        ahead = whole(text, 0, 100_000)
        prns = []
        if number == 660 and self._held:
            prns = list(self._held.used)
        elif number == 661 and self.switches.almanac_mask == "true":
            oldest = gps_seconds(self._true_utc()) + (ahead - _ALMANAC_LIFE_DAYS) * 86_400
            prns = [
                r.prn for r in records.values() if r.week * WEEK_S + r.toa * TOA_STEP_S > oldest
            ]
        self._acknowledge(number, Result.DONE, prn_mask(prns))

    def _store_almanac(self, texts: list[str]) -> None:
        upload = self.switches.almanac_upload
        require(upload != "unsupported", Result.UNSUPPORTED)
        record = read_record(texts, self.switches.almanac_prn)
        if upload != "ignored" and str(record.prn) not in self.switches.almanac_skip:
            self.almanac.put(record, self.now)
        if upload != "quiet":
            self._acknowledge(711)


def _load(config: Config) -> float:
    """The share of the line that the output needs."""
    return bytes_per_second(config) / FORMAT_8N1.bytes_per_second(config.baud)
