"""What a --share argument names, and what all outlets have in common. None waits for a client."""

import os
import time
from abc import ABC, abstractmethod
from itertools import dropwhile
from typing import Literal, NamedTuple
from urllib.parse import urlsplit

from gpsconsole.host.files import typed_path
from gpsconsole.link.share.cutter import Piece
from gpsconsole.link.sources.caster_address import is_caster, parse_caster, without_password
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.model.signal import Signal

_MOST_BEHIND_BYTES = 128_000
_MOST_BEHIND_S = 10.0
_BURST_S = 1.0  # after a stall of our own, much comes at once, which is not the client's fault
FORMS = "tcp://[HOST]:PORT, udp://HOST:PORT, pty:PATH or ntrip://HOST/MOUNT"
_LOOPBACK = "127.0.0.1"


class Address(NamedTuple):
    kind: Literal["tcp", "udp", "pty", "caster"]
    target: str
    """The host, or the absolute path, or the address of the caster's mount."""
    port: int = 0
    only_rtcm: bool = False

    def __str__(self) -> str:
        if self.kind == "pty":
            return f"pty:{self.target}"
        if self.kind == "caster":
            return self.target
        host = f"[{self.target}]" if ":" in self.target else self.target
        return f"{self.kind}://{host}:{self.port}{'?only=rtcm' if self.only_rtcm else ''}"


def parse_address(text: str) -> Address:
    text = text.strip()
    scheme, _, rest = text.partition(":")
    scheme = scheme.lower()
    if scheme == "pty" and rest:
        return Address("pty", os.path.normpath(typed_path(rest).absolute()))
    if is_caster(text):
        return Address("caster", str(parse_caster(text, needs_mount=True)), only_rtcm=True)
    shown = repr(without_password(text)[:80])
    if scheme not in ("tcp", "udp") or not rest.startswith("//"):
        raise InputError(f"Cannot share to {shown}. Write {FORMS}.")
    form = "tcp://:10110 or tcp://HOST:PORT" if scheme == "tcp" else "udp://HOST:PORT"
    refusal = InputError(f"{shown} has no valid host and port. Write {form}.")
    try:
        parts = urlsplit(text)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise refusal from None
    extras = parts.path.strip("/") or parts.fragment or "@" in parts.netloc
    if not port or extras or not host.isprintable() or (scheme == "udp" and not host):
        raise refusal
    if parts.query.lower() not in ("", "only=rtcm"):
        raise InputError(f"{shown} has an unknown option. The only one is ?only=rtcm.")
    return Address("tcp" if scheme == "tcp" else "udp", host or _LOOPBACK, port, bool(parts.query))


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
