"""Many sentences at once. Whole lines, one after another, are all that most logs hold.

Each step here works on every line in one call, so no Python code runs for any one of them.
"""

import re
from array import array
from itertools import compress, repeat
from operator import eq

from gpsconsole.wire.nmea import Sentence

ADDRESS = r"[A-Z][A-Z0-9]{2,11}+"
_new = tuple.__new__  # skips NamedTuple's Python-level constructor


class Run(list[str]):
    """Consecutive sentences whose checksums are right, each from its address to its last field.

    The reader splits them one at a time, which keeps their fields in the processor's cache.
    """

    __slots__ = ()


class UncheckedRun(list[str]):
    """Consecutive sentences without a checksum, in the same form."""

    __slots__ = ()


def address_pattern(syncs: tuple[bytes, ...]) -> str:
    """What follows a sentence's `$`. It leaves out the openings that a framing has claimed."""
    claimed = (sync[1:].decode("latin-1") for sync in syncs if re.match(rb"\$[A-Z]", sync))
    return "".join(f"(?!{re.escape(text)})" for text in claimed) + ADDRESS


def line_patterns(syncs: tuple[bytes, ...]) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """For any number of whole sentences in a row: those with a checksum, and those without."""
    line = rf"[$!]{address_pattern(syncs)},[ \"#%-)+-~]{{0,120}}+"
    checked = rf"(?:{line}\*[0-9A-Fa-f][0-9A-Fa-f][\r\n]++)*+"
    return re.compile(checked), re.compile(rf"(?:{line}[\r\n]++)*+")


def split_checked(lines: str) -> tuple[Run, list[bool]]:
    """The good sentences in lines with a checksum; and, only if any is bad, which are good."""
    parts = lines.replace("*", "$").replace("!", "$").split("$")
    run = Run(parts[1::2])
    stated, actual = bytes.fromhex("".join(parts[2::2])), _checksums(run)
    if stated == actual:
        return run, []
    good = [*map(eq, stated, actual)]
    return Run(compress(run, good)), good


def checked_sentences(lines: bytes, run: Run, good: list[bool]) -> "map[Sentence]":
    """The result of `split_checked` as frames."""
    raws = compress(filter(None, lines.splitlines()), good or repeat(True))
    return map(_new, repeat(Sentence), zip(map(str.split, run, repeat(",")), raws, repeat(True)))


def split_unchecked(lines: bytes) -> UncheckedRun:
    """The sentences in lines without a checksum."""
    text = lines.decode().replace("$", "").replace("!", "")
    return UncheckedRun(filter(None, text.splitlines()))


def unchecked_sentences(lines: bytes) -> list[Sentence]:
    """The same as frames."""
    raws = filter(None, lines.splitlines())
    return [_new(Sentence, (raw[1:].decode().split(","), raw, False)) for raw in raws]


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
