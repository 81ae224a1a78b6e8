"""Reading an almanac of any format, told by its content, and writing one as text."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Literal

from gpsconsole.almanac.contents import GPS_PRNS, Almanac
from gpsconsole.almanac.reading import naming, plain_text, text_format
from gpsconsole.almanac.sem import read_sem, write_sem
from gpsconsole.almanac.stored import decode_dump, holds_dump, parse_dump
from gpsconsole.almanac.yuma import read_yuma, write_yuma
from gpsconsole.host.files import read_whole
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.furuno.almanac.gn80_records import START

_FULL_CONSTELLATION = 24


def load_almanac(path: Path, near: datetime, era: int | None = None) -> Almanac:
    data = read_whole(path, "almanac")
    with naming(path):
        return parse_almanac(data, near, era)


def parse_almanac(data: bytes, near: datetime, era: int | None = None) -> Almanac:
    """YUMA, SEM, one of our files or a plain GN-80 dump. A 10-bit week is put nearest `near`."""
    almanac = _read(data, near, era)
    present = len(GPS_PRNS) - len(almanac.missing_prns)
    if present < _FULL_CONSTELLATION:
        # A YUMA file that is cut between two records shows it in no other way.
        note = f"Only {present} of the 32 GPS PRNs are here, so the almanac may be incomplete."
        return replace(almanac, notes=(*almanac.notes, note))
    return almanac


def _read(data: bytes, near: datetime, era: int | None) -> Almanac:
    text = plain_text(data)
    if holds_dump(data):
        before = START.split(text.encode(errors="replace"), maxsplit=1)[0]
        return decode_dump(parse_dump(data), near, era, first_line=before.count(b"\n") + 1)
    if name := text_format(text):
        return (read_yuma if name == "yuma" else read_sem)(text, near, era)
    if not text.strip():
        raise InputError("The file is empty. Get a fresh copy.")
    if data.startswith((b"\x1f\x8b", b"PK\x03\x04", b"\x1f\x9d")):
        raise InputError("The file is compressed. Unpack it first.")
    if text.lstrip().startswith("<"):
        raise InputError("This is a web page, not an almanac. Save the almanac as plain text.")
    raise InputError(
        "line 1: this does not begin like a YUMA file, a SEM file or a receiver's dump. "
        "Check that it is an almanac, and whole."
    )


def write_almanac(almanac: Almanac, to: Literal["yuma", "sem"]) -> bytes:
    return {"yuma": write_yuma, "sem": write_sem}[to](almanac)
