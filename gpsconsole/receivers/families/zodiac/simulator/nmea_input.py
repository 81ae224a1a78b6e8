"""NMEA input sentences (manual 3.2) as commands. One bad field refuses the whole sentence."""

import re
from datetime import UTC, datetime
from typing import TypeVar

from gpsconsole.receivers.families.zodiac.simulator import commands as do
from gpsconsole.receivers.families.zodiac.simulator.commands import Command, RefusedError, require
from gpsconsole.wire import nmea

T = TypeVar("T")

MAX_LINE = 82
_SENTENCE = re.compile(rb"\$([ -#%-)+-~]+)(?:\*([0-9A-Fa-f]{2}))?\Z")
_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)")
_STANDARD = ("GGA", "GSA", "GSV", "RMC", "VTG")
_YES_NO = {"A": True, "V": False, "": None}
_ON_UPDATE = {"T": False, "U": True, "": None}
_SPEED_UNITS = {"M": 1.0, "N": nmea.KNOT, "K": 1 / 3.6}


def fields_of(line: bytes) -> list[str]:
    """The fields of the sentence that ends a line, or none. Its checksum is optional."""
    found = _SENTENCE.search(line)
    if not found or len(found[0]) + 2 > MAX_LINE:
        return []
    if found[2] and int(found[2], 16) != nmea.checksum(found[1]):
        return []
    return found[1].decode("ascii").split(",")


def decode(fields: list[str], queries_proprietary: bool) -> list[Command]:
    match fields:
        case ["PRWIIBIT", ""]:
            return [do.SelfTest()]
        case ["PRWIIPRO", "", "RBIN"]:
            return [do.SetProtocol("binary")]
        case ["PRWIILOG", "???", "V", *timing] if len(timing) in (2, 3):
            return [do.Silence()]
        # gpsd leaves the offset out.
        case ["PRWIILOG", message, enable, *timing] if len(timing) in (2, 3):
            return [_log(message, enable, *timing)]
        case ["PRWIINIT", reset, "", "", *values] if len(values) == 11:
            seed = _seed(values)
            return [do.Restart(), seed] if _choice(_YES_NO, reset) else [seed]
        case [address, message] if address[2:] == "GPQ":
            require(message in _STANDARD or queries_proprietary)
            return [do.Query(message)]
    raise RefusedError


def _choice(meanings: dict[str, T], text: str) -> T:
    require(text in meanings)
    return meanings[text]


def _number(text: str, low: float, high: float) -> float:
    require(_NUMBER.fullmatch(text) and low <= float(text) <= high)
    return float(text)


def _log(message: str, enable: str, trigger: str, interval: str, offset: str = "") -> Command:
    return do.SetLog(
        message,
        _choice(_YES_NO, enable),
        _choice(_ON_UPDATE, trigger.upper()),
        int(_number(interval, 0, 65535)) if interval else None,
        int(_number(offset, 0, 60)) if offset else None,
    )


def _seed(values: list[str]) -> do.Seed:
    """Fields 4 to 14 of INIT, under the rules for null fields in table III-11."""
    lat, north, lon, east, altitude, speed, unit, heading, reference, time, date = values
    seed = do.Seed(height_m=_number(altitude, -50_000, 50_000) if altitude else None)
    if lat or lon:
        require(_NUMBER.fullmatch(lat) and _NUMBER.fullmatch(lon))
        seed = seed._replace(position=nmea.position(lat, north, lon, east))
        require(seed.position)
    if time or date:
        seed = seed._replace(utc=_moment(time, date))
    if speed or heading:
        scale = _choice(_SPEED_UNITS, unit)
        velocity = _number(speed, 0, 1000 / scale) * scale, _number(heading, 0, 360)
        magnetic = _choice({"T": False, "M": True}, reference)
        require(not magnetic or (seed.position and seed.utc))
        seed = seed._replace(velocity=velocity, magnetic=magnetic)
    return seed


def _moment(time: str, date: str) -> datetime:
    require(len(time) == len(date) == 6 and (time + date).isdecimal())
    day, month, year, hour, minute, second = (int(pair) for pair in re.findall("..", date + time))
    try:
        return datetime(nmea.full_year(year), month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        raise RefusedError from None
