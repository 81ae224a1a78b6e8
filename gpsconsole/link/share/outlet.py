"""What all outlets have in common. No outlet ever waits for a client."""

import time
from abc import ABC, abstractmethod
from itertools import dropwhile

from gpsconsole.link.share.address import Address
from gpsconsole.link.share.cutter import Piece
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.model.signal import Signal

_MOST_BEHIND_BYTES = 128_000
_MOST_BEHIND_S = 10.0
_BURST_S = 1.0  # after a stall of our own, much comes at once, which is not the client's fault


class Outlet(ABC):
    def __init__(self, address: Address) -> None:
        self.address = address
        self.changed: Signal[None] = Signal()
        """The number of clients is different."""
        self.notices: Signal[str] = Signal()
        self.news: Signal[str] = Signal()
        """Unlike `notices`, nothing is wrong."""
        self.failed: Signal[GpsConsoleError] = Signal()
        """It has given up."""

    @property
    @abstractmethod
    def clients(self) -> int | None:
        """None where they cannot be counted."""

    @abstractmethod
    async def open(self) -> None:
        """Raises InputError, and then leaves nothing behind."""

    @abstractmethod
    def send(self, pieces: list[Piece]) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


class ClientStream:
    """One client's place in the stream."""

    def __init__(self) -> None:
        self._started = False
        self._behind_since: float | None = None

    def bytes_of(self, pieces: list[Piece]) -> bytes:
        """The first bytes that a client gets are the start of a message."""
        if not self._started:
            pieces = list(dropwhile(lambda piece: not piece.is_message, pieces))
            self._started = bool(pieces)
        return b"".join(piece.data for piece in pieces)

    def is_too_slow(self, unsent: int) -> bool:
        """`unsent` counts the bytes for which the system's own buffers had no room."""
        if not unsent:
            self._behind_since = None
            return False
        self._behind_since = self._behind_since or time.monotonic()
        allowed_s = _BURST_S if unsent > _MOST_BEHIND_BYTES else _MOST_BEHIND_S
        return time.monotonic() - self._behind_since >= allowed_s
