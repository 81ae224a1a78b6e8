"""The last few thousand messages in both directions. They become text only when shown."""

from collections import deque
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import islice
from typing import NamedTuple

from gpsconsole.control.connection.line_view import LineView
from gpsconsole.host.clock import Clock
from gpsconsole.link.logs.reader import Place
from gpsconsole.link.logs.replay import Replay
from gpsconsole.model.epoch import DAY_MS
from gpsconsole.model.signal import Signal
from gpsconsole.model.text import counted, show_bytes, visible
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire.binary import BinaryFrame
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.lines import TextFrame

MOST_LINES = 5000
_NOISE_EVERY_S = 1.0
_ANY_MIDNIGHT = datetime(2000, 1, 1, tzinfo=UTC)


class Line(NamedTuple):
    at: datetime | None
    """When it came. In a log, the time of day of its cycle, or None while the log has told none."""
    sent: bool
    content: Frame | bytes | str
    """A frame, or sent bytes that form none, or a remark on noise."""
    place: Place | None = None
    """Where it is in a log."""

    @property
    def text(self) -> str:
        return text_of(self.content)


def text_of(content: Frame | bytes | str) -> str:
    if isinstance(content, str):
        return content
    if isinstance(content, BinaryFrame) and not isinstance(content, TextFrame):
        return f"{content.framing.title(content)}  {content.raw.hex(' ').upper()}"
    if isinstance(content, bytes):
        return visible(content.decode()) if content.isascii() else show_bytes(content)
    return visible(content.raw.decode("latin-1").replace("\t", " "))


class Filter:
    """A line passes if it has any of the words, and none of those with a minus in front."""

    def __init__(self, typed: str = "") -> None:
        self.typed = " ".join(typed.split())
        words = typed.lower().split()
        self._wanted = [word for word in words if not word.startswith("-")]
        self._unwanted = [word[1:] for word in words if word.startswith("-") and word[1:]]

    def passes(self, line: Line) -> bool:
        if not self.typed:
            return True
        text = f"{'sent' if line.sent else 'received'} {line.text.lower()}"
        wanted = not self._wanted or any(word in text for word in self._wanted)
        return wanted and not any(word in text for word in self._unwanted)


class TrafficLog:
    def __init__(self, port: LineView, clock: Clock, replay: Replay | None = None) -> None:
        self.lines: deque[Line] = deque(maxlen=MOST_LINES)
        self.total = 0
        self.cleared: Signal[None] = Signal()
        """A seek in a log has emptied it."""
        self._port, self._clock, self._replay = port, clock, replay
        self._noise_due_s: float | None = 0.0
        self._junk = self._bad = 0
        self._watching = False
        port.frames.add(partial(self._add, False))
        port.sent.add(self._add_sent)
        if replay:
            replay.epochs.add(lambda epoch: self._sum_up_noise_of_log())
            port.ended.add(lambda error: self._sum_up_noise())
            replay.jumped.add(self._clear)
        else:
            port.received.add(self._watch_for_noise)

    def since(self, total: int) -> list[Line]:
        """The lines that have come since `self.total` had this value."""
        return [*islice(reversed(self.lines), self.total - total)][::-1]

    def _add(self, sent: bool, contents: list[Frame] | list[bytes] | list[str]) -> None:
        at, place = self._now(), self._replay.place if self._replay else None
        self.lines += [Line(at, sent, content, place) for content in contents]
        self.total += len(contents)

    def _now(self) -> datetime | None:
        if not self._replay:
            return self._clock.utc()
        at_ms = self._replay.at_ms
        return None if at_ms is None else _ANY_MIDNIGHT + timedelta(milliseconds=at_ms % DAY_MS)

    def _clear(self, nothing: None) -> None:
        self.lines.clear()
        self._noise_due_s = None
        self.cleared.send(None)

    def _add_sent(self, data: bytes) -> None:
        frames = Framer(codecs()).feed(data)
        whole = b"".join(frame.raw for frame in frames) in (data, data.rstrip(b"\r\n"))
        self._add(True, frames if frames and whole else [data])

    def _watch_for_noise(self, data: bytes) -> None:
        if not self._watching:
            self._watching = True
            self._clock.call_later(_NOISE_EVERY_S, self._sum_up_noise)

    def _sum_up_noise_of_log(self) -> None:
        """Once in each of the log's seconds. What a seek passed through is not counted."""
        now_s, counts = self._port.data_time_s, self._port.counts
        if self._noise_due_s is None:
            self._junk, self._bad = counts.junk_bytes, counts.bad_checksums
        elif now_s < self._noise_due_s:
            return
        self._noise_due_s = now_s + _NOISE_EVERY_S - 1e-6
        self._sum_up_noise()

    def _sum_up_noise(self) -> None:
        counts, self._watching = self._port.counts, False
        junk, bad = counts.junk_bytes - self._junk, counts.bad_checksums - self._bad
        self._junk, self._bad = counts.junk_bytes, counts.bad_checksums
        words = [f"{counted(junk, 'byte')} outside any message"] if junk > 0 else []
        if bad > 0:
            words.append(counted(bad, "bad checksum"))
        if words:
            self._add(False, [f"noise in the last second: {', '.join(words)}"])
