"""One incremental framer for NMEA, binary messages and noise on the same stream.

Nothing is decided about a frame until enough of it has come, so the frames and the counts are the
same however the bytes are split. After a false start it goes on from the next byte, and it never
holds more than one unfinished frame.
"""

import re
from array import array
from dataclasses import dataclass
from functools import cache
from itertools import compress, repeat
from operator import eq, itemgetter

from gpsconsole.wire.binary import FALSE_START, NEED_MORE, Framing
from gpsconsole.wire.codec import PLAIN, Codecs
from gpsconsole.wire.codec import Frame as Frame
from gpsconsole.wire.codec import Prompt as Prompt
from gpsconsole.wire.nmea import Sentence, checksum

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
_WITHOUT_DOLLAR = (
    r"[A-Z]{2}(?:GGA|RMC|GLL|GNS|GSA|GSV|VTG|ZDA|GST|DTM),[ -#%-)+-~]{0,120}+"
    r"(?:\*([0-9A-Fa-f]{2})|(?:\*[0-9A-Fa-f]?)?\Z)|[A-Z]{1,5}\Z"
)
# Whole lines of ordinary length, one after another, which is all that most logs hold.
_LINE = rf"[$!]{_ADDRESS},[ \"#%-)+-~]{{0,120}}+"
_RUN = re.compile(rf"(?:{_LINE}\*[0-9A-Fa-f][0-9A-Fa-f][\r\n]++)*+")
_UNCHECKED_RUN = re.compile(rf"(?:{_LINE}[\r\n]++)*+")
_SHORTEST_RUN = 250  # bytes; for fewer, one sentence at a time is quicker
_TEXT_LINE = re.compile(rf"\n\${_ADDRESS}{_FIELDS}\*[0-9A-F]{{2}}[\r\n]")
_new = tuple.__new__  # skips NamedTuple's Python-level constructor on the hot path


@cache
def _start_pattern(marks: tuple[bytes, ...], dollar_optional: bool) -> re.Pattern[str]:
    """A sentence, one of the marks (each with a group), or the start of either at the very end."""
    texts = [mark.decode("latin-1") for mark in marks]
    whole = [f"{re.escape(text)}()" for text in texts]
    begun = [rf"{re.escape(text[:size])}\Z" for text in texts for size in range(1, len(text))]
    if dollar_optional:
        whole.append(_WITHOUT_DOLLAR)
    return re.compile("|".join([_SENTENCE, *whole, r"[$!][A-Z0-9]{0,2}\Z", *begun]))


@dataclass
class Counts:
    frames: int = 0
    bad_checksums: int = 0
    junk_bytes: int = 0
    """Bytes outside any frame, line ends aside."""


class Framer:
    def __init__(self, codecs: Codecs = PLAIN, dollar_optional: bool = False) -> None:
        """`dollar_optional` is for logs: some programs drop the `$` when they save a sentence."""
        self.codecs = codecs
        self.counts = Counts()
        self._syncs = tuple(framing.sync for framing in codecs.framings)
        self._search = _start_pattern(self._syncs + codecs.wake_words, dollar_optional).search
        self._bare_group = _FIRST_SYNC + len(self._syncs) + len(codecs.wake_words)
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
        search, add, with_checksum = self._search, frames.append, self._with_checksum
        before = len(frames)
        at = single_until = 0
        self._held = b""
        while match := search(text, at):
            start, end = match.span()
            if start > at:
                self._skip(data[at:start])
            kind = match.lastindex
            if kind == _CHECKED:
                if start >= single_until and (run := _RUN.match(text, start)):
                    single_until = run.end()
                    if single_until - start >= _SHORTEST_RUN:
                        at = single_until
                        self._take_run(data[start:at], text[start:at], frames)
                        continue
                if not self._take_checked(data[start : match.end(1)], frames):
                    self.counts.bad_checksums += 1
            elif kind == self._bare_group:
                if not self._take_checked(data[start:end], frames):
                    self.counts.bad_checksums += 1
            elif kind == _UNCHECKED:
                run = None if with_checksum else _UNCHECKED_RUN.match(text, start)
                if run and run.end() > start:
                    at = run.end()
                    frames += [
                        _new(Sentence, (raw[1:].decode().split(","), raw, False))
                        for raw in filter(None, data[start:at].splitlines())
                    ]
                    continue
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

    def _take_checked(self, raw: bytes, frames: list[Frame]) -> bool:
        """False if the sentence's checksum is wrong."""
        body = raw[:-3] if raw[:1].isalpha() else raw[1:-3]
        if checksum(body) != int(raw[-2:], 16):
            return False
        fields = body.decode().split(",")
        frames.append(_new(Sentence, (fields, raw, True)))
        if len(self._with_checksum) < _MAX_ADDRESSES:
            self._with_checksum.add(fields[0])
        return True

    def _take_run(self, data: bytes, text: str, frames: list[Frame]) -> None:
        """What `_take_checked` does for each line, but with no Python code run for any one."""
        parts = text[1:].replace("*", "$").replace("!", "$").split("$")
        bodies, raws = parts[::2], [*filter(None, data.splitlines())]
        stated, actual = bytes.fromhex("".join(parts[1::2])), _checksums(bodies)
        if stated != actual:
            good = [*map(eq, stated, actual)]
            self.counts.bad_checksums += good.count(False)
            bodies, raws = [*compress(bodies, good)], [*compress(raws, good)]
        fields = [*map(str.split, bodies, repeat(","))]
        frames += map(_new, repeat(Sentence), zip(fields, raws, repeat(True)))
        known = self._with_checksum
        if len(known) < _MAX_ADDRESSES and not known.issuperset(map(itemgetter(0), fields)):
            for each in fields:
                if len(known) < _MAX_ADDRESSES:
                    known.add(each[0])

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


def _checksums(bodies: list[str]) -> bytes:
    """The XOR of each text. They are laid out as rows, whose columns are XORed as long numbers."""
    columns = (max(map(len, bodies)) + 7) // 8
    rows = "".join(map(str.ljust, bodies, repeat(8 * columns), repeat("\0")))
    words, total = array("Q", rows.encode()), 0
    for column in range(columns):
        total ^= int.from_bytes(words[column::columns].tobytes(), "little")
    for shift in (32, 16, 8):
        total ^= total >> shift
    return total.to_bytes(8 * len(bodies), "little")[::8]
