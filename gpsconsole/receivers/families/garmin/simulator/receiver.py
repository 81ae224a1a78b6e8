"""A Garmin's fixes, resets and answers. A bad command is answered with the standing values."""

import math
import re
from datetime import UTC, datetime, timedelta
from functools import partial

from gpsconsole.datums.tables import Datum
from gpsconsole.model.gpstime import WEEK_S, gps_seconds
from gpsconsole.receivers.families.garmin.simulator import config, messages
from gpsconsole.receivers.families.garmin.simulator.switches import SPEEDS, UNITS, GarminSwitches
from gpsconsole.simulator.almanac_store import AlmanacStore
from gpsconsole.simulator.engine import Solution, datum_offsets
from gpsconsole.simulator.host_input import HostSentence, RefusalError, require
from gpsconsole.simulator.nmea import position_fields, time_field
from gpsconsole.simulator.text_receiver import TextReceiver
from gpsconsole.wire.nmea import encode, position

# What a unit that remembers nothing prints until it has a fix or a seed.
_FACTORY_POSITION = (38.85555, -94.79902)
_FACTORY_CLOCK = datetime(2007, 1, 1, tzinfo=UTC)
# How wrong a seed may be and still help. The pages seen give no figures.
_SEED_POSITION_ERROR_M = 800_000
_SEED_TIME_ERROR_S = 1800


