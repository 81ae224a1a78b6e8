"""Finding a receiver's speed and model: listen first, then ask only what changes nothing."""

import asyncio
import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from gpsconsole.control.connection.interruption import running
from gpsconsole.link.diagnosis import NO_ANSWER_THROUGH_GPSD, LineDiagnosis
from gpsconsole.link.sources.address import Source
from gpsconsole.link.worker import Worker
from gpsconsole.model.character_format import FORMAT_8N1, parse_format
from gpsconsole.model.errors import InputError, SourceError
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract.model import Identity, Model
from gpsconsole.receivers.logs import open_log_of, recorded_model
from gpsconsole.receivers.registry import Family, families, family_of
from gpsconsole.storage.adapters import LastSeen
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.rtcm import is_rtcm

SPEEDS = (
    *(4800, 9600, 38400, 115200, 19200, 57600, 14400, 2400),
    *(76800, 230400, 460800, 921600, 1200, 600, 300),
)
Asking = Literal["freely", "if silent", "never"]
_CYCLE_S = 1.1
_BOOT_S = 10  # an Arduino's boot loader, a sketch that waits for some seconds, and a cycle
_PLAINLY_NOISE = 128  # bytes; more than the tail of a message that we came in on
_RAW_DATA_BAUD, _LONGEST_TAIL = 115200, 8192  # one message of raw measurements can be so long
_GLITCH_BYTES = 16
_CUT_IN_S = 0.1
_USUAL_SPEEDS = 4
_SHORT_REPLY_S = 0.12
_HEAD_START_S = 0.25  # for a likelier family to answer before the next is asked
_LOG_SAMPLE = 60


