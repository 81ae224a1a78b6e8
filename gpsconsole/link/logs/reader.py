"""The one reader of logs: for `watch` and `report`, and for the console's index and replay.

It needs no event loop, so `watch FILE` starts at once. It can be copied, and a copy reads on from
where it stands, with the dates, talkers and states that were known by then.
"""

import copy
import datetime as dt
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from gpsconsole.link.logs.contents import LogContents
from gpsconsole.link.logs.notes import NO_NOTES, Annotator, Notes
from gpsconsole.link.logs.opening import open_log, piped_bytes
from gpsconsole.model.epoch import DAY_MS, Epoch
from gpsconsole.model.errors import InputError
from gpsconsole.wire.codec import Codecs, Dialect, Frame
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.epochs.live import LiveAssembler
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.logs import LogDecoder
from gpsconsole.wire.rtcm import is_rtcm
from gpsconsole.wire.runs import Run, UncheckedRun

T = TypeVar("T")
Frames = Sequence[Frame | Run | UncheckedRun]
_CHUNK = 16_384  # about two milliseconds of work
_LONGEST_PART = 32_768
_SEARCH_CYCLES = 120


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


class LogReader:
    def __init__(
        self,
        source: Path | int,
        codecs: Codecs,
        dialect: Dialect | None = None,
        talker: str | None = None,
        notes: Notes | None = NO_NOTES,
        today: dt.date | None = None,
    ) -> None:
        """`source` is a file, or the descriptor of a pipe. `notes` are from `read_notes`.

        With `today`, a week rollover is undone even if nothing confirms it.
        """
        self.annotator = Annotator(source, notes, today)
        # The writer of a pipe may be a live receiver, so there a pause ends a cycle.
        self.assembler = (
            LiveAssembler(dialect, codecs, talker, eager=False)
            if isinstance(source, int)
            else Assembler(dialect, codecs, talker)
        )
        self.on_read: Callable[[float], object] | None = None
        """Is told `share` after each piece of a file. It may raise, to stop the reading."""
        self.on_frames: Callable[[Frames], None] | None = None
        """Is given the frames, before the epochs that they end are put out."""
        self.one_at_a_time = False
        """Gives `on_frames` nothing from beyond the latest epoch, which is slower."""
        self.offset = 0
        """The bytes of a file that have been read, after unpacking."""
        self.share = 0.0
        """How much of the file has been read, from 0 to 1."""
        self.count = 0
        """The cycles that `timed_batches` or `cycles` has given, and so the number of the next."""
        self.at_ms: int | None = None
        """The latest of their times: the date's ordinal in days, plus the time of day.

        Until a date has come, days count from 0.
        """
        self._source, self._codecs, self._dialect = source, codecs, dialect
        self._name = "The input" if isinstance(source, int) else str(source)
        self._contents = LogContents(self._name, codecs)
        self._decoder = LogDecoder()
        self._framer = Framer(codecs, dollar_optional=True)
        self._has_cycles = False

    def epochs(self, for_track: bool = False) -> Iterator[Epoch]:
        """In a file, the fixes before the first date get theirs from it, if it comes soon.

        `for_track`: however late the date comes; and the first datum holds for them too.
        """
        epochs: Iterator[Epoch] = chain.from_iterable(self._batches())
        if isinstance(self._source, Path):
            epochs = chain(self._until_dated(epochs, None if for_track else _SEARCH_CYCLES), epochs)
        epochs = map(self.annotator.annotated, epochs)
        return chain(self._until_datum(epochs), epochs) if for_track else epochs

    def timed_batches(self) -> Iterator[list[tuple[Epoch, int | None]]]:
        """For each piece of the file, the epochs that it ends, each with `at_ms` as it was then."""
        for epochs in self._batches():
            yield [(self.annotator.annotated(each), self._count(each)) for each in epochs]

    def cycles(self) -> Iterator[LogCycle | None]:
        """Each cycle with its own bytes. None comes between chunks, where a caller may pause.

        Unless the reader stands at the start, the first cycle lacks its beginning.
        """
        assembler, part = self.assembler, 0
        data, frames = self._framer.held, list[Frame]()
        framed = 0  # how much of `data` lies before the end of the last frame
        next_fix: tuple[int, int] | None = None  # where it begins, in `data` and in `frames`
        for chunk, new_frames, is_last in self._framed(self._framer.feed):
            data += chunk or b""
            for frame in new_frames:
                begins = max(data.find(frame.raw, framed), framed)
                framed = min(begins + len(frame.raw), len(data))
                boundaries = assembler.cycles.boundaries
                ended = assembler.feed((frame,))
                if assembler.cycles.boundaries != boundaries:
                    next_fix = begins, len(frames)
                frames.append(frame)
                if ended:
                    if not (next_fix and assembler.cycles.has_open_cycle):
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

    def sample(self, size: int) -> list[Frame]:
        """The first frames, `size` or more. Raises InputError if none is a receiver's."""
        frames: list[Frame] = []
        for _, more, _ in self._framed(self._framer.feed):
            frames += more
            if len(frames) > size:
                break
        self._contents.add_frames(frames)
        if all(map(is_rtcm, frames)):
            self.require_cycles()
        return frames

    def look_for(self, text: bytes) -> Iterator[tuple[int, float, bool]]:
        """Look through the whole log without decoding it, and without moving this reader.

        For each piece: its offset, the share of the file that has been read, and whether it has
        the lower-case `text` in any case, or may have a binary message.
        """
        syncs = [framing.sync for framing in self._codecs.framings]
        decoder, offset, tail = LogDecoder(), 0, b""
        assert isinstance(self._source, Path)
        with open_log(self._source) as (file, share_read):
            while True:
                raw = file.read1(_CHUNK)
                data = tail + decoder.feed(raw, final=not raw)
                yield offset, share_read(), text in data.lower() or any(s in data for s in syncs)
                if not raw:
                    return
                offset, tail = offset + len(raw), data[-len(text) - 8 :]

    def remarks(self) -> list[str]:
        """What the user should know about the part that has been read."""
        remarks, counts = self.assembler.remarks() + self.annotator.remarks, self._framer.counts
        remarks += self.assembler.unread.notes(counts.cut).values()
        if counts.bad_checksums:
            remarks.append(
                f"Skipped for a wrong checksum: {counts.bad_checksums:,} of the log's messages."
            )
        if counts.junk_bytes > 20 * counts.frames and (foreign := self._contents.foreign()):
            remarks.append(f"The log also holds {foreign.name}, which was skipped.")
        return remarks

    def command_line_hints(self) -> list[str]:
        hints = self.assembler.command_line_hints()
        if date := self.annotator.possible_date:
            hints.append(f"If the log is really from {date}, give --correct-rollover.")
        return hints

    def require_cycles(self) -> None:
        """After the whole log has been read: raise InputError, with the reason, if it gave none."""
        if self._has_cycles:
            return
        talkers = self.assembler.talkers
        if talkers.chosen and talkers.others:
            raise InputError(
                f"{self._name} has no position from talker {talkers.chosen}. "
                f"Choose one of: {', '.join(sorted(talkers.others))}."
            )
        counts = self._framer.counts
        unread = self.assembler.unread.notes(counts.cut)
        raise InputError(self._contents.explain(counts.bad_checksums, unread))

    def copy(self) -> "LogReader":
        codecs = self._codecs
        shared = self._source, codecs, *codecs.framings, *codecs.dialects
        return _copied(self, {id(each): each for each in shared})

    def set_aside(self) -> "LogReader":
        """A copy to keep. It takes the old assembler, which copying has slowed: see `_copied`."""
        kept = self.copy()
        self.assembler, kept.assembler = kept.assembler, self.assembler
        return kept

    def _pieces(self) -> Iterator[bytes | None]:
        """The rest of the log, unpacked. None stands for a pause of a pipe's writer."""
        if isinstance(self._source, int):
            live = self.assembler
            assert isinstance(live, LiveAssembler)
            yield from piped_bytes(self._source, lambda: live.pause_s)
            return
        with open_log(self._source) as (file, share_read):
            if self.offset and isinstance(file, io.BufferedReader):
                file.seek(self.offset)
            # A packed file is unpacked from its start, with breaks for the event loop.
            while self.offset and file.read1(min(self.offset - file.tell(), _CHUNK)):
                yield b""
            while data := file.read1(_CHUNK):
                self.offset, self.share = self.offset + len(data), share_read()
                if self.on_read:
                    self.on_read(self.share)
                yield data

    def _framed(
        self, frames_in: Callable[[bytes], Sequence[T]]
    ) -> Iterator[tuple[bytes | None, Sequence[T | Frame], bool]]:
        """Each piece, its frames, and whether it is the last. Damage is raised after the last."""
        damage = None
        try:
            for piece in self._pieces():
                data = piece and self._decoder.feed(piece)
                self._contents.add_bytes(data or b"")
                yield data, frames_in(data or b""), False
        except InputError as error:
            damage = error  # the cycle that was under way is still good
        data = self._decoder.feed(b"", final=True)
        self._contents.add_bytes(data)
        yield data, self._framer.feed(data) + self._framer.flush(), True
        if damage:
            raise damage

    def _batches(self) -> Iterator[list[Epoch]]:
        framer = self._framer
        frames_in = framer.feed if self.one_at_a_time else framer.feed_runs
        for data, frames, is_last in self._framed(frames_in):
            for some in ([each] for each in frames) if self.one_at_a_time else [frames]:
                if self.on_frames:
                    self.on_frames(some)
                if not self._has_cycles:
                    self._contents.add_frames(some)
                yield self._noted(self.assembler.feed(some))
            if is_last:
                yield self._noted(self.assembler.flush())
            elif data is None and not framer.held and isinstance(self.assembler, LiveAssembler):
                yield self._noted(self.assembler.pause())

    def _noted(self, epochs: list[Epoch]) -> list[Epoch]:
        self._has_cycles |= bool(epochs)
        return epochs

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

    def _until_dated(self, epochs: Iterator[Epoch], limit: int | None) -> Iterator[Epoch]:
        """The epochs up to the first fix with a date; or up to the first fix, if none has one."""
        first_day = None
        for epoch, midnights in _with_midnights(epochs):
            if epoch.fix == "none" or epoch.time_ms is None:
                yield epoch
                continue
            if epoch.date or not (first_day := first_day or self._first_day(limit)):
                yield epoch
                return
            yield epoch._replace(date=first_day + dt.timedelta(days=midnights))

    def _first_day(self, limit: int | None) -> dt.date | None:
        """The date of the first fix, from a second reading that stops at the first date."""
        fixes = (each for each in self._read_again() if each.fix != "none")
        for epoch, midnights in _with_midnights(islice(fixes, limit)):
            if epoch.date and epoch.time_ms is not None:
                return epoch.date - dt.timedelta(days=min(midnights, epoch.date.toordinal() - 1))
        return None

    def _until_datum(self, epochs: Iterator[Epoch]) -> Iterator[Epoch]:
        first = next((e for e in islice(self._read_again(), _SEARCH_CYCLES) if e.datum), None)
        for epoch in epochs if first else ():
            if first is None or epoch.datum:
                yield epoch
                return
            yield epoch._replace(datum=first.datum, datum_offset=first.datum_offset)

    def _read_again(self) -> Iterator[Epoch]:
        """Nothing for a named pipe or a device, which can be read only once."""
        if isinstance(self._source, int) or not self._source.is_file():
            return
        again = LogReader(self._source, self._codecs, self._dialect, self.assembler.talkers.chosen)
        again.on_read = self.on_read
        with suppress(InputError):  # the first reading will come to the damage, and report it
            yield from chain.from_iterable(again._batches())


def _with_midnights(epochs: Iterator[Epoch]) -> Iterator[tuple[Epoch, int]]:
    """Each epoch, with the number of midnights since the first fix."""
    midnights, last_ms = 0, None
    for epoch in epochs:
        if epoch.fix != "none" and epoch.time_ms is not None:
            midnights += last_ms is not None and last_ms - epoch.time_ms > DAY_MS // 2
            last_ms = epoch.time_ms
        yield epoch, midnights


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
