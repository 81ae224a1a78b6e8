"""One quantity over time."""

import math
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

from rich.style import Style

from gpsconsole.analysis.series import Series
from gpsconsole.model.units import duration
from gpsconsole.tui.canvas import Canvas
from gpsconsole.tui.row_view import Row, RowView, centred

_AXIS = 6
_SHORTEST_S = 60


class Plotted(NamedTuple):
    title: str
    series: Series
    colour: Style
    least_range: float
    """A steady value must not look wild for being magnified."""
    decimals: int = 0
    unit: str = ""
    unit_size: float = 1.0


class Chart(RowView):
    def __init__(self, plotted: Callable[[], Plotted], now_s: Callable[[], float]) -> None:
        super().__init__(" ")
        self._plotted, self._now_s = plotted, now_s

    def draw(self, width: int, height: int) -> list[Row]:
        look, plotted, now_s = self.look, self._plotted(), self._now_s()
        series, title = plotted.series, plotted.title
        points = [(at, value / plotted.unit_size) for at, value in series.points()]
        if series.latest is not None:
            latest = f"{series.latest / plotted.unit_size:.{plotted.decimals}f} {plotted.unit}"
            title += f" [not bold $foreground]{latest.strip()}[/]"
        span_s = max(now_s, _SHORTEST_S)
        self.caption(title, f"last {duration(span_s)}" if points else "")
        if not points or width <= _AXIS:
            return centred("Not reported yet.", look.muted, width, height)
        low, high = _range([value for _, value in points], plotted.least_range)
        canvas = Canvas(width - _AXIS, height)
        right, bottom = canvas.width * 2 - 1, height * 4 - 1
        labels = {}
        for share in (0, 1) if height < 7 else (0, 0.5, 1):
            level = f"{round(high - (high - low) * share, 2):g}"
            labels[round(bottom * share) // 4] = level[: _AXIS - 1].rstrip(".")
            for x in range(0, right, 4):
                canvas.dot(x, bottom * share, look.grid)
        dots = [
            (right * (1 - (now_s - at) / span_s), bottom * (high - value) / (high - low))
            for at, value in points
        ]
        _join(canvas, dots, plotted.colour)
        return [
            [(f"{labels.get(at, ''):>{_AXIS - 1}} ", look.muted), *row]
            for at, row in enumerate(canvas.rows())
        ]


def _range(values: list[float], least: float) -> tuple[float, float]:
    """Round ends that hold every value."""
    step = least / 4
    low, high = math.floor(min(values) / step) * step, math.ceil(max(values) / step) * step
    if high - low < least:
        low -= (least - (high - low)) / 2 // step * step
        low = max(low, 0) if min(values) >= 0 else low
    return low, max(high, low + least)


def _join(canvas: Canvas, dots: list[tuple[float, float]], colour: Style) -> None:
    """A gap in the data stays a gap."""
    pairs = list(zip([dots[0], *dots], dots, strict=False))
    usual = median(end[0] - start[0] for start, end in pairs)
    for start, end in pairs:
        canvas.line(start if end[0] - start[0] <= 2.5 * usual else end, end, colour)
