"""What a Furuno hears: sentences, the bytes between them, and the seeds in standard sentences.

Neither RTCM's six-of-eight bytes nor an almanac can hold a `$`, so a `$` always starts afresh.
Each reader of a seed gives None unless its fields have the manual's widths and are in range
(FV-18 4.5.1 to 4.5.4).
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from gpsconsole.wire.nmea import checksum, full_year

LONGEST = 82  # with the `$` and CR LF
_PIECES = re.compile(rb"\$[^$\n]*\n?|[^$]+")
_SENTENCE = re.compile(rb"\$([ -)+-~]*)(?:\*([ -~]*))?\r\n")
_POSITION = re.compile(r"(\d\d)([0-5]\d)(\.\d*)?,([NS]),(\d{3})([0-5]\d)(\.\d*)?,([EW])")
_MOMENT = re.compile(r"(\d\d)(\d\d)(\d\d),(\d\d),(\d\d),(\d{4})")
_ZONE = re.compile(r"([-+])(\d\d),([0-5]\d)")
_WIDEST_ZONE = timedelta(hours=13)


class Command(NamedTuple):
    fields: list[str]
    raw: bytes
    wrong_checksum: bool
    """A checksum is optional, so one that is absent is not wrong."""


class Intake:
    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> Iterator[Command | bytes]:
        pieces, self._unfinished = _PIECES.findall(self._unfinished + data), b""
        for index, piece in enumerate(pieces, 1):
            if not piece.startswith(b"$"):
                yield piece
            elif len(piece) > LONGEST:
                yield piece[LONGEST:]
            elif match := _SENTENCE.fullmatch(piece):
                body, given = match.groups()
                wrong = given is not None and given.upper() != b"%02X" % checksum(body)
                yield Command(body.decode("ascii").split(","), piece, wrong)
            elif index == len(pieces) and not piece.endswith(b"\n"):
                self._unfinished = piece


class Seed(NamedTuple):
    position: tuple[float, float] | None = None
    time: datetime | None = None
    time_zone: str | None = None
    """With the usual sign, which is the opposite of the one on the wire."""


def read_seed(name: str, fields: list[str], years: range) -> Seed:
    """`fields` are the data fields of the sentence `name`, whatever its talker."""
    match name, fields:
        case "GLL", _:
            return Seed(_position(fields[:4]))
        case "GGA", _:
            return Seed(_position(fields[1:5]))
        case "ZDA", _:
            return Seed(time=_moment(fields[:4], years), time_zone=_zone(fields[4:6]))
        case "RMC", [time, _, lat, north, lon, east, _, _, date, *_]:
            year = str(full_year(int(date[4:]))) if re.fullmatch(r"\d{6}", date) else ""
            moment = _moment([time, date[:2], date[2:4], year], years)
            return Seed(_position([lat, north, lon, east]), moment)
    return Seed()


def _position(fields: list[str]) -> tuple[float, float] | None:
    if not (match := _POSITION.fullmatch(",".join(fields))):
        return None
    parts = match.groups(default="")
    lat, lon = _angle(*parts[:4]), _angle(*parts[4:])
    return (lat, lon) if abs(lat) <= 90 and abs(lon) <= 180 else None


def _angle(degrees: str, minutes: str, fraction: str, side: str) -> float:
    # Digits below a ten-thousandth of a minute are cut, not rounded.
    angle = int(degrees) + float(minutes + fraction[:5]) / 60
    return -angle if side in "SW" else angle


def _moment(fields: list[str], years: range) -> datetime | None:
    if not (match := _MOMENT.fullmatch(",".join(fields))):
        return None
    hour, minute, second, day, month, year = map(int, match.groups())
    try:
        moment = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        return None
    return moment if year in years else None


def _zone(fields: list[str]) -> str | None:
    if not (match := _ZONE.fullmatch(",".join(fields))):
        return None
    sign, hours, minutes = match.groups()
    size = timedelta(hours=int(hours), minutes=int(minutes))
    if size > _WIDEST_ZONE:
        return None
    return f"{'-' if sign == '+' and size else '+'}{hours}:{minutes}"
