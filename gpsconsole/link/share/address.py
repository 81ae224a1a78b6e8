"""What a --share argument names."""

import os
from typing import Literal, NamedTuple
from urllib.parse import urlsplit

from gpsconsole.host.files import typed_path
from gpsconsole.link.sources.caster_address import is_caster, parse_caster, without_password
from gpsconsole.model.errors import InputError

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
