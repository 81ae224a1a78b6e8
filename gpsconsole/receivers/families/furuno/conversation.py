"""Listening to a Furuno and asking it. Nothing is acknowledged, and a poll can change a rate."""

import math
from collections.abc import Collection
from datetime import datetime, timedelta

from gpsconsole.model.kinds import Value, zone_minutes
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.conversation import LATE_REPLY_S, NO_ANSWER, TRIES, Conversation
from gpsconsole.receivers.families.furuno import protocol, status
from gpsconsole.receivers.families.furuno.models import YEARS
from gpsconsole.receivers.families.furuno.protocol import PARAMETERS, RATES, Reply, Section, query
from gpsconsole.receivers.kit.timing import SLOWEST_S, Timing
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

_RESTART_SILENCE_S = 1.9
_SATURATED = 0.93
_STARVED = Reading(None, "The line is so full that the receiver has no room to answer.")
_NO_FIX = {"GGA": (6, "0"), "RMC": (2, "V"), "GLL": (6, "V"), "ast": (2, "0")}


class FurunoConversation(Conversation):
    def set_up(self) -> None:
        self.testing = False
        """It has been told to test itself, and not yet to stop."""
        self.timing = Timing(self.line)
        self._zda: tuple[float, list[str]] | None = None
        self._switched_on_at: dict[str, float] = {}
        self._heard_at = self._steady_since = self._resumed_at = -math.inf
        self._after_dtm = False

    def on_bytes(self, data: bytes) -> None:
        self.timing.on_bytes(data)

    def forget(self) -> None:
        self.timing.forget()

    def on_frame(self, frame: Frame) -> None:
        if not isinstance(frame, Sentence):
            return
        fields = frame.fields
        name = sentence_name(fields)
        self._watch_for_restart(name, fields)
        if self._after_dtm and name in protocol.AFTER_DTM:
            self.timing.arrived(f"DTM before {name}", len(frame.raw))
        self._after_dtm = name == "DTM"
        if name == "ZDA":
            self._zda = self.clock.now(), fields
            self.timing.arrived(name, len(frame.raw))
        elif fields[0] == "PFEC" and len(fields) > 2:
            self.status.facts |= {fact.label: fact for fact in status.facts(fields[1], fields[2:])}
            if firmware := self.status.facts.get("Firmware"):
                self.status.firmware = firmware.text
            if name == "anc":
                zone = self._zda and status.zone_of(self._zda[1])
                self.status.almanac = status.stored_almanac(fields[2:], zone_minutes(zone or "0"))

    def _watch_for_restart(self, name: str, fields: list[str]) -> None:
        """A restart is not announced. It shows as a gap in the output, followed by no fix."""
        now = self.clock.now()
        if now - self._heard_at > 1.2:
            was_steady = self._heard_at - self._steady_since > 0.2
            if was_steady and now - self._heard_at > _RESTART_SILENCE_S:
                self._resumed_at = now
            self._steady_since = now
        self._heard_at = now
        if now - self._resumed_at < 1 and has_fix(name, fields) is False:
            self._resumed_at = -math.inf
            self.note_restart()

    async def read_section(self, section: Section, keys: Collection[str]) -> dict[str, Reading]:
        self.show_progress("Reading the settings")
        items = [item for item in section.items if item.key in self.model.by_key]
        needed = [item.name for item in items if item.key in keys]
        reply = await query(self.line, section, [item.name for item in items], needed, TRIES)
        if reply is None:
            # Switching sentences off is the only way out, so that must not wait for an answer.
            starved = section is RATES and (self.line.load or 0) > _SATURATED
            return dict.fromkeys(keys, _STARVED if starved else NO_ANSWER)
        if section is PARAMETERS:
            known = {item.name for item in items}
            self.status.unknown_items = {
                n: text for n, text in reply.items.items() if n not in known
            }
        readings = {item.key: _reading(section, item, reply) for item in items}
        return {k: each for k, each in readings.items() if k in keys or each.value is not None}

    async def is_there(self, tries: int = 2) -> bool:
        return await query(self.line, RATES, (), (), tries) is not None

    async def fetch(self, name: str) -> list[str] | None:
        """The fields of a fresh output of one sentence, without changing its interval."""
        await self.line.turn(self.gap_s)  # the last command must have had its effect
        with self.line.listen(lambda frame: _fields_of(frame, [name])) as inbox:
            if name in ("ZDA", "GGA") and (fields := await inbox.next(1.3)):
                return fields
            rate = (await self._sure_rates([name])).get(name)
            if rate:
                self.show_progress(f"Waiting for the next {name}")
                return await inbox.next(2 * rate + 2)
        if rate is None:
            return None
        return await self.ask(protocol.poll(name), lambda frame: _fields_of(frame, [name]))

    async def fetch_all(self, names: Collection[str]) -> bool:
        """Get one of each sentence, for the status. False if the receiver does not answer."""
        with self.line.listen(lambda frame: _fields_of(frame, names)) as inbox:
            rates = await self._sure_rates(names)
            missing = set(rates)
            # One at a time, since a full line drops whatever does not fit into its second.
            for name in sorted(rates, key=lambda name: rates[name]) * 2:
                if name in missing and not rates[name]:
                    await self.send(protocol.poll(name))
                deadline = self.clock.now() + rates[name] + self.reply_s
                while name in missing and (fields := await inbox.next(deadline - self.clock.now())):
                    missing.discard(sentence_name(fields))
        return bool(rates)

    async def _sure_rates(self, names: Collection[str]) -> dict[str, int]:
        """The rates, with any 0 read twice: a wrong 0 leads to a poll, which switches it off."""
        keys = {f"rate.{name.lower()}": name for name in names}
        on_at = max(self._switched_on_at.get(key, -math.inf) for key in keys)
        readings = await self.read_section(RATES, keys)
        if any(readings[key].value == 0 for key in keys):
            await self.line.pause(on_at + LATE_REPLY_S - self.clock.now())
            again = await self.read_section(RATES, keys)
            readings = {
                key: again[key] if readings[key].value == 0 else readings[key] for key in keys
            }
        return {
            name: rate for key, name in keys.items() if type(rate := readings[key].value) is int
        }

    def note_rate(self, key: str, rate: Value) -> None:
        if key.startswith("rate.") and isinstance(rate, int):
            self._switched_on_at[key] = self.clock.now() if rate else -math.inf
            for name in protocol.AFTER_DTM:
                if key in ("rate.dtm", f"rate.{name.lower()}"):
                    slowest_s = rate if key == "rate.dtm" else SLOWEST_S
                    self.timing.changed(f"DTM before {name}", slowest_s, after_s=2)
            if key == "rate.zda":
                self.timing.changed("ZDA")

    def own_time(self) -> datetime:
        """The receiver's clock, so that setting the zone does not move it; else the host's."""
        heard = self._zda and status.time_of(self._zda[1])
        if self._zda and heard and heard.year in YEARS[self.model.name]:
            return heard + timedelta(seconds=self.clock.now() - self._zda[0] + 0.5)
        return self.clock.utc()

    def zda_since(self, time: float) -> list[str] | None:
        """The fields of a ZDA that has come since then, if one has."""
        return self._zda[1] if self._zda and self._zda[0] > time else None


def sentence_name(fields: list[str]) -> str:
    """As GPint spells it."""
    return (fields[1] if fields[0] == "PFEC" and len(fields) > 1 else fields[0])[2:]


def _fields_of(frame: Frame, names: Collection[str]) -> list[str] | None:
    if isinstance(frame, Sentence) and sentence_name(frame.fields) in names:
        return frame.fields
    return None


def has_fix(name: str, fields: list[str]) -> bool | None:
    """None for a sentence that does not say."""
    column, without = _NO_FIX.get(name, (len(fields), ""))
    return fields[column] != without if column < len(fields) else None


def _reading(section: Section, item: protocol.Item, reply: Reply) -> Reading:
    if item.name in reply.conflicts:
        return Reading(None, "The receiver reports two different values.")
    if item.name not in reply.items:
        return Reading(None, "The receiver's reply leaves it out.")
    value = section.value(item, reply.items[item.name])
    return Reading(value, "" if value is not None else "The receiver's reply cannot be read.")
