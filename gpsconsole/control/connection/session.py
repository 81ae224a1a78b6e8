"""One connection to one receiver: its line, its driver, its epochs and what has been read of it."""

import asyncio
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING, Literal, NamedTuple

from gpsconsole.control.connection import through_gpsd
from gpsconsole.control.connection.detect import Asking, Detector, recognise
from gpsconsole.control.connection.interruption import despite_one_interruption
from gpsconsole.control.connection.known_settings import KnownSettings, Presence
from gpsconsole.control.connection.line_view import LineView
from gpsconsole.control.connection.sources import make_transport
from gpsconsole.control.connection.waking import Waker
from gpsconsole.host.clock import Clock
from gpsconsole.host.files import storable_name
from gpsconsole.link.diagnosis import DEAD_LINE, NO_ANSWER_THROUGH_GPSD, LineDiagnosis
from gpsconsole.link.feed import Feed
from gpsconsole.link.logs.replay import Replay
from gpsconsole.link.sources.address import parse_source
from gpsconsole.link.sources.caster_address import without_password
from gpsconsole.link.transport import Transport
from gpsconsole.link.worker import Worker
from gpsconsole.model import errors
from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Reading, Result
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.receivers.contract.abilities import Load
from gpsconsole.receivers.contract.conversation import Consent, never
from gpsconsole.receivers.contract.driver import Driver, Request
from gpsconsole.receivers.contract.model import NMEA, Identity, Model
from gpsconsole.receivers.contract.status import Status
from gpsconsole.receivers.registry import codecs, family_of, model_named
from gpsconsole.storage import adapters
from gpsconsole.storage.adapters import LastSeen
from gpsconsole.wire.codec import STANDARD, Frame

if TYPE_CHECKING:
    from gpsconsole.analysis.rtk import RtkProgress

_LOG_SAMPLE = 60
_ADVICE_AFTER_S = 8
_LEAST_SILENCE_S = 1.5
_OTHER_FORM = "The receiver holds it in another form than it did."


class Notice(NamedTuple):
    text: str
    severity: Literal["information", "warning", "error"] = "information"
    topic: Literal["", "lost-settings", "dead-line"] = ""
    """For a front end that shows such a matter in a way of its own."""


