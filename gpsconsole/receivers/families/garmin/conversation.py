"""Asking a Garmin and telling it, finding out which settings it has, and watching its sentences.

It has no error code, its echo is no proof, and no query names the model or the sentences.
"""

import re
from collections import deque
from collections.abc import Collection
from dataclasses import replace

from gpsconsole.model.kinds import Number, Value, plain
from gpsconsole.model.outcome import Reading
from gpsconsole.model.setting import Setting
from gpsconsole.receivers.contract.conversation import NO_ANSWER, TRIES, Conversation
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.contract.status import HEALTH, IDENTITY, Status
from gpsconsole.receivers.families.garmin import models, protocol
from gpsconsole.receivers.families.garmin.codec import is_binary_output
from gpsconsole.receivers.families.garmin.output import Output
from gpsconsole.receivers.families.garmin.protocol import EXTRA, MAIN, START, field_at
from gpsconsole.receivers.kit.ordering import SILENT
from gpsconsole.receivers.kit.sentences import fields_in
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

IN_BINARY = (
    "The receiver speaks Garmin binary, which gives gpsconsole no fix and no settings. "
    "Set protocol=nmea to bring it back."
)
_TESTS = {2: "ROM", 3: "receiver", 6: "oscillator"}
_MEMORIES = {4: "stored data", 5: "clock", 9: "settings"}
_FAST_S = 0.2
_NEWER_SENTENCES = ("rate.pgrmm", "rate.pgrmb")
_MISSES_NEEDED = 3
_PROMPT_REPLY_S = 1.0
_WITHOUT_EFFECT = {
    "position_averaging": "1[678]x",
    "velocity_filter": "18x",
    **dict.fromkeys(("beacon_frequency", "beacon_bit_rate", "beacon_scan"), "1[67]x|18"),
}
"""The models that store and report a field, but do not use it. All have a long PGRMC1."""
_LONG_PGRMC1 = 13
LONGEST_WATCHED_INTERVAL_S = 60
_GLANCE_S = 12
_SETTLE_S = 1.5
_UNCLEAR = "The line is too noisy to tell whether it is sent."


