"""A log as numbered cycles, read by a decoder whose state can be kept and resumed."""

import copy
import io
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from gpsconsole.link.logs.compression import open_measured_log
from gpsconsole.link.logs.notes import NO_NOTES, Annotator, Notes
from gpsconsole.model.epoch import DAY_MS, Epoch
from gpsconsole.model.errors import InputError
from gpsconsole.wire.codec import Codecs, Dialect, Frame
from gpsconsole.wire.epochs import Assembler
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.logs import LogDecoder

T = TypeVar("T")
_CHUNK = 16_384  # about two milliseconds of work
_SKIP = 32_768
_LONGEST_PART = 32_768


class Place(NamedTuple):
    """Cycles count from 0. One of over 32 kB, as in a log without positions, comes in parts."""

    cycle: int
    part: int = 0


class LogCycle(NamedTuple):
    place: Place
    data: bytes
    frames: list[Frame]
    epoch: Epoch | None
    """None for a part that does not end a cycle."""
    at_ms: int | None
    """As `LogReader.at_ms`, after this cycle."""


class _Assembler(Assembler):
    @property
    def has_open_cycle(self) -> bool:
        """False if the last message ended its own cycle, rather than began the next."""
        cycle, binary = self._cycle, self._binary
        return bool((cycle.seen and not cycle.shown) or (binary and not binary.shown))