class Session:
    """Front ends use `port`, `status` and the properties. `line` and `driver` are for `control`."""

    def __init__(
        self,
        source: str,
        *,
        model: str | None = None,
        baud: int | None = None,
        character_format: CharacterFormat = FORMAT_8N1,
        read_only: bool = False,
        correct_rollover: bool = False,
        clock: Clock | None = None,
        transport: Transport | None = None,
    ) -> None:
        """Opens nothing yet. A live source always has its dates corrected for week rollover."""
        self.clock = clock or Clock()
        self.source = without_password(source) if "://" in source else source
        self._named = model_named(model) if model else None
        self._search = baud is None
        if transport is None:
            transport = make_transport(parse_source(source), baud, self.clock, character_format)
        self.line = Worker(transport, self.clock, read_only, codecs())
        self.port = LineView(self.line)
        self.feed = Feed(self.line, correct_rollover or transport.live)
        self.diagnosis = LineDiagnosis(self.line)
        self.progress: Signal[Progress] = Signal()
        """An empty text ends it."""
        self.notices: Signal[Notice] = Signal()
        self.changed: Signal[None] = Signal()
        """The model, or what has been read of the settings, is different."""
        self.concluded: Signal[Result] = Signal()
        """What became of each change to a setting, as soon as it is known."""
        self.closed: Signal[None] = Signal()
        self.ask_consent: Consent = never
        """A front end puts its own way of asking here."""
        self.identity: Identity | None = None
        self.model = NMEA
        """Once any work has begun, narrowed to what this unit has."""
        self.driver = Driver(NMEA, self.line, self.progress)
        self.settings = KnownSettings(self.clock)
        self.presence = Presence(self.clock)
        self.rtk: RtkProgress | None = None
        """Set once RTCM 3 is being forwarded to the receiver."""
        self._lock = asyncio.Lock()
        self._waker = Waker(self.line, self._warn)
        self._log_sample: list[Frame] | None = None if transport.live else []
        self.line.received.add(self._on_bytes)
        self.line.frames.add(self._on_frames)
        self.feed.epochs.add(lambda epoch: self.presence.heard_epoch())
        self.changed.add(lambda nothing: self.feed.hold_to_2d(self.held_to_2d()))
        transport.notices.add(self._warn)
        self.feed.remarks.add(self._warn)
        if self.replay:
            self.replay.jumped.add(self._jumped)
        if self._named:
            self._use(Identity(self._named.name))

    @property
    def status(self) -> Status:
        """What the receiver has said about itself."""
        return self.driver.conversation.status

    @property
    def units_seen(self) -> int:
        return self.presence.units_seen

    @property
    def serial(self) -> str | None:
        """The serial number of the unit that was last identified."""
        return self.presence.serial

    @property
    def readings(self) -> dict[str, Reading]:
        return self.settings.readings

    @property
    def lost_settings(self) -> dict[str, Value]:
        return self.settings.lost

    @property
    def disturbance_warning(self) -> str:
        """What it does to the output to read a hidden setting."""
        return self.driver.modes.warning if self.driver.modes else ""

    @property
    def left_as(self) -> str:
        """How the receiver would be left if we stopped now. Empty if it is in its usual mode."""
        return self.driver.modes.left_as if self.driver.modes else ""

    @property
    def tells_almanac(self) -> bool:
        return self.driver.almanac is not None

    @property
    def almanac_warning(self) -> str:
        """What it does to the output to ask for the almanac's state, if anything."""
        return self.driver.almanac.holdings_warning if self.driver.almanac else ""

    @property
    def can_save(self) -> bool:
        """The receiver keeps a change past power-off only when it is told to save it."""
        return self.driver.storage is not None

    @property
    def takes_rtk(self) -> bool:
        """The receiver's family takes RTCM 3, and we may write to it."""
        corrections = None if self.port.unwritable else self.driver.corrections
        return corrections is not None and corrections.format == "rtcm3"

    @property
    def busy(self) -> bool:
        return self._lock.locked()

    @property
    def silent(self) -> bool:
        """The line has been quiet for so long that the fix is stale, and not by our doing."""
        quiet_s = self.clock.now() - self.line.last_frame_at
        ours = self.presence.expects_silence or bool(self.left_as)
        return self.port.live and quiet_s > _LEAST_SILENCE_S and self.feed.stale and not ours

    @property
    def output_is_off(self) -> bool:
        """The unit gives no fix, and has none of its model's `first_output` switched on."""
        rates = [self.readings.get(key) for key in self.model.first_output]
        gives_fix = self.feed.latest and not self.feed.stale
        return bool(rates) and all(each and each.value == 0 for each in rates) and not gives_fix

    @property
    def must_search(self) -> bool:
        """The speed was not given, and it is ours to set."""
        return self._search and self.line.transport.sets_baud

    @property
    def replay(self) -> Replay | None:
        return self.line.transport if isinstance(self.line.transport, Replay) else None

    def known_values(self) -> dict[str, Value]:
        return self.settings.values()

    def held_to_2d(self, wanted: Values | None = None) -> bool:
        """Whether the settings, with `wanted` applied, rule out a 3D fix."""
        return self.model.holds_2d({**self.known_values(), **(wanted or {})})

    def inapplicable(self, wanted: Values) -> dict[str, str]:
        """The keys that mean nothing in the state that `wanted` leads to, and why."""
        return self.driver.inapplicable(wanted) | self.left_to_gpsd(wanted)

    def left_to_gpsd(self, keys: Collection[str]) -> dict[str, str]:
        """The keys that cannot be changed because gpsd holds the port, and why."""
        return through_gpsd.why_not_keys(self.line, self.model, self.driver, keys)

    def load(self, values: Values) -> Load | None:
        """What the output takes of the line with these settings, where that can be known."""
        return self.driver.budget.load(values) if self.driver.budget else None

    def affects_load(self, keys: Collection[str]) -> bool:
        budget = self.driver.budget
        return bool(budget and budget.keys_needed(dict.fromkeys(keys, 1)))

    def show_progress(self, text: str, fraction: float | None = None) -> None:
        """Tell the user what is being done. An empty text ends it."""
        self.progress.send(Progress(text, fraction))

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

    async def close(self, at_once: bool = False) -> None:
        """Cancel any work first. Unless `at_once`, this waits for it to put the receiver back."""
        try:
            if not at_once:
                async with self._lock:
                    pass
        finally:
            self._waker.stop()
            self._remember()
            self.closed.send(None)
            await self.line.close()

    async def detect(self, ask: Asking = "freely", always: bool = False) -> None:
        """Find whichever of speed and model was not given; with `always`, at least the receiver.

        A search that finds nothing leaves the line at the speed that it had.
        """
        model, search, first_baud = self._named, self.must_search, self.line.baud
        if model and search and len(model.bauds) == 1:
            await self.line.set_baud(model.bauds[0])
            search = False
        last_seen = self._recall()
        if not self.port.live or (model and not search and not always):
            return
        async with self._lock:
            advice = self.clock.call_later(_ADVICE_AFTER_S, self._advise_if_dead)
            try:
                self.line.watch_only = through_gpsd.why_not_model(self.line, model or NMEA)
                if asks := ask == "freely" and not self.port.unwritable:
                    await self.line.transport.settle()
                detector = Detector(self.line, self.diagnosis, self.progress)
                self._use(found := await detector.detect(model, search, ask, last_seen))
                if asks and self.line.transport.through_gpsd and found.model == NMEA.name:
                    self.line.watch_only = "" if model else NO_ANSWER_THROUGH_GPSD
                self._recall()
                self._remember()
            except (errors.SourceError, asyncio.CancelledError):
                if search and first_baud and not self.diagnosis.heard_receiver:
                    with suppress(errors.GpsConsoleError):
                        await self.line.set_baud(first_baud)
                raise
            finally:
                advice.cancel()
                self.presence.identified()
                self.show_progress("")

    def _advise_if_dead(self) -> None:
        if not self.port.health.bytes_received:
            self.notices.send(Notice(f"{DEAD_LINE} The search goes on.", "warning", "dead-line"))

    @property
    def _adapter(self) -> str:
        """Empty for a source that is another receiver each time."""
        is_lasting = self.port.live and not self.source.startswith("sim://")
        return storable_name(self.line.transport.identity) if is_lasting else ""

    def _recall(self) -> LastSeen | None:
        last_seen = adapters.recall(self._adapter) if self._adapter else None
        if last_seen and last_seen.model == self.model.name:
            self.driver.offers = self.driver.offers or last_seen.offers
        return last_seen

    def _remember(self) -> None:
        line, is_certain = self.line, self.identity and not self.identity.doubt
        # Frames since the last change of speed show that it is the right one.
        if self._adapter and is_certain and line.last_frame_at > line.tuned_at:
            form = str(line.character_format)
            seen = LastSeen(self.model.name, line.baud or 0, form, self.driver.offers)
            adapters.remember(self._adapter, seen)

    async def detect_again(self) -> None:
        """Another receiver may be on the line by now. A model that the user named stands."""
        if self._named:
            return
        async with self._lock:
            try:
                found = await Detector(self.line, self.diagnosis, self.progress).name_talker()
            finally:
                self.show_progress("")
            if found and found.model != self.model.name and self.model.name not in found.candidates:
                self._use(found)

    async def identify(self) -> bool:
        """Narrow `model` to this unit, and fill in `status`. False if it does not answer."""
        if self.port.unwritable:
            return False
        try:
            async with self.working():
                return True
        except errors.NoAnswerError:
            return False

    async def read_nameplate(self) -> None:
        """Fill in the product, firmware and serial number of `status`, as far as it answers."""
        if not self.port.unwritable:
            async with self.exclusive():
                with suppress(errors.NoAnswerError):
                    await self.driver.read_nameplate()

    def choose_model(self, name: str) -> None:
        """Take the user's word, where detection was unsure or wrong."""
        self._named = model_named(name)
        self._use(Identity(self._named.name, self.status.protocol))

    def require_model(self) -> None:
        """Raises unless the model is certain, since nothing is set up on a guess."""
        self.require_writable()
        if self.identity and self.identity.doubt:
            hint = " or ".join(f"--model {name}" for name in self.identity.candidates)
            kind = errors.SourceError if self.model is NMEA else errors.InputError
            raise kind(
                f"The model is not certain. {self.identity.doubt}",
                command_line_hint=f"Name it: {hint}.",
            )

    async def require_consent(self, warning: str) -> None:
        """For what cannot be undone. Raises NoConsentError unless the user agrees."""
        if not await self.ask_consent(warning):
            raise errors.NoConsentError(warning)

    def require_writable(self) -> None:
        if self.port.unwritable:
            hint = "Leave out --read-only." if self.port.read_only else ""
            raise errors.InputError(self.port.unwritable, command_line_hint=hint)

    @asynccontextmanager
    async def working(self) -> AsyncIterator[list[str]]:
        """`exclusive`, with the receiver identified first. Raises NoAnswerError if it cannot be."""
        async with self.exclusive() as problems:
            self.check_for_silence()
            if self.presence.is_silent and self.serial:
                self.driver.conversation.forget()  # nothing shows whether it is the same unit
            model = await self.driver.identify()
            if model is None:
                raise errors.NoAnswerError(self.diagnosis.explain())
            self._narrow(model)
            yield problems

    @asynccontextmanager
    async def exclusive(self) -> AsyncIterator[list[str]]:
        """One piece of work at a time. However it ends, the receiver is put back as it was.

        Yields a list that then holds whatever could not be put back.
        """
        problems: list[str] = []
        async with self._lock:
            try:
                await self.line.transport.settle()
                yield problems
            finally:
                try:
                    restoring = self._put_back(problems)
                    await (despite_one_interruption(restoring) if self.left_as else restoring)
                finally:
                    if self.left_as:
                        problems.append(self.left_as)
                    self.show_progress("")
                    for problem in problems:
                        self.notices.send(Notice(problem, "error"))

    async def restore_mode(self) -> list[str]:
        """For use inside `exclusive`. Returns what could not be put back."""
        return await self.driver.modes.restore() if self.driver.modes else []

    async def _put_back(self, problems: list[str]) -> None:
        with suppress(errors.SourceError):  # `left_as` then says what remains
            problems.extend(await self.restore_mode())

    async def read(self, keys: Collection[str], request: Request) -> dict[str, Reading]:
        """For use inside `working`."""
        readings = await self.driver.read(keys, request) if keys else {}
        readings = {key: each for key, each in readings.items() if key in self.model.by_key}
        self.settings.add(readings)
        self.changed.send(None)
        for key, raw in self.driver.exact.items():
            if key in readings and readings[key].raw not in (None, raw):
                readings[key] = readings[key]._replace(not_in_force=True, note=_OTHER_FORM)
        return readings

    def every_key(self) -> set[str]:
        """The plain ones, and any other that has been read."""
        return {*self.model.by_key, *self.readings}

    def forget_settings(self, keys: Collection[str] | None = None) -> None:
        """They may have changed, so they count as not read."""
        keys = self.every_key() if keys is None else keys
        self.settings.forget(keys)
        for key in keys:
            self.status.first_readings.pop(key, None)
        self.changed.send(None)

    def check_for_silence(self) -> None:
        """Put all in doubt at the start of a silence. It lasts until the next epoch."""
        if not self.presence.is_silent and self.silent:
            self.presence.fell_silent()
            self.doubt_receiver()

    def doubt_receiver(self) -> None:
        """It may have restarted or been swapped, so nothing that it has said counts any more."""
        self.driver.conversation.forget()
        self.driver.detection_reply = b""
        self.status.forget_unit()
        self.settings.doubt(self.every_key())
        self.changed.send(None)

    def _use(self, identity: Identity) -> None:
        if identity.model != self.model.name:
            self.model, family = model_named(identity.model), family_of(identity.model)
            self.driver = (family.driver if family else Driver)(
                self.model, self.line, self.progress
            )
            self.driver.conversation.ask_consent = lambda warning: self.ask_consent(warning)
            self.status.protocol = identity.protocol
            self.status.restarted.add(self._restarted)
            self.status.warned.add(self._warn)
            self._another_unit()
        self.line.watch_only = through_gpsd.why_not_model(self.line, self.model)
        unknown = self.model.name == NMEA.name and not self._named
        self.feed.use_dialect(None if unknown else self.model.dialect or STANDARD)
        if self.replay and self._named:
            self.replay.read_as(self.model.dialect or STANDARD, self.replay.talker)
        self.status.product = self.status.product or identity.product
        self.status.firmware = self.status.firmware or identity.firmware
        self.driver.detection_reply = identity.reply
        self.identity = identity
        self.changed.send(None)

    def _narrow(self, model: Model) -> None:
        serial = self.status.serial
        swapped = self.serial is not None and serial != self.serial
        if swapped:
            self._another_unit()
        self.presence.serial = serial
        if swapped or model != self.model:
            self.model = model
            self.forget_settings(model.lacking)

    def _another_unit(self) -> None:
        self.presence.found_another_unit()
        self.settings.start_over()

    def _warn(self, text: str) -> None:
        self.notices.send(Notice(text, "warning"))

    def _restarted(self, nothing: None) -> None:
        self.settings.stale_replies.changed(self.every_key())
        self.feed.time_first_fix()

    def _jumped(self, nothing: None) -> None:
        self.line.lost = None  # a damaged log can still be read up to its damage
        self.line.drop_unfinished()
        self.line.health.forget_times()

    def _on_bytes(self, data: bytes) -> None:
        self.check_for_silence()
        self.driver.conversation.on_bytes(data)

    def _on_frames(self, frames: list[Frame]) -> None:
        if frames and not self.busy:
            self.presence.output_continues()
        if self._log_sample is not None and not self._named:
            self._log_sample += frames
            guess = recognise(self._log_sample)
            self._use(guess if guess and not guess.doubt else Identity("nmea"))
            if len(self._log_sample) > _LOG_SAMPLE or self.model is not NMEA:
                self._log_sample = None
        on_frame = self.driver.conversation.on_frame
        for frame in frames:
            on_frame(frame)
