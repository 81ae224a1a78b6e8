"""Sharing through a pseudo-terminal, for a program that can only open a serial port.

We hold only the master. Reading it then tells whether a client has the other end open, so nothing
piles up while there is none, and a client never begins with old positions. POSIX only.
"""

import asyncio
import os
import termios
import tty
from contextlib import ExitStack, suppress
from pathlib import Path

from gpsconsole.host.links import linked
from gpsconsole.link.share.cutter import Piece
from gpsconsole.link.share.outlet import Address, ClientStream, Outlet
from gpsconsole.model.errors import InputError

_POLL_S = 0.1
_MOST_READS = 16  # at a time, so that a client that floods us cannot take our time


class PtyOutlet(Outlet):
    def __init__(self, address: Address) -> None:
        super().__init__(address)
        self._cleanup = ExitStack()
        self._client: ClientStream | None = None
        self._unsent = b""
        self._told_slow = False

    @property
    def clients(self) -> int:
        return 0 if self._client is None else 1

    async def open(self) -> None:
        with ExitStack() as cleanup:
            try:
                self._master, slave = os.openpty()
            except OSError as error:
                raise InputError(
                    f"Cannot open a pseudo-terminal: {error.strerror}. Share to tcp://:PORT."
                ) from None
            cleanup.callback(os.close, self._master)
            self._device = os.ttyname(slave)
            tty.setraw(slave)
            os.close(slave)
            os.set_blocking(self._master, False)
            cleanup.enter_context(linked(Path(self.address.target), self._device))
            cleanup.callback(asyncio.create_task(self._keep_polling()).cancel)
            self._cleanup = cleanup.pop_all()

    def send(self, pieces: list[Piece]) -> None:
        self._look_for_client()
        if self._client is None:
            return
        self._unsent += self._client.bytes_of(pieces)
        with suppress(OSError):
            while self._unsent:
                self._unsent = self._unsent[os.write(self._master, self._unsent) :]
        if self._client.is_too_slow(len(self._unsent)):
            # Such a client cannot be disconnected, so its backlog is dropped instead.
            self._discard_backlog()
            self._client = ClientStream()
            if not self._told_slow:
                self.notices.send(f"The reader of {self.address} does not keep up, and loses data.")
            self._told_slow = True

    def close(self) -> None:
        self._cleanup.close()
        self._client = None

    async def _keep_polling(self) -> None:
        while True:
            self.send([])
            await asyncio.sleep(_POLL_S)

    def _look_for_client(self) -> None:
        """Also throws away what the client has written."""
        try:
            present = all(os.read(self._master, 4096) for _ in range(_MOST_READS))
        except BlockingIOError:
            present = True
        except OSError:
            present = False
        if present != bool(self._client):
            self._client = ClientStream() if present else None
            if not present:
                self._discard_backlog(reset_modes=True)
                self._told_slow = False
            self.changed.send(None)

    def _discard_backlog(self, reset_modes: bool = False) -> None:
        self._unsent = b""
        with suppress(OSError, termios.error):
            slave = os.open(self._device, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            try:
                termios.tcflush(slave, termios.TCIFLUSH)
                if reset_modes:
                    tty.setraw(slave, termios.TCSANOW)
            finally:
                os.close(slave)
