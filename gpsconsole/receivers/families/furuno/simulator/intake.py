"""Parts the input into sentences and the bytes between them.

Neither RTCM's six-of-eight bytes nor an almanac can hold a `$`, so a `$` always starts afresh.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gpsconsole.wire.nmea import checksum

LONGEST = 82  # with the `$` and CR LF
_PIECES = re.compile(rb"\$[^$\n]*\n?|[^$]+")
_SENTENCE = re.compile(rb"\$([ -)+-~]*)(?:\*([ -~]*))?\r\n")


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