class Detector:
    def __init__(self, line: Worker, diagnosis: LineDiagnosis, progress: Signal[Progress]) -> None:
        self._line = line
        self._diagnosis = diagnosis
        self._progress = progress
        self._now = line.clock.now
        self._heard_quiet = False
        """A whole cycle went by without a byte, so its output is off or slow."""
        self._noisy_speeds: set[int | None] = set()
        self._briefly_noisy_speeds: set[int | None] = set()
        """Where the noise may have been one cut or damaged message. A silence there clears it."""
        self._askable: Sequence[Family] = ()
        self._first_byte_at = math.inf

    async def detect(
        self, model: Model | None, search: bool, ask: Asking, last_seen: LastSeen | None = None
    ) -> Identity:
        """Leaves the line at the receiver's speed. Raises SourceError if there is none.

        Opening a port raises DTR, which resets an Arduino that passes a receiver through. If the
        line was dead at first, a failure or a doubt may be due to that, so it gets a second try.
        """
        line, began, first_byte_at = self._line, self._now(), math.inf

        def note_first_byte(data: bytes) -> None:
            nonlocal first_byte_at
            first_byte_at = min(first_byte_at, self._now())

        def woke_late() -> bool:
            return _CYCLE_S < first_byte_at - began <= _BOOT_S and not self._diagnosis.echoed

        with line.received.calling(note_first_byte):
            if last_seen and (found := await self._try_last_seen(last_seen, model, search, ask)):
                return found
            try:
                identity = await self._detect(model, search, ask)
                if not (identity.doubt and woke_late()):
                    return identity
                search = False
            except SourceError:
                while first_byte_at == math.inf and self._now() - began < _BOOT_S:
                    await line.pause(0.1)
                if not woke_late():
                    raise
        return await Detector(line, self._diagnosis, self._progress)._detect(model, search, ask)

    async def _try_last_seen(
        self, seen: LastSeen, model: Model | None, search: bool, ask: Asking
    ) -> Identity | None:
        """Only what the receiver sends or answers now names it. Otherwise the line is as it was."""
        line, form = self._line, self._line.character_format
        if search and line.transport.sets_baud:
            if not await self._tune(seen.baud):
                return None
            with suppress(InputError):
                await line.set_character_format(
                    form if form != FORMAT_8N1 else parse_format(seen.framing)
                )
        family = family_of(model.name if model else seen.model)
        self._progress.send(Progress("Looking for the receiver that was here last"))
        with line.listen(self._theirs) as inbox:
            asks = family and ask == "freely" and not line.unwritable
            found = await self._ask_until_noise(family) if family and asks else None
            if found and not found.doubt and found.model == (model.name if model else found.model):
                return found
            frames = (
                [frame] if (frame := await inbox.next(0)) else await self._listen(patient=False)
            )
        if not frames:
            await line.set_character_format(form)
            return None
        if model:
            return Identity(model.name, (recognise(frames) or Identity("")).protocol)
        return await self._name(frames, ask == "freely" and not line.unwritable)

    async def _ask_until_noise(self, family: Family) -> Identity | None:
        """Noise shows sooner than a missing answer that the receiver is at another speed."""
        counts = self._line.framer.counts
        most_junk = counts.junk_bytes + _PLAINLY_NOISE
        async with running(family.detection.ask(self._line, 1)) as [asking]:
            while not asking.done() and counts.junk_bytes <= most_junk:
                await self._line.pause(0.01)
            return asking.result() if asking.done() else None

    async def _detect(self, model: Model | None, search: bool, ask: Asking) -> Identity:
        line = self._line
        speeds: Sequence[int | None] = [line.baud]
        if search and line.transport.sets_baud:
            speeds = model.bauds if model and model.bauds else SPEEDS
        ask = "never" if line.unwritable else ask
        candidates = [
            family for family in families() if not model or family == family_of(model.name)
        ]
        self._askable = () if ask == "never" else candidates
        # For a known model, asking is quicker than listening to a silence at every speed.
        ask_first = bool(model) and ask != "never" and len(speeds) > 1
        frames = await self.find_talker(speeds, stop_if_silent=ask_first, ask_briefly=self._askable)
        asked = ask_first and not line.health.bytes_received
        identity = await self._ask_silent(speeds, candidates) if asked else None
        sometimes_quiet = self._heard_quiet or not self._diagnosis.heard_noise
        # Noise is a sign of life, so it earns a longer hearing.
        if not (frames or identity) and (self._diagnosis.heard_noise or ask == "never"):
            frames = await self.find_talker(speeds, patient=True)
        if not (frames or asked) and sometimes_quiet and ask != "never":
            identity = await self._ask_silent(speeds, candidates)
        if identity:
            if model:
                return identity._replace(model=model.name, doubt="", candidates=())
            return identity
        if frames and model:
            return Identity(model.name, (recognise(frames) or Identity("")).protocol)
        if frames:
            return await self._name(frames, ask == "freely")
        many = f"any speed from {min(filter(None, speeds))} up" if len(speeds) > 1 else ""
        raise SourceError(self._diagnosis.explain(many))

    async def name_talker(self) -> Identity | None:
        """What talks at the present speed, if anything does."""
        frames = await self._listen(patient=True)
        return await self._name(frames, not self._line.unwritable) if frames else None

    async def find_talker(
        self,
        speeds: Sequence[int | None],
        patient: bool = False,
        stop_if_silent: bool = False,
        ask_briefly: Sequence[Family] = (),
    ) -> list[Frame]:
        """The short questions of `ask_briefly` are sent only once the usual speeds were silent."""
        bytes_before = self._line.health.bytes_received
        for tried, baud in enumerate(speeds):
            silent = tried >= _USUAL_SPEEDS and self._line.health.bytes_received == bytes_before
            catching_up = silent and tried == _USUAL_SPEEDS
            if catching_up and (frames := await self._ask_briefly(speeds[:tried], ask_briefly)):
                return frames
            if await self._tune(baud):
                if silent and (question := _short_questions(ask_briefly, baud)):
                    await self._line.write(question)
                text = f"Listening at {baud} baud" if baud else "Listening"
                self._progress.send(Progress(text, tried / len(speeds)))
                junk_before, began = self._line.framer.counts.junk_bytes, self._now()
                if frames := await self._listen(patient or len(speeds) == 1):
                    return frames
                self._note_noise(baud, self._line.framer.counts.junk_bytes - junk_before, began)
                # A base station may send nothing but corrections, and still answer.
                is_framed = self._line.last_frame_at >= began and not self._diagnosis.echoed
                asked = self._askable if is_framed else ()
                if frames := await self._ask_briefly([baud], asked, 2 * _CYCLE_S):
                    return frames
                if foreign := self._diagnosis.foreign_protocol():
                    raise SourceError(foreign)
                if stop_if_silent and not self._line.health.bytes_received:
                    break
        return []

    def _note_noise(self, baud: int | None, junk_bytes: int, began: float) -> None:
        """A short tail and then a long silence may be a slow output at the right speed."""
        last_byte_at, cut_in = self._line.last_byte_at, self._first_byte_at - began < _CUT_IN_S
        only_a_tail = junk_bytes <= _PLAINLY_NOISE and self._now() - last_byte_at > 1.5 * _CYCLE_S
        if junk_bytes > _GLITCH_BYTES and not (cut_in and only_a_tail):
            self._noisy_speeds.add(baud)
            if cut_in or junk_bytes <= _PLAINLY_NOISE:
                self._briefly_noisy_speeds.add(baud)
        elif baud in self._briefly_noisy_speeds and last_byte_at < began:
            self._noisy_speeds.discard(baud)

    async def _ask_briefly(
        self, speeds: Sequence[int | None], asked: Sequence[Family], seconds: float = _SHORT_REPLY_S
    ) -> list[Frame]:
        line = self._line
        for baud in speeds:
            is_right = baud == self._diagnosis.corrections_baud
            if (question := _short_questions(asked, baud, is_right)) and await self._tune(baud):
                with line.listen(self._theirs) as inbox:
                    await line.write(question)
                    answer = await inbox.next(seconds)
                    # A reply that has begun is heard out.
                    if answer is None and line.framer.held:
                        answer = await inbox.next(_CYCLE_S)
                    if answer is not None:
                        return [answer]
        return []

    async def _tune(self, baud: int | None) -> bool:
        try:
            if baud:
                await self._line.set_baud(baud)
        except InputError:
            return False  # this port cannot run at that speed
        return True

    def _theirs(self, frame: Frame) -> Frame | None:
        return None if self._diagnosis.is_ours(frame) or is_rtcm(frame) else frame

    async def _listen(self, patient: bool) -> list[Frame]:
        line, counts = self._line, self._line.framer.counts
        started, junk_before, burst_heard_whole = self._now(), counts.junk_bytes, False
        self._first_byte_at = math.inf
        window_s = 2 * _CYCLE_S if patient else _CYCLE_S
        with line.listen(self._theirs) as inbox:
            while (frame := await inbox.next(0.04)) is None:
                waited_s = self._now() - started
                silent = line.last_byte_at < started
                if not silent:
                    self._first_byte_at = min(self._first_byte_at, line.last_byte_at)
                burst_heard_whole |= silent and waited_s > 0.1
                quiet = self._now() - line.last_byte_at > 0.1 + line.wire_time(4)
                # The fast lines of modern receivers carry binary messages with long tails.
                in_a_tail = not burst_heard_whole and (line.baud or 0) in SPEEDS[1:_USUAL_SPEEDS]
                allowance = 12 if patient else 5 if in_a_tail else 1
                if not burst_heard_whole and (line.baud or 0) >= _RAW_DATA_BAUD:
                    allowance = _LONGEST_TAIL // _PLAINLY_NOISE
                if counts.junk_bytes - junk_before > _PLAINLY_NOISE * allowance:
                    return []
                if quiet and burst_heard_whole and not silent and not patient:
                    return []
                if waited_s > window_s + (0 if quiet else line.wire_time(250)):
                    self._heard_quiet |= silent
                    return []
            frames = [frame]
            while more := await inbox.next(0):
                frames.append(more)
            return frames

    async def _name(self, frames: list[Frame], ask: bool) -> Identity:
        line = self._line
        self._progress.send(Progress("Identifying the receiver"))
        deadline = (
            self._now() + _CYCLE_S + (line.wire_time(400) if (line.baud or 4800) < 4800 else 0)
        )
        # An inbox leaves out the frame that is under way, which may be the one that tells.
        collecting = line.frames.calling(lambda more: frames.extend(filter(self._theirs, more)))
        with collecting, line.listen(self._theirs) as inbox:
            while not (guess := recognise(frames)) or (guess.doubt and not ask):
                if await inbox.next(deadline - self._now()) is None or len(frames) > 200:
                    break
        if guess and not guess.doubt:
            return guess
        likely = family_of(guess.model) if guess else None
        possible = [family for family in families() if family.detection.could_send(frames)]
        fitting = _likeliest_first(possible, line.baud)
        if (
            ask
            and likely
            and likely in fitting
            and (identity := await likely.detection.ask(line, 3))
        ):
            return identity
        others = [family for family in fitting if family != likely]
        if ask and (identity := await _ask_together(line, others, 1)):
            return identity
        if guess and likely in fitting:
            unanswered = " It answers no question: check the wire to its input." if ask else ""
            if ask and line.transport.through_gpsd:
                unanswered = f" {NO_ANSWER_THROUGH_GPSD}"
            return Identity("nmea", doubt=guess.doubt + unanswered, candidates=guess.candidates)
        return Identity("nmea")

    async def _ask_silent(
        self, speeds: Sequence[int | None], candidates: list[Family]
    ) -> Identity | None:
        """Ask at each speed, since the output may be off. One that sleeps misses a question."""
        speeds = [baud for baud in speeds if any(_runs_at(each, baud) for each in candidates)]
        # Bytes at a wrong speed can shut a receiver's input, and noise shows that it is wrong.
        speeds = [baud for baud in speeds if baud not in self._noisy_speeds]
        for tried, baud in enumerate(speeds):
            if self._diagnosis.corrections_baud not in (None, baud) or not await self._tune(baud):
                continue
            text = f"Nothing heard; asking at {baud} baud" if baud else "Nothing heard; asking"
            self._progress.send(Progress(text, tried / len(speeds)))
            tries = 3 if len(speeds) == 1 else 1 if tried else 2
            bytes_before = self._line.health.bytes_received
            with self._line.listen(self._theirs) as inbox:
                fitting = _likeliest_first(candidates, baud)
                if found := await _ask_together(self._line, fitting, tries):
                    return found
                if frame := await inbox.next(0):
                    return await self._name([frame], ask=True)
            if self._diagnosis.echoed:
                return None
            # Our question may have woken one that runs at another speed.
            stirred = self._line.health.bytes_received > bytes_before
            if stirred and (frames := await self.find_talker(speeds)):
                return await self._name(frames, ask=True)
        return None


