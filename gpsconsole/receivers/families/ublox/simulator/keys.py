"""The configuration keys that have an effect here, and their form on the wire.

They are the simulator's one vocabulary: a legacy unit's messages are translated into them.
"""

import struct
from collections.abc import Iterable, Mapping
from typing import NamedTuple

Values = Mapping[int, int]
"""By key. Those in `SIGNED` may be negative; a float is held as its bits."""

I2C, UART1, UART2, USB, SPI = PORTS = range(5)
PORT_NAMES = ("i2c", "uart1", "uart2", "usb", "spi")
UARTS = (UART1, UART2)
UBX, NMEA, RTCM3 = 1, 2, 4  # the last digit of a protocol's key

MEASUREMENT_MS, CYCLES_PER_FIX, TIME_REFERENCE = 0x30210001, 0x30210002, 0x20210003
PLATFORM, FIX_MODE, UTC_STANDARD = 0x20110021, 0x20110011, 0x2011001C
SIGNAL_MASK, ELEVATION_MASK, ACK_AIDING = 0x201100A3, 0x201100A4, 0x10110025
HOLD_SPEED, HOLD_DISTANCE = 0x20250038, 0x3025003B
SBAS_RANGING, SBAS_CORRECTIONS, SBAS_INTEGRITY = 0x10360003, 0x10360004, 0x10360005
POWER_MODE, NMEA_VERSION, JAMMING_MONITOR = 0x20D00001, 0x20930001, 0x1041000D
HIGH_PRECISION, MAIN_TALKER, GSV_TALKER = 0x10930006, 0x20930031, 0x20930032
LOCK = 0x10F60009
RTK_MODE, CORRECTIONS_TIMEOUT = 0x20140011, 0x201100C4
OWN_STATION, WANTED_STATION, STATION_FILTER = 0x30090001, 0x30090008, 0x20090009

PULSE_ON, PULSE_SYNC, PULSE_USE_LOCKED, PULSE_ALIGN, PULSE_RISING = range(0x10050007, 0x1005000C)
PULSE_GRID, PULSE_BY_FREQUENCY, PULSE_BY_LENGTH = 0x2005000C, 0x20050023, 0x20050030
PERIOD, PERIOD_LOCKED, LENGTH, LENGTH_LOCKED = range(0x40050002, 0x40050006)
FREQUENCY, FREQUENCY_LOCKED, DUTY, DUTY_LOCKED = 0x40050024, 0x40050025, 0x5005002A, 0x5005002B
CABLE_DELAY = 0x30050001
SECOND_PULSE = {
    key: key + (2 if key in (FREQUENCY, FREQUENCY_LOCKED, DUTY, DUTY_LOCKED) else 11)
    for key in (
        *(PULSE_ON, PULSE_SYNC, PULSE_USE_LOCKED, PULSE_ALIGN, PULSE_RISING, PULSE_GRID),
        *(PERIOD, PERIOD_LOCKED, LENGTH, LENGTH_LOCKED),
        *(FREQUENCY, FREQUENCY_LOCKED, DUTY, DUTY_LOCKED),
    )
}
"""For each key of the first pulse, that of the second. The other pulse keys serve both."""

TIME_MODE, POSITION_IS_GEODETIC = 0x20030001, 0x20030002
ECEF, ECEF_FINE = range(0x40030003, 0x40030006), range(0x20030006, 0x20030009)
GEODETIC, GEODETIC_FINE = range(0x40030009, 0x4003000C), range(0x2003000C, 0x2003000F)
FIXED_ACCURACY, SURVEY_DURATION, SURVEY_ACCURACY = range(0x4003000F, 0x40030012)
POSITION = (*ECEF, *ECEF_FINE, *GEODETIC, *GEODETIC_FINE)

SYSTEM = {"gps": 0x1031001F, "glonass": 0x10310025, "galileo": 0x10310021, "beidou": 0x10310022}
SYSTEM |= {"qzss": 0x10310024, "sbas": 0x10310020, "navic": 0x10310026}
GNSS_ID = {"gps": 0, "sbas": 1, "galileo": 2, "beidou": 3, "qzss": 5, "glonass": 6, "navic": 7}
B1I, B1C, GPS_L5 = 0x1031000D, 0x1031000F, 0x10310004
SIGNAL_GROUP, SIGNAL_PLAN, USE_UNHEALTHY_L5 = 0x31, 0x2031003A, 0x10320001


class Signal(NamedTuple):
    key: int
    system: str
    ubx_id: int
    """Its number in NAV-SIG and RXM-RAWX."""
    rtcm_id: int
    """Its number in an MSM."""
    mhz: float

    @property
    def in_first_band(self) -> bool:
        return self.mhz > 1500


SIGNALS = (
    Signal(0x10310001, "gps", 0, 2, 1575.42),  # L1 C/A
    Signal(0x10310003, "gps", 3, 16, 1227.6),  # L2C
    Signal(GPS_L5, "gps", 7, 23, 1176.45),
    Signal(0x10310005, "sbas", 0, 2, 1575.42),  # L1 C/A
    Signal(0x10310007, "galileo", 0, 2, 1575.42),  # E1
    Signal(0x10310009, "galileo", 4, 23, 1176.45),  # E5a
    Signal(0x1031000A, "galileo", 6, 15, 1207.14),  # E5b
    Signal(0x1031000B, "galileo", 8, 10, 1278.75),  # E6
    Signal(B1I, "beidou", 0, 2, 1561.098),
    Signal(0x1031000E, "beidou", 2, 14, 1207.14),  # B2I
    Signal(B1C, "beidou", 5, 31, 1575.42),
    Signal(0x10310010, "beidou", 4, 8, 1268.52),  # B3I
    Signal(0x10310028, "beidou", 7, 23, 1176.45),  # B2a
    Signal(0x10310012, "qzss", 0, 2, 1575.42),  # L1 C/A
    Signal(0x10310015, "qzss", 5, 16, 1227.6),  # L2C
    Signal(0x10310017, "qzss", 9, 23, 1176.45),  # L5
    Signal(0x10310018, "glonass", 0, 2, 1602.0),  # L1, on frequency channel 0
    Signal(0x1031001A, "glonass", 2, 8, 1246.0),  # L2
    Signal(0x1031001D, "navic", 0, 22, 1176.45),  # L5
)

SIGNED = frozenset({ELEVATION_MASK, CABLE_DELAY, *POSITION})
_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8}


def speed(port: int) -> int:
    return 0x40510001 + (port << 16)


def framing(port: int) -> tuple[int, int, int]:
    """Stop bits, data bits and parity of a UART."""
    first = 0x20510002 + (port << 16)
    return first, first + 1, first + 2


def port_enabled(port: int) -> int:
    return (0x10510003, 0x10520005, 0x10530005, 0x10650001, 0x10640006)[port]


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
