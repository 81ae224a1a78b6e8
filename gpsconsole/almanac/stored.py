"""The file that holds a downloaded almanac: a readable header, then the receiver's bytes.

The wire has no checksum, so ours is all that can show a change between download and upload. It is
the SHA-256 of the header lines above it, each ending in LF, followed by the data.
"""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from gpsconsole.almanac.contents import LAST_ERA, Almanac
from gpsconsole.almanac.reading import naming, narrow, plain_text, text_format
from gpsconsole.host.files import read_whole
from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import ERA_WEEKS, undo_rollover
from gpsconsole.receivers.furuno.almanac.gn80_dump import read_dump
from gpsconsole.receivers.furuno.almanac.gn80_records import START
from gpsconsole.receivers.furuno.almanac.plain_dump import find_dump, take_dump

__all__ = ["Dump", "dump_date", "encode_dump", "find_dump", "load_dump", "parse_dump"]

FORMAT_VERSION = 1
_TITLE = "gpsconsole almanac file, format"
_HEADER = (
    ("title", rf"{_TITLE} ([0-9]{{1,6}})"),
    ("model", "model: (gn80|fv18)"),
    ("saved", r"saved: (unknown|[0-9]{4}-[0-9-]{5}T[0-9:.]{8,15}Z)"),
    ("experimental", "experimental: (yes|no)"),
    ("length", "length: ([0-9]{1,9})"),
    ("sha256", "sha256: ([0-9a-f]{64})"),
    ("empty", "()"),
)
# Either line marks our file, so that one with a damaged header never passes for a plain dump.
_MARK = re.compile(rf"{_TITLE}|sha256: [0-9a-f]{{64}}".encode())
_LINE_END = re.compile(rb"\r\r\n|\r\n|\n|\r")
_BLANKS = b" \t"
_AGAIN = "Download the almanac again, or use an untouched copy."


@dataclass(frozen=True, slots=True)
class Dump:
    model: str
    """gn80 or fv18."""
    data: bytes
    """What the receiver sent, and what it will be sent."""
    saved: datetime | None
    experimental: bool = False
    """We wrote the data from another format; no receiver did."""


def encode_dump(dump: Dump) -> bytes:
    saved = "unknown"
    if dump.saved:
        saved = dump.saved.astimezone(UTC).isoformat().replace("+00:00", "Z")
    facts = (
        f"{_TITLE} {FORMAT_VERSION}\nmodel: {dump.model}\nsaved: {saved}\n"
        f"experimental: {'yes' if dump.experimental else 'no'}\nlength: {len(dump.data)}\n"
    ).encode()
    return facts + f"sha256: {_checksum(facts, dump.data)}\n\n".encode() + dump.data


def _checksum(facts: bytes, data: bytes) -> str:
    return hashlib.sha256(facts + data).hexdigest()


def load_dump(path: Path) -> Dump:
    data = read_whole(path, "almanac")
    with naming(path):
        return parse_dump(data)


def holds_dump(data: bytes) -> bool:
    """Whether a file is one of ours or a plain dump, sound or not."""
    data = narrow(data)
    return bool(_MARK.search(data) or START.search(data))


def parse_dump(data: bytes) -> Dump:
    """One of our files, checked, or a plain dump that a terminal program saved."""
    if not holds_dump(data):
        if name := text_format(plain_text(data)):
            raise InputError(
                f"This is a {name.upper()} almanac, which no receiver takes as it is. For a GN-80, "
                "convert it first: gpsconsole almanac convert IN OUT --to gn80 (experimental)."
            )
        problem = "No almanac dump is in this file" if data.strip() else "The file is empty"
        raise InputError(f"{problem}. Make one with `gpsconsole almanac download`.")
    data = narrow(data)
    if _MARK.search(data):
        return _parse_stored(data.lstrip())
    return Dump(*take_dump(data), saved=None)


def _parse_stored(file: bytes) -> Dump:
    *lines, body = _LINE_END.split(file, maxsplit=len(_HEADER))
    lines = [line.rstrip(_BLANKS) for line in lines]
    header = _parse_header(lines)
    facts = b"".join(line + b"\n" for line in lines[:5])
    # A last CR, where other lines have their LF, is a cut and not another kind of line end.
    candidates = [body] if body.endswith(b"\r") and b"\n" in file else _restorations(body)
    data = next((d for d in candidates if _checksum(facts, d) == header["sha256"]), None)
    if data is None:
        if len(body) < int(header["length"]) and not re.search(rb"END(\r?\n)*\Z", body):
            raise InputError(
                f"The file is cut: it has {len(body):,} of its {int(header['length']):,} bytes "
                f"of data. {_AGAIN}"
            )
        raise InputError(
            f"The file was altered after it was saved: its checksum does not match. {_AGAIN}"
        )
    try:
        saved = None if header["saved"] == "unknown" else datetime.fromisoformat(header["saved"])
    except ValueError as error:
        raise InputError(f"line 3: {header['saved']} is no date. {_AGAIN}") from error
    return Dump(header["model"], data, saved, header["experimental"] == "yes")


def _parse_header(lines: list[bytes]) -> dict[str, str]:
    header = {}
    for index, (name, pattern) in enumerate(_HEADER):
        if index == len(lines):
            raise InputError(f"line {index + 1}: the file is cut in its header. {_AGAIN}")
        match = re.fullmatch(pattern, lines[index].decode("latin-1"))
        if match is None:
            raise InputError(f"line {index + 1}: the header's {name} line was altered. {_AGAIN}")
        if name == "title" and int(match[1]) > FORMAT_VERSION:
            raise InputError(
                f"The file has format {match[1]}, and this gpsconsole reads only format "
                f"{FORMAT_VERSION}. Upgrade gpsconsole."
            )
        header[name] = match[1]
    return header


def _restorations(body: bytes) -> Iterator[bytes]:
    """What the data may have been before an editor changed its line ends or padded its lines."""
    yield body
    found = _LINE_END.split(body.rstrip(_BLANKS + b"\r\n"))
    for lines in (found, [line.rstrip(_BLANKS) for line in found]):
        for inner in (b"\r\n", b"\n", b"\r"):
            for last in (b"\r\n", b"\n", b"\r", b""):
                yield inner.join(lines) + last


def decode_dump(dump: Dump, near: datetime, era: int | None = None, first_line: int = 1) -> Almanac:
    """The contents of a dump whose data begin on `first_line` of their file.

    The date of saving is better evidence of the era than `near` or the receiver's own count.
    """
    if dump.model != "gn80":
        raise InputError(
            "This is an FV-18 dump, whose contents are not documented. It can be uploaded to an "
            "FV-18, but not shown or converted; for that, use a YUMA or SEM file."
        )
    almanac = read_dump(b"\n" * (first_line - 1) + dump.data, dump.saved or near, era)
    notes = almanac.notes
    if dump.experimental:
        notes += ("This dump was converted from another format, which is experimental.",)
    elif era is None and dump.saved:
        written = almanac.reference.date()
        if actual := undo_rollover(written, dump.saved.date()):
            era = almanac.era + (actual - written).days // (7 * ERA_WEEKS)
            almanac = read_dump(dump.data, dump.saved, min(era, LAST_ERA))
            notes += (
                f"The receiver dates this almanac {written}. Its week count has rolled over, "
                "so the era was taken from the date of the download.",
            )
    return replace(almanac, notes=notes)


def dump_date(dump: Dump, near: datetime) -> datetime | None:
    """The almanac's reference time where it can be decoded, else when it was saved."""
    try:
        return decode_dump(dump, near).reference
    except InputError:
        return dump.saved
