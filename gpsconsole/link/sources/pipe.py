"""Standard input or a named pipe, at whatever pace its writer keeps."""

import asyncio
import os
import threading
from contextlib import suppress

from gpsconsole.link.transport import Sink, Transport
from gpsconsole.wire.logs import LogDecoder


class Pipe(Transport):
    unwritable = "Nothing can be sent to a pipe. Name the receiver's port instead."
    live = False

    def __init__(self, name: str, opened: int | str) -> None:
        """`opened` is a file descriptor, or the path of a named pipe."""
        self.name = name
        self._opened = opened
        self._closed = False

    async def open(self, sink: Sink) -> None:
        # A daemon, because a read from a pipe cannot be interrupted.
        loop = asyncio.get_running_loop()
        threading.Thread(target=self._read, args=(sink, loop), daemon=True).start()

    def _read(self, sink: Sink, loop: asyncio.AbstractEventLoop) -> None:
        decoder, taken = LogDecoder(), threading.Semaphore(2)

        def deliver(data: bytes) -> None:
            if not self._closed:
                sink.data(data)
            taken.release()

        with suppress(RuntimeError):  # the loop has closed
            with suppress(OSError):
                source = self._opened
                fd = source if isinstance(source, int) else os.open(source, os.O_RDONLY)
                while not self._closed and (data := os.read(fd, 4096)):
                    taken.acquire()  # a fast writer waits, rather than fill our memory
                    loop.call_soon_threadsafe(deliver, decoder.feed(data))
            loop.call_soon_threadsafe(deliver, decoder.feed(b"", final=True))
            loop.call_soon_threadsafe(sink.ended, None)

    async def close(self) -> None:
        self._closed = True