class Garmin(TextReceiver[GarminSwitches]):
    def __init__(self, switches: GarminSwitches, started: datetime) -> None:
        self.unit = UNITS[switches.unit]
        self._layout = config.Layout(switches)
        self.stored = self._layout.initial_values()
        """The fields of PGRMC and PGRMC1, as they will be in effect after the next reset."""
        super().__init__(switches, started, self.stored["baud"])
        self.active: config.Values = {}
        """The speed, pulse and protocol that are in effect."""
        self.enabled = set(switches.sentences or self.unit.factory_sentences) - {"none"}
        self.almanac = AlmanacStore(self.engine)
        self.output_period_s = self._interval_s()
        """The real time between fixes in the output. A full line makes it longer."""
        self.host_mode = False
        """True from `PGRMO,,G` until power-off: it is in binary and sends nothing."""
        self.resets = 0
        """How many resets the host has caused."""
        self._reported: set[str] = set()
        self._last_output = self._almanac_ready_at = -math.inf
        self._sending_s = 0.0
        self._next_pgrmt = float(switches.first_pgrmt)
        memory = self.engine.memory
        self._position = (switches.lat, switches.lon) if memory.position else _FACTORY_POSITION
        if not memory.time:
            self.set_clock(_FACTORY_CLOCK)
        self._activate()

    def settings(self) -> dict[str, object]:
        settings, interval = config.user_settings(self.stored | self.active), self._interval_s()
        if "fix_interval" in settings:
            settings["fix_interval"] = interval
        for name in self.unit.sentences:
            period = 60 if name == "pgrmt" else interval
            settings[f"rate.{name}"] = period if name in self.enabled else 0
        return settings

    def power_cycle(self) -> None:
        if self.switches.sentences_last == "power-off":
            self.enabled = set(self.unit.factory_sentences)
        self.host_mode = False
        self._reset()

    def tick(self) -> None:
        if self.restarting or self.host_mode:
            return
        solution = self._solve()
        if self.active.get("protocol") == "binary":
            if not self.line_is_full:
                self.send(messages.position_packet(solution, self.clock))
                self.send(messages.satellite_packet(solution))
            return
        self._print(solution)
        for step in range(1, steps := self.unit.fixes_per_second):
            self.later(step / steps, partial(self._print, solution))
        if self.now >= self._next_pgrmt - 1e-6:
            self._next_pgrmt = self.now + 60
            if "pgrmt" in self.enabled:
                self.send(encode("PGRMT", self.unit.identity))

    def _interval_s(self) -> float:
        """The 18-5Hz stores an interval, but does not use it."""
        if self.unit.fixes_per_second > 1:
            return 1 / self.unit.fixes_per_second
        interval: int = self.stored.get("fix_interval", 1)
        return interval

    def _is_corrected(self) -> bool:
        return self.switches.corrections and self.stored.get("sbas") in ("W", "A")

    def _solve(self) -> Solution:
        solution, stored = self.engine.solve(self.now), self.stored
        if solution.fix != "none":
            self.clock_error = timedelta()
            self.almanac.collect(self.switches.almanac_refresh)
        if (
            solution.fix == "none"
            or (solution.fix == "2d" and stored["fix_mode"] == "3d")
            or (stored["require_dgps"] and not self._is_corrected())
        ):
            lat, lon = self._position
            return solution._replace(
                fix="none", used=(), dop=None, lat=lat, lon=lon, speed=0.0, course=0.0
            )
        self._position = solution.lat, solution.lon
        if stored["fix_mode"] == "2d" or solution.fix == "2d":
            return solution._replace(fix="2d", altitude_msl=stored["altitude_2d"])
        if self.switches.altitude_moves:
            stored["altitude_2d"] = round(solution.altitude_msl, 1)
        return solution

    def _print(self, solution: Solution) -> None:
        """Queue the output of one fix, if it is due and the line has room."""
        due = self._last_output + max(self._interval_s(), self._sending_s)
        if self.now < due - 1e-6 or self.line_is_full:
            return
        # Only the user datum shifts a position, because Garmin's list of datums was not seen.
        if figures := self.stored["user_datum"]:
            datum = Datum("", "", "", figures[0], figures[1], shift=figures[2:])
            north, east, _ = datum_offsets(datum, self.switches.lat, self.switches.lon)
            solution = solution.shifted(north, east)
        corrected = self._is_corrected()
        cycle = messages.make_cycle(solution, self.clock, self.stored, self.switches, corrected)
        forms = [form for name, form in messages.FORMS.items() if name in self.enabled]
        sentences = [sentence for form in forms for sentence in cycle.write(form)]
        self.send(*sentences)
        self._last_output = self.now
        self._sending_s = sum(map(len, sentences)) * self.character_format.bits / self.baud
        steps = self.unit.fixes_per_second
        self.output_period_s = max(self._interval_s(), math.ceil(self._sending_s * steps) / steps)

    def _activate(self) -> None:
        self.active = {key: self.stored[key] for key in self.unit.after_reset if key in self.stored}
        if self.active.get("protocol") == "binary":
            self.active["baud"] = self.switches.binary_baud
        self.baud = self.active["baud"]

    def _reset(self) -> None:
        switches = self.switches
        self.cut_output()
        self.begin_restart(switches.reset_s)
        self._activate()
        if switches.sentences_last == "reset":
            self.enabled = set(self.unit.factory_sentences)
        self._last_output = -math.inf
        self._next_pgrmt = self.ready_at + (0 if switches.pgrmt_at_reset else 60)
        self.engine.restart(self.ready_at)

    def handle(self, data: bytes) -> None:
        if not self.listening:
            return
        self.host_input.feed(data)
        if self._is_binary() and self.host_input.next_packet(messages.BACK_TO_NMEA):
            self._leave_binary()
        while not self._is_binary() and (sentence := self.host_input.next_sentence()):
            if self.listening and sentence.given_sum in ("", sentence.true_sum):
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
        self.note_command(",".join(sentence.fields), self.switches.pace * (address != "GPALM"))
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
        except RefusalError:
            self._report(address)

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
        stray_figures = (
            address == "PGRMC" and any(texts[3:8]) and texts[2] != str(config.USER_DATUM)
        )
        if stray_figures or self.heard[-1] in self._reported:
            self.note_harm("a reply sent as a command")
        if address == "PGRMC1" and texts[1:2] == ["2"]:
            self.note_harm("binary mode")
        if address == "PGRMC" and texts[9:10] in (["6"], ["7"]):
            self.note_harm("a speed under 1200")
        asked = self._layout.changes(address, texts, self.stored)
        require(all(self.stored[key] == asked[key] for key in self.switches.refuse & asked.keys()))
        self.stored |= self._accepted(asked)
        self._echo(sentence)

    def _accepted(self, asked: config.Values) -> config.Values:
        """`asked`, as far as the switches ignore, clamp and lands_at let it through."""
        old = self.stored
        new = {key: self.taken(key, old[key], value) for key, value in asked.items()}
        if "baud" in asked:
            speeds = [each for each in SPEEDS if each in (*self._layout.speeds, old["baud"])]
            baud = self.taken_among("baud", speeds, old["baud"], asked["baud"])
            new["baud"] = baud if baud == old["baud"] else self.switches.lands_at or baud
        if new.get("beacon_bit_rate", 0) not in config.BIT_RATES:
            new["beacon_bit_rate"] = old["beacon_bit_rate"]
        if (altitude := asked.get("altitude_2d")) is not None:
            new["altitude_2d"] = self.taken_real("altitude_2d", old["altitude_2d"], altitude, 10)
        if "datum" in asked:
            if new["datum"] != config.USER_DATUM:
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
                self.note_harm("binary mode")
                self.host_mode, self.active["protocol"] = True, "binary"
                self.baud = self.active["baud"] = self.switches.binary_baud
                self.cancel_later()
                return
            case _:
                return
        if self.enabled and not wanted:
            self.note_harm("every sentence off")
        for name in wanted ^ self.enabled:
            key = f"rate.{name}"
            if key not in self.switches.refuse and self.taken(key, False, True):
                self.enabled ^= {name}
        if self.switches.echo_pgrmo:
            self.reply("PGRMO", sentence.raw)
        if sentence.fields[1:] == ["GPALM", "1"]:
            self.reply("GPALM", *messages.write_almanac(self.almanac.records, self.switches))

    def _wire_name(self, name: str) -> str:
        if name.startswith("pgrm"):
            return name.upper()
        return ("LC" if self.switches.early and name in ("gll", "vtg") else "GP") + name.upper()

    def _store_almanac(self, texts: list[str]) -> None:
        switches = self.switches
        if self.now < self._almanac_ready_at or switches.almanac_upload == "ignored":
            return
        self._almanac_ready_at = self.now + switches.almanac_pace - 1e-6
        record = messages.read_record(texts, int(gps_seconds(self.true_utc) // WEEK_S), switches)
        if record and str(record.prn) not in switches.almanac_skip:
            self.almanac.put(record, self.now)

    def _seed_fields(self) -> list[str]:
        (lat, lon), moment = self._position, self.clock
        if self.switches.seed_report == "given":
            lat, lon = self.seeded_position or (lat, lon)
            moment = self.seeded_time or moment
        fine = self.unit.fixes_per_second > 1
        place = position_fields(lat, lon, 5 if fine else 3)
        return [place, f"{moment:%d%m%y}", time_field(moment, int(fine))]

    def _initialise(self, sentence: HostSentence) -> None:
        """PGRMI. A wrong seed is echoed like a right one, and makes the search longer."""
        texts = (sentence.fields[1:] + [""] * 7)[:7]
        place, moment = _read_seed(texts, self.clock, fine=self.unit.fixes_per_second > 1)
        command, memory = texts[6], self.engine.memory
        require(command in ("", "A", "R") and len(sentence.fields) <= 8)
        if place:
            self._position = self.seeded_position = place
            memory.position = self.metres_from_antenna(*place) <= _SEED_POSITION_ERROR_M
        if moment:
            self.seeded_time = moment
            self.set_clock(moment)
            memory.time = abs((moment - self.true_utc).total_seconds()) <= _SEED_TIME_ERROR_S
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
            self.deaf_until = math.inf
            self.later(wait, self._reset)


def _read_seed(
    texts: list[str], clock: datetime, fine: bool
) -> tuple[tuple[float, float] | None, datetime | None]:
    """The position and the time in PGRMI, each None if its fields are empty."""
    place = moment = None
    if any(texts[:4]):
        decimals = r"\.[0-9]{1,5}" if fine else r"\.[0-9]{1,3}"
        form = f"[0-9]{{4}}{decimals},[NS],[0-9]{{5}}{decimals},[EW]"
        place = position(*texts[:4])
        require(place and re.fullmatch(form, ",".join(texts[:4])))
    if any(texts[4:6]):
        text = f"{texts[4] or f'{clock:%d%m%y}'},{texts[5] or f'{clock:%H%M%S}'}"
        require(re.fullmatch("[0-9]{6},[0-9]{6}" + (r"(\.[0-9])?" if fine else ""), text))
        try:
            moment = datetime.strptime(text[:13], "%d%m%y,%H%M%S").replace(tzinfo=UTC)
        except ValueError:
            raise RefusalError from None
    return place, moment
