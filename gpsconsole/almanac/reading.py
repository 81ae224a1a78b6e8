"""What the readers of almanac files share: telling formats apart, numbers, and error wording."""

import codecs
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from gpsconsole.almanac.broadcast import impossibility, make_orbit
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import decode_text, visible, wide_encoding
from gpsconsole.wire.logs import compression_of

_NUMBER = re.compile(r"[-+]?([0-9]{1,30}([.,][0-9]*)?|[.,][0-9]+)([EeDd][-+]?[0-9]{1,4})?")
_YUMA = re.compile(r"(?im)almanac +for +PRN|^[ \t]*(ID|Eccentricity)[ \t]*[:=]|\A\*+ *Week")
SEM_HEADER = re.compile(
    r"(?m)^[ \t]*([0-9]{1,3})(?:[ \t]+(.*))?\n\s*([0-9]{1,9})[ \t]+([0-9]{1,9}(?:\.0*)?)[ \t]*$"
)
# What web pages and word processors put for a space or a minus; Ctrl-Z ends a DOS file.
_PLAIN = str.maketrans("\xa0\u202f\u2212\u2013\x1a", "  --\n", "\ufeff\u200b")


def plain_text(data: bytes) -> str:
    return decode_text(data.replace(b"\r\r\n", b"\r\n")).translate(_PLAIN)


def narrow(data: bytes) -> bytes:
    """The bytes of a file from before an editor added a byte order mark or made it UTF-16."""
    codec = wide_encoding(data)
    return (data.decode(codec, "replace").encode() if codec else data).removeprefix(codecs.BOM_UTF8)


def text_format(text: str) -> Literal["yuma", "sem"] | None:
    if _YUMA.search(text):
        return "yuma"
    return "sem" if SEM_HEADER.search(text[:2000]) else None


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the reason for refusing it."""
    try:
        yield
    except InputError as error:
        joint = ", " if str(error).startswith("line ") else ": "
        raise InputError(f"{visible(str(path))}{joint}{error}") from error


def damaged(line: int, problem: str) -> InputError:
    return InputError(f"line {line}: {problem}. Correct the line or get a fresh copy of the file.")


def cut_short(line: int, where: str) -> InputError:
    return InputError(f"line {line}: the file is cut {where}. Get a complete copy.")


def number(text: str, line: int, what: str, whole: bool = False) -> float:
    """A decimal as Fortran, C or a program in a decimal-comma locale prints it."""
    if not text:
        raise damaged(line, f"the {what} has no value")
    if _NUMBER.fullmatch(text):
        value = float(text.upper().replace("D", "E").replace(",", "."))
        if not whole or value.is_integer():
            return value
    wanted = "a whole number" if whole else "a number"
    raise damaged(line, f"the {what} is '{visible(text[:40])}', which is not {wanted}")


def add_orbit(
    orbits: dict[int, Orbit], values: Mapping[str, float], lines: Mapping[str, int]
) -> None:
    """Check one satellite's fields, found on `lines`, and file its orbit under its PRN."""
    if not any(values[name] for name in ("eccentricity", "sqrt_a", "node", "mean_anomaly")):
        return  # receivers export an unused PRN as a record of zeros
    if problem := impossibility(values):
        raise damaged(lines[problem[0]], problem[1])
    orbit = make_orbit(values)
    if orbit.prn in orbits:
        raise InputError(
            f"line {lines['prn']}: PRN {orbit.prn} comes a second time. "
            "Keep one almanac in a file, with one record for each satellite."
        )
    orbits[orbit.prn] = orbit


def found(orbits: Mapping[int, Orbit]) -> list[Orbit]:
    if not orbits:
        raise InputError("line 1: the almanac holds no orbits. Get a fresh copy of the file.")
    return list(orbits.values())


_NEEDED = "A YUMA or SEM almanac is needed; the US Coast Guard's NAVCEN publishes both."
_KINDS = (
    (r"(?m)^.{0,70}C?RINEX VERS", "a RINEX file, which holds ephemerides or observations"),
    (r"\A#[a-d][PV] ?[0-9]{2,4} ", "an SP3 file of precise positions"),
    (r"(?m)^1 [0-9A-Z ]{5}[UCS] .*\n2 [0-9A-Z ]{5} ", "a list of two-line elements (TLE)"),
    (r"MEAN_MOTION", "a list of orbital elements (OMM)"),
    (r"(?i)<(\w+:)?svAlmanac|<signalData", "a Galileo almanac in XML"),
    (
        r"\A\s*[0-9]{2} +[0-9]{2} +[0-9]{4} +[0-9]+.*\n *([0-9]+ +-?[0-9]+ +[01] +[0-9]{2} )",
        "a GLONASS almanac (AGL)",
    ),
    (r"\A%PDF", "a PDF document"),
    (r"(?m)\$[A-Z]{4,6},.*\*[0-9A-Fa-f]{2}", "a log of NMEA sentences with no almanac in it"),
    (r"\A\s*<\?xml(?![\s\S]*<html)", "an XML file"),
)


def refusal(data: bytes, text: str) -> str:
    """What a file that no reader knows holds instead of an almanac, and the cure."""
    if not text.strip():
        return "The file is empty. Get a fresh copy."
    if compression_of(data):
        return "The file is compressed. Unpack it first."
    for pattern, kind in _KINDS:
        if re.search(pattern, text[:4000]):
            return f"This is {kind}. {_NEEDED}"
    if text.lstrip().startswith("<"):
        return "This is a web page, not an almanac. Save the almanac as plain text."
    if b"\0" in data and not wide_encoding(data):
        return f"This is a binary file, and no receiver's dump that we know. {_NEEDED}"
    return (
        "line 1: this does not begin like a YUMA file, a SEM file or a receiver's dump. "
        "Check that it is an almanac, and whole."
    )
