"""The file that holds a receiver's dump: a readable header, then the receiver's bytes.

Some dumps have no checksum on the wire, so ours is all that can show a change between download and
upload. It is the SHA-256 of the header lines above it, each ending in LF, followed by the data.

Format 2, which we write, holds any bytes in base64, and names the product that sent them. Format 1
holds text as it is.
"""

import base64
import binascii
import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

from gpsconsole.model.errors import InputError

_TITLE = "gpsconsole almanac file, format"
_NAME = "[a-z0-9-]{1,40}"
_COMMON = (
    ("saved", r"saved: (unknown|[0-9]{4}-[0-9-]{5}T[0-9:.]{8,15}Z)"),
    ("experimental", "experimental: (yes|no)"),
    ("length", "length: ([0-9]{1,9})"),
    ("sha256", "sha256: ([0-9a-f]{64})"),
    ("empty", "()"),
)
_HEADERS = {
    1: (("model", f"model: ({_NAME})"), *_COMMON),
    2: (("dump", f"dump: ({_NAME})"), ("product", "product: ([ -~]{1,80})"), *_COMMON),
}
# Either line marks our file, so that one with a damaged header never passes for a plain dump.
_MARK = re.compile(rf"{_TITLE}|sha256: [0-9a-f]{{64}}".encode())
_LINE_END = re.compile(rb"\r\r\n|\r\n|\n|\r")
_BLANKS = b" \t"
_AGAIN = "Download the almanac again, or use an untouched copy."


@dataclass(frozen=True, slots=True)
class Dump:
    format: str
    """The name of its `DumpFormat`."""
    data: bytes
    """What the receiver sent, and what it will be sent."""
    saved: datetime | None
    experimental: bool = False
    """We wrote the data from another format; no receiver did."""
    product: str = ""
    """What the receiver that sent it calls itself, as `storable_product` gives it."""


def storable_product(product: str) -> str:
    """A receiver's name for itself, reduced to what a header line can hold."""
    return re.sub("[^ -~]", "?", product)[:80].strip()


def encode_dump(dump: Dump) -> bytes:
    saved = "unknown"
    if dump.saved:
        saved = dump.saved.astimezone(UTC).isoformat().replace("+00:00", "Z")
    facts = (
        f"{_TITLE} 2\ndump: {dump.format}\nproduct: {dump.product or 'unknown'}\n"
        f"saved: {saved}\nexperimental: {'yes' if dump.experimental else 'no'}\n"
        f"length: {len(dump.data)}\n"
    ).encode()
    checksum = f"sha256: {_checksum(facts, dump.data)}\n\n".encode()
    return facts + checksum + base64.encodebytes(dump.data)


def _checksum(facts: bytes, data: bytes) -> str:
    return hashlib.sha256(facts + data).hexdigest()


def is_stored_file(file: bytes) -> bool:
    """Whether a file is one of ours, sound or not."""
    return bool(_MARK.search(file))


def parse_stored(file: bytes) -> Dump:
    file = file.lstrip()
    version = _version(file)
    *lines, body = _LINE_END.split(file, maxsplit=len(_HEADERS[version]) + 1)
    lines = [line.rstrip(_BLANKS) for line in lines]
    header = _parse_header(version, lines)
    facts = b"".join(line + b"\n" for line in lines[:-2])
    length = int(header["length"])
    if version == 2:
        candidates = _from_base64(body)
        size = len(b"".join(body.replace(b"=", b"").split())) * 3 // 4
    else:
        # A last CR, where other lines have their LF, is a cut and not another kind of line end.
        cut = body.endswith(b"\r") and b"\n" in file
        candidates = iter([body]) if cut else _restorations(body)
        size = len(body) if cut else len(_LINE_END.sub(b"\r\n", body))
    data = next((d for d in candidates if _checksum(facts, d) == header["sha256"]), None)
    if data is None:
        if size < length:
            raise InputError(
                f"The file is cut: it has {size:,} of its {length:,} bytes of data. {_AGAIN}"
            )
        raise InputError(
            f"The file was altered after it was saved: its checksum does not match. {_AGAIN}"
        )
    try:
        saved = None if header["saved"] == "unknown" else datetime.fromisoformat(header["saved"])
    except ValueError as error:
        raise InputError(f"In the header, {header['saved']} is no date. {_AGAIN}") from error
    product = header.get("product", "unknown")
    return Dump(
        format=header.get("dump") or header["model"],
        data=data,
        saved=saved,
        experimental=header["experimental"] == "yes",
        product="" if product == "unknown" else product,
    )


def _version(file: bytes) -> int:
    title, *rest = _LINE_END.split(file, maxsplit=1)
    if not rest:
        raise InputError(f"line 1: the file is cut in its header. {_AGAIN}")
    match = re.fullmatch(rf"{_TITLE} ([1-9][0-9]{{0,5}})".encode(), title.rstrip(_BLANKS))
    if match is None:
        raise InputError(f"line 1: the header's title line was altered. {_AGAIN}")
    if (version := int(match[1])) not in _HEADERS:
        raise InputError(
            f"The file has format {version}, and this gpsconsole reads only up to format "
            f"{max(_HEADERS)}. Upgrade gpsconsole."
        )
    return version


def _parse_header(version: int, lines: list[bytes]) -> dict[str, str]:
    header = {}
    for index, (name, pattern) in enumerate(_HEADERS[version], 1):
        if index == len(lines):
            raise InputError(f"line {index + 1}: the file is cut in its header. {_AGAIN}")
        match = re.fullmatch(pattern, lines[index].decode("latin-1"))
        if match is None:
            raise InputError(f"line {index + 1}: the header's {name} line was altered. {_AGAIN}")
        header[name] = match[1]
    return header


def _from_base64(body: bytes) -> Iterator[bytes]:
    try:
        yield base64.b64decode(body)
    except binascii.Error:
        return


def _restorations(body: bytes) -> Iterator[bytes]:
    """What the data may have been before an editor changed its line ends or padded its lines."""
    yield body
    found = _LINE_END.split(body.rstrip(_BLANKS + b"\r\n"))
    for lines in (found, [line.rstrip(_BLANKS) for line in found]):
        for inner in (b"\r\n", b"\n", b"\r"):
            for last in (b"\r\n", b"\n", b"\r", b""):
                yield inner.join(lines) + last
