"""Blanking messages by allow-list, so that a trace shows neither a place nor a serial number.

What a list does not name becomes zeros. A message keeps its length, because a proof by timing
counts the bytes on the line, and gets a new checksum.
"""

import re
from collections.abc import Iterable, Mapping

from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame

Kept = Mapping[int, str]
"""By a field's number, a pattern for the start of it that is kept. EVERY stands for the others.

A pattern, and not the number alone, since a sentence that lost some bytes has its fields moved.
"""
EVERY = 0
TIME = r"\d{6}(\.\d{1,3})?$"
WHOLE = r" *[-+]?\d{1,8}$"
SMALL = r" *[-+]?\d{1,3}(\.\d*)?$"
"""A number that is too short to be a latitude or a longitude as NMEA writes them."""
LETTER = "[A-Z]$"
VERSION = r"(?!.*\d{4}\.\d{3}).*"
"""Any text without such an angle in it."""
_MODE = "[ADFMNPRV]$"
_FIXED_LETTERS = {"N": "N", "S": "N", "E": "E", "W": "E", "M": "M", "T": "T", "K": "K"}

# The satellites' numbers go as well: with the time, they tell the part of the world.
_STANDARD: Mapping[str, Kept] = {
    "GGA": {1: TIME, 6: r"\d$"},
    "RMC": {1: TIME, 2: _MODE, 9: r"\d{6}$", 12: _MODE, 13: _MODE},
    "GLL": {5: TIME, 6: _MODE, 7: _MODE},
    "GNS": {1: TIME, 6: "[A-Z]{1,6}$"},
    "GSA": {1: _MODE, 2: r"\d$"},
    "GSV": {1: r"\d\d?$", 2: r"\d\d?$"},
    "VTG": {9: _MODE},
    "ZDA": {1: TIME, EVERY: r"[-+]?\d{1,4}$"},
    "GST": {1: TIME},
    "GRS": {1: TIME},
    "DTM": {},
    "TXT": {},
}


def is_standard(fields: list[str]) -> bool:
    return len(fields[0]) == 5 and not fields[0].startswith("P") and fields[0][2:] in _STANDARD


def blanked_sentence(frame: Frame, own: Mapping[str, Kept]) -> bytes | None:
    """None for a frame that is neither a standard sentence nor in `own`.

    `own` goes by a sentence's first fields, such as "ADDRESS,type". The longest name counts.
    """
    if not isinstance(frame, nmea.Sentence):
        return None
    fields = frame.fields
    named = next((n for n in (3, 2, 1) if ",".join(fields[:n]) in own), 0)
    if not (named or is_standard(fields)):
        return None
    kept = own[",".join(fields[:named])] if named else _STANDARD[fields[0][2:]]
    texts = [
        text if n < max(named, 1) else _blanked_field(text, kept.get(n, kept.get(EVERY, "")))
        for n, text in enumerate(fields)
    ]
    whole = nmea.encode(*texts).removesuffix(b"\r\n")
    return whole if frame.checked else whole[:-3]


def _blanked_field(text: str, pattern: str) -> str:
    start = match[0] if (match := re.match(pattern, text)) else ""
    if not start and text in _FIXED_LETTERS:
        return _FIXED_LETTERS[text]
    return start + re.sub("[^.]", "0", text[len(start) :])


def only_bytes(payload: bytes, spans: Iterable[tuple[int, int]]) -> bytes:
    """Zeros, but for the bytes from each start up to each end."""
    blank = bytearray(len(payload))
    for start, end in spans:
        blank[start:end] = payload[start:end]
    return bytes(blank)
