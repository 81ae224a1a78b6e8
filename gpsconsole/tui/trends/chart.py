"""One quantity over time, and the time axis below it.

A column of a chart shows the lowest and the highest value of its span.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rich.style import Style

from gpsconsole.analysis.events import Event
from gpsconsole.analysis.run import Analysis
from gpsconsole.analysis.series import Bucket, Series, joined
from gpsconsole.control.observing.log_span import Span
from gpsconsole.model.units import duration
from gpsconsole.tui.canvas import Canvas
from gpsconsole.tui.row_view import Row, RowView, centred
from gpsconsole.tui.themes import Look

SCALE_WIDTH = 6
SHORTEST_S = 60
_LONGEST_JOIN_S = 65  # the slowest output that can be set comes once a minute


class Plotted(NamedTuple):
    title: str
    series: Series
    colour: Style
    least_range: float
    """A steady value must not look wild for being magnified."""
    decimals: int = 0
    unit: str = ""
    unit_size: float = 1.0

    def words(self, value: float) -> str:
        return f"{value / self.unit_size:.{self.decimals}f} {self.unit}".strip()


class Plot(NamedTuple):
    canvas: Canvas
    scale: dict[int, str]
    """The labels, by row."""

    def rows(self, look: Look) -> list[Row]:
        return [
            [(f"{self.scale.get(at, ''):>{SCALE_WIDTH - 1}} ", look.muted), *row]
            for at, row in enumerate(self.canvas.rows())
        ]


class Chart(RowView):
    """A chart in a frame of its own, without a time axis."""

    def __init__(self, plotted: Callable[[], Plotted], now_s: Callable[[], float]) -> None:
        super().__init__(" ")
        self._plotted, self._now_s = plotted, now_s

    def draw(self, width: int, height: int) -> list[Row]:
        plotted, span_s = self._plotted(), max(self._now_s(), SHORTEST_S)
        title, latest = plotted.title, plotted.series.latest
        if latest is not None:
            title += f" [not bold $foreground]{plotted.words(latest)}[/]"
        drawn = plot(
            plotted, Span(0, span_s), Canvas(max(width - SCALE_WIDTH, 1), height), self.look
        )
        self.caption(title, f"last {duration(span_s)}" if drawn else "")
        if drawn is None:
            return centred("Not reported yet.", self.look.muted, width, height)
        return drawn.rows(self.look)


def plot(plotted: Plotted, span: Span, canvas: Canvas, look: Look) -> Plot | None:
    """Draw the span across the canvas. None if it has no value."""
    across, bottom, unit = canvas.width * 2, canvas.height * 4 - 1, plotted.unit_size
    columns = _columns(plotted.series, Axis(span, across))
    filled = [each for each in columns.values() if each.values]
    if not filled:
        return None
    lowest, highest = min(each.low for each in filled), max(each.high for each in filled)
    low, high = _range(lowest / unit, highest / unit, plotted.least_range)

    def y_of(value: float) -> float:
        # A mean of equal values can differ in its last bit, and so tip into another row.
        return round(bottom * (high - value / unit) / (high - low), 6)

    scale = {}
    for share in (0, 1) if canvas.height < 7 else (0, 0.5, 1):
        scale[round(bottom * share) // 4] = _label(high - (high - low) * share)
        for x in range(0, across if canvas.height > 3 else 0, 4):
            canvas.dot(x, bottom * share, look.grid)
    before: tuple[int, Bucket] | None = None
    for x, column in columns.items():
        if not column.values:
            before = None
            continue
        canvas.line((x, y_of(column.low)), (x, y_of(column.high)), plotted.colour)
        if before and _follows(before, x, column, plotted.series.bucket_s):
            canvas.line((before[0], y_of(before[1].mean)), (x, y_of(column.mean)), plotted.colour)
        before = x, column
    return Plot(canvas, scale)


def _follows(before: tuple[int, Bucket], x: int, column: Bucket, bucket_s: float) -> bool:
    """False across a gap in the data, which stays a gap."""
    last_x, last = before
    is_near = column.at_s - last.at_s <= max(_LONGEST_JOIN_S, 2 * bucket_s)
    return x == last_x + 1 or (is_near and not last.interrupted)


def _columns(series: Series, axis: "Axis") -> dict[int, Bucket]:
    groups: dict[int, list[Bucket]] = {}
    for bucket in series.buckets():
        if axis.span.start_s <= bucket.at_s <= axis.span.end_s:
            groups.setdefault(axis.column_of(bucket.at_s), []).append(bucket)
    return {x: joined(group, group[0].at_s) for x, group in groups.items()}


def _range(lowest: float, highest: float, least: float) -> tuple[float, float]:
    """Round ends that hold every value."""
    step = least / 4
    low, high = math.floor(lowest / step) * step, math.ceil(highest / step) * step
    if high - low < least:
        low -= (least - (high - low)) / 2 // step * step
        low = max(low, 0) if lowest >= 0 else low
    return low, max(high, low + least)


def _label(level: float) -> str:
    room, text = SCALE_WIDTH - 1, f"{round(level, 2):g}"
    if len(f"{level:.0f}") > room:
        return f"{level / 1000:.0f}k" if -999_500 < level < 9_999_500 else "huge"
    return text[:room].rstrip(".")


_DAY_S = 86_400
_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800]
_STEPS_S += [3600, 7200, 10_800, 21_600, 43_200, _DAY_S]
_OUTAGES = ("no-fix", "gap", "unplug", "restart")
OUTAGE_MARK, WARNING_MARK = "×", "▲"


def mark_of(event: Event) -> str:
    return OUTAGE_MARK if event.kind in _OUTAGES else WARNING_MARK


class Axis(NamedTuple):
    """A span of time across so many columns."""

    span: Span
    columns: int

    def column_of(self, at_s: float) -> int:
        share = (at_s - self.span.start_s) / self.span.seconds
        return min(max(int(share * self.columns + 1e-6), 0), self.columns - 1)

    def start_of(self, column: int) -> float:
        return self.span.start_s + column * self.span.seconds / self.columns

    def columns_of(self, event: Event) -> range:
        """At least one, however short the event is, unless it lies outside the span."""
        last_s = max(event.end_s - 1e-3, event.at_s)
        if last_s < self.span.start_s or event.at_s > self.span.end_s:
            return range(0)
        return range(self.column_of(event.at_s), self.column_of(last_s) + 1)

    def outages(self, analysis: Analysis) -> set[int]:
        events = (each for each in analysis.events if each.kind in _OUTAGES)
        return {column for event in events for column in self.columns_of(event)}

    def draw(self, analysis: Analysis, look: Look, cursor: tuple[int, str] | None) -> Canvas:
        """Two rows: the line with its marks, and the labels. `cursor` is a column and a time."""
        canvas = Canvas(self.columns, 2)
        canvas.write(0, 0, "─" * self.columns, look.grid)
        if cursor:
            column, text = cursor
            fits_right = column + 1 + len(text) <= self.columns
            label = f"↑{text}" if fits_right else f"{text}↑"
            canvas.write(column if fits_right else column - len(text), 1, label, look.accent)
        for column, text in self._ticks(analysis):
            canvas.write(column, 0, "┬", look.grid)
            start = min(max(column - len(text) // 2, 0), self.columns - len(text))
            around = range(max(start - 1, 0), min(start + len(text) + 1, self.columns))
            if canvas.is_free(around.start, 1, len(around)):
                canvas.write(start, 1, text, look.muted)
        for event in analysis.events:
            for column in self.columns_of(event):
                canvas.write(column, 0, WARNING_MARK, look.warning)
        for column in self.outages(analysis):
            canvas.write(column, 0, OUTAGE_MARK, look.bad)
        return canvas

    def _ticks(self, analysis: Analysis) -> Iterator[tuple[int, str]]:
        """The columns in which a round time falls. Where the log's time leaps, none does."""
        column_s = self.span.seconds / self.columns
        roomy = (s for s in _STEPS_S if s >= column_s * (11 if s < 60 else 8))
        step_s = next(roomy, math.ceil(column_s * 8 / _DAY_S) * _DAY_S)
        for column in range(self.columns):
            start_s = self.start_of(column)
            stamp = analysis.stamp(start_s)
            day_s = stamp.date.toordinal() * _DAY_S if stamp and stamp.date else 0
            ahead_s = -(day_s + stamp.seconds if stamp else start_s) % step_s
            if ahead_s >= column_s - 1e-6:
                continue
            tick = analysis.stamp(start_s + ahead_s + 0.01)
            if tick is None:
                yield column, f"+{duration(round(start_s + ahead_s))}"
            elif tick.seconds < 1 and tick.date and step_s >= 3600:
                yield column, f"{tick.date:%m-%d}"
            elif tick.seconds % step_s < 1:
                yield column, tick.clock if step_s < 60 else tick.clock[:5]
