"""For a terminal without Unicode: whatever any widget draws becomes ASCII of the same width."""

import unicodedata
from functools import lru_cache

from rich.cells import cell_len
from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter

_LIKE = {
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
    " ": "🔎",
}
_STAND_INS = {glyph: plain for plain, glyphs in _LIKE.items() for glyph in glyphs}
_BRAILLE_TOP, _BRAILLE_BOTTOM = 0x1B, 0xE4


@lru_cache(maxsize=1024)
def _stand_in(glyph: str) -> str:
    code = ord(glyph)
    if glyph in _STAND_INS:
        plain = _STAND_INS[glyph]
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
            each if each.text.isascii() else each._replace(text="".join(map(_stand_in, each.text)))
            for each in segments
        ]