class GarminConversation(Conversation):
    gap_s = 0.5  # some models cope badly with a burst of commands
    least_reply_s, queued_bytes = 1.5, 600

    def set_up(self) -> None:
        self.output = Output(self.line)
        self.replies: dict[str, dict[str, Reading]] = {}
        """By address, the last full reply."""
        self.extra_fields: list[str] = []
        """The last PGRMC1 as it came, whose length tells the models apart."""
        self.just_stored: set[str] = set()
        """The keys that have been sent, and not yet read back."""
        self.identified = False
        self.fast_interval_s: float | None = None
        """Only for a model that gives several fixes a second, whatever PGRMC1 says."""
        self._told_of_binary = False
        self._unchecked: deque[bytes] = deque(maxlen=4)

    @property
    def in_binary(self) -> bool:
        return self.status.protocol == "binary"

    def on_frame(self, frame: Frame) -> None:
        if is_binary_output(frame):
            self._on_binary()
        if not isinstance(frame, Sentence):
            return
        address = frame.fields[0]
        if frame.checked and not address.endswith(("CE", "C1E")):  # an echo could be a loop
            self.status.protocol, self._told_of_binary = "nmea", False
            self.status.facts.pop("Protocol", None)
        self.output.on_sentence(frame.fields)
        if address == "PGRMT":
            note_pgrmt(self.status, frame.fields)
        elif address in (MAIN, EXTRA) and protocol.answer_in(frame, address):
            if self._is_sound(frame):
                self.replies[address] = protocol.decode(frame.fields)
                self.extra_fields = frame.fields if address == EXTRA else self.extra_fields
                self.note_interval()
            if not frame.checked:
                self._unchecked.append(frame.raw)

    def _on_binary(self) -> None:
        self.status.protocol, self.identified = "binary", False
        self.status.note(IDENTITY, "Protocol", IN_BINARY, warning=True)
        if not self._told_of_binary and self.line.transport.live:
            self._told_of_binary = True
            self.status.warned.send(IN_BINARY)

    def _is_sound(self, frame: Frame) -> bool:
        """A reply without a checksum counts once it has come twice alike."""
        return isinstance(frame, Sentence) and (frame.checked or frame.raw in self._unchecked)

    def forget(self) -> None:
        self.identified = False
        self.output.forget()

    def reported(self, key: str) -> Value | None:
        """What the last reply said, which may be a value that waits for a reset."""
        return next((each[key].value for each in self.replies.values() if key in each), None)

    def note_interval(self) -> None:
        seconds = self.fast_interval_s or self.reported("fix_interval")
        interval_s = seconds if isinstance(seconds, int | float) and seconds > 0 else 1
        if interval_s != self.output.interval_s:
            self.output.interval_s = interval_s
            self.output.rhythm_changed()

    async def settings(self, address: str, tries: int = TRIES) -> dict[str, Reading] | None:
        """Ask for PGRMC or PGRMC1. None if there is no answer."""
        unchecked: list[bytes] = list(self._unchecked)

        def pick(frame: Frame) -> list[str] | None:
            fields = protocol.answer_in(frame, address)
            if fields and isinstance(frame, Sentence) and not frame.checked:
                unchecked.append(frame.raw)
                return fields if unchecked.count(frame.raw) > 1 else None
            return fields

        fields = await self.ask(protocol.query(address), pick, tries)
        return protocol.decode(fields) if fields else None

    async def ask_start(self) -> list[str] | None:
        """The fields of PGRMI: the position and the time that the receiver holds."""
        return await self.ask(protocol.query(START), lambda frame: fields_in(frame, START) or None)

    async def is_there(self, tries: int) -> bool:
        """Whether it speaks NMEA at our speed."""
        since = self.clock.now()
        return bool(await self.settings(MAIN, tries)) or self.output.last_at > since

    async def tell(self, data: bytes) -> list[str] | None:
        """Send a command. Returns the fields of its echo, or of what came in its place."""
        address = data[1 : data.index(b",")].decode()
        return await self.send_once(data, lambda f: fields_in(f, address) or None, self.reply_s)

    async def switch_sentence(self, key: str, on: bool) -> None:
        """The early GPS 35 calls two sentences LCGLL and LCVTG; a bad name does nothing."""
        talker = self.output.talkers.get(key)
        early = "pps" not in self.replies.get(MAIN, {}) and key in ("rate.gll", "rate.vtg")
        try:
            for each in ("GP", "LC") if early and not talker else (talker or "GP",):
                await self.send(protocol.switch_sentence(key, on, each))
        finally:  # an interrupted write may have gone out
            self.output.switched(key, on)


def note_pgrmt(status: Status, fields: list[str]) -> None:
    if text := field_at(fields, 1):
        status.product, status.firmware = protocol.product_and_firmware(text)
        status.note(IDENTITY, "Product", text[:80])
    if any(field_at(fields, place) for place in _TESTS):
        failed = [name for place, name in _TESTS.items() if field_at(fields, place) == "F"]
        verdict = f"failed: {', '.join(failed)}" if failed else "passed"
        status.note(HEALTH, "Self-test", verdict, warning=bool(failed))
    if any(field_at(fields, place) for place in _MEMORIES):
        lost = [name for place, name in _MEMORIES.items() if field_at(fields, place) == "L"]
        verdict = f"lost: {', '.join(lost)}" if lost else "retained"
        status.note(HEALTH, "Memory", verdict, warning=bool(lost))
    if re.fullmatch("-?[0-9]{1,3}", degrees := field_at(fields, 8)):
        status.note(HEALTH, "Temperature", f"{int(degrees)} °C")


