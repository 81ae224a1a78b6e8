"""Finds the host's commands among the bytes that a simulated receiver hears, and checks them."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from enum import Enum
from typing import NamedTuple, TypeVar

from gpsconsole.wire.nmea import checksum

T = TypeVar("T")
_MOST_HELD = 4096
_LONGEST_SENTENCE = 255
_SENTENCE = re.compile(rb"\$([^$*\x00-\x1f\x7f-\xff]+)(?:\*([0-9A-Za-z]{2}))?\r?\n\Z")


class HostSentence(NamedTuple):
    raw: bytes
    """From `$` to the line end."""
    fields: list[str]
    """The address, then the data fields."""
    given_sum: str
    """The checksum as the host wrote it; empty if it wrote none."""
    true_sum: str


def sentence_in(line: bytes) -> HostSentence | None:
    """The NMEA sentence with which a line ends, if any."""
    if not (found := _SENTENCE.search(line[-_LONGEST_SENTENCE:])):
        return None
    body, given_sum = found[1], (found[2] or b"").decode()
    return HostSentence(found[0], body.decode().split(","), given_sum, f"{checksum(body):02X}")


class HostInput:
    """Holds the bytes that do not yet make a whole command."""

    def __init__(self) -> None:
        self.held = b""

    def feed(self, data: bytes) -> None:
        self.held = self.held[-_MOST_HELD:] + data

    def take(self, count: int) -> bytes:
        taken, self.held = self.held[:count], self.held[count:]
        return taken

    def clear(self) -> None:
        self.held = b""

    def next_line(self) -> bytes:
        """The next line with its line end, whatever it begins with. Empty if none is complete."""
        return self.take(self.held.find(b"\n") + 1)

    def next_sentence(self) -> HostSentence | None:
        """The next NMEA sentence that ends in CR LF. Whatever came before it is dropped."""
        while line := self.next_line():
            if line.endswith(b"\r\n") and (sentence := sentence_in(line)):
                return sentence
        return None

    def next_packet(self, pattern: re.Pattern[bytes]) -> bytes | None:
        """The next bytes that match `pattern`. Whatever came before them is dropped."""
        if found := pattern.search(self.held):
            self.take(found.end())
            return found[0]
        return None


class Fault(Enum):
    UNKNOWN = "The receiver has no such command."
    COUNT = "The command has too few or too many fields."
    FORM = "A field is not written as it should be."
    VALUE = "A value is not allowed."


class RefusalError(Exception):
    """The command changes nothing. The reason is a common fault, or the maker's own error code."""

    def __init__(self, reason: Fault | int = Fault.VALUE) -> None:
        self.reason = reason

    def code(self, codes: Mapping[Fault, int]) -> int:
        """The maker's error code, given its codes for the common faults."""
        return codes[self.reason] if isinstance(self.reason, Fault) else self.reason


def require(condition: object, otherwise: Fault | int = Fault.VALUE) -> None:
    if not condition:
        raise RefusalError(otherwise)


def counted(fields: list[str], count: int) -> list[str]:
    require(len(fields) == count, Fault.COUNT)
    return fields


def whole(text: str, low: int, high: int) -> int:
    require(re.fullmatch("-?[0-9]+", text), Fault.FORM)
    require(low <= int(text) <= high)
    return int(text)


def real(text: str, low: float, high: float) -> float:
    require(re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text), Fault.FORM)
    require(low <= float(text) <= high)
    return float(text)


def utc_moment(year: int, month: int, day: int, hour: int, minute: int, second: int) -> datetime:
    try:
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        raise RefusalError from None


def one_of(text: str, meanings: Sequence[T]) -> T:
    """The meaning of a code that counts from 0."""
    return meanings[whole(text, 0, len(meanings) - 1)]
