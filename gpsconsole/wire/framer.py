"""One incremental framer for NMEA, binary messages, other text and noise on the same stream.

Nothing is decided about a frame until enough of it has come, so the frames and the counts are the
same however the bytes are split. After a false start it goes on from the next byte, and it never
holds more than one unfinished frame.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from operator import itemgetter
from typing import Any

from gpsconsole.wire import runs
from gpsconsole.wire.binary import FALSE_START, NEED_MORE, Framing
from gpsconsole.wire.codec import PLAIN, Codecs, Frame, Prompt
from gpsconsole.wire.nmea import Sentence, checksum
from gpsconsole.wire.runs import ADDRESS, Run, UncheckedRun

MAX_SENTENCE = 1000  # the standard allows 82, but some makers' own run to several hundred
_BLOCK = 32_768
_MAX_ADDRESSES = 256

_FIELDS = rf"(?:,[ -#%-)+-~]{{0,{MAX_SENTENCE}}}+)?+"  # printable, but for $ and *
_AIS_FIELDS = rf"(?:,[ \"#%-)+-~]{{0,{MAX_SENTENCE}}}+)?+"
_SENTENCE_END = r"(?:\*([0-9A-Fa-f]{2})[\r\n]*+|()(?=[\r\n])|(?:\*[0-9A-Fa-f]?)?\Z())"
_CHECKED, _UNCHECKED, _FIRST_SYNC = 1, 2, 4
_WITHOUT_DOLLAR = (
    r"[A-Z]{2}(?:GGA|RMC|GLL|GNS|GSA|GSV|VTG|ZDA|GST|DTM),[ -#%-)+-~]{0,120}+"
    r"(?:\*([0-9A-Fa-f]{2})|(?:\*[0-9A-Fa-f]?)?\Z)|[A-Z]{1,5}\Z"
)
_SHORTEST_RUN = 250  # bytes; for fewer, one sentence at a time is quicker
_OPENING = itemgetter(slice(6))
_TEXT_LINE = re.compile(rf"\n\${ADDRESS}{_FIELDS}\*[0-9A-F]{{2}}[\r\n]")
_BEGUN = re.compile(rf"[$!]({ADDRESS}),")
_new = tuple.__new__  # skips NamedTuple's Python-level constructor on the hot path


@cache
def _start_pattern(marks: tuple[bytes, ...], dollar_optional: bool) -> re.Pattern[str]:
    """A sentence, one of the marks (each with a group), or the start of either at the very end."""
    texts = [mark.decode("latin-1") for mark in marks]
    whole = [f"{re.escape(text)}()" for text in texts]
    begun = [rf"{re.escape(text[:size])}\Z" for text in texts for size in range(1, len(text))]
    if dollar_optional:
        whole.append(_WITHOUT_DOLLAR)
    sentence = rf"(?:\${runs.address_pattern(marks)}{_FIELDS}|!{ADDRESS}{_AIS_FIELDS})"
    return re.compile("|".join([sentence + _SENTENCE_END, *whole, r"[$!][A-Z0-9]{0,2}\Z", *begun]))


@cache
def _candidate_pattern(codecs: Codecs) -> re.Pattern[str]:
    """Finds where a frame may begin, by its first two or three bytes.

    It opens with one set of characters, which lets `re` pass over noise many times faster than
    a search with `_start_pattern` does.
    """
    firsts, followers = "$!A-Z", ["[A-Z][A-Z0-9]", r".?.?\Z"]
    openings = [(word, word[1:2]) for word in codecs.wake_words]
    openings += [(each.sync, each.sync[1:2] or _second_bytes(each)) for each in codecs.framings]
    for mark, seconds in openings:
        first = re.escape(chr(mark[0]))
        firsts += first
        followers.append(f"[{re.escape(seconds.decode('latin-1'))}](?<={first}.)")
    return re.compile(f"[{firsts}](?:{'|'.join(followers)})", re.DOTALL)


def _second_bytes(framing: Framing) -> bytes:
    """Those that can follow a sync of one byte."""
    starts = (framing.sync + bytes([second]) for second in range(256))
    return bytes(each[1] for each in starts if framing.length(each, 0) != FALSE_START)


@dataclass
class Counts:
    frames: int = 0
    bad_checksums: int = 0
    junk_bytes: int = 0
    """Bytes outside any frame, line ends aside."""
    cut: Counter[str] = field(default_factory=Counter)
    """Sentences that began, and broke off before their end, by address."""

    @property
    def damage(self) -> int:
        """It grows whenever something that was received is not whole."""
        return self.bad_checksums + self.junk_bytes


class Framer:
    def __init__(self, codecs: Codecs = PLAIN, dollar_optional: bool = False) -> None:
        """`dollar_optional` is for logs: some programs drop the `$` when they save a sentence."""
        self.codecs = codecs
        self.counts = Counts()
        self._syncs = tuple(framing.sync for framing in codecs.framings)
        self._match = _start_pattern(self._syncs + codecs.wake_words, dollar_optional).match
        self._checked_lines, self._unchecked_lines = runs.line_patterns(self._syncs)
        self._bare_group = _FIRST_SYNC + len(self._syncs) + len(codecs.wake_words)
        self._framings = dict(enumerate(codecs.framings, _FIRST_SYNC))
        self.held = b""
        """The unfinished frame."""
        self._with_checksum: set[str] = set()
        self._known_openings: set[str] = set()

    @property
    def holds_binary(self) -> bool:
        """True if the unfinished frame is a binary one, which may be hiding others."""
        return self.held.startswith(self._syncs)

    def feed(self, data: bytes) -> list[Frame]:
        return self._feed(data, keep_runs=False)

    def feed_runs(self, data: bytes) -> list[Frame | Run | UncheckedRun]:
        """As `feed`, but quicker, for a reader that does not need the sentences' own bytes."""
        return self._feed(data, keep_runs=True)

    def flush(self) -> list[Frame]:
        """No more will come: give up the unfinished frame, and return any that it was hiding."""
        frames: list[Frame] = []
        self._scan(self.held, frames, final=True, keep_runs=False)
        return frames

    def _feed(self, data: bytes, keep_runs: bool) -> list[Any]:
        frames: list[Any] = []
        for start in range(0, len(data), _BLOCK):
            self._scan(self.held + data[start : start + _BLOCK], frames, False, keep_runs)
        return frames

    def _scan(self, data: bytes, frames: list[Any], final: bool, keep_runs: bool) -> None:
        text, size, before = data.decode("latin-1"), len(data), len(frames)
        at = single_until = 0
        self.held = b""
        while at < size:
            if not (match := self._match(text, at)):
                at = at + 1 if text[at] in "\r\n" else self._skip_noise(text, at)
                continue
            kind, end = match.lastindex, match.end()
            if kind == _CHECKED:
                if at >= single_until and (lines := self._checked_lines.match(text, at)):
                    single_until = lines.end()
                if single_until - at >= _SHORTEST_RUN:
                    end = single_until
                    self._take_run(text[at:end], frames, keep_runs)
                else:
                    self._take_checked(data[at : match.end(1)], frames)
            elif (
                kind in self._framings
                and (reached := self._take_binary(self._framings[kind], data, text, at, frames))
                > at
            ):
                end = reached
            elif kind == self._bare_group:
                self._take_checked(data[at:end], frames)
            elif kind == _UNCHECKED:
                lines = None if self._with_checksum else self._unchecked_lines.match(text, at)
                if lines and lines.end() > at:
                    end = lines.end()
                    self._take_unchecked_run(data[at:end], frames, keep_runs)
                else:
                    self._take_unchecked(data[at:end], frames)
            elif kind and kind >= _FIRST_SYNC + len(self._syncs):
                frames.append(Prompt(data[at:end]))
            elif final:
                end = at + 1
                self.counts.junk_bytes += 1
            else:
                self.held, end = data[at:], size
            at = end
        self.counts.frames += len(frames) - before

    def _skip_noise(self, text: str, start: int) -> int:
        """Count the bytes up to where a frame may begin, and return that place."""
        if begun := _BEGUN.match(text, start):
            self._count_cut(begun[1])
        candidate = _candidate_pattern(self.codecs).search(text, start + 1)
        end = candidate.start() if candidate else len(text)
        line_ends = text.count("\n", start, end) + text.count("\r", start, end)
        self.counts.junk_bytes += end - start - line_ends
        return end

    def _take_checked(self, raw: bytes, frames: list[Frame]) -> None:
        body = raw[1:-3] if raw[0] in b"$!" else raw[:-3]
        if checksum(body) != int(raw[-2:], 16):
            self.counts.bad_checksums += 1
            return
        fields = body.decode().split(",")
        frames.append(_new(Sentence, (fields, raw, True)))
        if len(self._with_checksum) < _MAX_ADDRESSES:
            self._with_checksum.add(fields[0])

    def _take_run(self, lines: str, frames: list[Frame | Run], keep_runs: bool) -> None:
        """What `_take_checked` does, for many lines at once."""
        run, good = runs.split_checked(lines)
        self.counts.bad_checksums += good.count(False)
        if keep_runs:
            frames.append(run)
            self.counts.frames += len(run) - 1  # `_scan` counts the run itself as one
        else:
            frames += runs.checked_sentences(lines.encode(), run, good)
        if len(self._with_checksum) < _MAX_ADDRESSES:
            self._note_addresses(run)

    def _note_addresses(self, run: Run) -> None:
        """Most addresses end within a sentence's first six characters, so those are compared."""
        known, openings = self._with_checksum, self._known_openings
        if openings.issuperset(map(_OPENING, run)):
            return
        for text in run:
            if (opening := text[:6]) in openings:
                continue
            if len(known) < _MAX_ADDRESSES:
                known.add(text.partition(",")[0])
            if "," in opening and len(openings) < _MAX_ADDRESSES:
                openings.add(opening)

    def _take_unchecked(self, raw: bytes, frames: list[Frame]) -> None:
        fields = raw[1:].decode().split(",")
        # A sentence that has had a checksum before lacks one only when it is cut.
        if len(fields) > 1 and fields[0] not in self._with_checksum:
            frames.append(Sentence(fields, raw, False))
        else:
            self.counts.junk_bytes += len(raw)
            if len(fields) > 1:
                self._count_cut(fields[0])

    def _count_cut(self, address: str) -> None:
        if address in self.counts.cut or len(self.counts.cut) < _MAX_ADDRESSES:
            self.counts.cut[address] += 1

    def _take_unchecked_run(
        self, lines: bytes, frames: list[Frame | UncheckedRun], keep_runs: bool
    ) -> None:
        if keep_runs:
            frames.append(run := runs.split_unchecked(lines))
            self.counts.frames += len(run) - 1
        else:
            frames += runs.unchecked_sentences(lines)

    def _take_binary(
        self, framing: Framing, data: bytes, text: str, at: int, frames: list[Frame]
    ) -> int:
        """Take the frames that follow one another from a sync, and return where they end.

        That is `at` itself if more bytes must come first.
        """
        sync, size, may_hide_text = framing.sync, len(data), not framing.header_is_checked
        while (length := framing.length(data, at)) != FALSE_START:
            end = at + length
            # A false or cut header would otherwise hide the text after it, for up to several kB.
            if may_hide_text and _TEXT_LINE.search(text, at, end):
                break
            if length == NEED_MORE or end > size:
                return at
            if (frame := framing.frame(data[at:end])) is None:
                self.counts.bad_checksums += 1
                break
            frames.append(frame)
            if data[end : end + len(sync)] != sync:
                return end
            at = end
        self.counts.junk_bytes += 1
        return at + 1
