"""Finds the host's commands among the bytes that a simulated receiver hears."""

import re
from typing import NamedTuple

from gpsconsole.wire.nmea import checksum

_LONGEST_SENTENCE = 255
_SENTENCE = re.compile(rb"\$([^$*\x00-\x1f\x7f-\xff]+)(?:\*([0-9A-Za-z]{2}))?\r\n\Z")


class HostSentence(NamedTuple):
    raw: bytes
    """From `$` to the line end."""
    fields: list[str]
    """The address, then the data fields."""
    given_sum: str
    """The checksum as the host wrote it; empty if it wrote none."""
    true_sum: str


class HostInput:
    """Holds the bytes that do not yet make a whole command."""

    def __init__(self) -> None:
        self._held = b""

    def feed(self, data: bytes) -> None:
        self._held = self._held[-_LONGEST_SENTENCE:] + data

    def clear(self) -> None:
        self._held = b""

    def next_sentence(self) -> HostSentence | None:
        """The next sentence that ends in CR LF. Whatever came before it is dropped."""
        while end := self._held.find(b"\n") + 1:
            line, self._held = self._held[:end], self._held[end:]
            if found := _SENTENCE.search(line[-_LONGEST_SENTENCE:]):
                body, given_sum = found[1], (found[2] or b"").decode()
                fields = body.decode().split(",")
                return HostSentence(found[0], fields, given_sum, f"{checksum(body):02X}")
        return None

    def next_packet(self, pattern: re.Pattern[bytes]) -> bytes | None:
        """The next bytes that match `pattern`. Whatever came before them is dropped."""
        if found := pattern.search(self._held):
            self._held = self._held[found.end() :]
            return found[0]
        return None
