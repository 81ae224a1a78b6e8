"""Text from a receiver or a file, decoded and made safe to show."""

import codecs
import math
from collections.abc import Iterable

WIDE_SAMPLE_BYTES = 64
# Left to choose from all that it knows, charset-normalizer takes cp1252 for another code page, and
# ASCII with much punctuation for UTF-16.
_NARROW = ["ascii", "utf_8", "cp1252", "latin_1"]
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "latin_1"]


def visible(text: str) -> str:
    """Spell out control characters, so that none reaches the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def not_a_formula(text: str) -> str:
    """`visible`, and with a quote before it if a spreadsheet would take it for a formula."""
    text = visible(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def show_bytes(data: bytes) -> str:
    """Text commands as text, with semicolons for the line ends between; anything else as hex."""
    line = data.rstrip(b"\r\n").replace(b"\r\n", b"; ").replace(b"\t", b" ")
    if line.isascii() and line.decode().isprintable():
        return line.decode()
    return data.hex(" ").upper()


def counted(count: int, noun: str, plural: str = "") -> str:
    """For example "1 edit" or "3 edits"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest known word, or nothing if none is close."""
    import difflib

    names = list(known)
    wanted = word.lower()
    close = difflib.get_close_matches(wanted, names, n=1, cutoff=0.7) or sorted(
        (name for name in names if wanted and wanted in name.lower()),
        key=lambda name: not name.lower().startswith(wanted),
    )
    return f" Did you mean {close[0]}?" if close else ""


def decode_text(data: bytes) -> str:
    """Text as editors on any system save it, with every line ending in LF."""
    return _decoded(data)[0].replace("\r\n", "\n").replace("\r", "\n")


def wide_encoding(head: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec of a file that may also be binary, from its first bytes."""
    if not may_be_wide(head):
        return None
    text, encoding = _decoded(head[: min(len(head), WIDE_SAMPLE_BYTES) // 4 * 4])
    # Any bytes can be read as UTF-16, but binary messages and noise do not come out as ASCII.
    is_text = 2 * sum(" " <= letter <= "~" for letter in text) > len(text)
    return encoding if is_text and encoding != "latin_1" else None


def may_be_wide(head: bytes) -> bool:
    """False for nearly every log, which is then read without importing charset-normalizer."""
    return 0 in head[:4] or head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))


def _decoded(data: bytes) -> tuple[str, str]:
    """The text and its encoding. Latin-1 reads any bytes, so there is always a result."""
    from charset_normalizer import from_bytes

    encodings = _WIDE if may_be_wide(data) else _NARROW
    best = from_bytes(data, cp_isolation=encodings, threshold=math.inf).best()
    assert best is not None
    return str(best), best.encoding


def list_briefly(names: Iterable[str], most: int = 12) -> str:
    listed = list(names)
    more = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + more
