"""Text from a receiver or a file, made safe to show."""

from collections.abc import Iterable


def visible(text: str) -> str:
    """Spell out control characters, so that none reaches the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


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
    close = difflib.get_close_matches(wanted, names, n=1, cutoff=0.7) or [
        name for name in names if wanted and wanted in name.lower()
    ]
    return f" Did you mean {close[0]}?" if close else ""
