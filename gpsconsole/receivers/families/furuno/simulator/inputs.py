"""What a Furuno hears: commands, the seeds in standard sentences, and RTCM 2 corrections.

Neither RTCM nor an almanac can hold a `$`, so a `$` always starts a sentence. A seed counts only if
its fields have the manual's widths and are in range (FV-18 4.5.1 to 4.5.4).
"""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from gpsconsole.wire.nmea import checksum, full_year, position

LONGEST = 82  # with the `$` and CR LF
_PIECES = re.compile(rb"\$[^$\n]*\n?|[^$]+")
_SENTENCE = re.compile(rb"\$([ -)+-~]*)(?:\*([ -~]*))?\r\n")
_POSITION = re.compile(r"(\d\d[0-5]\d(?:\.\d*)?),([NS]),(\d{3}[0-5]\d(?:\.\d*)?),([EW])")
_MOMENT = re.compile(r"(\d\d)(\d\d)(\d\d),(\d\d),(\d\d),(\d{4})")
_ZONE = re.compile(r"([-+])(\d\d),([0-5]\d)")
_WIDEST_ZONE = timedelta(hours=13)

VALIDITY_S = 30
_PREAMBLE = 0x66
_STATION_DOWN = 7
_UNUSABLE_UDRE = 3
_FEWEST_SATELLITES = 4
_UNCHECKED_RUN = 20  # the shortest message with a correction in it
# Each parity bit's share of: the previous word's last two bits, then the 24 bits of data.
_PARITY = (0x2EC7CD2, 0x1763E69, 0x2BB1F34, 0x15D8F9A, 0x1AEC7CD, 0x22DEA27)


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
    """Digits below a ten-thousandth of a minute are cut, not rounded."""
    match = _POSITION.fullmatch(",".join(fields))
    return position(match[1][:9], match[2], match[3][:10], match[4]) if match else None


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


class DgpsStatus(NamedTuple):
    receiving: bool = False
    satellites: int = 0
    error: int = 0
    """As in GPdie: 1 station unhealthy, 2 corrections unusable, 3 too few satellites."""
    age_s: int = 0
    station: int = 0

    @property
    def usable(self) -> bool:
        return self.receiving and not self.error


class Corrections:
    """Reads enough of RTCM SC-104 version 2 to say whether a fix is differential.

    A byte of the form 01xxxxxx carries six bits. Thirty bits are a word with the parity of
    IS-GPS-200 (20.3.5.2), and a message is two header words and up to 31 words of data.
    """

    def __init__(self, checked: bool) -> None:
        self._checked = checked
        self._run = 0
        self._bits = self._bit_count = 0
        self._words: list[int] = []
        self._heard_at = -math.inf
        self._corrected_at: dict[int, float] = {}
        self._station = self._error = 0

    def feed(self, data: bytes, now: float, msb_first: bool) -> None:
        shifts = range(5, -1, -1) if msb_first else range(6)
        for byte in data:
            if byte >> 6 != 1:
                self._run = 0
                continue
            self._run += 1
            if self._checked:
                for shift in shifts:
                    self._take_bit(byte >> shift & 1, now)
            elif self._run >= _UNCHECKED_RUN:
                self._heard_at, self._corrected_at = now, dict.fromkeys(range(8), now)

    def status(self, now: float) -> DgpsStatus:
        if now - self._heard_at > VALIDITY_S:
            return DgpsStatus()
        count = sum(now - at <= VALIDITY_S for at in self._corrected_at.values())
        error = self._error or (3 if count < _FEWEST_SATELLITES else 0)
        return DgpsStatus(True, count, error, int(now - self._heard_at), self._station)

    def _take_bit(self, bit: int, now: float) -> None:
        self._bits = (self._bits << 1 | bit) & 0xFFFF_FFFF
        if not self._words:
            self._hunt()
            return
        self._bit_count += 1
        if self._bit_count % 30:
            return
        word = _data_of(self._bits)
        if word is None:
            self._words = []
            return
        self._words.append(word)
        if len(self._words) == 2 + (self._words[1] >> 3 & 31):
            self._take_message(now)
            self._words = []

    def _hunt(self) -> None:
        if self._bits >> 22 & 0xFF not in (_PREAMBLE, _PREAMBLE ^ 0xFF):
            return
        # The two bits before a stream's first word were never heard, so any will do.
        for previous in range(4):
            word = _data_of(previous << 30 | self._bits & 0x3FFF_FFFF)
            if word is not None and word >> 16 == _PREAMBLE:
                self._words, self._bit_count = [word], 0

    def _take_message(self, now: float) -> None:
        first, second, *words = self._words
        kind = first >> 10 & 63
        if kind not in (1, 9):
            return
        data = b"".join(word.to_bytes(3) for word in words)
        # Five bytes for each satellite, opening with its scale (1 bit), UDRE (2) and PRN (5).
        heads = data[: len(data) // 5 * 5 : 5]
        self._heard_at, self._station = now, first & 1023
        self._corrected_at |= {head & 31: now for head in heads}
        unusable = kind == 1 and any(head >> 5 & 3 == _UNUSABLE_UDRE for head in heads)
        self._error = 1 if second & 7 == _STATION_DOWN else 2 if unusable else 0


def _data_of(bits: int) -> int | None:
    """The data of a word that follows two bits of the previous one; None if its parity fails."""
    covered = bits >> 6 ^ (0xFF_FFFF if bits >> 30 & 1 else 0)
    parity = 0
    for mask in _PARITY:
        parity = parity << 1 | (covered & mask).bit_count() & 1
    return covered & 0xFF_FFFF if parity == bits & 63 else None
