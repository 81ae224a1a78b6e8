"""One connection to one receiver: its line, its driver, its epochs and what has been read of it."""

import asyncio
import math
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager, suppress
from typing import Literal, NamedTuple

from gpsconsole.control.detect import Asking, Detector, recognise
from gpsconsole.control.sources import make_transport
from gpsconsole.control.stale_replies import StaleReplyGuard
from gpsconsole.host.clock import Clock
from gpsconsole.link.diagnosis import LineDiagnosis
from gpsconsole.link.feed import Feed
from gpsconsole.link.replay import Replay
from gpsconsole.link.source import parse_source
from gpsconsole.link.transport import Transport
from gpsconsole.link.worker import Worker
from gpsconsole.model.errors import InputError, LinkLostError, SourceError
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Fact, Reading, Result
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.declaration import NMEA, Identity, Model
from gpsconsole.receivers.driver import Driver, Load, Request, StoredAlmanac, Values
from gpsconsole.receivers.registry import families, family_of, model_named
from gpsconsole.wire.framer import Frame, Prompt

_WAKE_ANSWERS = {
    word: answer for f in families() for word, answer in f.detection.wake_answers.items()
}
_LOG_SAMPLE = 60
_ASLEEP = "The receiver is asleep and waits for an answer, which cannot be sent while read-only."


class Notice(NamedTuple):
    text: str
    severity: Literal["information", "warning", "error"] = "information"


