"""Writing to a pipe or a terminal from a thread, so that a slow reader blocks nobody."""

import os
import threading
from collections import deque
from collections.abc import Callable

BACKLOG_LIMIT = 1_000_000  # bytes
_RETRY_S = 0.1


class BackgroundWriter:
    """Holds up to BACKLOG_LIMIT bytes for the reader. Pieces that do not fit are dropped whole."""

    def __init__(self, connect: Callable[[], int | None]) -> None:
        """`connect` gives a descriptor, which we close, or None while there is no reader yet."""
        self.written = 0
        self.dropped = 0
        """In bytes, like `written`."""
        self.dropped_pieces = 0
        self.error: OSError | None = None
        """Why the writing has ended."""
        self._waiting: deque[bytes] = deque()
        self._waiting_size = 0
        self._closed = False
        self._changed = threading.Condition()
        # A daemon, because a write to a pipe cannot be interrupted.
        threading.Thread(target=self._run, args=(connect,), daemon=True).start()

    def write(self, data: bytes, *, essential: bool = False) -> bool:
        """False if `data` was dropped. An essential piece, such as a footer, always fits."""
        with self._changed:
            if self._waiting_size + len(data) > BACKLOG_LIMIT and not essential:
                self.dropped += len(data)
                self.dropped_pieces += 1
                return False
            if data:
                self._waiting.append(data)
                self._waiting_size += len(data)
                self._changed.notify_all()
            return True

    def drain(self, seconds: float) -> bool:
        """Wait until nothing is left to write. False if the time ran out."""
        with self._changed:
            return self._changed.wait_for(lambda: not self._waiting or bool(self.error), seconds)

    def close(self) -> None:
        """Drop whatever still waits."""
        with self._changed:
            self._closed = True
            self.dropped += self._waiting_size
            self.dropped_pieces += len(self._waiting)
            self._waiting.clear()
            self._waiting_size = 0
            self._changed.notify_all()

    def _run(self, connect: Callable[[], int | None]) -> None:
        try:
            while (descriptor := connect()) is None:
                with self._changed:
                    if self._changed.wait_for(lambda: self._closed, _RETRY_S):
                        return
            try:
                while data := self._next_piece():
                    self._count_written(os.write(descriptor, data))
            finally:
                os.close(descriptor)
        except OSError as error:
            with self._changed:
                self.error = error
                self._changed.notify_all()

    def _next_piece(self) -> bytes:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed)
            return b"" if self._closed else self._waiting[0]

    def _count_written(self, size: int) -> None:
        with self._changed:
            if self._closed:
                return
            self.written += size
            self._waiting_size -= size
            if rest := self._waiting.popleft()[size:]:
                self._waiting.appendleft(rest)
            self._changed.notify_all()
