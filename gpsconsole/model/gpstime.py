"""GPS weeks, leap seconds and the 1024-week rollover."""

from datetime import UTC, date, datetime, timedelta

GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)
WEEK_S = 604_800
ERA_WEEKS = 1024

# The first days, as (year, month), after each leap second since the GPS epoch.
_LEAPS = (
    *((1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7)),
    *((1993, 7), (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7)),
    *((2015, 7), (2017, 1)),
)


def leap_seconds(utc: datetime) -> int:
    """How far GPS time is ahead of UTC."""
    return sum(leap <= (utc.year, utc.month) for leap in _LEAPS)


def gps_seconds(utc: datetime) -> float:
    """Seconds of GPS time since the GPS epoch."""
    return (utc - GPS_EPOCH).total_seconds() + leap_seconds(utc)


def utc_from_gps(seconds: float) -> datetime:
    moment = GPS_EPOCH + timedelta(seconds=seconds)
    return moment - timedelta(seconds=leap_seconds(moment))


def undo_rollover(sent: date, today: date) -> date | None:
    """The latest date, whole eras after `sent`, that is not in the future; None if there is none.

    A month's grace allows for a host clock that is behind.
    """
    eras = ((today - sent).days + 31) // (ERA_WEEKS * 7)
    return sent + timedelta(weeks=eras * ERA_WEEKS) if eras > 0 else None
