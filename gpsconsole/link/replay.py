"""A log played at the pace of its own time stamps, with pause, speed and seek."""

import asyncio
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from gpsconsole.host.clock import Clock, wake
from gpsconsole.link.compression import open_log
from gpsconsole.link.transport import Sink, Transport
from gpsconsole.model.epoch import DAY_MS
from gpsconsole.model.errors import GpsConsoleError, LinkLostError
from gpsconsole.model.signal import Signal
from gpsconsole.wire.codec import Codecs
from gpsconsole.wire.epochs import Assembler
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.logs import LogDecoder

SPEEDS = (0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 100.0)
_CHUNK = 512
_SKIP = 65_536
_LONGEST_GAP_S = 5.0
_LAST_CYCLES = 8192  # a seek to the end leaves this much, so that there is something to show


class Replay(Transport):
    unwritable = "Nothing can be sent to a log file. Name the receiver's port instead."
    live = False

    def __init__(self, path: Path, clock: Clock, codecs: Codecs) -> None:
        self.name = str(path)
        self.speed = 1.0
        self.paused = False
        self.finished = False
        self.jumped: Signal[None] = Signal()
        self._path = path
        self._clock = clock
        self._codecs = codecs
        self._size = self._offset = 0
        self._sink: Sink | None = None
        self._playing: asyncio.Task[None] | None = None
        self._measuring: asyncio.Task[None] | None = None
        self._compressed = False
        self._wakeup: asyncio.Future[None] | None = None

    @property
    def position(self) -> float:
        """From 0 to 1."""
        return 1.0 if self.finished else min(1.0, self._offset / max(self._size, 1))

    async def open(self, sink: Sink) -> None:
        with open_log(self._path) as file:
            self._compressed = not isinstance(file, io.BufferedReader)
            self._size = self._path.stat().st_size
        if self._compressed:
            self._measuring = asyncio.create_task(self._measure())
        self._sink = sink
        self._play_from(0)

    async def _measure(self) -> None:
        """A compressed log's length is known only once it has been read through."""
        size = 0
        with suppress(GpsConsoleError), open_log(self._path) as file:
            while data := file.read1(_SKIP):
                size += len(data)
                self._size = max(self._size, size)
                await asyncio.sleep(0)
            self._size = size

    async def close(self) -> None:
        for task in (self._playing, self._measuring):
            if task:
                task.cancel()
        self._sink = None

    def pause(self, paused: bool) -> None:
        self.paused = paused
        wake(self._wakeup)

    def change_speed(self, steps: int) -> None:
        self.speed = SPEEDS[min(max(SPEEDS.index(self.speed) + steps, 0), len(SPEEDS) - 1)]

    def seek(self, position: float) -> None:
        """Go to a fraction of the file. While paused, it shows the cycle there."""
        last = max(self._size - _LAST_CYCLES, int(self._size * 0.9))
        self.jumped.send(None)
        self._play_from(min(max(int(position * self._size), 0), last) // 4 * 4)

    def _play_from(self, offset: int) -> None:
        if self._playing:
            self._playing.cancel()
        self._offset, self.finished = offset, False
        if self._sink:
            self._playing = asyncio.create_task(self._play(self._sink, offset))

    async def _play(self, sink: Sink, offset: int) -> None:
        try:
            with open_log(self._path) as file:
                if not self._compressed:
                    file.seek(offset)
                while file.tell() < offset and file.read1(min(offset - file.tell(), _SKIP)):
                    await asyncio.sleep(0)
                cut_cycle = offset > 0
                for data, gap_s in self._cycles(file):
                    if cut_cycle:
                        cut_cycle = not gap_s
                        await asyncio.sleep(0)
                        continue
                    sink.data(data)
                    await self._wait(gap_s)
        except GpsConsoleError as error:
            sink.ended(LinkLostError(str(error)))
        else:
            self.finished = True
            sink.ended(None)

    async def _wait(self, gap_s: float) -> None:
        await (self._clock.sleep(gap_s / self.speed) if gap_s else asyncio.sleep(0))
        while gap_s and self.paused:
            self._wakeup = asyncio.get_running_loop().create_future()
            await self._wakeup

    def _cycles(self, file: io.BufferedIOBase) -> Iterator[tuple[bytes, float]]:
        """The log's bytes in pieces, each with the time to wait after it."""
        decoder, framer, assembler = (
            LogDecoder(),
            Framer(self._codecs, dollar_optional=True),
            Assembler(None, self._codecs),
        )
        starts = (b"$", *(framing.sync for framing in self._codecs.framings))
        frame_start = re.compile(b"(?=%s)|(?<=\n)" % b"|".join(map(re.escape, starts)))
        next_begins = 0  # where in `cycle` the messages of the next fix begin, once that is known
        cycle, rest, last_ms, more = b"", b"", None, True
        while more:
            chunk = file.read1(_CHUNK)
            more, self._offset = bool(chunk), file.tell()
            pieces = frame_start.split(rest + decoder.feed(chunk, final=not more))
            rest = pieces.pop() if more and len(pieces[-1]) < 2 * _CHUNK else b""
            for piece in pieces:
                boundaries, begun = assembler.boundaries, len(framer.held)
                ended = assembler.feed(framer.feed(piece))
                if assembler.boundaries != boundaries:
                    next_begins = max(len(cycle) - begun, 0)
                cycle += piece
                if ended:
                    time_ms = ended[-1].time_ms
                    known = time_ms is not None and last_ms is not None
                    gap_s = ((time_ms or 0) - (last_ms or 0)) % DAY_MS / 1000 if known else 1.0
                    end = next_begins or len(cycle)
                    yield cycle[:end], gap_s if 0 < gap_s <= _LONGEST_GAP_S else 1.0
                    cycle, last_ms, next_begins = cycle[end:], time_ms, 0
            if len(cycle) > _LAST_CYCLES or not more:
                yield cycle, 0
                cycle, next_begins = b"", 0
