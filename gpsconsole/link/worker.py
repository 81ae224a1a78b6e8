"""The one reader and the one writer of a line.

Commands go out whole, one at a time, with the gap that the receiver needs. An inbox is opened
before the write that it waits on, and a frame that began before that write never gets into it.
"""

import asyncio
import math
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import Generic, TypeVar

from gpsconsole.host.clock import Clock, wake
from gpsconsole.link.health import Health, PaceCheck
from gpsconsole.link.transport import Sink, Transport
from gpsconsole.model.character_format import CharacterFormat
from gpsconsole.model.errors import InputError, LinkLostError, SourceError
from gpsconsole.model.signal import Signal
from gpsconsole.wire.codec import PLAIN, Codecs, Frame
from gpsconsole.wire.framer import Framer

T = TypeVar("T")
_USUAL_BAUD = 4800
_USB_BYTES_PER_S = 1_000_000
_VANISH_S = 3  # how long after a reset a USB port may take to go away
_RETURN_S, _RETRY_S = 15, 0.25
_SETTLE_S = 0.05  # for bytes that were under way at the old speed
_ABANDON_S = 0.9  # a frame that stands still for this long will not be finished


class Inbox(Generic[T]):
    """What `pick` makes of the frames that arrive while it is open; None leaves a frame out."""

    def __init__(self, line: "Worker", pick: Callable[[Frame], T | None], begun: bytes) -> None:
        self._line = line
        self._pick = pick
        self._begun = begun
        self._picked: deque[T] = deque(maxlen=256)
        self._wakeup: asyncio.Future[None] | None = None

    def offer(self, frames: list[Frame]) -> None:
        for frame in frames:
            begun, self._begun = self._begun, b""
            if not (begun and frame.raw.startswith(begun)):
                picked = self._pick(frame)
                if picked is not None:
                    self._picked.append(picked)
        if self._picked or self._line.lost:
            wake(self._wakeup)

    async def next(self, seconds: float) -> T | None:
        """None if nothing comes in time."""
        if not self._picked and seconds > 0:
            self._line.check_open()
            self._wakeup = asyncio.get_running_loop().create_future()
            await self._line.clock.wait(self._wakeup, seconds)
            if not self._picked:
                self._line.timed_out.send(None)
        if self._picked:
            return self._picked.popleft()
        self._line.check_open()
        return None


def _nothing(frame: Frame) -> bool | None:
    return None


