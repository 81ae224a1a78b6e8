"""Forwarding corrections to a receiver, in the background of all other work.

It holds no lock. Whole messages go out between commands, and wait while the speed is in doubt.
"""

import asyncio
from collections import deque
from dataclasses import dataclass

from gpsconsole.analysis.rtk import RtkProgress
from gpsconsole.control.connection.interruption import alongside
from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.control.corrections.stream import CorrectionStream
from gpsconsole.link.sources.address import CorrectionSource
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import InputError, LinkLostError, SourceError
from gpsconsole.model.units import duration
from gpsconsole.receivers.contract.abilities import CorrectionsInput
from gpsconsole.wire.codec import Frame

_LEAST_BACKLOG = 8192  # bytes, for one epoch of a large base
_BACKLOG_S = 2  # corrections that wait for longer are of little use
_PIPE_BACKLOG = 1_000_000  # a pipe may bring a whole file at once
_FILE_AHEAD = 512
_NOISE_BYTES = 32
_NOISE_S = 10
_ONLY_NOISE = "Now only noise comes, as after a restart at another speed. Run the command again."
_CHECK_S = 0.1
_CORRECTED = {"dgps": "differential", "rtk-float": "RTK float", "rtk-fixed": "RTK fixed"}


@dataclass
class Tally:
    messages: int = 0
    forwarded: int = 0
    """In bytes, like the rest."""
    invalid: int = 0
    late: int = 0
    """What came faster than the receiver's line could carry it."""

    @property
    def dropped(self) -> int:
        return self.invalid + self.late

    def __str__(self) -> str:
        parts = [f"Forwarded {self.forwarded:,} bytes"]
        if self.invalid:
            parts.append(f"dropped {self.invalid:,} that were no valid corrections")
        if self.late:
            parts.append(f"dropped {self.late:,} that the line could not carry in time")
        return ", ".join(parts)


