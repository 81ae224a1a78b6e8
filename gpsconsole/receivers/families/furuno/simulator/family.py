"""What the two models do alike.

The line carries 480 bytes a second. Periodic output takes it in order of priority, and what
cannot start within its second is dropped. Replies rank below all of it but GPdie, so they wait
while the periodic output alone is too much for the line (inferred from GN-80 1.4).

A receiver is `running`, or it is busy with something that stops its normal output.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from typing import Any, ClassVar, Literal, TypeVar

from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.gpstime import utc_from_gps
from gpsconsole.receivers.families.furuno.simulator import inputs, parameters
from gpsconsole.receivers.families.furuno.simulator.inputs import Command, Corrections, Intake, Seed
from gpsconsole.receivers.families.furuno.simulator.navigator import FORMS, Navigator
from gpsconsole.receivers.families.furuno.simulator.parameters import Parameter, Schedule, read_rate
from gpsconsole.receivers.families.furuno.simulator.switches import FurunoSwitches
from gpsconsole.simulator.base import Simulator
from gpsconsole.simulator.nmea import Cycle
from gpsconsole.wire.nmea import encode

F = TypeVar("F", bound=FurunoSwitches)
Activity = Literal["running", "restarting", "downloading", "uploading", "testing"]

_BAUD = 4800
_BYTES_PER_S = 480
_LONGEST = {b"GGA": 82, b"RMC": 77}  # by the manual; captures show 76 and 74
_LONGEST_BACKLOG_S = 2.0
_RESTART_S = 2.0
_UPLOAD_PATIENCE_S = 10.0
_DOWNLOAD_STALL_S = 20.0
_LONGEST_UPLOAD = 32_000
_LATEST_REPLY_S = 6.0  # of the switch `late`
_DUMP_END = b"#GP,END"
_EXTRA_ITEMS = ("A10", "Z030", "t0")


class Furuno(Simulator[F]):
    YEARS: ClassVar[range]

    def __init__(self, switches: F, started: datetime, letters: dict[str, Parameter]) -> None:
        super().__init__(switches, started, _BAUD)
        self._letters = dict(sorted((parameters.COMMON | letters).items()))
        self._values: dict[str, Any] = {}
        self._reset_letters(self._letters)
        self._reset_unlettered()
        self._schedule = Schedule()
        self._schedule.rates.update(filter(None, map(read_rate, sorted(switches.rates))))
        self._navigator = Navigator(self, self.YEARS[0])
        self._intake = Intake()
        self._corrections = Corrections(switches.check_rtcm)
        self._activity: Activity = "running"
        self._overloaded = False
        self._queries: dict[str, Callable[[], list[str]]] = {}
        self._second_parts: dict[str, list[bytes]] = {}
        self._upload = b""
        self._refusals = switches.refuse_uploads

    @abstractmethod
    def _self_test(self) -> str:
        """The body of GPtst."""

    @abstractmethod
    def _split_parameters(self, items: list[str]) -> list[list[str]]:
        """The items of the two GPssd sentences."""

    @abstractmethod
    def _list_rates(self, items: list[str]) -> list[list[str]]:
        """The items of the two GPisd sentences."""

    @abstractmethod
    def _write_dump(self, orbits: tuple[Orbit, ...]) -> bytes: ...

    @abstractmethod
    def _read_dump(self, data: bytes) -> tuple[Orbit, ...]:
        """No orbits if the receiver would refuse `data`."""

    @abstractmethod
    def _takes(self, name: str, seed: Seed) -> bool:
        """Whether the input sentence `name` has all the parts that must come together."""

    def settings(self) -> dict[str, object]:
        rates = {f"rate.{name.lower()}": seconds for name, seconds in self._schedule.rates.items()}
        return self._values | rates

    def power_cycle(self) -> None:
        if not self.switches.battery:
            self._clear_all()
            self._reset_unlettered()
            self._schedule = Schedule()
            self._navigator.forget_time()
        self._restart()

    def tick(self) -> None:
        if self._activity != "running":
            return
        cycle = self._next_cycle()
        groups = [
            (names[-1], once, self._write(cycle, names))
            for names, once in self._schedule.next_second()
        ]
        ahead = [group for group in groups if group[0] != "die"]
        load = sum(self._size(line) for _, once, lines in ahead if not once for line in lines)
        self._overloaded = load > _BYTES_PER_S
        for group in ahead:
            self._offer(*group)
        if self._has_room():
            for kind in list(self._second_parts):
                self.reply(f"{kind} continued", *self._second_parts.pop(kind))
        self._answer()
        for group in groups[len(ahead) :]:
            self._offer(*group)

    def handle(self, data: bytes) -> None:
        for piece in self._intake.feed(data):
            if isinstance(piece, Command):
                if self._hears(piece):
                    self._obey(piece)
            elif self._activity == "uploading":
                self._take_upload(piece)
            elif self._activity == "running":
                msb_first = self._values.get("dgps_bit_order") == "msb"
                self._corrections.feed(piece, self.now, msb_first)

    def _hears(self, command: Command) -> bool:
        if self._activity == "uploading":
            return command.fields == ["PFEC", "GPspe", "ANCINP"]
        return self._activity == "running"

    def _obey(self, command: Command) -> None:
        match command.fields:
            case ["PFEC", "GPset", *items]:
                self._set_parameters(items)
            case ["PFEC", "GPint", *items]:
                if self.switches.echo:
                    self.reply("GPint", command.raw)
                self._set_rates(items)
            case ["PFEC", "GPsrq"]:
                self._ask("GPssd", self._parameter_list)
            case ["PFEC", "GPirq"]:
                self._ask("GPisd", self._rate_list)
            case ["PFEC", "GPclr", "1" | "2" | "3" as mode]:
                if mode == "1":
                    self._clear_all()
                elif mode == "3":
                    self._navigator.forget_almanac()
                self._restart()
            case ["PFEC", "GPspe", "ANCOUT"]:
                self._download()
            case ["PFEC", "GPspe", "ANCINP"]:
                self._await_upload()
            case [address, *fields] if len(address) == 5 and not address.startswith("P"):
                seed = inputs.read_seed(address[2:], fields, self.YEARS)
                if self._takes(address[2:], seed):
                    self._seed(seed)

    # Output

    def _next_cycle(self) -> Cycle:
        cycle = self._navigator.next_cycle(self._values, self._corrections.status(self.now))
        ahead = timedelta(seconds=self.switches.zda_ahead)
        cycle.add(zda_time=self.clock + ahead, self_test=self._self_test())
        return cycle

    def _write(self, cycle: Cycle, names: Iterable[str]) -> list[bytes]:
        return [self._sent_as(s) for name in names for s in cycle.write(FORMS[name], unheard="00")]

    def _test_results(self) -> str:
        comma = "" if self.switches.joined_test_fields else ","
        return f"{self.switches.backup_fault:d}{comma}{self.switches.test_faults:X}"

    def _sent_as(self, sentence: bytes) -> bytes:
        return sentence if self.switches.checksums else sentence.rpartition(b"*")[0] + b"\r\n"

    def _size(self, line: bytes) -> int:
        """The bytes that a sentence takes of the line's capacity."""
        longest = _LONGEST.get(line[3:6], 0) if self.switches.reserves_longest else 0
        return max(len(line), longest)

    def _offer(self, name: str, once: bool, lines: list[bytes]) -> None:
        fits = self.backlog_s < 1
        if once and (fits or self._has_room()):
            self.reply(name, *lines)
        elif fits:
            self.send(*lines)

    def _has_room(self) -> bool:
        return not self._overloaded and self.backlog_s < _LONGEST_BACKLOG_S

    def _ask(self, kind: str, answer: Callable[[], list[str]]) -> None:
        """A query that is asked again while it waits is answered once."""
        self._queries[kind] = answer
        self._answer()

    def _answer(self) -> None:
        while self._queries and self._has_room():
            kind = next(iter(self._queries))
            parts = [self._sent_as(encode("PFEC", kind, it)) for it in self._queries.pop(kind)()]
            if self.switches.split_replies and parts[1:]:
                parts, self._second_parts[kind] = parts[:1], parts[1:]
            self.reply(kind, *parts)

    def _parameter_list(self) -> list[str]:
        switches, values = self.switches, self._values
        items = [letter + each.write(values[each.key]) for letter, each in self._letters.items()]
        items += _EXTRA_ITEMS if switches.extra_items else ()
        parts = self._split_parameters(items) if switches.gpssd_parts == 2 else [items]
        if switches.shuffle:
            self.chance.shuffle(items)
            parts = [items[:5], items[5:]] if switches.gpssd_parts == 2 else [items]
        if switches.repeat_item:
            # The GN-80's example has D06 at the head of one sentence and D08 at that of the next.
            other = "D06" if values["pdop_threshold"] == 8 else "D08"
            parts[-1].insert(0 if len(parts) == 2 else len(items), other)
        return [",".join(part) for part in parts]

    def _rate_list(self) -> list[str]:
        parts = self._list_rates(
            [
                f"{name}{seconds:02}"
                for name, seconds in self._schedule.rates.items()
                if name != "DTM" or self.switches.dtm_listed
            ]
        )
        if self.switches.shuffle:
            # The manuals do show each sentence's first item.
            parts = [[first, *self.chance.sample(rest, len(rest))] for first, *rest in parts]
        return [",".join(part) for part in parts]

    # Settings

    def _set(self, key: str, value: object) -> None:
        self._values[key] = self.taken(key, self._values[key], value)

    def _set_parameters(self, items: list[str]) -> None:
        if len(items) > parameters.MOST_SET_ITEMS or len({item[:1] for item in items}) < len(items):
            return
        good = [
            (parameter.key, value)
            for item in items
            if (parameter := self._letters.get(item[:1]))
            and (value := parameter.read(item[1:])) is not None
        ]
        if len(good) == len(items) or self.switches.bad_item == "skip":
            for key, value in good:
                self._set(key, value)

    def _set_rates(self, items: list[str]) -> None:
        if len(items) > parameters.MOST_RATE_ITEMS:
            return
        good = list(filter(None, map(read_rate, items)))
        if len(good) == len(items) or self.switches.bad_item == "skip":
            for name, wanted in good:
                seconds = self.taken(f"rate.{name.lower()}", self._schedule.rates[name], wanted)
                self._schedule.set_rate(name, seconds)
                if wanted == 0:
                    self._schedule.once.add(name)

    def _seed(self, seed: Seed) -> None:
        if seed.position:
            self._navigator.seed_position(*seed.position, self._values["datum"])
        if seed.time:
            self._navigator.seed_time(seed.time)
        if seed.time_zone:
            self._set("time_zone", seed.time_zone)
        self.engine.aided(self.now)

    def _reset_letters(self, letters: Iterable[str]) -> None:
        for letter in letters:
            self._values[self._letters[letter].key] = self._letters[letter].default

    def _reset_unlettered(self) -> None:
        """Reset the settings that are in neither GPset nor GPint."""
        self._values["time_zone"] = "+00:00"

    def _clear_all(self) -> None:
        """Clear mode 1."""
        self._reset_letters(self._letters)
        self._navigator.forget_position()
        self._navigator.forget_almanac()
        if self.switches.clear_resets_rates:
            self._schedule.rates = dict(parameters.DEFAULT_RATES)
        if self.switches.clear_resets_zone:
            self._reset_unlettered()

    # Restarts and transfers

    def _begin(
        self, activity: Activity, seconds: float = 0.0, then: Callable[[], None] | None = None
    ) -> None:
        """Change activity, and call `then` after `seconds` unless it has changed again."""
        self._activity = activity
        self.cancel_later()
        if then:
            self.later(seconds, then)

    def _restart(self) -> None:
        self.cut_output()
        self._queries.clear()
        self._second_parts.clear()
        self._begin("restarting", _RESTART_S, self._wake)

    def _wake(self) -> None:
        self._corrections = Corrections(self.switches.check_rtcm)
        self._navigator.fix_time = None
        self._schedule.restart()
        self.engine.restart(self.now)
        self._begin("running")

    def _restart_after_reply(self, activity: Activity, pause_s: float = 0.0) -> None:
        def wait_until_sent() -> None:
            self._begin(activity, self.backlog_s + pause_s, self._restart)

        queued_in_s = self.switches.delay + (_LATEST_REPLY_S if self.switches.late else 0.0)
        self._begin(activity, queued_in_s, wait_until_sent)

    def _download(self) -> None:
        dump = self._write_dump(tuple(each for each in self._navigator.almanac if each.prn <= 32))
        if not self.switches.line_breaks:
            dump = dump.replace(b"\r\n", b"") + b"\r\n"
        stalls = self.switches.stall_download
        self.reply("ANCOUT", dump[: len(dump) // 2] if stalls else dump)
        self._restart_after_reply("downloading", _DOWNLOAD_STALL_S if stalls else 0.0)

    def _await_upload(self, so_far: bytes = b"") -> None:
        self._upload = so_far
        give_up = self._refuse_upload if self.switches.upload_timeout else None
        self._begin("uploading", _UPLOAD_PATIENCE_S, give_up)

    def _take_upload(self, data: bytes) -> None:
        dump, end, rest = (self._upload + data).partition(_DUMP_END)
        if b"\n" in rest:
            self._judge_upload(dump + end + b"\r\n")
        elif len(self._upload) > _LONGEST_UPLOAD:
            self._refuse_upload()
        else:
            self._await_upload(self._upload + data)

    def _judge_upload(self, dump: bytes) -> None:
        self._refusals -= 1
        orbits = self._read_dump(dump) if self._refusals < 0 else ()
        if not orbits:
            self._refuse_upload()
            if self.switches.after_ng == "data":
                self._await_upload()
            return
        kept = tuple(each for each in orbits if str(each.prn) not in self.switches.drops_prns)
        issued = utc_from_gps(max(orbit.reference_gps_s for orbit in orbits))
        date = self.clock if self.switches.anc_date == "upload" else issued
        self._navigator.store_almanac(kept, date)
        self.reply("ANC", b"$ANC, OK\r\n" if self.switches.ok_space else b"$ANC,OK\r\n")
        self._restart_after_reply("restarting")

    def _refuse_upload(self) -> None:
        self.reply("ANC", b"$ANC,NG\r\n")
        self._begin("running")
