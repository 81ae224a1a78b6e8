"""Formats that we recognise but do not read, each with what the user can do about it."""

from gpsconsole.wire.codec import ForeignFormat

_MAKERS_TOOL = "Switch it to NMEA with its maker's tool, or with gpsctl -n."

FOREIGN_FORMATS = (
    ForeignFormat("u-blox UBX", rb"\xb5\x62[\x01-\x28]", _MAKERS_TOOL),
    ForeignFormat("SiRF binary", rb"\xb0\xb3\xa0\xa2|\xa0\xa2\x00", _MAKERS_TOOL),
    ForeignFormat("Trimble TSIP", rb"\x10\x03\x10[\x40-\x8f]", _MAKERS_TOOL),
    ForeignFormat("SkyTraq binary", rb"\xa0\xa1\x00", _MAKERS_TOOL),
    ForeignFormat(
        "RTCM 3", rb"\xd3[\x00-\x03].[\x3e-\x47]", "That is a correction stream, with no fix in it."
    ),
    ForeignFormat(
        "Motorola binary",
        rb"@@[A-HW][a-z]",
        "If it is a Jupiter-T, `gpsconsole send SOURCE '40 40 57 62 01 34 0D 0A' --model nmea "
        "--baud 9600` selects Zodiac binary.",
    ),
)
