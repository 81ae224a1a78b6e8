"""Naming the files that people take for an almanac and that we do not read."""

import re

from gpsconsole.model.text import wide_encoding
from gpsconsole.wire.logs import compression_of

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
