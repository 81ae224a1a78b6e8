"""Reading a log at full speed. Nothing here needs an event loop, so `watch FILE` starts at once."""

import datetime as dt
import io
import os
import select
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import cast

from gpsconsole.link.logs.compression import open_measured_log, unpacked
from gpsconsole.link.logs.contents import LogContents
from gpsconsole.link.logs.notes import NO_NOTES, Annotator, Notes
from gpsconsole.model.epoch import DAY_MS, Epoch, with_rollover_undone
from gpsconsole.model.errors import InputError
from gpsconsole.wire.codec import Codecs, Dialect, Frame
from gpsconsole.wire.epochs import Assembler
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.live_epochs import LiveAssembler
from gpsconsole.wire.logs import LogDecoder, compression_of
from gpsconsole.wire.rtcm3 import is_rtcm
from gpsconsole.wire.runs import Run, UncheckedRun

_CHUNK = 8192  # the fastest for frames: few enough at once to stay in the processor's cache
_CHUNK_OF_RUNS = 32_768  # runs take less room
_SEARCH_CYCLES = 120


def log_bytes(
    path: Path, on_read: Callable[[float], object] | None = None, piece_size: int = _CHUNK
) -> Iterator[bytes]:
    """The bytes as the receiver sent them: unpacked, and without a text editor's encoding.

    `on_read` is told after each piece how much of the file has been read, from 0 to 1.
    """
    with open_measured_log(path) as (file, share_read):
        for data in _decoded(iter(lambda: file.read1(piece_size), b"")):
            if on_read:
                on_read(share_read())
            yield data


def piped_bytes(fd: int, pause_s: Callable[[], float]) -> Iterator[bytes | None]:
    """As `log_bytes`. None stands for a silence of `pause_s`; Windows cannot wait for one."""
    with io.BufferedReader(io.FileIO(fd, closefd=False), _CHUNK) as file:
        if compression_of(file.peek(6)):
            with unpacked(file, "The input") as log:
                yield from _decoded(iter(lambda: log.read1(_CHUNK), b""))
            return
        decoder = LogDecoder()
        while data := file.read1(_CHUNK):
            yield decoder.feed(data)
            if os.name == "posix" and not select.select([fd], [], [], pause_s())[0]:
                yield None
        yield decoder.feed(b"", final=True)


def _decoded(pieces: Iterable[bytes]) -> Iterator[bytes]:
    decoder = LogDecoder()
    yield from map(decoder.feed, pieces)
    yield decoder.feed(b"", final=True)


