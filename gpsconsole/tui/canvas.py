"""Plots in braille: two by four square dots to a cell, with text on top."""

import math
from itertools import groupby

from rich.style import Style

from gpsconsole.tui.row_view import PLAIN, Row, Span

_BITS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))
_EMPTY = (" ", PLAIN)


class Canvas:
    """Dots and text on a grid of cells. A dot of a new colour replaces the others in its cell."""

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self._cells: list[list[Span]] = [[_EMPTY] * width for _ in range(height)]
        self._written: set[tuple[int, int]] = set()

    def copy(self) -> "Canvas":
        other = Canvas(self.width, 0)
        other.height, other._written = self.height, set(self._written)
        other._cells = [list(row) for row in self._cells]
        return other

    def dot(self, x: float, y: float, style: Style) -> None:
        (column, across), (row, down) = divmod(round(x), 2), divmod(round(y), 4)
        if self.is_free(column, row):
            glyph, had = self._cells[row][column]
            code = ord(glyph) if had is style else 0x2800
            self._cells[row][column] = chr(code | _BITS[down][across]), style

    def line(self, start: tuple[float, float], end: tuple[float, float], style: Style) -> None:
        across, down = end[0] - start[0], end[1] - start[1]
        steps = max(math.ceil(max(abs(across), abs(down))), 1)
        for step in range(steps + 1):
            self.dot(start[0] + across * step / steps, start[1] + down * step / steps, style)

    def circle(self, x: float, y: float, radius: float, style: Style, gap: float = 0.7) -> None:
        """Draw a circle whose dots are `gap` dots apart."""
        steps = max(round(math.tau * radius / gap / 4), 1) * 4
        for step in range(steps):
            angle = math.tau * step / steps
            self.dot(x + radius * math.sin(angle), y - radius * math.cos(angle), style)

    def is_free(self, column: int, row: int, length: int = 1) -> bool:
        """True if these cells are inside the canvas and hold no text."""
        inside = 0 <= row < self.height and 0 <= column <= self.width - length
        if length == 1:
            return inside and (column, row) not in self._written
        return inside and not any((column + n, row) in self._written for n in range(length))

    def cell(self, column: int, row: int) -> Span:
        return self._cells[row][column]

    def write(self, column: int, row: int, text: str, style: Style) -> None:
        for at, glyph in enumerate(text, column):
            if 0 <= row < self.height and 0 <= at < self.width:
                self._cells[row][at] = glyph, style
                self._written.add((at, row))

    def rows(self) -> list[Row]:
        return [_joined(cells) for cells in self._cells]


def cell_of(x: float, y: float) -> tuple[int, int]:
    return round(x) // 2, round(y) // 4


def _joined(cells: list[Span]) -> Row:
    runs = (list(run) for _, run in groupby(cells, key=lambda cell: id(cell[1])))
    return [("".join([glyph for glyph, _ in run]), run[0][1]) for run in runs]
