"""Whether a sentence without a checksum is whole. A cut one must never yield a position."""

import re

from gpsconsole.wire.lookup import Lookup
from gpsconsole.wire.nmea import Sentence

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
_PATTERN = Lookup[str, re.Pattern[bytes] | None](
    lambda address: re.compile(_WHOLE[address[2:]].encode()) if address[2:] in _WHOLE else None
)


def is_short_gll(fields: list[str]) -> bool:
    """True for the GLL of NMEA 1.5, which ends after the longitude."""
    return fields[0][2:] == "GLL" and bool(re.fullmatch(_PLACE, ",".join(fields[1:])))


def is_whole(sentence: Sentence) -> bool:
    fields, raw, _ = sentence
    if (pattern := _PATTERN[fields[0]]) is None:
        return True
    if not pattern.fullmatch(raw, len("$GPGGA,")):
        return False
    if len(fields) < 20 and fields[0][2:] == "GSV":
        return len(fields) // 4 - 1 >= int(fields[3][:4]) - 4 * (int(fields[2][:4]) - 1)
    return True
