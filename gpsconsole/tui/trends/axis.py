"""The time axis below the charts: round times, the events, and a log's cursor."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from gpsconsole.analysis.events import Event
from gpsconsole.analysis.run import Analysis
from gpsconsole.model.units import duration
from gpsconsole.tui.canvas import Canvas
from gpsconsole.tui.look import Look

_DAY_S = 86_400
_STEPS_S = (10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, _DAY_S)
_OUTAGES = ("no-fix", "gap", "unplug", "restart")
OUTAGE_MARK, WARNING_MARK = "×", "▲"


def mark_of(event: Event) -> str:
    return OUTAGE_MARK if event.kind in _OUTAGES else WARNING_MARK


class Axis(NamedTuple):
    """The time from 0 to `span_s`, across so many columns."""

    span_s: float
    columns: int

    def column_of(self, at_s: float) -> int:
        return min(max(int(at_s / self.span_s * self.columns), 0), self.columns - 1)

    def start_of(self, column: int) -> float:
        return column * self.span_s / self.columns

    def columns_of(self, event: Event) -> range:
        """At least one, however short the event is."""
        last_s = max(event.end_s - 1e-3, event.at_s)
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
        column_s = self.span_s / self.columns
        roomy = (s for s in _STEPS_S if s >= column_s * (11 if s < 60 else 8))
        step_s = next(roomy, math.ceil(column_s * 8 / _DAY_S) * _DAY_S)
        for column in range(self.columns):
            start_s = self.start_of(column)
            stamp = analysis.stamp(start_s)
            day_s = stamp.date.toordinal() * _DAY_S if stamp and stamp.date else 0
            ahead_s = -(day_s + stamp.seconds if stamp else start_s) % step_s
            if ahead_s >= column_s:
                continue
            tick = analysis.stamp(start_s + ahead_s + 0.01)
            if tick is None:
                yield column, f"+{duration(round(start_s + ahead_s))}"
            elif tick.seconds < 1 and tick.date and step_s >= 3600:
                yield column, f"{tick.date:%m-%d}"
            elif tick.seconds % step_s < 1:
                yield column, tick.clock if step_s < 60 else tick.clock[:5]
