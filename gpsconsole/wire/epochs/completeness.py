"""Sentences that are cut or misspelt: which can be read all the same, and a count of the others.

A cut sentence must never yield a position, and nothing is left out without a word.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Literal

from gpsconsole.wire.lookup import Lookup

_N = r"(?:[-+]?+\d++\.?+\d*+|)"
_TIME = r"(?:\d{6}(?:\.\d+)?)?"
_PLACE = r"(?:-?\d{3,4}(?:\.\d+)?,[NS],-?\d{3,5}(?:\.\d+)?,[EW]|,[NS]?,,[EW]?)"
_MODE = r"(?:,[A-Z]){0,2}"
_WHOLE = {
    "GGA": rf"{_TIME},{_PLACE},\d,\d*,{_N},{_N},M?,{_N},M?,{_N},\d*",
    "GNS": rf"{_TIME},{_PLACE},[A-Z]+,\d*,{_N},{_N},{_N},{_N},\d*{_MODE}",
    "RMC": rf"{_TIME},[AV],{_PLACE},{_N},{_N},(?:\d{{6}}|\d{{8}})?,(?:,[EW]?|[\d.]+,[EW]){_MODE}",
    "GLL": rf"{_PLACE},{_TIME},[AV]{_MODE}",
    "GSA": rf"[AM]?,\d?(?:,\d*){{12}},{_N},{_N},(?:\d+\.\d+)?(?:,\d)?",
    "GSV": rf"\d+,\d+,\d+(?:,\d*,{_N},{_N},(?:\d\d)?){{0,4}}(?:,[0-9A-F])?",
    "VTG": rf"{_N},T?,{_N},M?,{_N},N?,(?:,K?|[\d.]+,K){_MODE}|{_N},{_N},\d+\.\d+,\d+\.\d+",
    "ZDA": rf"{_TIME},\d*,\d*,(?:\d{{4}})?,(?:,|[-+]?\d+,\d\d)",
    "DTM": rf"\w*,\w*,{_N},[NS]?,{_N},[EW]?,{_N},\w{{3}}",
    "GST": rf"{_TIME}(?:,{_N}){{6}},(?:\d+\.\d+)?",
}
# The fields that have decimals, apart from the time.
_DECIMALS = {"GGA": (2, 4, 8, 9, 11), "GNS": (2, 4, 8, 9, 10), "RMC": (3, 5, 7, 8), "GLL": (1, 3)}
Fault = Literal["cut", "position", "length", "time", "date", "zone"]
_NOTES: dict[Fault, str] = {
    "cut": "Skipped as incomplete, or broken by other bytes: {}.",
    "position": "Positions that could not be read, though the receiver had a fix: {}.",
    "length": "Skipped for a length that we do not know: {}.",
    "time": "Times that could not be read: {}.",
    "date": "Dates that could not be read: {}.",
    "zone": "Times that seem to be local, and gave way to the UTC of their cycle: {}.",
}
_NAMES_SHOWN, _MOST_NAMES = 6, 200
_DIGITS_TO_NINES = bytes.maketrans(b"012345678", b"999999999")


def _layout_is_whole(layout: bytes) -> bool:
    """`layout` is a sentence with 9 for each digit. A receiver sends few, so they are kept."""
    address, _, fields = layout.decode().partition(",")
    pattern = _WHOLE.get(address[2:])
    return pattern is None or bool(re.fullmatch(pattern, fields))


_LAYOUT_IS_WHOLE = Lookup(_layout_is_whole)
_NUMBER = Lookup[str, int](lambda text: int(text[:4]))


def is_short_gll(fields: list[str]) -> bool:
    """True for the GLL of NMEA 1.5, which ends after the longitude."""
    return fields[0][2:] == "GLL" and bool(re.fullmatch(_PLACE, ",".join(fields[1:])))


def whole_layouts(texts: list[str]) -> Iterator[bool]:
    """For each sentence, without its `$`, whether its fields are all there and of a full width."""
    layouts = "\n".join(texts).encode().translate(_DIGITS_TO_NINES).split(b"\n")
    return map(_LAYOUT_IS_WHOLE.__getitem__, layouts)


def is_cut_gsv(fields: list[str]) -> bool:
    """True for a GSV of a whole layout that lists fewer satellites than it should."""
    if len(fields) >= 20 or fields[0][2:] != "GSV":
        return False
    return len(fields) // 4 - 1 < _NUMBER[fields[3]] - 4 * (_NUMBER[fields[2]] - 1)


def with_decimal_points(fields: list[str]) -> list[str] | None:
    """A position sentence that was printed with decimal commas, mended. None unless it fits."""
    kind = fields[0][2:]
    places = _DECIMALS.get(kind, ())
    for split in (places, sorted((*places, 5 if kind == "GLL" else 1))) if places else ():
        mended = list(fields)
        for at in split:
            if at + 1 < len(mended) and mended[at]:
                mended[at : at + 2] = [f"{mended[at]}.{mended[at + 1]}"]
        if re.fullmatch(_WHOLE[kind], ",".join(mended[1:])):
            return mended
    return None


class Unread:
    """What could not be read, by the kind of fault and the name of the message."""

    def __init__(self) -> None:
        self._counts: dict[Fault, Counter[str]] = {}

    def add(self, fault: Fault, name: str) -> None:
        counts = self._counts.setdefault(fault, Counter())
        if name in counts or len(counts) < _MOST_NAMES:
            counts[name] += 1

    def notes(self, cut: Mapping[str, int], least: int = 1) -> dict[Fault, str]:
        """One for each fault that has come `least` times. `cut` is the framer's count."""
        counts = self._counts | {"cut": self._counts.get("cut", Counter()) + Counter(cut)}
        return {
            fault: text.format(listed(counts[fault]))
            for fault, text in _NOTES.items()
            if fault in counts and counts[fault].total() >= least
        }


def listed(counts: Counter[str]) -> str:
    """Such as "GPGGA (20), GPRMC (3)"."""
    words = ", ".join(f"{name} ({count:,})" for name, count in counts.most_common(_NAMES_SHOWN))
    others = len(counts) - _NAMES_SHOWN
    return f"{words} and {others} other kinds" if others > 0 else words