async def identify_model(receiver: GarminConversation) -> Model | None:
    if not receiver.identified and not await _learn(receiver):
        return None
    if receiver.in_binary:
        return models.MODEL
    keys = {key for reply in receiver.replies.values() for key in reply}
    keys |= {*models.CYCLE_RATES, models.PGRMT_RATE}
    if EXTRA not in receiver.replies:
        keys -= set(_NEWER_SENTENCES)
    settings = [each for each in models.MODEL.settings if each.key in keys]
    if fast_s := receiver.fast_interval_s:
        model = models.MODEL.narrowed(_at_fixed_interval(each, fast_s) for each in settings)
        return replace(model, presets=_presets_at(fast_s))
    return models.MODEL.narrowed(settings)


def why_no_effect(receiver: GarminConversation, key: str) -> str:
    """Why a stored value may do nothing on this unit. Empty if it is known to be used."""
    fields, product = receiver.extra_fields, receiver.status.product
    if key not in _WITHOUT_EFFECT or len(fields) <= _LONG_PGRMC1:
        return ""
    if key == "position_averaging" and protocol.has_low_velocity_threshold(fields):
        return ""
    if product is None:
        return "Some models store it without effect, and no PGRMT has named this one."
    unused = re.match(f"GPS ?({_WITHOUT_EFFECT[key]})", product, re.IGNORECASE)
    return f"The {product} stores it without effect." if unused else ""


def _at_fixed_interval(setting: Setting, seconds: float) -> Setting:
    if setting.key == FIX_INTERVAL:
        return replace(setting, kind=_Only(seconds, seconds, "s", 0.001), default=seconds)
    if setting.key in models.CYCLE_RATES:
        return replace(setting, kind=models.OffOr(high=seconds, step=0.001))
    return setting


class _Only(Number):
    @property
    def allowed(self) -> str:
        return f"only {self.high} s on this model"


def _presets_at(seconds: float) -> dict[str, dict[str, object]]:
    return {
        name: {
            key: seconds if value and key in (FIX_INTERVAL, *models.CYCLE_RATES) else value
            for key, value in values.items()
        }
        for name, values in models.MODEL.presets.items()
    }


async def _learn(receiver: GarminConversation) -> bool:
    receiver.show_progress("Identifying the receiver")
    with receiver.line.listen(lambda frame: is_binary_output(frame) or None) as binary:
        if receiver.in_binary and await binary.next(1.5):
            return True
        for _ in range(TRIES):
            if await receiver.settings(MAIN, 1):
                break
            if await binary.next(0):
                return True
        else:
            return False
    if not await _ask_for_extra(receiver):
        return False
    receiver.fast_interval_s = await _fast_interval(receiver)
    receiver.note_interval()
    receiver.identified = True
    return True


async def _ask_for_extra(receiver: GarminConversation) -> bool:
    """Older models lack PGRMC1, and say nothing. That counts only while PGRMC is answered."""
    had_it = receiver.replies.pop(EXTRA, None) is not None
    needed, failures = _MISSES_NEEDED * (2 if had_it else 1), 0
    while needed and failures <= 2 * TRIES:
        with receiver.line.listen(lambda frame: protocol.answer_in(frame, EXTRA)) as inbox:
            await receiver.send(protocol.query(EXTRA))
            await inbox.next(_PROMPT_REPLY_S)
        if EXTRA in receiver.replies:
            return True
        answered = await receiver.settings(MAIN, 1)
        if EXTRA in receiver.replies:
            return True
        needed += -1 if answered else 1
        failures += not answered
    return not needed