class LogReader:
    """Reads on from where it stands. Its epochs are those of a reading from the start."""

    def __init__(
        self,
        path: Path,
        codecs: Codecs,
        dialect: Dialect | None,
        talker: str | None,
        notes: Notes | None = NO_NOTES,
    ) -> None:
        self.annotator = Annotator(path, notes)
        self.assembler = _Assembler(dialect, codecs, talker)
        self.count = 0
        """The cycles that have ended, and so the number of the next."""
        self.offset = 0
        """The bytes that have been read, after unpacking."""
        self.share = 0.0
        """How much of the file has been read, from 0 to 1."""
        self.at_ms: int | None = None
        """The latest time: the date's ordinal in days, plus the time of day.

        Until a date has come, days count from 0.
        """
        self._path, self._codecs = path, codecs
        self._decoder = LogDecoder()
        self._framer = Framer(codecs, dollar_optional=True)

    def copy(self) -> "LogReader":
        return _copied(self, self._shared())

    def set_aside(self) -> "LogReader":
        """As `copy`, but this reader goes on with the new assembler, which `_copied` keeps fast."""
        kept = self.copy()
        self.assembler, kept.assembler = kept.assembler, self.assembler
        return kept

    def _shared(self) -> dict[int, Any]:
        codecs = self._codecs
        return {id(each): each for each in (self._path, codecs, *codecs.framings, *codecs.dialects)}

    def batches(self) -> Iterator[list[tuple[Epoch, int | None]]]:
        """For each chunk of the file, the epochs that it ends, each with `at_ms` as it was then."""
        for _, frames, is_last in self._chunks(self._framer.feed_runs):
            epochs = self.assembler.feed(frames)
            if is_last:
                epochs += self.assembler.flush()
            yield [(self.annotator.annotated(each), self._count(each)) for each in epochs]

    def cycles(self) -> Iterator[LogCycle | None]:
        """Each cycle with its own bytes. None comes between chunks, where a caller may pause.

        Unless the reader stands at the start, the first cycle lacks its beginning.
        """
        assembler, part = self.assembler, 0
        data, frames = self._framer.held, list[Frame]()
        framed = 0  # how much of `data` lies before the end of the last frame
        next_fix: tuple[int, int] | None = None  # where it begins, in `data` and in `frames`
        for chunk, new_frames, is_last in self._chunks(self._framer.feed):
            data += chunk
            for frame in new_frames:
                begins = max(data.find(frame.raw, framed), framed)
                framed = min(begins + len(frame.raw), len(data))
                boundaries = assembler.boundaries
                ended = assembler.feed((frame,))
                if assembler.boundaries != boundaries:
                    next_fix = begins, len(frames)
                frames.append(frame)
                if ended:
                    if not (next_fix and assembler.has_open_cycle):
                        next_fix = _after_line_end(data, framed), len(frames)
                    size, count = next_fix
                    yield from self._ended(ended, part, data[:size], frames[:count])
                    data, frames, framed = data[size:], frames[count:], max(framed - size, 0)
                    next_fix, part = None, 0
                elif framed > _LONGEST_PART:
                    size = _after_line_end(data, framed)
                    yield LogCycle(Place(self.count, part), data[:size], frames, None, self.at_ms)
                    data, frames, framed, next_fix, part = data[size:], [], 0, None, part + 1
            if is_last and (ended := assembler.flush()):
                yield from self._ended(ended, part, data, frames)
            elif is_last or len(data) > 2 * _LONGEST_PART:
                size = len(data) - len(self._framer.held)
                yield LogCycle(Place(self.count, part), data[:size], frames, None, self.at_ms)
                data, frames, framed, next_fix, part = data[size:], [], 0, None, part + 1
            yield None

    def look_for(self, text: bytes) -> Iterator[tuple[int, float, bool]]:
        """Look through the whole log without decoding it, and without moving this reader.

        For each piece: its offset, the share of the file that has been read, and whether it has
        the lower-case `text` in any case, or may have a binary message.
        """
        syncs = [framing.sync for framing in self._codecs.framings]
        decoder, offset, tail = LogDecoder(), 0, b""
        with open_measured_log(self._path) as (file, share_read):
            while True:
                raw = file.read1(_CHUNK)
                data = tail + decoder.feed(raw, final=not raw)
                yield offset, share_read(), text in data.lower() or any(s in data for s in syncs)
                if not raw:
                    return
                offset, tail = offset + len(raw), data[-len(text) - 8 :]

    def _ended(
        self, epochs: list[Epoch], part: int, data: bytes, frames: list[Frame]
    ) -> Iterator[LogCycle]:
        """Where one message ends several cycles, the first gets all the bytes."""
        for epoch in map(self.annotator.annotated, epochs):
            place = Place(self.count, part)
            yield LogCycle(place, data, frames, epoch, self._count(epoch))
            data, frames, part = b"", [], 0

    def _count(self, epoch: Epoch) -> int | None:
        self.count += 1
        time_ms = epoch.time_ms
        if time_ms is not None:
            time_ms = min(time_ms, DAY_MS - 1)  # a leap second stays in its day
            if epoch.date:
                day = epoch.date.toordinal()
            else:
                day, last_ms = divmod(self.at_ms or 0, DAY_MS)
                if last_ms - time_ms > DAY_MS // 2:
                    day += 1
            self.at_ms = day * DAY_MS + time_ms
        return self.at_ms

    def _chunks(
        self, frames_in: Callable[[bytes], Sequence[T]]
    ) -> Iterator[tuple[bytes, Sequence[T | Frame], bool]]:
        """Each chunk, its frames, and whether it is the last. Damage is raised after the last."""
        damage = None
        try:
            with open_measured_log(self._path) as (file, share_read):
                if isinstance(file, io.BufferedReader):
                    file.seek(self.offset)
                while (left := self.offset - file.tell()) > 0 and file.read1(min(left, _SKIP)):
                    yield b"", [], False
                while raw := file.read1(_CHUNK):
                    self.offset, self.share = self.offset + len(raw), share_read()
                    data = self._decoder.feed(raw)
                    yield data, frames_in(data), False
        except InputError as error:
            damage = error
        data = self._decoder.feed(b"", final=True)
        yield data, self._framer.feed(data) + self._framer.flush(), True
        if damage:
            raise damage


def _copied(original: T, memo: dict[int, Any]) -> T:
    """A deep copy whose own objects get their attributes one by one.

    Copying makes CPython 3.11 give an object a real `__dict__`, and `deepcopy` gives the new one
    such a dict too. Decoding with those objects is a fifth slower.
    """
    kind = type(original)
    is_ours = kind.__module__.startswith("gpsconsole.") and hasattr(original, "__dict__")
    if id(original) in memo or not is_ours or isinstance(original, dict | list | tuple):
        return copy.deepcopy(original, memo)
    new = memo[id(original)] = object.__new__(kind)
    for name, value in vars(original).items():
        object.__setattr__(new, name, _copied(value, memo))
    return new


def _after_line_end(data: bytes, at: int) -> int:
    return at + 2 if data.startswith(b"\r\n", at) else at + data.startswith((b"\r", b"\n"), at)
