"""One incremental framer for NMEA, binary messages and noise on the same stream.

Nothing is decided about a frame until enough of it has come, so the frames and the counts are the
same however the bytes are split. After a false start it goes on from the next byte, and it never
holds more than one unfinished frame.
"""

import re
from dataclasses import dataclass
from functools import cache

from gpsconsole.wire.binary import FALSE_START, NEED_MORE, Framing
from gpsconsole.wire.codec import PLAIN, Codecs
from gpsconsole.wire.codec import Frame as Frame
from gpsconsole.wire.codec import Prompt as Prompt
from gpsconsole.wire.nmea import Sentence

MAX_SENTENCE = 1000  # the standard allows 82, but some makers' own run to several hundred
_BLOCK = 16_384
_MAX_ADDRESSES = 256

_ADDRESS = r"[A-Z][A-Z0-9]{2,11}+"
_FIELDS = rf"(?:,[ -#%-)+-~]{{0,{MAX_SENTENCE}}}+)?+"  # printable, but for $ and *
_AIS_FIELDS = rf"(?:,[ \"#%-)+-~]{{0,{MAX_SENTENCE}}}+)?+"
_SENTENCE = (
    rf"(?:\${_ADDRESS}{_FIELDS}|!{_ADDRESS}{_AIS_FIELDS})"
    r"(?:\*([0-9A-Fa-f]{2})[\r\n]*+|()(?=[\r\n])|(?:\*[0-9A-Fa-f]?)?\Z())"
)
_CHECKED, _UNCHECKED, _FIRST_SYNC = 1, 2, 4
_TEXT_LINE = re.compile(rf"\n\${_ADDRESS}{_FIELDS}\*[0-9A-F]{{2}}[\r\n]")
_HEX = {
    high + low: int(high + low, 16)
    for high in "0123456789ABCDEFabcdef"
    for low in "0123456789ABCDEFabcdef"
}
_new = tuple.__new__  # skips NamedTuple's Python-level constructor on the hot path


@cache
def _start_pattern(marks: tuple[bytes, ...]) -> re.Pattern[str]:
    """A sentence, one of the marks (each with a group), or the start of either at the very end."""
    texts = [mark.decode("latin-1") for mark in marks]
    whole = [f"{re.escape(text)}()" for text in texts]
    begun = [rf"{re.escape(text[:size])}\Z" for text in texts for size in range(1, len(text))]
    return re.compile("|".join([_SENTENCE, *whole, r"[$!][A-Z0-9]{0,2}\Z", *begun]))


@dataclass
class Counts:
    frames: int = 0
    bad_checksums: int = 0
    junk_bytes: int = 0
    """Bytes outside any frame, line ends aside."""


class Framer:
    def __init__(self, codecs: Codecs = PLAIN) -> None:
        self.codecs = codecs
        self.counts = Counts()
        self._syncs = tuple(framing.sync for framing in codecs.framings)
        self._search = _start_pattern(self._syncs + codecs.wake_words).search
        self._framings = dict(enumerate(codecs.framings, _FIRST_SYNC))
        self._held = b""
        self._with_checksum: set[str] = set()

    @property
    def held(self) -> bytes:
        """The unfinished frame."""
        return self._held

    @property
    def holds_binary(self) -> bool:
        """True if the unfinished frame is a binary one, which may be hiding others."""
        return self._held.startswith(self._syncs)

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
        search, add, with_checksum = self._search, frames.append, self._with_checksum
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
            elif kind and kind >= _FIRST_SYNC + len(self._syncs):
                add(Prompt(data[start:end]))
            elif kind in self._framings and (
                length := self._binary(self._framings[kind], data, text, start, frames)
            ):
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

    def _binary(
        self, framing: Framing, data: bytes, text: str, start: int, frames: list[Frame]
    ) -> int:
        """How many bytes at a sync are dealt with; 0 when more must come first."""
        length = framing.length(data, start)
        if length == NEED_MORE:
            return 0
        end = start + length
        # A false or cut header would otherwise hide the text after it, for up to several kB.
        if length != FALSE_START and (
            framing.header_is_checked or not _TEXT_LINE.search(text, start, end)
        ):
            if end > len(data):
                return 0
            if frame := framing.frame(data[start:end]):
                frames.append(frame)
                return length
            self.counts.bad_checksums += 1
        self.counts.junk_bytes += 1
        return 1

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