class Corrections:
    def __init__(self, session: Session, wanted: CorrectionSource) -> None:
        """Raises InputError or SourceError for a bad address, or a source that takes no input."""
        session.require_writable()
        self.stream = CorrectionStream(session, wanted, self._take)
        self._session, self._tally = session, Tally()
        self._waiting: deque[bytes] = deque()
        self._waiting_bytes = self._junk_at_last_frame = 0
        self._arrived = asyncio.Event()
        self._is_alone = self._has_ended = False
        self._format = ""
        self._told: set[str] = set()

    @property
    def tally(self) -> Tally:
        self._tally.invalid = self.stream.invalid
        return self._tally

    async def run(self) -> None:
        """In the background, until the source ends. An unplugged receiver is waited for."""
        session = self._session
        while session.busy or not session.diagnosis.heard_receiver:
            await session.clock.sleep(_CHECK_S)
        if not session.driver.corrections:
            await session.detect_again()
        receiver = self._input()
        await session.identify()
        if receiver.warning:  # other work would undo the change of mode
            cure = "Switch the receiver to that mode first, or use the corrections command."
            raise InputError(f"{receiver.warning} That cannot be done beside other work. {cure}")
        await self._forward_all()

    async def run_alone(self) -> None:
        """As the only work, which may take the receiver out of its usual mode."""
        session, self._is_alone = self._session, True
        receiver = self._input()
        async with session.working():
            if receiver.warning:
                session.notices.send(Notice(receiver.warning))
            await self._forward_all()
            await session.line.pause(2)  # for the output to show the effect

    def _input(self) -> CorrectionsInput:
        session = self._session
        session.require_model()
        if not session.driver.corrections:
            raise InputError(f"The {session.model.title} takes no corrections that we know of.")
        return session.driver.corrections

    async def _forward_all(self) -> None:
        session, self._format = self._session, self._input().format
        if self._format == "rtcm3":
            session.status.receipts.clear()
            session.rtk = RtkProgress(session.clock.now)
        self._tell_obstacle()
        with (
            session.line.frames.calling(self._on_frames),
            session.feed.epochs.calling(self._on_epoch),
            session.line.ended.calling(lambda error: self._arrived.set()),
        ):
            self._on_frames([])
            async with alongside(self._read()):
                await self._forward_waiting()

    async def _read(self) -> None:
        persist = not self._is_alone
        await self.stream.read(self._format, persist, lambda: self._waiting_bytes < _FILE_AHEAD)
        self._has_ended = True
        self._arrived.set()

    def _take(self, message: bytes) -> None:
        if self._session.rtk:
            self._session.rtk.add_message(message)
        self._waiting.append(message)
        self._waiting_bytes += len(message)
        capacity = self._session.line.capacity
        is_live = self.stream.is_live
        most = max(_BACKLOG_S * capacity, _LEAST_BACKLOG) if capacity and is_live else _PIPE_BACKLOG
        while self._waiting_bytes > most:
            self._drop_oldest()
        self._arrived.set()

    def _drop_oldest(self) -> None:
        size = len(self._waiting.popleft())
        self._waiting_bytes -= size
        self._tally.late += size

    async def _forward_waiting(self) -> None:
        session, held_s = self._session, 0.0
        while self._waiting or not self._has_ended:
            if self._is_alone:
                session.line.check_open()
            if not self._waiting:
                self._arrived.clear()
                await self._arrived.wait()
            elif receiver := self._ready_input():
                message, held_s = self._waiting.popleft(), 0
                try:
                    await receiver.forward(message)
                    self._tally.messages += 1
                    self._tally.forwarded += len(message)
                except LinkLostError as error:
                    if not session.line.lost:  # gpsd still answers, so nothing else tells
                        self._tell("lost", Notice(error.without_hint, "warning"))
                self._waiting_bytes -= len(message)
                if self._is_alone:
                    session.show_progress(f"{self.tally}; {dgps_state(session)}")
            else:
                await session.clock.sleep(_CHECK_S)
                held_s += _CHECK_S
                if self._is_alone and held_s > _NOISE_S:
                    raise SourceError(f"{self.tally}. {_ONLY_NOISE}")
                while held_s > _BACKLOG_S and self._waiting and self.stream.is_live:
                    self._drop_oldest()

    def _ready_input(self) -> CorrectionsInput | None:
        """None while the speed is in doubt: bytes at a wrong one can shut a receiver's input."""
        session, line = self._session, self._session.line
        receiver = session.driver.corrections
        is_noisy = line.framer.counts.junk_bytes - self._junk_at_last_frame > _NOISE_BYTES
        if is_noisy or not receiver or receiver.format != self._format:
            return None
        if self._is_alone:
            return receiver
        # The receivers that take RTCM 2 are slow, and may be in another mode during other work.
        is_occupied = receiver.format == "rtcm2" and (session.busy or receiver.warning)
        in_doubt = line.lost or line.is_moving or line.last_frame_at < line.tuned_at
        return None if is_occupied or in_doubt or session.silent else receiver

    def _on_frames(self, frames: list[Frame]) -> None:
        self._junk_at_last_frame = self._session.line.framer.counts.junk_bytes

    def _on_epoch(self, epoch: Epoch) -> None:
        """Tell of the first float and the first fixed epoch, and once of each obstacle."""
        session, progress = self._session, self._session.rtk
        if not progress:
            return
        self._tell_obstacle()
        progress.add_epoch(epoch)
        progress.capacity = session.line.capacity if self._tally.late else None
        progress.receipts, progress.trouble = session.status.receipts, self.stream.trouble
        if (after_s := progress.reached_after_s.get(epoch.quality or "")) is not None:
            quality = _CORRECTED[epoch.quality or ""]
            self._tell(quality, Notice(f"{quality} after {duration(after_s)}."))
        fault = progress.fault(epoch)
        if fault and fault.cause not in ("rtcm-input-off", "no-corrections"):
            self._tell(fault.cause, Notice(f"{fault.why} {fault.advice}", "warning"))

    def _tell_obstacle(self) -> None:
        receiver = self._session.driver.corrections
        obstacle = receiver.obstacle if receiver else ""
        if self._session.rtk:
            self._session.rtk.obstacle = obstacle
        if obstacle:
            self._tell(obstacle, Notice(obstacle, "warning"))

    def _tell(self, topic: str, notice: Notice) -> None:
        if topic not in self._told:
            self._told.add(topic)
            self._session.notices.send(notice)


def dgps_state(session: Session) -> str:
    epoch = session.feed.latest
    if epoch is None or epoch.fix == "none":
        return "the receiver has no fix"
    if session.feed.stale:
        return "the receiver has stopped giving fixes"
    if epoch.quality not in _CORRECTED:
        return "the fix is not differential"
    return f"the fix is {_CORRECTED[epoch.quality]}" + (
        f" ({epoch.dgps_age:g} s old)" if epoch.dgps_age else ""
    )
