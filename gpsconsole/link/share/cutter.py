"""Cutting a line's bytes at the ends of its messages, without changing any."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from gpsconsole.link.worker import Worker
from gpsconsole.wire.codec import Frame

_LINE_END = re.compile(rb"\r*\n?")
_PAUSE_S = 0.15
_MOST_HELD = 16_384


class Piece(NamedTuple):
    data: bytes
    is_message: bool
    """False for what lies between messages, such as a protocol that we do not know."""
    frame: Frame | None = None


class MessageCutter:
    """Passes nothing on before the first whole message, nor after a loss or a change of speed
    until the next one. What comes in between is noise, or the rest of a message.
    """

    def __init__(self, line: Worker, emit: Callable[[list[Piece]], None]) -> None:
        self._line = line
        self._emit = emit
        self._held = b""
        self._frames: deque[Frame] = deque()
        """Messages that the framer has found, and that are still in `_held`."""
        self._in_step = False
        self._settings = line.baud, line.character_format
        self._awaiting_pause = False

    @contextmanager
    def running(self) -> Iterator[None]:
        line = self._line
        with (
            line.received.calling(self._on_bytes),
            line.frames.calling(self._on_frames),
            line.ended.calling(lambda error: self._start_over()),
        ):
            try:
                yield
            finally:
                self._start_over()

    def _on_bytes(self, data: bytes) -> None:
        settings = self._line.baud, self._line.character_format
        if settings != self._settings:
            self._settings = settings
            self._start_over()
        if len(self._held) > _MOST_HELD:
            self._release_all()
        self._held += data
        self._release_messages()
        if not self._awaiting_pause:
            self._await_pause()

    def _on_frames(self, frames: list[Frame]) -> None:
        self._frames.extend(frames)
        self._release_messages()

    def _await_pause(self) -> None:
        line = self._line
        left_s = line.last_byte_at + _PAUSE_S + line.wire_time(3) - line.clock.now()
        self._awaiting_pause = left_s > 1e-6
        if self._awaiting_pause:
            line.clock.call_later(left_s, self._await_pause)
        else:
            self._release_all()

    def _release_messages(self, wait_for_line_end: bool = True) -> None:
        held, done, pieces = self._held, 0, []
        while self._frames:
            raw = self._frames[0].raw
            if (start := held.find(raw, done)) >= 0:
                end = start + len(raw)
                if raw.isascii() and (line_end := _LINE_END.match(held, end)):
                    end = line_end.end()
                    if wait_for_line_end and end == len(held) and not held.endswith(b"\n"):
                        break
                if self._in_step and start > done:
                    pieces.append(Piece(held[done:start], is_message=False))
                pieces.append(Piece(held[start:end], is_message=True, frame=self._frames[0]))
                done, self._in_step = end, True
            self._frames.popleft()
        self._held = held[done:]
        if pieces:
            self._emit(pieces)

    def _release_all(self) -> None:
        self._release_messages(wait_for_line_end=False)
        if not self._in_step:
            self._held = self._held[-_MOST_HELD // 2 :]  # a first message may be under way
        elif self._held:
            rest, self._held = self._held, b""
            self._emit([Piece(rest, is_message=False)])

    def _start_over(self) -> None:
        self._release_messages(wait_for_line_end=False)
        self._held, self._in_step = b"", False
