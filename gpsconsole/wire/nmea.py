"""NMEA 0183 sentences and their common field formats."""

import datetime as dt
from functools import reduce
from operator import xor
from typing import NamedTuple

from gpsconsole.model.epoch import DAY_MS
from gpsconsole.wire.lookup import Lookup

Date = dt.date | None

_HEMISPHERES = ("NE", "NW", "SE", "SW")
KNOT = 1852 / 3600  # m/s
NEXT_MIDNIGHT_MS = DAY_MS + 1000
"""A time that rounded up into the next day, as distinct from a leap second."""


class Sentence(NamedTuple):
    fields: list[str]
    """The address without its `$`, then the data fields."""
    raw: bytes
    """From `$` to the end of the checksum."""
    checked: bool


def checksum(body: bytes) -> int:
    if len(body) > 128:
        return reduce(xor, body, 0)
    total = int.from_bytes(body, "little")
    # Each step folds the upper half of the bytes on to the lower.
    total ^= total >> 512
    total ^= total >> 256
    total ^= total >> 128
    total = (total ^ total >> 64) & 0xFFFF_FFFF_FFFF_FFFF
    total ^= total >> 32
    total ^= total >> 16
    return (total ^ total >> 8) & 0xFF


def encode(*fields: object) -> bytes:
    """A whole sentence, with its checksum and line end."""
    body = ",".join(map(str, fields)).encode("ascii")
    return b"$%s*%02X\r\n" % (body, checksum(body))


def format_angle(degrees: float, hemispheres: str, decimals: int = 4) -> str:
    """Two fields: `ddmm.mmmm,N` when `hemispheres` is "NS", `dddmm.mmmm,E` when it is "EW"."""
    scale = 10**decimals
    whole, minutes = divmod(round(abs(degrees) * 60 * scale), 60 * scale)
    width = 2 if hemispheres == "NS" else 3
    side = hemispheres[degrees < 0]
    return f"{whole:0{width}}{minutes // scale:02}.{minutes % scale:0{decimals}},{side}"


def number(text: str) -> float | None:
    """A finite number, or None for an empty or unreadable field."""
    if not text:
        return None
    try:
        value = float(text)
    except ValueError:
        return None
    return value if -1e12 < value < 1e12 else None


def dop(text: str) -> float | None:
    """None too for 0 and for 99.99 and its like, which stand for no DOP."""
    value = number(text)
    return value if value and 0 < value < 99 else None


def integer(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) < 12 else None


def position(lat: str, north: str, lon: str, east: str) -> tuple[float, float] | None:
    found = fix_position(lat, north, lon, east)
    if found is None and number(lat) == 0 == number(lon) and north + east in _HEMISPHERES:
        return 0.0, 0.0
    return found


def fix_position(lat: str, north: str, lon: str, east: str) -> tuple[float, float] | None:
    """As `position`, but exact zeros are none: gateways send them when they have no fix."""
    try:
        latitude, longitude = float(lat), float(lon)
    except ValueError:
        return None
    lat_min, lon_min = latitude % 100.0, longitude % 100.0
    latitude = (latitude - lat_min) / 100.0 + lat_min / 60.0
    longitude = (longitude - lon_min) / 100.0 + lon_min / 60.0
    # Some senders round the minutes up to 60 without carrying.
    if 0.0 <= latitude <= 90.0 and 0.0 <= longitude <= 180.0 and lat_min <= 60.0 >= lon_min:
        if north == "S":
            latitude = -latitude
        elif north != "N":
            return None
        if east == "W":
            longitude = -longitude
        elif east != "E":
            return None
        if latitude or longitude:
            return latitude, longitude
    # A minus that only repeats the hemisphere has one meaning. Beside N or E it has two.
    elif lat[0] == "-" and north == "S":
        return fix_position(lat[1:], north, lon, east)
    elif lon[0] == "-" and east == "W":
        return fix_position(lat, north, lon[1:], east)
    return None


def time_ms(text: str) -> int | None:
    """Milliseconds into the day from hhmmss[.s...], with or without leading zeros."""
    minute, second = _MINUTE_MS[text[:4]], _SECOND_MS[text[4:]]
    return _any_time_ms(text) if minute is None or second is None else minute + second


def _any_time_ms(text: str) -> int | None:
    whole, _, fraction = text.partition(".")
    if not (whole.isdecimal() and len(whole) <= 6) or (fraction and not fraction.isdecimal()):
        return None
    hours, rest = divmod(int(whole), 10_000)
    minutes, seconds = divmod(rest, 100)
    return clock_ms(hours, minutes, seconds, (int(fraction[:4].ljust(4, "0")) + 5) // 10)


def _minute_ms(hhmm: str) -> int | None:
    return _any_time_ms(f"{hhmm}00") if len(hhmm) == 4 and hhmm.isdecimal() else None


def _second_ms(text: str) -> int | None:
    """None for a leap second, or one that rounds up to the next minute, too."""
    has_two_digits = text[:2].isdecimal() and len(text.partition(".")[0]) == 2
    millis = _any_time_ms(text) if has_two_digits else None
    return millis if millis is not None and millis < 60_000 else None


_MINUTE_MS, _SECOND_MS = Lookup(_minute_ms), Lookup(_second_ms)


def clock_ms(hours: int, minutes: int, seconds: int, millis: int) -> int | None:
    """`millis` may be 1000 after rounding."""
    if hours > 23 or minutes > 59 or seconds > 60:
        return None
    total = (hours * 3600 + minutes * 60 + seconds) * 1000 + millis
    return NEXT_MIDNIGHT_MS if total == DAY_MS and seconds < 60 else total


def full_year(year: int) -> int:
    """GPS began in 1980, so two digits mean 1980 to 2079."""
    return year if year >= 100 else year + (1900 if year >= 80 else 2000)


def calendar_date(day: int | None, month: int | None, year: int | None) -> dt.date | None:
    if day is None or month is None or year is None or not 1900 <= full_year(year) <= 2999:
        return None
    try:
        return dt.date(full_year(year), month, day)
    except (ValueError, OverflowError):
        return None


def short_date(text: str) -> dt.date | None:
    """A date from ddmmyy, or from ddmmyyyy."""
    if len(text) == 8 and text.isdecimal() and text[4] != "0":
        return calendar_date(int(text[:2]), int(text[2:4]), int(text[4:]))
    if not (text.isdecimal() and 5 <= len(text) <= 6):
        return None
    value = int(text)
    return calendar_date(value // 10_000, value // 100 % 100, value % 100)


def carry_midnight(date: dt.date | None, time: int | None) -> tuple[dt.date | None, int | None]:
    if time is None or time < NEXT_MIDNIGHT_MS:
        return date, time
    return date and date + dt.timedelta(days=1), 0
