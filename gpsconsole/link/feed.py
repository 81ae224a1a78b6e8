"""The epochs of a line as they come, and how fresh the latest is."""

import math
from collections import deque
from collections.abc import Callable
from statistics import median

from gpsconsole.link.logs.contents import LogContents
from gpsconsole.link.logs.replay import Replay
from gpsconsole.link.worker import Worker
from gpsconsole.model.epoch import Epoch, with_rollover_undone
from gpsconsole.model.signal import Signal
from gpsconsole.wire.codec import Dialect, Frame
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.epochs.completeness import Fault
from gpsconsole.wire.epochs.live import LiveAssembler

_STALE_CYCLES = 2.5
_CUT_CYCLE_S = 1.2
_REMARK_AFTER_S = 2
_MOST_REMARKS = 10
_STARTS_KEPT = 8
_BURST_GAP_S = 0.03
_LONGEST_READ_S = 0.02  # an adapter holds bytes no longer; USB and networks ignore the baud rate
_FAULTS_TO_REMARK = 10


class Feed:
    def __init__(self, line: Worker, correct_rollover: bool) -> None:
        self.epochs: Signal[Epoch] = Signal()
        self.remarks: Signal[str] = Signal()
        """What the user should know about how the stream is read, each once."""
        self.latest: Epoch | None = None
        self.last_position: tuple[float, float] | None = None
        """Latitude and longitude of the last fix, however long ago."""
        self.correct_rollover = correct_rollover
        self.unnamed_datum: Callable[[], str | None] = lambda: None
        """Gives the datum of an epoch that names none, where it is known."""
        self.first_fix_s: float | None = None
        """How long the receiver took to get a fix after its last restart."""
        self.first_byte_at: float | None = None
        """On a live line: when the latest epoch's cycle began to arrive, as `Clock.now`."""
        self._line = line
        self._clock = line.clock
        self._replay = line.transport if isinstance(line.transport, Replay) else None
        """A replay brings its own epochs, since it may begin anywhere in its log."""
        self._talker: str | None = None
        self._dialect: Dialect | None = None
        self._remarked: set[str] = set()
        self._first_notes: dict[Fault, str] = {}
        self._contents = LogContents(line.transport.name, line.codecs)
        self.start_over()
        self._latest_at = self._cut_at = self._remarks_due_at = -math.inf
        self._first_frame_at = math.inf
        self._bytes_at = self._burst_at = -math.inf
        self._restarted_at: float | None = None
        self._gaps: deque[float] = deque([1.0], maxlen=3)
        self._watching = self._held_to_2d = False
        line.frames.add(self._take)
        line.ended.add(self._end)
        if self._replay:
            self.set_rollover_correction(correct_rollover)
            self._replay.epochs.add(lambda epoch: self._publish([epoch]))
        line.received.add(self._note_bytes if line.transport.live else self._contents.add_bytes)

    @property
    def age_s(self) -> float | None:
        return self._clock.now() - self._latest_at if self.latest else None

    @property
    def stale(self) -> bool:
        """Silence shows within three of the receiver's own cycles."""
        limit_s = max(_STALE_CYCLES * median(self._gaps), 0.3)
        return bool(self._line.lost) or (self.age_s or 0) > limit_s

    @property
    def searching_s(self) -> float | None:
        """The time since a restart, until there is a fix."""
        return None if self._restarted_at is None else self._clock.now() - self._restarted_at

    @property
    def _decoding(self) -> Assembler:
        return self._replay.assembler if self._replay else self._assembler

    def command_line_hints(self) -> list[str]:
        return self._decoding.command_line_hints()

    def unread_notes(self, least: int = 1) -> dict[Fault, str]:
        """What could not be read so far, with counts."""
        return self._decoding.unread.notes(self._line.framer.counts.cut, least)

    def follow(self, talker: str | None) -> None:
        """Choose the source, where several share the line. None follows the best."""
        if talker != self._talker:
            self._talker = talker
            self.start_over()
            if self._replay:
                self._replay.read_as(self._replay.dialect, talker)

    def use_dialect(self, dialect: Dialect | None) -> None:
        self._dialect = dialect
        self._assembler.use_dialect(dialect)

    def start_over(self) -> None:
        """What comes next does not follow on from what came."""
        self._assembler = LiveAssembler(
            self._dialect, self._line.codecs, self._talker, eager=self._line.transport.live
        )
        self._began_at: dict[int, float] = {}
        """By the numbers of the last few cycles."""

    def forget_rhythm(self) -> None:
        """Judge silence as on a line that has just been opened."""
        self.latest, self._gaps = None, deque([1.0], maxlen=3)

    def time_first_fix(self) -> None:
        self._restarted_at, self.first_fix_s = self._clock.now(), None

    def set_rollover_correction(self, correct: bool) -> None:
        """It applies to the latest epoch too, for a log that stands still."""
        self.correct_rollover = correct
        if self._replay and correct != bool(self._replay.today):
            self._replay.today = self._clock.utc().date() if correct else None
            self._replay.read_again()
        self.latest = self.latest and self._dated(self.latest._replace(date_corrected=None))

    def hold_to_2d(self, held: bool) -> None:
        """Say whether the receiver's settings rule out a 3D fix, which GGA alone does not show."""
        self._held_to_2d = held
        self.latest = self.latest and self._as_set(self.latest)

    def _as_set(self, epoch: Epoch) -> Epoch:
        if self._held_to_2d and epoch.fix == "3d" and epoch.vdop is None:
            return epoch._replace(fix="2d", hdop=epoch.hdop or epoch.pdop, pdop=None)
        return epoch

    def _dated(self, epoch: Epoch) -> Epoch:
        if self.correct_rollover:
            return with_rollover_undone(epoch, self._clock.utc().date())
        return epoch

    def _take(self, frames: list[Frame]) -> None:
        if self.latest is None and not self._line.transport.live:
            self._contents.add_frames(frames)
        if not self._replay:
            for frame in frames:
                self._take_frame(frame)
            if frames and not self._watching:
                self._watch_for_pause()
        # In the first seconds, it may not be settled yet which source is followed.
        self._first_frame_at = min(self._first_frame_at, self._clock.now())
        if self._clock.now() > max(self._first_frame_at + _REMARK_AFTER_S, self._remarks_due_at):
            self._remarks_due_at = self._clock.now() + 1
            self._remark(self._remarks())

    def _take_frame(self, frame: Frame) -> None:
        cycles, began = self._assembler.cycles, self._began_at
        before, epochs = cycles.begun, self._assembler.feed((frame,))
        if cycles.begun != before:
            # Messages without a time may lead the cycle, so a new burst of bytes is its start.
            at = self._burst_at
            if at <= began.get(before, -math.inf):
                at = max(at, self._bytes_at - self._line.wire_time(len(frame.raw)))
            began[cycles.begun] = at
            if len(began) > _STARTS_KEPT:
                del began[next(iter(began))]
        if epochs:
            self._publish(epochs)

    def _note_bytes(self, data: bytes) -> None:
        now = self._clock.now()
        began_at = now - min(self._line.wire_time(len(data)), _LONGEST_READ_S)
        if began_at - self._bytes_at > _BURST_GAP_S + self._line.wire_time(3):
            self._burst_at = began_at
        self._bytes_at = now

    def _end(self, error: object) -> None:
        self._publish(self._assembler.flush())
        self._remark(self._remarks())
        if self.latest is None and not (error or self._line.transport.live):
            bad = self._line.framer.counts.bad_checksums
            self._remark([self._contents.explain(bad, self.unread_notes())])

    def _remarks(self) -> list[str]:
        """A live receiver may yet say what it is, so only a log has a remark on its dialect."""
        remarks = self._decoding.remarks()
        # A few are cut whenever a line is opened or its speed changed. Each fault is told once.
        for fault, text in self.unread_notes(_FAULTS_TO_REMARK).items():
            remarks.append(self._first_notes.setdefault(fault, text))
        if not self._line.transport.live and (style := self._decoding.unproved_dialect):
            remarks.append(style.doubt)
        return remarks + (self._replay.index.annotator.remarks if self._replay else [])

    def _remark(self, remarks: list[str]) -> None:
        for text in remarks:
            if text not in self._remarked and len(self._remarked) < _MOST_REMARKS:
                self._remarked.add(text)
                self.remarks.send(text)

    def _watch_for_pause(self) -> None:
        pause_s = self._assembler.pause_s + self._line.wire_time(3)
        left_s = self._line.last_byte_at + pause_s - self._clock.now()
        self._watching = left_s > 1e-6 and not self._line.lost
        if self._watching:
            self._clock.call_later(left_s, self._watch_for_pause)
        elif not self._line.lost:
            self._publish(self._assembler.pause())

    def _publish(self, epochs: list[Epoch]) -> None:
        now = self._clock.now()
        for count, epoch in enumerate(epochs, 1):
            # The rest of a cycle could pass for a poorer fix, or lack the name of its datum.
            if now - self._line.cut_in_at < _CUT_CYCLE_S and self._cut_at != self._line.cut_in_at:
                self._cut_at = self._line.cut_in_at
                continue
            epoch = self._as_set(self._dated(epoch))
            if not epoch.datum and (datum := self.unnamed_datum()):
                epoch = epoch._replace(datum=datum)
            if self.latest and now > self._latest_at:
                self._gaps.append(min(now - self._latest_at, 60))
            # The cycle that was under way at the restart still has the old fix.
            if epoch.has_fix and (self.searching_s or 0) > 1:
                self.first_fix_s, self._restarted_at = self.searching_s, None
            if epoch.lat is not None and epoch.lon is not None:
                self.last_position = epoch.lat, epoch.lon
            self.latest, self._latest_at = epoch, now
            # Where several cycles end at once, which is rare, only the last one's start is known.
            is_known = count == len(epochs) and self._line.transport.live
            number = self._assembler.cycles.shown_number
            self.first_byte_at = self._began_at.get(number) if is_known else None
            self.epochs.send(epoch)
