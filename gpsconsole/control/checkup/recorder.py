"""Recording a line's traffic, and blanking all that a family's allow-list does not name."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import accumulate
from typing import NamedTuple

from gpsconsole.link.worker import Worker
from gpsconsole.receivers.contract.blanking import is_standard
from gpsconsole.receivers.contract.trials import Trials
from gpsconsole.storage.trace import Direction, Event, spelt
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.lines import TextFrame
from gpsconsole.wire.nmea import Sentence

_MOST_SHOWN = 12
_CATCH_UP_S = 0.2
_SENTENCE = re.compile(rb"(\$[A-Z][A-Z0-9]{2,11},[ -#%-)+-~]*\*[0-9A-Fa-f]{2}\r\n)")


class _Piece(NamedTuple):
    size: int
    frame: Frame | None
    """None for damaged bytes, which cannot be blanked."""
    blanked: bytes | None
    """With the line ends that follow it. None if it is left out."""
    direction: Direction = "received"


class _Passage(NamedTuple):
    ms: int
    is_sent: bool
    data: bytes


class Exchange(NamedTuple):
    """Blanked, since people paste it into bug reports."""

    sent: tuple[bytes, ...] = ()
    received: tuple[bytes, ...] = ()


class Recorder:
    def __init__(self, line: Worker, trials: Trials) -> None:
        self._line = line
        self._trials = trials
        self._passages: list[_Passage] = []
        self._began = 0.0
        self.timeouts_ms: list[int] = []
        self.history_ms: list[int] = []

    @contextmanager
    def recording(self) -> Iterator[None]:
        line, self._began = self._line, self._line.clock.now()

        def note(is_sent: bool) -> Callable[[bytes], None]:
            return lambda data: self._passages.append(_Passage(self._ms, is_sent, data))

        line.drop_unfinished()
        with (
            line.sent.calling(note(True)),
            line.received.calling(note(False)),
            line.timed_out.calling(lambda nothing: self.timeouts_ms.append(self._ms)),
        ):
            yield

    @property
    def _ms(self) -> int:
        return round(1000 * (self._line.clock.now() - self._began))

    async def after_history(self) -> None:
        """After a write to the history, which may be slow: catch up, and note the time."""
        await self._line.pause(_CATCH_UP_S)
        self.history_ms.append(self._ms)

    @property
    def position(self) -> int:
        """For `exchange_since`."""
        return len(self._passages)

    def exchange_since(self, position: int, with_output: bool) -> Exchange:
        """The first commands, and the replies. `with_output` adds one of each periodic message."""
        passages = self._passages[position:]
        commands = (self.blanked_command(each.data) for each in passages if each.is_sent)
        sent = [each for each in commands if each]
        pieces = self._pieces(b"".join(each.data for each in passages if not each.is_sent))
        name_of = self._line.codecs.name_of
        heard = [(each.frame, each.blanked) for each in pieces if each.frame and each.blanked]
        counts = Counter(name_of(frame) for frame, _ in heard)
        replies, output = [], {}
        for frame, data in heard:
            standard = isinstance(frame, Sentence) and is_standard(frame.fields)
            if standard or counts[name_of(frame)] > 2 * len(sent):
                output[name_of(frame)] = data
            else:
                replies.append(data)
        received = [*dict.fromkeys(replies), *(output.values() if with_output else ())]
        return Exchange(tuple(dict.fromkeys(sent))[:_MOST_SHOWN], tuple(received[:_MOST_SHOWN]))

    def blanked_command(self, data: bytes) -> bytes | None:
        """None if any part of it is left out."""
        parts = [each.blanked for each in self._pieces(data)]
        return self._trials.blanked_words(data) if None in parts else b"".join(filter(None, parts))

    def events(self) -> list[Event]:
        numbered: list[tuple[int, Event]] = []
        reads = [n for n, each in enumerate(self._passages) if not each.is_sent]
        ends = list(accumulate(len(self._passages[n].data) for n in reads))
        at = 0
        for piece in self._pieces(b"".join(self._passages[n].data for n in reads)):
            n = reads[bisect_left(ends, at + (len(piece.frame.raw) if piece.frame else piece.size))]
            data = spelt(piece.blanked) if piece.blanked else piece.size
            numbered.append((n, Event(self._passages[n].ms, piece.direction, data)))
            at += piece.size
        for n, (ms, is_sent, raw) in enumerate(self._passages):
            if is_sent:
                command = self.blanked_command(raw)
                numbered.append((n, Event(ms, "sent", spelt(command) if command else len(raw))))
        return [event for _, event in sorted(numbered, key=lambda each: each[0])]

    def reads(self) -> list[tuple[int, int]]:
        reads = [each for each in self._passages if not each.is_sent]
        earlier = [0, *(each.ms for each in reads)]
        return [(each.ms - ms, len(each.data)) for each, ms in zip(reads, earlier, strict=False)]

    def _pieces(self, stream: bytes) -> Iterator[_Piece]:
        """They cover all of `stream`."""
        framer, at = Framer(self._line.codecs), 0
        for frame in (*framer.feed(stream), *framer.flush()):
            start = stream.index(frame.raw, at)
            yield from _between_frames(stream[at:start])
            at = end = start + len(frame.raw)
            is_line = isinstance(frame, Sentence | TextFrame)
            while is_line and stream[at : at + 1] in (b"\r", b"\n"):
                at += 1
            blanked = self._trials.blanked(frame)
            yield _Piece(at - start, frame, blanked and blanked + stream[end:at])
        yield from _between_frames(stream[at:])


def _between_frames(data: bytes) -> Iterator[_Piece]:
    """Drivers tell a damaged sentence from noise, so a trace does too."""
    for n, part in enumerate(_SENTENCE.split(data)):
        if part.strip(b"\r\n"):
            yield _Piece(len(part), None, None, "bad-checksum" if n % 2 else "noise")
        elif part:
            yield _Piece(len(part), None, part)
