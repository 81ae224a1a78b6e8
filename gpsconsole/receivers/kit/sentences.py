"""What a driver reads from single standard sentences: the fix, and the date with the time."""

import datetime as dt

from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame


def fields_in(frame: Frame, *opening: str) -> list[str]:
    """The address and the fields of a sentence that opens so. Empty for any other frame."""
    fields = frame.fields if isinstance(frame, nmea.Sentence) else []
    return fields if tuple(fields[: len(opening)]) == opening else []


def fix_in(fields: list[str]) -> bool | None:
    """Whether an RMC or a GGA reports a fix. None for any other sentence."""
    name = fields[0][2:] if len(fields) > 6 else ""
    if name == "RMC":
        return fields[2] == "A"
    return fields[6] not in ("", "0") if name == "GGA" else None


def utc_in(fields: list[str]) -> dt.datetime | None:
    """The date and time of an RMC or a ZDA."""
    if len(fields) > 9 and fields[0][2:] == "RMC":
        return utc_of(nmea.short_date(fields[9]), fields[1])
    if len(fields) > 4 and fields[0][2:] == "ZDA":
        return utc_of(nmea.calendar_date(*map(nmea.integer, fields[2:5])), fields[1])
    return None


def utc_of(date: dt.date | None, hhmmss: str) -> dt.datetime | None:
    if date is None or (time_ms := nmea.time_ms(hhmmss)) is None:
        return None
    return dt.datetime.combine(date, dt.time(), dt.UTC) + dt.timedelta(milliseconds=time_ms)