class Log:
    """A file, or the file descriptor of a pipe, to be read once."""

    def __init__(
        self,
        source: Path | int,
        codecs: Codecs,
        *,
        dialect: Dialect | None = None,
        talker: str | None = None,
        notes: Notes | None = NO_NOTES,
    ) -> None:
        """`notes` are as `read_notes` gives them."""
        self.annotator = Annotator(source, notes)
        self.on_read: Callable[[float], object] | None = None
        """As for `log_bytes`. It may raise, to stop the reading."""
        self.on_frames: Callable[[list[Frame]], None] | None = None
        """Is given the frames, before the epochs that they end are put out."""
        self.one_at_a_time = False
        """Gives `on_frames` nothing from beyond the latest epoch, which is slower."""
        self._source = source
        self._codecs, self._dialect, self._talker = codecs, dialect, talker
        self._name = "The input" if isinstance(source, int) else str(source)
        self._contents = LogContents(self._name, codecs)
        self._framer = Framer(codecs, dollar_optional=True)
        self._has_cycles = self._corrects_all = False
        # The writer of a pipe may be a live receiver, so a pause ends a cycle.
        self._live = (
            LiveAssembler(dialect, codecs, talker, eager=False) if isinstance(source, int) else None
        )
        self._assembler = self._live or Assembler(dialect, codecs, talker)

    def epochs(self, for_track: bool = False, today: dt.date | None = None) -> Iterator[Epoch]:
        """In a file, the fixes before the first date get theirs from it, if it comes soon.

        `for_track`: however late the date comes; and the first datum holds for them too.
        With `today`, a week rollover is undone even if nothing confirms it.
        """
        epochs: Iterator[Epoch] = chain.from_iterable(self._batches())
        if isinstance(self._source, Path):
            epochs = chain(self._until_dated(epochs, None if for_track else _SEARCH_CYCLES), epochs)
        epochs, self._corrects_all = map(self.annotator.annotated, epochs), bool(today)
        if for_track:
            epochs = chain(self._until_datum(epochs), epochs)
        return (with_rollover_undone(each, today) for each in epochs) if today else epochs

    def remarks(self) -> list[str]:
        """What the user should know about the part that has been read."""
        remarks, counts = self._assembler.remarks() + self.annotator.remarks, self._framer.counts
        if counts.bad_checksums:
            remarks.append(
                f"Skipped for a wrong checksum: {counts.bad_checksums:,} of the log's messages."
            )
        if counts.junk_bytes > 20 * counts.frames and (foreign := self._contents.foreign()):
            remarks.append(f"The log also holds {foreign.name}, which was skipped.")
        return remarks

    def command_line_hints(self) -> list[str]:
        hints = self._assembler.command_line_hints()
        if (date := self.annotator.possible_date) and not self._corrects_all:
            rollover_hint = f"If the log is really from {date}, give --correct-rollover."
            hints.append(rollover_hint)
        return hints

    def require_cycles(self) -> None:
        """After the whole log has been read: raise InputError, with the reason, if it gave none."""
        if self._has_cycles:
            return
        talkers = self._assembler.talkers
        if talkers.chosen and talkers.others:
            raise InputError(
                f"{self._name} has no position from talker {talkers.chosen}. "
                f"Choose one of: {', '.join(sorted(talkers.others))}."
            )
        raise InputError(self._contents.explain(self._framer.counts.bad_checksums))

    def sample(self, size: int) -> list[Frame]:
        """The first frames, `size` or more. Raises InputError if none is a receiver's."""
        frames: list[Frame] = []
        for data in self._pieces():
            self._contents.add_bytes(data or b"")
            frames += self._framer.feed(data or b"")
            if len(frames) > size:
                break
        frames += self._framer.flush()
        self._contents.add_frames(frames)
        if all(map(is_rtcm, frames)):
            self.require_cycles()
        return frames

    def _pieces(self) -> Iterator[bytes | None]:
        if isinstance(self._source, Path):
            return log_bytes(
                self._source, self.on_read, _CHUNK if self.on_frames else _CHUNK_OF_RUNS
            )
        live = cast(LiveAssembler, self._live)
        return piped_bytes(self._source, lambda: live.pause_s)

    def _batches(self) -> Iterator[list[Epoch]]:
        framer, assembler, damage = self._framer, self._assembler, None
        try:
            for data in self._pieces():
                if data is not None:
                    self._contents.add_bytes(data)
                    if self.one_at_a_time:
                        yield from (self._read_frames([each]) for each in framer.feed(data))
                    elif self.on_frames:
                        yield self._read_frames(framer.feed(data))
                    else:
                        yield self._read(framer.feed_runs(data))
                elif self._live and not framer.held:
                    yield self._noted(self._live.pause())
        except InputError as error:
            damage = error  # the cycle that was under way is still good
        yield self._read_frames(framer.flush())
        yield self._noted(assembler.flush())
        if damage:
            raise damage

    def _read_frames(self, frames: list[Frame]) -> list[Epoch]:
        if self.on_frames:
            self.on_frames(frames)
        return self._read(frames)

    def _read(self, frames: Sequence[Frame | Run | UncheckedRun]) -> list[Epoch]:
        epochs = self._noted(self._assembler.feed(frames))
        if not self._has_cycles:
            self._contents.add_frames(frames)
        return epochs

    def _noted(self, epochs: list[Epoch]) -> list[Epoch]:
        self._has_cycles |= bool(epochs)
        return epochs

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
        again = Log(self._source, self._codecs, dialect=self._dialect, talker=self._talker)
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
