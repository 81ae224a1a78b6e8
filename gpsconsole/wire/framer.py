"""One incremental framer for NMEA, Zodiac binary and noise on the same stream.

Nothing is decided about a frame until enough of it has come, so the frames and the counts are the
same however the bytes are split. After a false start it goes on from the next byte, and it never
holds more than one unfinished frame.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

from gpsconsole.receivers.zodiac.codec.packet import HEADER_BYTES, Packet, word_sum
from gpsconsole.wire.nmea import Sentence

MAX_SENTENCE = 1000  # the standard allows 82, but $PUBX,03 runs to several hundred
MAX_DATA_WORDS = 300  # the longest Zodiac message, 1102, has 247
_BLOCK = 16_384
_MAX_ADDRESSES = 256


class Prompt(NamedTuple):
    """The bare word that a sleeping DeLorme receiver repeats."""

    raw: bytes


Frame = Sentence | Packet | Prompt

_ADDRESS = r"[A-Z][A-Z0-9]{2,11}+"
_FIELDS = rf"(?:,[ -#%-)+-~]{{0,{MAX_SENTENCE}}}+)?+"  # printable, but for $ and *
_AIS_FIELDS = rf"(?:,[ \"#%-)+-~]{{0,{MAX_SENTENCE}}}+)?+"
_START = re.compile(
    rf"(?:\${_ADDRESS}{_FIELDS}|!{_ADDRESS}{_AIS_FIELDS})"
    r"(?:\*([0-9A-Fa-f]{2})[\r\n]*+|()(?=[\r\n])|(?:\*[0-9A-Fa-f]?)?\Z())"
    r"|\xff\x81()|ASTRAL()|EARTHA()"
    r"|[$!][A-Z0-9]{0,2}\Z|\xff\Z|A(?:S(?:T(?:RA?)?)?)?\Z|E(?:A(?:R(?:TH?)?)?)?\Z"
)
_CHECKED, _UNCHECKED, _BINARY, _ASTRAL, _EARTHA = 1, 2, 4, 5, 6
_HEX = {
    high + low: int(high + low, 16)
    for high in "0123456789ABCDEFabcdef"
    for low in "0123456789ABCDEFabcdef"
}
_new = tuple.__new__  # skips NamedTuple's Python-level constructor on the hot path


@dataclass
class Counts:
    frames: int = 0
    bad_checksums: int = 0
    junk_bytes: int = 0
    """Bytes outside any frame, line ends aside."""


class Framer:
    def __init__(self) -> None:
        self.counts = Counts()
        self._held = b""
        self._with_checksum: set[str] = set()

    @property
    def held(self) -> bytes:
        """The unfinished frame."""
        return self._held

    def feed(self, data: bytes) -> list[Frame]:
        frames: list[Frame] = []
        for start in range(0, len(data), _BLOCK):
            self._scan(self._held + data[start : start + _BLOCK], frames, final=False)
        return frames

    def flush(self) -> list[Frame]:
        """No more will come: give up the unfinished frame, and return any that it was hiding."""
        frames: list[Frame] = []
        self._scan(self._held, frames, final=True)
        return frames

    def _scan(self, data: bytes, frames: list[Frame], final: bool) -> None:
        text = data.decode("latin-1")
        sums = _running_xor(data)
        search, add, with_checksum = _START.search, frames.append, self._with_checksum
        before = len(frames)
        at = 0
        self._held = b""
        while match := search(text, at):
            start, end = match.span()
            if start > at:
                self._skip(data[at:start])
            kind = match.lastindex
            if kind == _CHECKED:
                star = match.start(1) - 1
                if sums[start] ^ sums[star - 1] == _HEX[match[1]]:
                    fields = text[start + 1 : star].split(",")
                    add(_new(Sentence, (fields, data[start : star + 3], True)))
                    if fields[0] not in with_checksum and len(with_checksum) < _MAX_ADDRESSES:
                        with_checksum.add(fields[0])
                else:
                    self.counts.bad_checksums += 1
            elif kind == _UNCHECKED:
                fields = text[start + 1 : end].split(",")
                # A sentence that has had a checksum before lacks one only when it is cut.
                if len(fields) > 1 and fields[0] not in with_checksum:
                    add(Sentence(fields, data[start:end], False))
                else:
                    self._skip(data[start:end])
            elif kind in (_ASTRAL, _EARTHA):
                add(Prompt(data[start:end]))
            elif kind == _BINARY and (length := self._packet(data, start, frames)):
                end = start + length
            elif final:
                end = start + 1
                self.counts.junk_bytes += 1
            else:
                self._held, at = data[start:], len(data)
                break
            at = end
        self._skip(data[at:])
        self.counts.frames += len(frames) - before

    def _packet(self, data: bytes, start: int, frames: list[Frame]) -> int:
        """How many bytes at a sync word are dealt with; 0 when more must come first."""
        header = data[start : start + HEADER_BYTES]
        if len(header) < HEADER_BYTES:
            return 0
        words = header[4] | header[5] << 8
        if words <= MAX_DATA_WORDS and word_sum(header) == 0:
            length = HEADER_BYTES + (2 * words + 2 if words else 0)
            raw = data[start : start + length]
            if len(raw) < length:
                return 0
            if word_sum(raw[HEADER_BYTES:]) == 0:
                message_id, flags = header[2] | header[3] << 8, header[6] | header[7] << 8
                frames.append(Packet(message_id, flags, raw[HEADER_BYTES:-2], raw))
                return length
            self.counts.bad_checksums += 1
        self.counts.junk_bytes += 2
        return 2

    def _skip(self, junk: bytes) -> None:
        self.counts.junk_bytes += len(junk) - junk.count(10) - junk.count(13)


def _running_xor(data: bytes) -> bytes:
    """Byte i is the XOR of data[:i+1], so any sentence's checksum takes two look-ups."""
    total = int.from_bytes(data, "big")
    shift = 8
    while shift < 8 * len(data):
        total ^= total >> shift
        shift *= 2
    return total.to_bytes(len(data), "big")
