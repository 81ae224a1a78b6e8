"""Formats that we recognise but do not read, each with what the user can do about it.

The first that matches is named, so a loose mark comes after the stricter ones like it.
"""

import re

from gpsconsole.wire.codec import ForeignFormat
from gpsconsole.wire.logs import COMPRESSION_MARKS

_SWITCH = "Switch it to NMEA with its maker's tool, or with gpsctl -n."
_CONVERT = (
    "Record it again with the receiver set to NMEA, or convert it: play it with gpsd's gpsfake, "
    "and save what `gpspipe -r` prints."
)
_CORRECTIONS = "That is a correction stream, with no fix in it."
_UNPACK = "Unpack it first. gzip, bzip2, xz and a zip of one file are read as they are."


def _protocol(name: str, mark: bytes, on_port: str = _SWITCH) -> ForeignFormat:
    return ForeignFormat(name, mark, on_port, _CONVERT)


def _file(name: str, mark: bytes, cure: str) -> ForeignFormat:
    return ForeignFormat(name, mark, cure, cure, matches_needed=1)


FOREIGN_FORMATS = (
    _file(
        "gpsd JSON",
        rb'\{"class": ?"(?:VERSION|DEVICES?|WATCH|TPV|SKY)"',
        "Name the daemon itself, as gpsd://HOST, or save its NMEA with `gpspipe -r`.",
    ),
    _file(
        "gpsconsole's own JSON",
        rb'\A\{"date": [^,]+, "time": [^,]+, "fix": ',
        "Name the log that it was made from.",
    ),
    _file(
        "RINEX",
        rb"RINEX VERSION / TYPE",
        "That has observations or orbits, but no fixes. RTKLIB can work fixes out from it.",
    ),
    _file(
        "a GPX or KML track",
        rb"<(?:gpx|kml)[\s>]",
        "GPSBabel can turn it into NMEA: `gpsbabel -i gpx -f IN -o nmea -F OUT`, or -i kml.",
    ),
    _file(
        "an almanac",
        rb"(?i:almanac for PRN)|\A\s*\d+ +\S+\.(?i:al3|alm)\s",
        "Open it with the almanac command, or in the Almanac tab.",
    ),
    *(
        _file(f"a {name} archive", rb"\A" + re.escape(mark), _UNPACK)
        for mark, name in COMPRESSION_MARKS.items()
    ),
    _protocol("u-blox UBX", rb"\xb5\x62[\x01-\x28]"),
    _protocol("SiRF binary", rb"\xb0\xb3\xa0\xa2|\xa0\xa2\x00"),
    _protocol("EverMore binary", rb"\x10\x03\x10\x02"),
    _protocol("Trimble TSIP", rb"\x10\x03\x10[\x40-\x8f]"),
    _protocol("SkyTraq binary", rb"\xa0\xa1\x00"),
    _protocol("NovAtel binary", rb"\xaa\x44[\x12\x13]"),
    _protocol("Septentrio SBF", rb"\$@...[\x0f\x10\x17\x2f\x30\x4f\x50].[\x00-\x0f]"),
    _protocol(
        "Motorola binary (Oncore)",
        rb"@@[A-HW][a-z]",
        "If it is a Jupiter-T, sending it the raw bytes 40 40 57 62 01 34 0D 0A at 9600 baud "
        "selects Zodiac binary.",
    ),
    ForeignFormat("RTCM 3", rb"\xd3[\x00-\x03].[\x3e-\x4c]", _CORRECTIONS, _CORRECTIONS),
    # Six bits in each byte, and a preamble that may be inverted.
    ForeignFormat("RTCM 2", rb"[fY][\x40-\x7f]{99}", _CORRECTIONS, _CORRECTIONS),
)
