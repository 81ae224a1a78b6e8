"""The messages that tell a unit the time and its position. No I/O."""

import struct
from datetime import datetime

from gpsconsole.model.geodesy import Vector
from gpsconsole.model.gpstime import WEEK_S, gps_seconds, leap_seconds
from gpsconsole.receivers.families.ublox.codec.frames import encode

# A seed that claims more accuracy than it has makes the search longer, so these are generous.
_TIME_ERROR_S = 10
_POSITION_ERROR_CM = 10_000_000
_HAS_POSITION, _HAS_TIME, _IS_GEODETIC = 0x01, 0x02, 0x20


def time_seed(utc: datetime) -> bytes:
    """MGA-INI-TIME_UTC, from M8 on."""
    clock = (*utc.timetuple()[:6], utc.microsecond * 1000)
    payload = struct.pack("<B2xbH5BxIH2x4x", 0x10, leap_seconds(utc), *clock, _TIME_ERROR_S)
    return encode("MGA-INI", payload)


def position_seed(place: Vector) -> bytes:
    """MGA-INI-POS_LLH."""
    return encode("MGA-INI", b"\x01\0\0\0" + _position(place))


def legacy_seed(utc: datetime, place: Vector | None) -> bytes:
    """AID-INI, for generations 6 and 7."""
    week, seconds = divmod(gps_seconds(utc), WEEK_S)
    flags = _HAS_TIME | (_HAS_POSITION | _IS_GEODETIC if place else 0)
    time = struct.pack("<2xHI4xI12xI", int(week), int(seconds * 1000), _TIME_ERROR_S * 1000, flags)
    return encode("AID-INI", (_position(place) if place else bytes(16)) + time)


def _position(place: Vector) -> bytes:
    lat, lon, height = round(place[0] * 1e7), round(place[1] * 1e7), round(place[2] * 100)
    return struct.pack("<iiiI", lat, lon, height, _POSITION_ERROR_CM)