def recognise(frames: Sequence[Frame]) -> Identity | None:
    """What the output alone tells. A certain answer comes before a guess."""
    found = [
        identity
        for family in families()
        if (identity := family.detection.recognise(frames))
        and (not identity.doubt or family.detection.could_send(frames))
    ]
    return min(found, key=lambda identity: bool(identity.doubt), default=None)


def identify_log(source: Source) -> Identity:
    """From the start of a log, which can be asked nothing."""
    log = open_log_of(sys.stdin.fileno() if source.kind == "stdin" else Path(source.target))
    try:
        frames = log.sample(_LOG_SAMPLE)
    except InputError as error:
        raise SourceError(str(error)) from None
    guess = recognise(frames) or Identity("nmea")
    if model := recorded_model(log.annotator.notes):
        return guess._replace(model=model, doubt="", candidates=())
    return guess._replace(model="nmea") if guess.doubt else guess


async def _ask_together(line: Worker, asked: Sequence[Family], tries: int) -> Identity | None:
    """The first answer. Each family's question goes out while the earlier ones are awaited.

    That is safe because every question is harmless to every other family.
    """

    async def ask(family: Family, head_start_s: float) -> Identity | None:
        await line.pause(head_start_s)
        return await family.detection.ask(line, tries)

    async with running(*(ask(each, n * _HEAD_START_S) for n, each in enumerate(asked))) as tasks:
        for next_done in asyncio.as_completed(tasks):
            if identity := await next_done:
                return identity
    return None


def _likeliest_first(candidates: Sequence[Family], baud: int | None) -> list[Family]:
    """Those that can run at this speed, by how usual it is for each."""

    def rank(family: Family) -> int:
        return min((m.bauds.index(baud) for m in family.models if baud in m.bauds), default=0)

    return sorted((family for family in candidates if _runs_at(family, baud)), key=rank)


def _short_questions(asked: Sequence[Family], baud: int | None, is_right: bool = False) -> bytes:
    """`is_right` says that sound frames have come at this speed."""
    fitting = (each.detection for each in asked if _runs_at(each, baud))
    return b"".join(
        each.short_question
        for each in fitting
        if is_right or baud in (None, *(each.short_question_at or [baud]))
    )


def _runs_at(family: Family, baud: int | None) -> bool:
    return baud is None or any(baud in model.bauds for model in family.models)
