"""UTC from the messages that bear a time. Each function gives only what is flagged as valid."""

import datetime as dt
from struct import Struct

from gpsconsole.model.epoch import DAY_MS
from gpsconsole.model.gpstime import utc_from_gps
from gpsconsole.wire import nmea

Utc = tuple[dt.date | None, int | None]
"""The date, and the milliseconds into it."""

UNKNOWN: Utc = None, None
WEEK_MS = 7 * DAY_MS
_FIRST_DAY = dt.date(1980, 1, 6).toordinal()
_PVT = Struct("<4xHBBBBBB4xi")
_TIMEUTC = Struct("<8xiHBBBBBB")
_TIMELS = Struct("<8xBbxbi7xB")
_LEAP_SOURCES = {0: "firmware", 6: "aiding", 7: "configuration", 255: None}
_GPS_TIME = Struct("<Iih")


def from_pvt(payload: bytes) -> Utc:
    year, month, day, hour, minute, second, valid, nano = _PVT.unpack_from(payload)
    date = _date(year, month, day) if valid & 1 else None
    return _utc(date, hour, minute, second, nano) if valid & 2 else (date, None)


def from_timeutc(payload: bytes) -> Utc:
    """Until the leap seconds are known, the time may be several seconds out."""
    nano, year, month, day, hour, minute, second, valid = _TIMEUTC.unpack(payload)
    return _utc(_date(year, month, day), hour, minute, second, nano) if valid & 4 else UNKNOWN


def from_gps_time(payload: bytes, leap_s: int | None) -> Utc:
    """From NAV-SOL or NAV-TIMEGPS. Without the receiver's leap seconds, our own table is used."""
    tow_ms, nano, week = _GPS_TIME.unpack_from(payload)
    if week <= 0 or tow_ms > WEEK_MS or abs(nano) > 1_000_000:
        return UNKNOWN
    total_ms = week * WEEK_MS + tow_ms + (nano + 500_000) // 1_000_000
    if leap_s is None:
        utc = utc_from_gps(total_ms // 1000)
        return utc.date(), nmea.clock_ms(utc.hour, utc.minute, utc.second, total_ms % 1000)
    days, time_ms = divmod(total_ms - 1000 * leap_s, DAY_MS)
    return dt.date.fromordinal(_FIRST_DAY + days), time_ms


def leap_state(payload: bytes) -> dict[str, object]:
    """From NAV-TIMELS. Its countdown runs even when no change is announced."""
    source, leap_s, change, seconds, valid = _TIMELS.unpack(payload)
    return {
        "leap_seconds": leap_s,
        "leap_source": _LEAP_SOURCES.get(source, "satellites") if valid & 1 else "firmware",
        "next_leap": (change if seconds >= 0 else 0, seconds) if valid & 2 else None,
    }


def accuracy_s(nanoseconds: bytes) -> float | None:
    """None for the highest value, which a unit sends while it has no time."""
    count = int.from_bytes(nanoseconds, "little")
    return count / 1e9 if 0 < count < 0xFFFF_FFFF else None


def _date(year: int, month: int, day: int) -> dt.date | None:
    return nmea.calendar_date(day, month, year) if year >= 1980 else None


def _utc(date: dt.date | None, hour: int, minute: int, second: int, nano: int) -> Utc:
    """The other fields are rounded to hundredths, so `nano` may be negative, even at midnight."""
    if hour > 23 or minute > 59 or second > 60 or not -(10**9) <= nano <= 10**9:
        return UNKNOWN
    time_ms = (hour * 3600 + minute * 60 + second) * 1000 + (nano + 500_000) // 1_000_000
    if time_ms < 0:
        return date and date - dt.timedelta(days=1), time_ms + DAY_MS
    if time_ms >= DAY_MS + (1000 if second == 60 else 0):
        return date and date + dt.timedelta(days=1), 0
    return date, time_ms