class Session:
    def __init__(
        self,
        source: str,
        *,
        model: str | None = None,
        baud: int | None = None,
        read_only: bool = False,
        correct_rollover: bool = False,
        clock: Clock | None = None,
        transport: Transport | None = None,
    ) -> None:
        """Opens nothing yet. A live source always has its dates corrected for week rollover."""
        self.clock = clock or Clock()
        self.source = source
        self._named = model_named(model) if model else None
        self._search = baud is None
        transport = transport or make_transport(parse_source(source), baud, self.clock)
        self.line = Worker(transport, self.clock, read_only)
        self.feed = Feed(self.line, correct_rollover or transport.live)
        self.diagnosis = LineDiagnosis(self.line)
        self.progress: Signal[Progress] = Signal()
        """An empty text ends it."""
        self.notices: Signal[Notice] = Signal()
        self.changed: Signal[None] = Signal()
        """The model, or what has been read of the settings, is different."""
        self.concluded: Signal[Result] = Signal()
        """What became of each change to a setting, as soon as it is known."""
        self.identity: Identity | None = None
        self.readings: dict[str, Reading] = {}
        """A key that is absent has not been read."""
        self.lost_settings: dict[str, Value] = {}
        """What the receiver had before a restart, and no longer has."""
        self.checked_at = -math.inf
        self.stale_replies = StaleReplyGuard(self.clock)
        self.driver = Driver(NMEA, self.line, self.progress)
        self._lock = asyncio.Lock()
        self._waking: asyncio.Task[None] | None = None
        self._log_sample: list[Frame] | None = None if transport.live else []
        self.line.received.add(lambda data: self.driver.count(data))
        self.line.frames.add(self._hear)
        if self.replay:
            self.replay.jumped.add(self._jumped)
        if self._named:
            self._use(Identity(self._named.name))

    @property
    def model(self) -> Model:
        return self.driver.model

    @property
    def protocol(self) -> str:
        """What the receiver speaks now: nmea or binary."""
        return self.driver.protocol

    @property
    def facts(self) -> list[Fact]:
        """What the receiver has said about itself."""
        return list(self.driver.facts.values())

    @property
    def unknown_items(self) -> dict[str, str]:
        """What the receiver reports among its settings that no manual explains."""
        return self.driver.unknown_items

    @property
    def restarted_at(self) -> float:
        return self.driver.restarted_at

    @property
    def disturbance_warning(self) -> str:
        """What it does to the output to read a hidden setting."""
        return self.driver.forewarn()

    @property
    def stored_almanac(self) -> StoredAlmanac | None:
        """The latest report of the receiver's own almanac, asked for or not."""
        return self.driver.almanac

    @property
    def tells_almanac(self) -> bool:
        return self.driver.tells_almanac

    @property
    def almanac_warning(self) -> str:
        """What it does to the output to ask for the almanac's state, if anything."""
        return self.driver.almanac_forewarning

    def inapplicable(self, wanted: Values) -> dict[str, str]:
        """The keys that mean nothing in the state that `wanted` leads to, and why."""
        return self.driver.inapplicable(wanted)

    def load(self, values: Values) -> Load | None:
        """What the output takes of the line with these settings, where that can be known."""
        return self.driver.load(values)

    def affects_load(self, keys: Collection[str]) -> bool:
        return bool(self.driver.load_keys(dict.fromkeys(keys, 1)))

    @property
    def busy(self) -> bool:
        return self._lock.locked()

    @property
    def must_search(self) -> bool:
        """The speed was not given, and it is ours to set."""
        return self._search and self.line.transport.sets_baud

    @property
    def replay(self) -> Replay | None:
        return self.line.transport if isinstance(self.line.transport, Replay) else None

    async def __aenter__(self) -> "Session":
        await self.open()
        return self

    async def __aexit__(self, *error: object) -> None:
        await self.close()

    async def open(self) -> None:
        try:
            await self.line.open()
        except BaseException:
            await self.line.close()
            raise

    async def close(self) -> None:
        """Cancel any work first: this waits for it to put the receiver back as it was."""
        try:
            async with self._lock:
                if self._waking:
                    self._waking.cancel()
        finally:
            await self.line.close()

    async def detect(self, ask: Asking = "freely", always: bool = False) -> None:
        """Find whichever of speed and model was not given; with `always`, at least the receiver."""
        transport, model, search = self.line.transport, self._named, self.must_search
        if model and search and len(model.bauds) == 1:
            await self.line.set_baud(model.bauds[0])
            search = False
        if not transport.live or (model and not search and not always):
            return
        async with self._lock:
            try:
                detector = Detector(self.line, self.diagnosis, self.progress)
                self._use(await detector.detect(model, search, ask))
            finally:
                self.progress.send(Progress(""))

    async def identify_again(self) -> None:
        """Another receiver may be on the line by now. A model that the user named stands."""
        if self._named:
            return
        async with self._lock:
            try:
                found = await Detector(self.line, self.diagnosis, self.progress).name_talker()
            finally:
                self.progress.send(Progress(""))
            if found and found.model != self.model.name and self.model.name not in found.candidates:
                self._use(found)

    def choose_model(self, name: str) -> None:
        """The user's word, where detection was unsure or wrong."""
        self._named = model_named(name)
        self._use(Identity(self._named.name, self.driver.protocol))

    def require_model(self) -> None:
        """Nothing is set up on a guess."""
        self.require_writable()
        if self.identity and self.identity.doubt:
            choice = " or ".join(f"--model {name}" for name in self.identity.candidates)
            kind = SourceError if self.model is NMEA else InputError
            raise kind(f"The model is not certain. {self.identity.doubt} Name it: {choice}.")

    def require_writable(self) -> None:
        if self.line.unwritable:
            raise InputError(self.line.unwritable)

    @asynccontextmanager
    async def working(self) -> AsyncIterator[list[str]]:
        """One piece of work at a time. However it ends, the receiver is put back as it was.

        Yields a list that then holds whatever could not be put back.
        """
        problems: list[str] = []
        async with self._lock:
            try:
                yield problems
            finally:
                with suppress(LinkLostError):
                    problems += await self.driver.settle()
                if self.driver.disturbed:
                    problems.append(
                        "The line went away while the receiver was switched out of its usual "
                        "mode. `gpsconsole detect` shows how it was left."
                    )
                self.progress.send(Progress(""))
                for problem in problems:
                    self.notices.send(Notice(problem, "error"))

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        """For use inside `working`."""
        readings = await self.driver.read(keys, request) if keys else {}
        self.stale_replies.heard(readings)
        self.readings |= {
            key: reading
            for key, reading in readings.items()
            if not (reading.hidden and key in self.readings)
        }
        self.changed.send(None)
        return readings

    def forget_settings(self, keys: Collection[str] | None = None) -> None:
        """They may have changed, so they count as not read."""
        keys = list(self.model.by_key if keys is None else keys)
        self.stale_replies.changed(keys)
        self.readings = {key: each for key, each in self.readings.items() if key not in keys}
        self.changed.send(None)

    def known_values(self) -> dict[str, Value]:
        return {key: each.value for key, each in self.readings.items() if each.value is not None}

    def _use(self, identity: Identity) -> None:
        model = model_named(identity.model)
        if model is not self.model:
            family = family_of(model.name)
            self.driver = (family.driver if family else Driver)(model, self.line, self.progress)
            self.driver.protocol = identity.protocol
            self.driver.restarted.add(self._restarted)
            self.readings, self.lost_settings = {}, {}
            self.feed.use_dialect(model.dialect)
        self.identity = identity
        self.changed.send(None)

    def _restarted(self, nothing: None) -> None:
        self.stale_replies.changed(self.model.by_key)
        self.feed.time_first_fix()

    def _jumped(self, nothing: None) -> None:
        self.line.drop_unfinished()
        self.feed.start_over()

    def _hear(self, frames: list[Frame]) -> None:
        if self._log_sample is not None and not self._named:
            self._log_sample += frames
            guess = recognise(self._log_sample)
            self._use(guess if guess and not guess.doubt else Identity("nmea"))
            if len(self._log_sample) > _LOG_SAMPLE or self.model is not NMEA:
                self._log_sample = None
        hear = self.driver.hear
        for frame in frames:
            hear(frame)
            if type(frame) is Prompt and self.line.transport.live:
                self._answer(frame)

    def _answer(self, prompt: Prompt) -> None:
        async def answer() -> None:
            if self.line.unwritable:
                self.notices.send(Notice(_ASLEEP, "warning"))
                await self.clock.sleep(600)
                return
            with suppress(SourceError):
                await self.line.write(_WAKE_ANSWERS[prompt.raw])
                await self.line.pause(1.5)

        if self._waking is None or self._waking.done():
            self._waking = asyncio.create_task(answer())
