"""Text from a receiver or a file, decoded and made safe to show."""

import codecs
from collections.abc import Iterable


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
    """A text command as text without its line end; anything else as hex."""
    line = data.rstrip(b"\r\n")
    if line.isascii() and line.decode().isprintable():
        return line.decode()
    return data.hex(" ").upper()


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


def wide_encoding(head: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec that the first bytes of a text file call for, if any."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    sample = head[:256]
    for codec, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        mark = "\ufeff".encode(codec)
        body = sample.removeprefix(mark)
        zeros, letters = body[high::2].count(0), sum(9 <= byte < 127 for byte in body[low::2])
        # Noise can look like a mark, so the text after it must look wide too.
        if (
            len(body) >= 8
            and min(zeros, letters) >= (0.5 if body != sample else 0.9) * len(body) / 2
        ):
            return codec
    return None


def decode_text(data: bytes) -> str:
    """Text as editors on any system save it, with every line ending in LF."""
    codec = wide_encoding(data)
    try:
        text = data.decode(codec or "utf-8", "replace" if codec else "strict")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
