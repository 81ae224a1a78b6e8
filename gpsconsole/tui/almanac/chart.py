"""The next 24 hours under two masks: how many satellites are up, and how good their geometry is.

A column that covers several steps shows the worst of them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from rich.style import Style
from rich.text import Text
from textual.color import Color

from gpsconsole.almanac.predict import ForecastPoint
from gpsconsole.model.units import duration
from gpsconsole.tui.almanac.state import STEP_MIN
from gpsconsole.tui.text import EIGHTHS
from gpsconsole.tui.themes import Look

_SHADE = "░"
_AXIS = 4
POOR_PDOP = 6


class MaskForecast(NamedTuple):
    mask: float
    points: Sequence[ForecastPoint]

    @property
    def counts(self) -> list[float]:
        return [point.count for point in self.points]

    @property
    def pdops(self) -> list[float]:
        return [math.inf if point.pdop is None else point.pdop for point in self.points]


class _Paint(NamedTuple):
    solid: Style
    difference: Style
    in_colour: bool
    """Without it, the difference between the masks is drawn in whole shaded cells."""

    def cell(self, under: int, over: int) -> tuple[str, Style]:
        """Two bars, by the eighths of this cell that they fill."""
        if not self.in_colour and under < 5 and over - under >= 4:
            return _SHADE, self.difference
        if self.in_colour and over > under == 0:
            return EIGHTHS[over], self.difference
        if self.in_colour and over - under > 8 - over:
            return EIGHTHS[under], self.solid + Style(bgcolor=self.difference.color)
        return EIGHTHS[under], self.solid


def draw(
    look: Look,
    present: MaskForecast,
    trial: MaskForecast,
    width: int,
    height: int,
    behind: Color | None,
) -> Text:
    """What the two masks have in common is solid, and their difference stands on top of it.

    `behind` is the background, or None where colours cannot be counted on.
    """
    in_colour = behind is not None
    across, rows = width - _AXIS, height - 3 - (height > 20)
    if across < 10 or rows < 2:
        return Text()
    upper, higher = (rows + 1) // 2, trial.mask >= present.mask
    low, high = (present, trial) if higher else (trial, present)
    most = max(math.ceil(max(low.counts) / 2) * 2, 4)
    worst = next((top for top in (2, 4, 6, 8) if max(high.pdops) <= top), 10)
    counts = [[min(part) for part in _columns(each.counts, across)] for each in (high, low)]
    pdops = [[max(part) for part in _columns(each.pdops, across)] for each in (low, high)]
    up = _Paint(_toned(look.primary, behind), look.grid if higher else look.good, in_colour)
    dop = _Paint(_toned(look.secondary, behind), look.warning if higher else look.grid, in_colour)
    lines = [
        _caption(look, "Satellites", _count_words, present, trial),
        *_bars(look, counts, most, upper, up),
        *([Text()] if height > 20 else []),
        _caption(look, "PDOP", _pdop_words, present, trial),
        *_bars(look, pdops, worst, rows - upper, dop),
        _hours(look, trial.points, across),
    ]
    if trial.mask != present.mask:
        legends = ("lost", "worse") if higher else ("gained", "saved")
        for at, paint, word in zip((0, upper + 1 + (height > 20)), (up, dop), legends, strict=True):
            legend = Text.assemble(
                ("■" if in_colour else _SHADE, paint.difference), (f" {word}", look.muted)
            )
            if (gap := width - len(lines[at]) - len(legend)) > 1:
                lines[at] += Text(" " * gap) + legend
    for line in lines:
        line.truncate(width, overflow="ellipsis")
    return Text("\n", no_wrap=True).join(lines)


def _toned(style: Style, behind: Color | None) -> Style:
    """A dimmer form of a colour, since a large area in the full colour would glare."""
    if behind is None or style.color is None:
        return style
    return Style(color=behind.blend(Color.from_rich_color(style.color), 0.6).rich_color)


def _columns(values: Sequence[float], across: int) -> Iterator[Sequence[float]]:
    for column in range(across):
        first = column * len(values) // across
        yield values[first : max((column + 1) * len(values) // across, first + 1)]


def _bars(
    look: Look, series: list[list[float]], top: int, rows: int, paint: _Paint
) -> Iterator[Text]:
    """A label names the value at the top of its row."""
    marks = range(2, top + 1, 2) if rows >= top else (top // 2, top)
    labels = {round(mark / top * rows) - 1: mark for mark in marks}
    for row in reversed(range(rows)):
        line = Text.assemble((f"{labels.get(row, ''):2} ", look.muted))
        line.append("┤" if row in labels else "│", look.grid)
        for pair in zip(*series, strict=True):
            eighths = (round(8 * (min(each, top) / top * rows - row)) for each in pair)
            line.append(*paint.cell(*(min(max(each, 0), 8) for each in eighths)))
        yield line


def _count_words(forecast: MaskForecast) -> str:
    short = 60 * STEP_MIN * sum(count < 4 for count in forecast.counts)
    words = f"{min(forecast.counts)} to {max(forecast.counts)}"
    return f"{words}, no 3D for {duration(short)}" if short else words


def _pdop_words(forecast: MaskForecast) -> str:
    poor = 60 * STEP_MIN * sum(pdop > POOR_PDOP for pdop in forecast.pdops)
    if poor:
        return f"over {POOR_PDOP} for {duration(poor)}"
    return f"at worst {max(forecast.pdops):.1f}"


def _caption(
    look: Look,
    name: str,
    words: Callable[[MaskForecast], str],
    present: MaskForecast,
    trial: MaskForecast,
) -> Text:
    line = Text.assemble((f"{name:12}", look.strong), (f"{present.mask:g}°: ", look.muted))
    line.append(words(present), look.text)
    if trial.mask != present.mask:
        line.append("  →  ", look.muted)
        line.append(f"{trial.mask:g}°: {words(trial)}", look.accent)
    return line


def _hours(look: Look, points: Sequence[ForecastPoint], across: int) -> Text:
    every = 2 if across > 110 else 4
    line = "UTC "
    for step, point in enumerate(points):
        column = _AXIS + step * across // len(points)
        if not point.at.minute and point.at.hour % every == 0 and column + 5 <= _AXIS + across:
            line = line.ljust(column) + f"{point.at:%H:%M}"
    return Text.assemble((line, look.muted))
