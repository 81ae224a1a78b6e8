"""What a SOURCE argument names."""

import re
import stat
from pathlib import Path
from typing import Literal, NamedTuple

from gpsconsole.host.files import WINDOWS_PORT
from gpsconsole.link.sources.caster_address import is_caster, without_password
from gpsconsole.model.errors import InputError, SourceError
from gpsconsole.model.text import nearest

SourceKind = Literal["serial", "socket", "rfc2217", "gpsd", "sim", "file", "stdin"]
_SCHEMES: dict[str, SourceKind] = {
    "socket": "socket",
    "rfc2217": "rfc2217",
    "gpsd": "gpsd",
    "sim": "sim",
}
_GPSD_PORT = 2947
# gpsd's own HOST:PORT:DEVICE, in which the host or the port may be empty, or HOST:PORT/dev/x.
_GPSD_DEVICE = re.compile(
    r"(?P<server>(\[[^]]*\]|[^:/\[]*)(:[0-9]*)?):?(?P<device>/.+|(?<=:)[A-Za-z]\w*://.+)"
)


class Source(NamedTuple):
    kind: SourceKind
    text: str
    """As the user gave it."""
    target: str = ""
    """The path, the host, or the simulated model."""
    port: int = 0
    device: str = ""
    """Which of gpsd's receivers."""
    switches: tuple[tuple[str, str], ...] = ()

    @property
    def is_log(self) -> bool:
        return self.kind in ("file", "stdin")


class CorrectionSource(NamedTuple):
    """Where a rover's corrections are to come from."""

    text: str
    """A SOURCE, or a caster's mount."""
    baud: int | None = None
    send_position: bool = False


def parse_source(text: str) -> Source:
    if text == "-":
        return Source("stdin", text)
    if "://" in text:
        return _url(text)
    if WINDOWS_PORT.fullmatch(text):
        return Source("serial", text, text)
    try:
        path = Path(text).expanduser()
        mode = path.stat().st_mode
    except (OSError, ValueError, RuntimeError) as error:
        unusable = isinstance(error, OSError) and not isinstance(error, FileNotFoundError)
        cause = getattr(error, "strerror", None) if unusable else "It does not exist"
        raise SourceError(
            f"Cannot open {without_password(text)}: {cause}. Check the path and the cable.",
            command_line_hint="`gpsconsole ports` lists the serial ports and the simulators.",
        ) from None
    if stat.S_ISDIR(mode):
        raise InputError(f"{text or '.'} is a folder. Name a serial port or a log file.")
    is_port = stat.S_ISCHR(mode) and path.resolve().name not in ("stdin", "null")
    return Source("serial" if is_port else "file", text, str(path))


def _url(text: str) -> Source:
    from urllib.parse import parse_qsl, urlsplit

    text = without_password(text)
    scheme, _, rest = text.partition("://")
    kind = _SCHEMES.get(scheme.lower())
    if is_caster(text):
        hint = "Name the receiver first, and the caster after --corrections."
        raise InputError("A caster is no receiver.", command_line_hint=hint)
    if kind is None:
        raise InputError(
            f"{scheme}:// is no kind of source.{nearest(scheme, _SCHEMES)} "
            "Use socket://HOST:PORT, rfc2217://HOST:PORT, gpsd://HOST or sim://MODEL; "
            "for corrections also ntrip://HOST/MOUNT or ntrip+tls://HOST/MOUNT."
        )
    if kind == "sim":
        model, _, query = rest.partition("?")
        switches = tuple(parse_qsl(query, keep_blank_values=True))
        return Source(kind, text, model.rstrip("/").lower(), switches=switches)
    form = "gpsd://HOST[:PORT[:DEVICE]]" if kind == "gpsd" else f"{kind}://HOST:PORT"
    device = ""
    if kind == "gpsd" and (match := _GPSD_DEVICE.fullmatch(rest)):
        rest, device = match["server"], match["device"]
    try:
        parts = urlsplit(f"//{rest}")
        host, port = parts.hostname, parts.port
        (host or "").encode("idna")
    except ValueError:
        raise InputError(f"{text} has no valid host and port. Write {form}.") from None
    if kind == "gpsd":
        return Source(kind, text, host or "localhost", port or _GPSD_PORT, device)
    if not host or not port:
        raise InputError(f"{text} lacks a host or a port. Write {form}.")
    return Source(kind, text, host, port)
