"""How a Garmin answers the host."""

import math
import re
from datetime import UTC, datetime, timedelta
from functools import partial

from gpsconsole.model.geodesy import to_ecef
from gpsconsole.model.gpstime import WEEK_S, gps_seconds
from gpsconsole.receivers.families.garmin.simulator.almanac import read_record, write_almanac
from gpsconsole.receivers.families.garmin.simulator.binary import BACK_TO_NMEA
from gpsconsole.receivers.families.garmin.simulator.config import (
    BIT_RATES,
    USER_DATUM,
    BadCommandError,
    Values,
)
from gpsconsole.receivers.families.garmin.simulator.running import RunningGarmin
from gpsconsole.receivers.families.garmin.simulator.sentences import time_field
from gpsconsole.receivers.families.garmin.simulator.switches import GarminSwitches
from gpsconsole.receivers.families.garmin.simulator.units import SPEEDS
from gpsconsole.simulator.host_input import HostSentence
from gpsconsole.wire.nmea import encode, format_angle, position

# How wrong a seed may be and still help. The pages seen give no figures.
_SEED_POSITION_ERROR_M = 800_000
_SEED_TIME_ERROR_S = 1800


class Garmin(RunningGarmin):
    def __init__(self, switches: GarminSwitches, started: datetime) -> None:
        super().__init__(switches, started)
        self.harm: list[str] = []
        """Each lock-out and each reply that the host has sent as a command."""
        self.heard: list[str] = []
        """Each sentence that it acted on, without `$` and checksum."""
        self.resets = 0
        """How many resets the host has caused."""
        self.seeded_time: datetime | None = None
        self.seeded_position: tuple[float, float] | None = None
        self._true_start = started
        self._reported: set[str] = set()
        self._almanac_ready_at = 0.0

    def handle(self, data: bytes) -> None:
        if self.now < self._deaf_until:
            return
        self._host_input.feed(data)
        if self._is_binary() and self._host_input.next_packet(BACK_TO_NMEA):
            self._leave_binary()
        while not self._is_binary() and (sentence := self._host_input.next_sentence()):
            if self.now >= self._deaf_until and sentence.given_sum in ("", sentence.true_sum):
                self._on_sentence(sentence)

    def _is_binary(self) -> bool:
        return self.host_mode or self.active.get("protocol") == "binary"

    def _leave_binary(self) -> None:
        """The stored field stays as it is, so the next reset may bring binary back."""
        if self.host_mode and self.switches.unit != "15":
            return
        self.host_mode = False
        self.active["protocol"] = "nmea"
        if self.switches.escape_speed == "stored":
            self.baud = self.active["baud"] = self.stored["baud"]

    def _on_sentence(self, sentence: HostSentence) -> None:
        address, *texts = sentence.fields
        known = (*self._layout.fields, "PGRMI")
        is_query = address.endswith("E") and address[:-1] in known and not texts
        if not (is_query or address in (*known, "PGRMO", "GPALM")):
            if self.switches.echo_unknown:
                self.reply("unknown", sentence.raw)
            return
        self.heard.append(",".join(sentence.fields))
        if self.switches.pace and address != "GPALM":
            self._deaf_until = self.now + self.switches.pace - 1e-6
        try:
            if is_query:
                self._report(address[:-1])
            elif address == "GPALM":
                self._store_almanac(texts)
            elif address == "PGRMO":
                self._choose_sentences(sentence)
            elif address == "PGRMI":
                self._initialise(sentence)
            else:
                self._configure(sentence)
        except BadCommandError:
            self._report(address)

    def _record_harm(self, what: str) -> None:
        self.harm.append(f"{what}: {self.heard[-1]}")

    def _report(self, address: str) -> None:
        if address == "PGRMI":
            self.reply(address, encode(address, *self._seed_fields()))
            return
        values = self.stored | (self.active if self.switches.reports == "active" else {})
        body = ",".join([address, *self._layout.report(address, values)])
        self._reported.add(body)
        self.reply(address, encode(body))

    def _echo(self, sentence: HostSentence) -> None:
        if self.switches.echo == "command":
            self.reply(sentence.fields[0], sentence.raw)
        elif self.switches.echo == "values":
            self._report(sentence.fields[0])

    def _configure(self, sentence: HostSentence) -> None:
        address, *texts = sentence.fields
        stray_figures = address == "PGRMC" and any(texts[3:8]) and texts[2] != str(USER_DATUM)
        if stray_figures or self.heard[-1] in self._reported:
            self._record_harm("a reply sent as a command")
        if address == "PGRMC1" and texts[1:2] == ["2"]:
            self._record_harm("binary mode")
        if address == "PGRMC" and texts[9:10] in (["6"], ["7"]):
            self._record_harm("a speed under 1200")
        asked = self._layout.changes(address, texts, self.stored)
        if any(self.stored[key] != asked[key] for key in self.switches.refuse & asked.keys()):
            raise BadCommandError
        self.stored |= self._accepted(asked)
        self._echo(sentence)

    def _accepted(self, asked: Values) -> Values:
        """`asked`, as far as the switches ignore, clamp and lands_at let it through."""
        old = self.stored
        new = {key: self.taken(key, old[key], value) for key, value in asked.items()}
        if "baud" in asked:
            speeds = [each for each in SPEEDS if each in (*self._layout.speeds, old["baud"])]
            at = self.taken("baud", speeds.index(old["baud"]), speeds.index(asked["baud"]))
            changed = speeds[at] != old["baud"]
            new["baud"] = (self.switches.lands_at or speeds[at]) if changed else old["baud"]
        if new.get("beacon_bit_rate", 0) not in BIT_RATES:
            new["beacon_bit_rate"] = old["beacon_bit_rate"]
        if "altitude_2d" in asked:  # in tenths, because only whole numbers are clamped
            tenths = round(old["altitude_2d"] * 10), round(asked["altitude_2d"] * 10)
            new["altitude_2d"] = self.taken("altitude_2d", *tenths) / 10
        if "datum" in asked:
            if new["datum"] != USER_DATUM:
                new["user_datum"] = None
            elif figures := new["user_datum"] or old["user_datum"]:
                new["user_datum"] = figures
            else:
                new["datum"] = old["datum"]
        return new

    def _choose_sentences(self, sentence: HostSentence) -> None:
        """A bad name or mode does nothing, and gets no answer."""
        names = {self._wire_name(name): name for name in self.unit.sentences}
        wanted = set(self.enabled)
        match sentence.fields[1:]:
            case ["GPALM", "0" | "1"]:
                pass
            case [name, "0"] if name in names:
                wanted.discard(names[name])
            case [name, "1"] if name in names:
                wanted.add(names[name])
            case [_, "2"]:
                wanted.clear()
            case [_, "3"]:
                wanted.update(self.unit.sentences)
            case [_, "4"] if not self.switches.early:
                wanted = set(self.unit.factory_sentences)
            case [_, "G"] if "protocol" in self.stored:
                self._record_harm("binary mode")
                self.host_mode, self.active["protocol"] = True, "binary"
                self.baud = self.active["baud"] = self.switches.binary_baud
                self._run += 1
                return
            case _:
                return
        if self.enabled and not wanted:
            self._record_harm("every sentence off")
        for name in wanted ^ self.enabled:
            key = f"rate.{name}"
            if key not in self.switches.refuse and self.taken(key, False, True):
                self.enabled ^= {name}
        if self.switches.echo_pgrmo:
            self.reply("PGRMO", sentence.raw)
        if sentence.fields[1:] == ["GPALM", "1"]:
            self.reply("GPALM", *write_almanac(self.almanac.records, self.switches))

    def _wire_name(self, name: str) -> str:
        if name.startswith("pgrm"):
            return name.upper()
        return ("LC" if self.switches.early and name in ("gll", "vtg") else "GP") + name.upper()

    def _store_almanac(self, texts: list[str]) -> None:
        switches = self.switches
        if self.now < self._almanac_ready_at or switches.almanac_upload == "ignored":
            return
        self._almanac_ready_at = self.now + switches.almanac_pace - 1e-6
        record = read_record(texts, int(gps_seconds(self._true_utc()) // WEEK_S), switches)
        if record and str(record.prn) not in switches.almanac_skip:
            self.almanac.put(record, self.now)

    def _true_utc(self) -> datetime:
        """The time without the error of the rollover switch."""
        return self._true_start + timedelta(seconds=self.now)

    def _seed_fields(self) -> list[str]:
        (lat, lon), moment = self._position, self._clock()
        if self.switches.seed_report == "given":
            (lat, lon), moment = self.seeded_position or (lat, lon), self.seeded_time or moment
        fine = self.unit.fixes_per_second > 1
        decimals = 5 if fine else 3
        place = [format_angle(lat, "NS", decimals), format_angle(lon, "EW", decimals)]
        return [*place, f"{moment:%d%m%y}", time_field(moment, fine)]

    def _initialise(self, sentence: HostSentence) -> None:
        """PGRMI. A wrong seed is echoed like a right one, and makes the search longer."""
        texts = (sentence.fields[1:] + [""] * 7)[:7]
        place, moment = _read_seed(texts, self._clock(), fine=self.unit.fixes_per_second > 1)
        command, memory = texts[6], self.engine.memory
        if command not in ("", "A", "R") or len(sentence.fields) > 8:
            raise BadCommandError
        if place:
            self._position = self.seeded_position = place
            antenna = to_ecef(self.switches.lat, self.switches.lon, 0)
            memory.position = math.dist(to_ecef(*place, 0), antenna) <= _SEED_POSITION_ERROR_M
        if moment:
            self.seeded_time = moment
            self._set_clock(moment)
            memory.time = abs((moment - self._true_utc()).total_seconds()) <= _SEED_TIME_ERROR_S
        if command == "A":
            memory.ephemeris = memory.position = False
            if self.switches.search_clears_almanac:
                self.almanac.clear()
        if place or moment or command == "A":
            self.engine.restart(self.now)
        if command != "R" or self.switches.reset != "abrupt":
            self._echo(sentence)
        if command == "R" and self.switches.reset != "ignored":
            self.resets += 1
            wait = self.backlog_s + 0.01 if self.switches.reset == "echoed" else 0.0
            self._deaf_until = math.inf
            self.after(wait, partial(self._reset_unless_done, self._run))

    def _reset_unless_done(self, run: int) -> None:
        if run == self._run:
            self._reset()


def _read_seed(
    texts: list[str], clock: datetime, fine: bool
) -> tuple[tuple[float, float] | None, datetime | None]:
    """The position and the time in PGRMI, each None if its fields are empty."""
    place = moment = None
    if any(texts[:4]):
        decimals = r"\.[0-9]{1,5}" if fine else r"\.[0-9]{1,3}"
        form = f"[0-9]{{4}}{decimals},[NS],[0-9]{{5}}{decimals},[EW]"
        place = position(*texts[:4])
        if place is None or not re.fullmatch(form, ",".join(texts[:4])):
            raise BadCommandError
    if any(texts[4:6]):
        text = f"{texts[4] or f'{clock:%d%m%y}'},{texts[5] or f'{clock:%H%M%S}'}"
        if not re.fullmatch("[0-9]{6},[0-9]{6}" + (r"(\.[0-9])?" if fine else ""), text):
            raise BadCommandError
        try:
            moment = datetime.strptime(text[:13], "%d%m%y,%H%M%S").replace(tzinfo=UTC)
        except ValueError:
            raise BadCommandError from None
    return place, moment
