"""Reading and changing a Furuno's settings. Nothing is acknowledged, so all rests on read-back."""

import math
from collections.abc import Collection
from datetime import datetime, timedelta

from gpsconsole.link.worker import Worker
from gpsconsole.model.kinds import Value, zone_minutes
from gpsconsole.model.outcome import Reading
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.declaration import Model
from gpsconsole.receivers.driver import (
    LATE_REPLY_S,
    NO_ANSWER,
    TRIES,
    Driver,
    Load,
    Request,
    Round,
    Step,
    StoredAlmanac,
    Values,
)
from gpsconsole.receivers.furuno import actions, commands, status, transfer
from gpsconsole.receivers.furuno.commands import DGPS, PARAMETERS, RATES, SECTIONS, Section
from gpsconsole.receivers.furuno.models import YEARS
from gpsconsole.receivers.furuno.replies import Reply, query
from gpsconsole.receivers.timing import SLOWEST_S, Timing, patience_for
from gpsconsole.wire.framer import Frame
from gpsconsole.wire.nmea import Sentence

_RESTART_SILENCE_S = 1.9
_SATURATED = 0.93
_STARVED = Reading(None, "The line is so full that the receiver has no room to answer.")


class Furuno(Driver):
    tells_almanac = True
    jobs = actions.JOBS

    def __init__(self, model: Model, line: Worker, progress: Signal[Progress]) -> None:
        super().__init__(model, line, progress)
        self.testing = False
        self.timing = Timing(line)
        self._zda: tuple[float, list[str]] | None = None
        self._switched_on_at: dict[str, float] = {}
        self._heard_at = self._steady_since = self._resumed_at = -math.inf
        self._after_dtm = self._times_dtm = False

    def count(self, data: bytes) -> None:
        self.timing.count(data)

    def forget(self) -> None:
        self.timing.forget()

    def hear(self, frame: Frame) -> None:
        if not isinstance(frame, Sentence):
            return
        fields = frame.fields
        name = sentence_name(fields)
        self._watch_for_restart(name, fields)
        if self._after_dtm and name in commands.AFTER_DTM:
            self.timing.arrived(f"DTM before {name}", len(frame.raw))
        self._after_dtm = name == "DTM"
        if name == "ZDA":
            self._zda = self.clock.now(), fields
            self.timing.arrived(name, len(frame.raw))
        elif fields[0] == "PFEC" and len(fields) > 2:
            self.facts |= {fact.label: fact for fact in status.facts(fields[1], fields[2:])}
            if name == "anc":
                zone = self._zda and status.zone_of(self._zda[1])
                self.almanac = status.stored_almanac(fields[2:], zone_minutes(zone or "0"))

    def _watch_for_restart(self, name: str, fields: list[str]) -> None:
        """It sends no banner. A steady output stops, and comes back without a fix."""
        now = self.clock.now()
        if now - self._heard_at > 1.2:
            was_steady = self._heard_at - self._steady_since > 0.2
            if was_steady and now - self._heard_at > _RESTART_SILENCE_S:
                self._resumed_at = now
            self._steady_since = now
        self._heard_at = now
        if now - self._resumed_at < 1 and actions.has_fix(name, fields) is False:
            self._resumed_at = -math.inf
            self.note_restart()

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        readings: dict[str, Reading] = {}
        answering = True
        await self.line.turn(self.gap_s)  # the last command must have had its effect
        started = self.clock.now()
        for section in SECTIONS:
            mine = [item.key for item in section.items if item.key in keys]
            if mine and answering:
                readings |= await self._read_section(section, mine)
                answering = any(reading.value is not None for reading in readings.values())
        if "time_zone" in keys and answering:
            came_meanwhile = self._zda and self._zda[0] > started and self._zda[1]
            zda = came_meanwhile or await self.fetch("ZDA")
            zone = zda and status.zone_of(zda)
            live = self.timing.rate("ZDA") == 1
            readings["time_zone"] = Reading(zone, live=live) if zone else NO_ANSWER
        dtm = readings.get("rate.dtm")
        if "rate.dtm" in keys and dtm and dtm.value is None and answering and dtm.answered:
            self._times_dtm = True
            readings["rate.dtm"] = await self._time_dtm(readings, request)
        return dict.fromkeys(keys, NO_ANSWER) | readings

    async def _read_section(self, section: Section, keys: Collection[str]) -> dict[str, Reading]:
        self.report("Reading the settings")
        items = [item for item in section.items if item.key in self.model.by_key]
        needed = [item.name for item in items if item.key in keys]
        reply = await query(self.line, section, [item.name for item in items], needed, TRIES)
        if reply is None:
            # Switching sentences off is the only way out, so that must not wait for an answer.
            starved = section is RATES and (self.line.load or 0) > _SATURATED
            return dict.fromkeys(keys, _STARVED if starved else NO_ANSWER)
        if section is PARAMETERS:
            known = {item.name for item in items}
            self.unknown_items = {n: text for n, text in reply.items.items() if n not in known}
        readings = {item.key: _reading(section, item, reply) for item in items}
        return {k: each for k, each in readings.items() if k in keys or each.value is not None}

    async def _time_dtm(self, rates: dict[str, Reading], request: Request) -> Reading:
        """An FV-18 may leave DTM out of its list. It shows only in front of another sentence."""
        for name in commands.AFTER_DTM:
            if rates.get(f"rate.{name.lower()}", NO_ANSWER).value == 1:
                patience_s = patience_for((request.expect or {}).get("rate.dtm"), request.thorough)
                timed = await self.timing.watch(
                    {f"DTM before {name}": patience_s}, self.answers, self.report
                )
                return timed[f"DTM before {name}"]
        return Reading(None, "It is not reported, and can be timed only while GGA is at 1 s.")

    async def answers(self, tries: int = 2) -> bool:
        return await query(self.line, RATES, (), (), tries) is not None

    async def fetch(self, name: str) -> list[str] | None:
        """The fields of a fresh output of one sentence, without changing its interval."""
        await self.line.turn(self.gap_s)  # the last command must have had its effect
        with self.line.listen(lambda frame: _fields_of(frame, [name])) as inbox:
            if name in ("ZDA", "GGA") and (fields := await inbox.next(1.3)):
                return fields
            rate = (await self._sure_rates([name])).get(name)
            if rate:
                self.report(f"Waiting for the next {name}")
                return await inbox.next(2 * rate + 2)
        if rate is None:
            return None
        return await self.ask(commands.poll(name), lambda frame: _fields_of(frame, [name]))

    async def fetch_all(self, names: Collection[str]) -> bool:
        """Let `hear` have one of each. False if the receiver does not answer."""
        with self.line.listen(lambda frame: _fields_of(frame, names)) as inbox:
            rates = await self._sure_rates(names)
            missing = set(rates)
            # One at a time, since a full line drops whatever does not fit into its second.
            for name in sorted(rates, key=lambda name: rates[name]) * 2:
                if name in missing and not rates[name]:
                    await self.send(commands.poll(name))
                deadline = self.clock.now() + rates[name] + self.reply_s
                while name in missing and (fields := await inbox.next(deadline - self.clock.now())):
                    missing.discard(sentence_name(fields))
        return bool(rates)

    async def _sure_rates(self, names: Collection[str]) -> dict[str, int]:
        """An old reply that said 0 would make us poll, and so switch the sentence off."""
        keys = {f"rate.{name.lower()}": name for name in names}
        on_at = max(self._switched_on_at.get(key, -math.inf) for key in keys)
        readings = await self._read_section(RATES, keys)
        if any(readings[key].value == 0 for key in keys):
            await self.line.pause(on_at + LATE_REPLY_S - self.clock.now())
            again = await self._read_section(RATES, keys)
            readings = {
                key: again[key] if readings[key].value == 0 else readings[key] for key in keys
            }
        return {
            name: rate for key, name in keys.items() if type(rate := readings[key].value) is int
        }

    def load_keys(self, wanted: Values) -> set[str]:
        rates = {item.key for item in RATES.items}
        return rates if any(wanted.get(key) for key in rates) else set()

    def load(self, values: Values) -> Load | None:
        if not any(item.key in values for item in RATES.items):
            return None
        return Load(commands.bytes_per_second(values), commands.LINE_BYTES_PER_S)

    def plan(self, changes: Values, current: Values) -> list[Round]:
        rates = {item.key: changes[item.key] for item in RATES.items if item.key in changes}
        less = {key: rate for key, rate in rates.items() if _slower(rate, current.get(key))}
        more = {key: rate for key, rate in rates.items() if key not in less}
        # Where DTM must be timed, that is done before the sentence that it rides on is touched.
        carriers = {f"rate.{name.lower()}" for name in commands.AFTER_DTM}
        if self._times_dtm and "rate.dtm" in less and carriers & less.keys():
            rest = {key: value for key, value in changes.items() if key != "rate.dtm"}
            dtm = {"rate.dtm": less["rate.dtm"]}
            return [self._steps(RATES, dtm, "Send less"), *self.plan(rest, {**current, **dtm})]
        first = [
            *self._steps(RATES, less, "Send less"),
            *self._steps(PARAMETERS, changes, "Set"),
            *self._steps(DGPS, changes, "Set"),
        ]
        if "time_zone" in changes:
            first.append(self._zone_step(str(changes["time_zone"])))
        last = self._steps(RATES, more, "Send more")
        # An overload would starve the read-back, so the room is proved before it is used.
        if less and commands.bytes_per_second({**current, **more}) > commands.LINE_BYTES_PER_S:
            return [first, last]
        return [first + last]

    def _steps(self, section: Section, changes: Values, verb: str) -> list[Step]:
        def step(data: bytes, keys: tuple[str, ...]) -> Step:
            async def perform() -> None:
                await self.send(data)
                for key in keys:
                    self._note_rate(key, changes[key])

            return Step(f"{verb}: {', '.join(keys)}", data, keys, perform)

        return [step(data, keys) for data, keys in section.sentences(changes)]

    def _note_rate(self, key: str, rate: Value) -> None:
        if key.startswith("rate.") and isinstance(rate, int):
            self._switched_on_at[key] = self.clock.now() if rate else -math.inf
            for name in commands.AFTER_DTM:
                if key in ("rate.dtm", f"rate.{name.lower()}"):
                    slowest_s = rate if key == "rate.dtm" else SLOWEST_S
                    self.timing.changed(f"DTM before {name}", slowest_s, after_s=2)
            if key == "rate.zda":
                self.timing.changed("ZDA")

    def _zone_step(self, zone: str) -> Step:
        async def perform() -> None:
            await self.line.turn(self.gap_s)
            await self.send(commands.set_time(self.own_time(), zone))

        text = "Set: time_zone, with the receiver's time as it is sent"
        return Step(text, commands.set_time(self.own_time(), zone), ("time_zone",), perform)

    def own_time(self) -> datetime:
        """The receiver's clock, so that setting the zone does not move it; else the host's."""
        heard = self._zda and status.time_of(self._zda[1])
        if self._zda and heard and heard.year in YEARS[self.model.name]:
            return heard + timedelta(seconds=self.clock.now() - self._zda[0] + 0.5)
        return self.clock.utc()

    @property
    def disturbed(self) -> bool:
        return self.testing

    async def settle(self) -> list[str]:
        return await actions.end_self_test(self) if self.testing else []

    async def stored_almanac(self) -> StoredAlmanac | None:
        return self.almanac if await self.fetch("anc") else None

    async def download_almanac(self) -> bytes:
        return await transfer.download(self)

    async def upload_almanac(self, data: bytes) -> None:
        await transfer.upload(self, data)

    async def forward(self, corrections: bytes) -> None:
        for start in range(0, len(corrections), 48):
            await self.line.write(corrections[start : start + 48])


def sentence_name(fields: list[str]) -> str:
    """As GPint spells it."""
    return (fields[1] if fields[0] == "PFEC" and len(fields) > 1 else fields[0])[2:]


def _fields_of(frame: Frame, names: Collection[str]) -> list[str] | None:
    if isinstance(frame, Sentence) and sentence_name(frame.fields) in names:
        return frame.fields
    return None


def _slower(new: Value, old: Value | None) -> bool:
    return new == 0 or (isinstance(old, int) and isinstance(new, int) and 0 < old < new)


def _reading(section: Section, item: commands.Item, reply: Reply) -> Reading:
    if item.name in reply.conflicts:
        return Reading(None, "The receiver reports two different values.")
    if item.name not in reply.items:
        return Reading(None, "The receiver's reply leaves it out.")
    value = section.value(item, reply.items[item.name])
    return Reading(value, "" if value is not None else "The receiver's reply cannot be read.")


DRIVER = Furuno