class Worker:
    def __init__(
        self, transport: Transport, clock: Clock, read_only: bool = False, codecs: Codecs = PLAIN
    ) -> None:
        self.transport = transport
        self.clock = clock
        self.read_only = read_only
        self.watch_only = ""
        """Why the receiver that was found cannot be set up on this line, if that is so."""
        self.codecs = codecs
        self.framer = Framer(codecs, dollar_optional=not transport.live)
        self.health = Health(codecs)
        self.received: Signal[bytes] = Signal()
        self.frames: Signal[list[Frame]] = Signal()
        self.sent: Signal[bytes] = Signal()
        self.timed_out: Signal[None] = Signal()
        """A wait or a pause has run its full time."""
        self.ended: Signal[LinkLostError | None] = Signal()
        self.lost: LinkLostError | None = None
        self.last_byte_at = self.last_frame_at = -math.inf
        self.cut_in_at = -math.inf
        """When we began to listen, if the line was busy then."""
        self.tuned_at = self._written_at = -math.inf
        self.is_moving = False
        """A command is under way that may change the receiver's speed."""
        self._writing = asyncio.Lock()
        self._watching_idle = False
        self._native_usb = False
        self._pace = PaceCheck()
        self._vanished: asyncio.Future[None] | None = None
        """Set while `reopening` expects the port to go away."""
        self._port_gone = False

    @property
    def baud(self) -> int | None:
        return self.transport.baud

    @property
    def character_format(self) -> CharacterFormat:
        return self.transport.character_format

    @property
    def native_usb(self) -> bool:
        """True if the port's speed means nothing: a driver said so, or the line outran it."""
        return self._native_usb or self._pace.exceeded

    @native_usb.setter
    def native_usb(self, known: bool) -> None:
        self._native_usb = known

    @property
    def capacity(self) -> float | None:
        """The bytes a second that the line can carry, or None if that is unknown."""
        if self.native_usb or not self.baud:
            return None
        return self.character_format.bytes_per_second(self.baud)

    @property
    def data_time_s(self) -> float:
        """The present on the scale of `health`: a log's own time, else the clock's."""
        recorded_s = self.transport.recorded_s
        return self.clock.now() if recorded_s is None else recorded_s

    @property
    def unwritable(self) -> str:
        """Why nothing may be sent; empty when it may."""
        if self.read_only:
            return "This needs to write to the receiver, but the connection is read-only."
        return self.transport.unwritable or self.watch_only

    @property
    def load(self) -> float | None:
        """The share of the line's capacity that the receiver's output takes."""
        capacity = self.capacity
        return self.health.bytes_per_second(self.clock.now()) / capacity if capacity else None

    @property
    def is_full(self) -> bool:
        """Full of sound messages. A load well over 1 is noise that was heard at another speed."""
        return 0.95 < (self.load or 0) < 1.05 and self.clock.now() - self.last_frame_at < 1

    def wire_time(self, size: int) -> float:
        """The seconds that `size` bytes take. A line of unknown speed is taken to be slow."""
        if self.native_usb:
            return size / _USB_BYTES_PER_S
        return size * self.character_format.bits / (self.baud or _USUAL_BAUD)

    async def open(self) -> None:
        await self.transport.open(Sink(self._receive, self._end))
        self.lost, self.tuned_at = None, self.clock.now()

    async def close(self) -> None:
        self.lost = self.lost or LinkLostError(f"{self.transport.name} has been closed.")
        self.frames.send([])
        await self.transport.close()

    @asynccontextmanager
    async def reopening(self) -> AsyncIterator[None]:
        """Wrap the write of a reset that may take a USB port away for a while.

        If the port vanishes, it is opened again, under whatever name it returns, and nobody is
        told of a loss. Raises LinkLostError if it does not come back.
        """
        self.check_open()
        self._vanished = asyncio.get_running_loop().create_future()
        try:
            try:
                yield
            except LinkLostError:
                self._port_gone = True
            if not self._port_gone:
                await self.clock.wait(self._vanished, _VANISH_S)
            deadline = self.clock.now() + _RETURN_S
            while self._port_gone and not self.lost and self.clock.now() < deadline:
                await self.transport.close()
                await self.clock.sleep(_RETRY_S)
                with suppress(SourceError):
                    await self.open()
                    self._port_gone = False
        finally:
            gone, self._port_gone, self._vanished = self._port_gone, False, None
            if gone:
                name = self.transport.name
                self._end(LinkLostError(f"{name} did not return after the reset. Replug it."))
        self.check_open()

    def check_open(self) -> None:
        if self.lost:
            raise LinkLostError(str(self.lost))

    @contextmanager
    def listen(self, pick: Callable[[Frame], T | None]) -> Iterator[Inbox[T]]:
        inbox = Inbox(self, pick, self.framer.held)
        with self.frames.calling(inbox.offer):
            yield inbox

    async def pause(self, seconds: float) -> None:
        """Sleep, unless the line goes away."""
        with self.listen(_nothing) as nothing:
            await nothing.next(seconds)

    async def turn(self, gap_s: float) -> None:
        """Wait until `gap_s` has passed since the last byte of the last command left."""
        await self.pause(self._written_at + gap_s - self.clock.now())
        await asyncio.sleep(0)  # let in what the reader has already handed over

    async def write(self, data: bytes, gap_s: float = 0.0) -> None:
        """Returns when the last byte has left."""
        if self.unwritable:
            raise InputError(self.unwritable)
        async with self._writing:
            await self.turn(gap_s)
            self._written_at = self.clock.now() + self.wire_time(len(data))
            await self.transport.write(data)
            self.sent.send(data)
            await self.pause(self._written_at - self.clock.now())

    async def write_corrections(self, data: bytes) -> None:
        """Like `write`, but a line of unknown speed is not taken to be slow: its far end paces."""
        if self.unwritable:
            raise InputError(self.unwritable)
        async with self._writing:
            self.check_open()
            if not self.is_moving:
                self._written_at = self.clock.now() + len(data) / (self.capacity or math.inf)
                await self.transport.write(data)
                self.sent.send(data)
                await self.pause(self._written_at - self.clock.now())

    @contextmanager
    def moving(self, may_move: bool = True) -> Iterator[None]:
        """Wrap a command after which the receiver may be at another speed. Corrections wait."""
        before, self.is_moving = self.is_moving, self.is_moving or may_move
        try:
            yield
        finally:
            self.is_moving = before

    async def set_baud(self, baud: int) -> None:
        if baud != self.baud:
            await self.turn(_SETTLE_S)
            await self.transport.set_baud(baud)
            self._retuned()

    async def set_character_format(self, form: CharacterFormat) -> None:
        if form != self.character_format:
            await self.turn(_SETTLE_S)
            await self.transport.set_character_format(form)
            self._retuned()

    def _retuned(self) -> None:
        self.drop_unfinished()
        self.tuned_at = self.clock.now()
        self._pace = PaceCheck()

    def drop_unfinished(self) -> None:
        self._deliver(0, self.framer.flush())

    def _receive(self, data: bytes) -> None:
        if data:
            if self.clock.now() - self.tuned_at < 0.12 and self.transport.sets_baud:
                self.cut_in_at = self.tuned_at
            self.last_byte_at = self.clock.now()
            if capacity := self.capacity:
                self._pace.on_bytes(len(data), self.last_byte_at, capacity)
            self.received.send(data)
            self._deliver(len(data), self.framer.feed(data))
            if self.framer.held and not self._watching_idle:
                self._watch_idle()

    def _deliver(self, size: int, frames: list[Frame]) -> None:
        self.health.take(size, frames, self.data_time_s)
        if frames:
            self.last_frame_at = self.clock.now()
            self.frames.send(frames)

    def _watch_idle(self) -> None:
        """A cut binary frame would else hide all that follows it, until enough has come."""
        left = self.last_byte_at + _ABANDON_S - self.clock.now()
        self._watching_idle = bool(self.framer.held) and left > 1e-6 and not self.lost
        if self._watching_idle:
            self.clock.call_later(left, self._watch_idle)
        elif self.transport.live and self.framer.holds_binary:
            self.drop_unfinished()

    def _end(self, error: LinkLostError | None) -> None:
        self.drop_unfinished()
        if error and self._vanished:
            self._port_gone = True
            wake(self._vanished)
            return
        if error and not self.lost:
            self.lost = error
            self.frames.send([])  # wakes whoever waits
        self.ended.send(error)
