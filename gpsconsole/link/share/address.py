"""What a --share argument names."""

import os
from typing import Literal, NamedTuple
from urllib.parse import urlsplit

from gpsconsole.host.files import typed_path
from gpsconsole.model.errors import InputError

FORMS = "tcp://[HOST]:PORT, udp://HOST:PORT or pty:PATH"
_LOOPBACK = "127.0.0.1"


class Address(NamedTuple):
    kind: Literal["tcp", "udp", "pty"]
    target: str
    """The host, or the absolute path."""
    port: int = 0

    def __str__(self) -> str:
        if self.kind == "pty":
            return f"pty:{self.target}"
        host = f"[{self.target}]" if ":" in self.target else self.target
        return f"{self.kind}://{host}:{self.port}"


def parse_address(text: str) -> Address:
    text = text.strip()
    scheme, _, rest = text.partition(":")
    scheme = scheme.lower()
    if scheme == "pty" and rest:
        return Address("pty", os.path.normpath(typed_path(rest).absolute()))
    if scheme not in ("tcp", "udp") or not rest.startswith("//"):
        raise InputError(f"Cannot share to {text[:80]!r}. Write {FORMS}.")
    form = "tcp://:10110 or tcp://HOST:PORT" if scheme == "tcp" else "udp://HOST:PORT"
    refusal = InputError(f"{text[:80]!r} has no valid host and port. Write {form}.")
    try:
        parts = urlsplit(text)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise refusal from None
    extras = parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc
    if not port or extras or not host.isprintable() or (scheme == "udp" and not host):
        raise refusal
    return (
        Address("tcp", host or _LOOPBACK, port) if scheme == "tcp" else Address("udp", host, port)
    )