async def _fast_interval(receiver: GarminConversation) -> float | None:
    """0.2 for a 5 Hz model, else None. It too reports 1 s, but its time stamps have tenths."""
    output, line = receiver.output, receiver.line
    if "5hz" in (receiver.status.product or "").lower():
        return _FAST_S
    if not output.tenths:
        fields = await receiver.ask_start()
        if not output.tenths:
            tenths = fields and re.fullmatch(r"\d{6}\.\d", protocol.field_at(fields, 6))
            return _FAST_S if tenths or 0 < (output.period_s or 0) < 0.7 else None
    deadline = receiver.clock.now() + 1.5
    while None not in output.tenths and len(set(output.tenths)) < 2:
        if receiver.clock.now() > deadline:
            # A full line can stretch a 5 Hz model's cycle to whole seconds.
            return _FAST_S if (line.load or 0) > 0.75 else None
        await line.pause(0.2)
    return None if None in output.tenths else _FAST_S


async def watch_rates(
    receiver: GarminConversation, keys: Collection[str], awaited: Collection[str]
) -> dict[str, Reading]:
    """A reading for each key. Only the `awaited` are worth more than a few seconds."""
    output, started = receiver.output, receiver.clock.now()
    limits_s = {key: _patience_s(receiver, key, key in awaited) for key in keys}
    found: dict[str, bool] = {}
    while True:
        waited_s = receiver.clock.now() - started
        for key in keys:
            on = output.is_on(key)
            if on is None and key != models.PGRMT_RATE and output.silent_since(key, started):
                on = False
            if on is not None:
                found[key] = on
        unknown = [key for key in keys if key not in found and waited_s < limits_s[key]]
        if not unknown:
            break
        names = ", ".join(key.removeprefix("rate.").upper() for key in unknown)
        receiver.show_progress(
            f"Watching for {names}", waited_s / max(limits_s[k] for k in unknown)
        )
        await receiver.line.pause(0.2)
    if receiver.clock.now() - receiver.line.last_frame_at > output.cycle_s:
        # A broken wire is silent too, and so is a receiver that is starting.
        if not await receiver.settings(MAIN, TRIES):
            return dict.fromkeys(keys, NO_ANSWER)
        await receiver.line.pause(_SETTLE_S)
        found |= {key: True for key in keys if output.is_on(key)}
    return {key: _rate_reading(receiver, key, found.get(key), waited_s) for key in keys}


def _patience_s(receiver: GarminConversation, key: str, awaited: bool) -> float:
    output = receiver.output
    if key == models.PGRMT_RATE:
        return 2 * models.PGRMT_S + 10 if awaited else 0
    if output.interval_s > LONGEST_WATCHED_INTERVAL_S:
        return 0
    if awaited:
        return max(4 * output.cycle_s, min(10 * output.cycle_s, 60))
    return max(_GLANCE_S, 5 * (output.cycle_s - output.interval_s))


def _rate_reading(
    receiver: GarminConversation, key: str, on: bool | None, waited_s: float
) -> Reading:
    interval_s, period_s = receiver.output.interval_s, receiver.output.period_s
    if on is False:
        silent = key != models.PGRMT_RATE and not any(
            map(receiver.output.is_on, models.CYCLE_RATES)
        )
        return Reading(0, live=True, raw=SILENT if silent else None)
    if key == models.PGRMT_RATE:
        if on:
            return Reading(models.PGRMT_S, live=True)
        unheard = "It comes at most once a minute, and has not been heard yet."
        return Reading(None, _UNCLEAR if waited_s > 2 * models.PGRMT_S else unheard, live=True)
    if on:
        note = ""
        if period_s and period_s > 1.5 * interval_s and (receiver.line.load or 0) > 0.4:
            note = f"The line is full, so it comes only every {period_s:.1f} s."
        return Reading(interval_s, note)  # not live: the interval is from a reply
    if interval_s > LONGEST_WATCHED_INTERVAL_S:
        slow = f"The output comes only every {plain(interval_s)} s, which is too long to wait for."
        return Reading(None, slow, live=True)
    if waited_s > 4 * receiver.output.cycle_s and waited_s > 2 * _GLANCE_S:
        return Reading(None, _UNCLEAR, live=True)
    return Reading(None, f"Not heard in {waited_s:.0f} s, so probably off.", live=True, guess=0)
