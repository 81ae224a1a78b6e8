"""Whether a sentence without a checksum is whole. A cut one must never yield a position."""

import re
from collections.abc import Iterator

from gpsconsole.wire.lookup import Lookup

_N = r"(?:[-+]?+\d++\.?+\d*+|)"
_TIME = r"(?:\d{6}(?:\.\d+)?)?"
_PLACE = r"(?:\d{3,4}(?:\.\d+)?,[NS],\d{3,5}(?:\.\d+)?,[EW]|,[NS]?,,[EW]?)"
_MODE = r"(?:,[A-Z]){0,2}"
_WHOLE = {
    "GGA": rf"{_TIME},{_PLACE},\d,\d*,{_N},{_N},M?,{_N},M?,{_N},\d*",
    "GNS": rf"{_TIME},{_PLACE},[A-Z]+,\d*,{_N},{_N},{_N},{_N},\d*{_MODE}",
    "RMC": rf"{_TIME},[AV],{_PLACE},{_N},{_N},(?:\d{{6}})?,(?:,[EW]?|[\d.]+,[EW]){_MODE}",
    "GLL": rf"{_PLACE},{_TIME},[AV]{_MODE}",
    "GSA": rf"[AM]?,\d?(?:,\d*){{12}},{_N},{_N},(?:\d+\.\d+)?(?:,\d)?",
    "GSV": rf"\d+,\d+,\d+(?:,\d*,{_N},{_N},(?:\d\d)?){{0,4}}(?:,[0-9A-F])?",
    "VTG": rf"{_N},T?,{_N},M?,{_N},N?,(?:,K?|[\d.]+,K){_MODE}|{_N},{_N},\d+\.\d+,\d+\.\d+",
    "ZDA": rf"{_TIME},\d*,\d*,(?:\d{{4}})?,(?:,|[-+]?\d+,\d\d)",
    "DTM": rf"\w*,\w*,{_N},[NS]?,{_N},[EW]?,{_N},\w{{3}}",
    "GST": rf"{_TIME}(?:,{_N}){{6}},(?:\d+\.\d+)?",
}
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
