"""The configuration keys that have an effect here, and their form on the wire.

They are the simulator's one vocabulary: a legacy unit's messages are translated into them.
"""

import struct
from collections.abc import Iterable, Mapping

Values = Mapping[int, int]
"""By key. Those in `SIGNED` may be negative; a float is held as its bits."""

I2C, UART1, UART2, USB, SPI = PORTS = range(5)
UBX, NMEA, RTCM3 = 1, 2, 4  # the last digit of a protocol's key

MEASUREMENT_MS, CYCLES_PER_FIX, TIME_REFERENCE = 0x30210001, 0x30210002, 0x20210003
PLATFORM, FIX_MODE, UTC_STANDARD = 0x20110021, 0x20110011, 0x2011001C
SIGNAL_MASK, ELEVATION_MASK, ACK_AIDING = 0x201100A3, 0x201100A4, 0x10110025
HOLD_SPEED, HOLD_DISTANCE = 0x20250038, 0x3025003B
SBAS_RANGING, SBAS_CORRECTIONS, SBAS_INTEGRITY = 0x10360003, 0x10360004, 0x10360005
POWER_MODE, NMEA_VERSION, JAMMING_MONITOR = 0x20D00001, 0x20930001, 0x1041000D
USB_ENABLED, LOCK = 0x10650001, 0x10F60009

PULSE_ON, PULSE_SYNC, PULSE_USE_LOCKED, PULSE_ALIGN, PULSE_RISING = range(0x10050007, 0x1005000C)
PULSE_GRID, PULSE_BY_FREQUENCY, PULSE_BY_LENGTH = 0x2005000C, 0x20050023, 0x20050030
PERIOD, PERIOD_LOCKED, LENGTH, LENGTH_LOCKED = range(0x40050002, 0x40050006)
FREQUENCY, FREQUENCY_LOCKED, DUTY, DUTY_LOCKED = 0x40050024, 0x40050025, 0x5005002A, 0x5005002B
CABLE_DELAY = 0x30050001
SECOND_PULSE_ON = 0x10050012
SECOND_PERIODS, SECOND_LENGTHS = (0x4005000D, 0x4005000E), (0x4005000F, 0x40050010)
SECOND_FREQUENCIES, SECOND_DUTIES = (0x40050026, 0x40050027), (0x5005002C, 0x5005002D)

TIME_MODE, POSITION_IS_GEODETIC = 0x20030001, 0x20030002
ECEF, ECEF_FINE = range(0x40030003, 0x40030006), range(0x20030006, 0x20030009)
GEODETIC, GEODETIC_FINE = range(0x40030009, 0x4003000C), range(0x2003000C, 0x2003000F)
FIXED_ACCURACY, SURVEY_DURATION, SURVEY_ACCURACY = range(0x4003000F, 0x40030012)
POSITION = (*ECEF, *ECEF_FINE, *GEODETIC, *GEODETIC_FINE)

SYSTEM = {"gps": 0x1031001F, "glonass": 0x10310025, "galileo": 0x10310021, "beidou": 0x10310022}
SYSTEM |= {"qzss": 0x10310024, "sbas": 0x10310020, "navic": 0x10310026}
GNSS_ID = {"gps": 0, "sbas": 1, "galileo": 2, "beidou": 3, "qzss": 5, "glonass": 6, "navic": 7}
B1I, B1C, QZSS_L1S = 0x1031000D, 0x1031000F, 0x10310014
FIRST_BAND = {"gps": 0x10310001, "glonass": 0x10310018, "galileo": 0x10310007, "beidou": B1I}
FIRST_BAND |= {"qzss": 0x10310012, "sbas": 0x10310005, "navic": 0x1031001D}
SECOND_BAND = {"gps": 0x10310003, "glonass": 0x1031001A, "galileo": 0x1031000A}
SECOND_BAND |= {"beidou": 0x1031000E, "qzss": 0x10310015}
SIGNAL_GROUP = 0x31

SIGNED = frozenset({ELEVATION_MASK, CABLE_DELAY, *POSITION})
_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8}


def speed(port: int) -> int:
    return 0x40510001 + (port << 16)


def framing(port: int) -> tuple[int, int, int]:
    """Stop bits, data bits and parity of a UART."""
    first = 0x20510002 + (port << 16)
    return first, first + 1, first + 2


def port_enabled(port: int) -> int:
    return USB_ENABLED if port == USB else 0x10510005 + (port << 16)


def takes(port: int, protocol: int) -> int:
    return 0x10710000 + (port << 17) + protocol


def sends(port: int, protocol: int) -> int:
    return 0x10720000 + (port << 17) + protocol


def group_of(key: int) -> int:
    return key >> 16 & 0xFFF


def float_bits(number: float) -> int:
    return int.from_bytes(struct.pack("<d", number), "little")


def bits_float(bits: int) -> float:
    return float(struct.unpack("<d", bits.to_bytes(8, "little"))[0])


def pack(pairs: Iterable[tuple[int, int]]) -> bytes:
    return b"".join(
        key.to_bytes(4, "little")
        + value.to_bytes(_SIZES[key >> 28], "little", signed=key in SIGNED)
        for key, value in pairs
    )


def unpack(data: bytes) -> list[tuple[int, int]]:
    """Keys and their values. Raises ValueError if one is cut short or has no size."""
    pairs, at = [], 0
    while at < len(data):
        key = int.from_bytes(data[at : at + 4], "little")
        start, at = at + 4, at + 4 + _SIZES.get(key >> 28, len(data))
        if at > len(data):
            raise ValueError(f"the key {key:08X} has no whole value")
        pairs.append((key, int.from_bytes(data[start:at], "little", signed=key in SIGNED)))
    return pairs
