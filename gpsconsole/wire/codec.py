"""What a family of receivers tells the shared code about its output.

The framer and the assembler know NMEA 0183 and nothing else. They are given a `Codecs`, which
gathers every family's binary framings, dialects, wake-up words and sentence readers.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib import import_module
from typing import Any, NamedTuple

from gpsconsole.wire.binary import BinaryFrame, Fields, Framing
from gpsconsole.wire.nmea import Sentence, encode
from gpsconsole.wire.rtcm import RTCM3
from gpsconsole.wire.runs import Run, UncheckedRun


class Prompt(NamedTuple):
    """A bare word that a sleeping receiver repeats until it is answered."""

    raw: bytes


Frame = Sentence | BinaryFrame | Prompt


class Dialect(NamedTuple):
    """Where a receiver's standard sentences depart from the standard."""

    gga_dop_is_pdop: bool = False
    altitude_is_ellipsoidal: bool = False
    zda_lead_ms: int = 0
    matches_gga: Callable[[list[str]], bool] = lambda fields: False
    """True if a GGA of at least 13 fields is padded the way this maker pads it."""
    own_address: str = ""
    """A typed address which, with such a GGA, proves the dialect. Padding alone proves nothing."""
    doubt: str = ""
    """Which value is left out while there is only the padding, and why."""
    hint: str = ""
    """The command line's cure for that."""


STANDARD = Dialect()


class SentenceReader(NamedTuple):
    """How one of a family's own sentences adds to an epoch."""

    read: Callable[[list[str]], Fields | None]
    """Takes the address and the fields. Its result fills what the standard sentences leave open.

    Besides the fields of an Epoch it may give `used_prns`: the GPS satellites in the fix, as text.
    """
    min_fields: int = 2
    """A sentence with fewer, its address included, is not read."""
    time_field: int | None = None
    """Only for a sentence that reports a fix, as GGA does: the index of its hhmmss.ss."""
    periodic: bool = True
    """False for a reply or a start-up message, which says nothing of where a cycle ends."""


class Codec(NamedTuple):
    """A family's `CODEC`. It must import quickly, and without asyncio."""

    framings: tuple[Framing, ...] = ()
    dialects: tuple[Dialect, ...] = ()
    wake_words: tuple[bytes, ...] = ()
    typed_addresses: tuple[str, ...] = ()
    """Addresses whose first field is the type of message, and so a part of its name."""
    sentences: Mapping[str, SentenceReader] = {}
    """By the name of the message: its address, or `ADDRESS,type` for a typed address."""
    read_notice: Callable[[str], Fields | None] | None = None
    """Takes the text of a TXT sentence, and gives the fields that it sets, if any."""
    describe: Callable[[list[str]], Any] | None = None
    """The Description of one of the family's sentences, or None for any other. See `late`."""


class ForeignFormat(NamedTuple):
    """A format that we recognise but do not read."""

    name: str
    mark: bytes
    """A regular expression that noise is unlikely to match as often as is needed."""
    cure_for_port: str
    cure_for_file: str
    matches_needed: int = 3


class Codecs:
    """Several families' codecs together. Without any, it reads NMEA and frames RTCM 3."""

    def __init__(self, codecs: Iterable[Codec] = (), foreign: Iterable[ForeignFormat] = ()) -> None:
        self.all = tuple(codecs)
        self.framings = (*(each for codec in self.all for each in codec.framings), RTCM3)
        self.dialects = tuple(each for codec in self.all for each in codec.dialects)
        self.wake_words = tuple(each for codec in self.all for each in codec.wake_words)
        self.typed_addresses = {each for codec in self.all for each in codec.typed_addresses}
        self.sentences = {name: r for codec in self.all for name, r in codec.sentences.items()}
        self.notice_readers = tuple(codec.read_notice for codec in self.all if codec.read_notice)
        readable = {framing.name for framing in self.framings if framing is not RTCM3}
        self.foreign = tuple(each for each in foreign if each.name not in readable)

    def foreign_in(self, sample: bytes, from_start: bool = False) -> ForeignFormat | None:
        """The format of these bytes, if we know it. A file that opens with a mark needs no more."""
        for each in self.foreign:
            pattern = re.compile(each.mark, re.DOTALL)
            if len(pattern.findall(sample)) >= each.matches_needed or (
                from_start and pattern.match(sample)
            ):
                return each
        return None

    def name_of(self, frame: Frame) -> str:
        """The name of the message: GPGGA, `ADDRESS,type`, a binary message's own, or the word."""
        if isinstance(frame, Sentence):
            return self.sentence_name(frame.fields)
        return frame.name if isinstance(frame, BinaryFrame) else frame.raw.decode("latin-1")

    def names_in(self, frames: Iterable[Frame | Run | UncheckedRun]) -> list[str]:
        """`name_of` for each message, without splitting a run's sentences into all their fields."""
        names = []
        for frame in frames:
            if not isinstance(frame, list):
                names.append(self.name_of(frame))
            elif self.typed_addresses.isdisjoint(found := [s.partition(",")[0] for s in frame]):
                names += found
            else:
                names += [self.sentence_name(text.split(",", 2)) for text in frame]
        return names

    def sentence_name(self, fields: list[str]) -> str:
        if fields[0] in self.typed_addresses and len(fields) > 1:
            return f"{fields[0]},{fields[1][:10]}"
        return fields[0]


PLAIN = Codecs()


def single_frames(frames: Iterable[Frame | Run | UncheckedRun]) -> Iterator[Frame]:
    """The frames, with each run taken apart into sentences."""
    for frame in frames:
        if isinstance(frame, Run):
            yield from (Sentence(text.split(","), encode(text)[:-2], True) for text in frame)
        elif isinstance(frame, UncheckedRun):
            yield from (Sentence(text.split(","), f"${text}".encode(), False) for text in frame)
        else:
            yield frame


def late(module: str, function: str) -> Callable[..., Any]:
    """A function whose module is imported at the first call, so that a codec loads quickly."""
    return lambda *arguments: getattr(import_module(module), function)(*arguments)
