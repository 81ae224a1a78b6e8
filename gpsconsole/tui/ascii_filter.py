"""Turns all that is drawn into ASCII of the same width, for a terminal without Unicode."""

import unicodedata
from functools import lru_cache

from rich.cells import cell_len
from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter

_LOOKALIKES = {
    "-": "─━═╌┄–—−▔▁",
    "|": "│┃║▏▎▕▐",
    "#": "█▉▊▋▌▇▆▅■▀",
    "=": "▄▃▂▬",
    "*": "●•◆★",
    "o": "○◦◌",
    "x": "×✗✘",
    "?": "◇",
    ".": "·…░▒",
    "d": "°",
    "u": "µ",
    "'": "′’",
    '"': "″“”",
    ">": "→›▶▸►⏎",
    "<": "←‹◀◂",
    "^": "↑▲▴",
    "v": "↓▼▾✓✔",
    "~": "±≈",
    "!": "≠",
    " ": "🔎",
}
_REPLACEMENTS = {glyph: plain for plain, glyphs in _LOOKALIKES.items() for glyph in glyphs}
_BRAILLE_TOP, _BRAILLE_BOTTOM = 0x1B, 0xE4


@lru_cache(maxsize=1024)
def _replacement(glyph: str) -> str:
    code = ord(glyph)
    if glyph in _REPLACEMENTS:
        plain = _REPLACEMENTS[glyph]
    elif 0x2800 <= code <= 0x28FF:
        plain = " '.:"[bool(code & _BRAILLE_TOP) + 2 * bool(code & _BRAILLE_BOTTOM)]
    elif 0x2500 <= code <= 0x259F:
        plain = "+" if code < 0x2580 else "|"
    else:
        plain = unicodedata.normalize("NFKD", glyph)[0]
    return (plain if plain.isascii() else "?") * cell_len(glyph)


class AsciiFilter(LineFilter):
    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [
            each
            if each.text.isascii()
            else each._replace(text="".join(map(_replacement, each.text)))
            for each in segments
        ]
