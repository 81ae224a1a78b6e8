"""The Trends tab: the scatter of the position, charts over time, and the events."""

import math
from collections.abc import Iterator
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal

from gpsconsole.tui.context import Context
from gpsconsole.tui.pane import Pane
from gpsconsole.tui.trends import survey
from gpsconsole.tui.trends.charts import Charts
from gpsconsole.tui.trends.event_list import EventList
from gpsconsole.tui.trends.survey import ScatterPlot

_REDRAW_S = 0.9
_REDRAW_WHILE_READING_S = 2  # drawing takes time from the reading
_FRAME_ROWS = 2


class TrendsPane(Pane):
    DEFAULT_CSS = """
    TrendsPane > Horizontal { height: 1fr; }
    TrendsPane ScatterPlot { width: 34%; min-width: 34; }
    TrendsPane Charts { width: 1fr; }
    TrendsPane EventList { height: 3; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r", "reset", "Reset", tooltip="Start the mean, the charts and the events afresh"),
        Binding("c", "copy", "Copy mean", tooltip="Copy the averaged position"),
        Binding("m", "use_mean", "Use mean", tooltip="Use this position in the receiver"),
        Binding("p", "unpin", tooltip="Switch pinning off, so that it can be averaged"),
        Binding("left", "step(-1)", show=False, priority=True),
        Binding("right", "step(1)", show=False, priority=True),
    ]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._scatter, self._charts = ScatterPlot(context), Charts(context)
        self._events = EventList(context)
        self._drawn_from: object = None
        self._awaited: object = None
        self._drawn_at = -math.inf

    def compose(self) -> ComposeResult:
        yield Horizontal(self._scatter, self._charts)
        yield self._events

    def tick(self) -> None:
        context, replay, now = self.context, self.session.replay, self.context.clock.now()
        analysis, preferences = context.analysis, context.preferences
        if context.monitor:
            context.monitor.check()
        is_reading = bool(replay and not replay.index.complete)
        data = analysis.timeline, analysis.survey, analysis.cycles, analysis.elapsed_s
        cursor = replay and (replay.cycle, self.session.feed.latest)
        # What the user waits for is drawn at once, and what keeps changing only now and then.
        awaited = is_reading, cursor if replay and replay.paused else None
        drawn_from = data, cursor, awaited, preferences.units, preferences.coordinates
        is_due = now - self._drawn_at >= (_REDRAW_WHILE_READING_S if is_reading else _REDRAW_S)
        if drawn_from != self._drawn_from and (is_due or awaited != self._awaited):
            self._drawn_from, self._drawn_at, self._awaited = drawn_from, now, awaited
            self._scatter.redraw()
            self._charts.redraw()
        self._events.update()
        self._fit_events()

    def _fit_events(self) -> None:
        """The list takes the rows that it needs, up to a fifth of the tab."""
        rows = min(self._events.count, max(self.size.height // 5, 1)) + _FRAME_ROWS
        if self._events.styles.height and self._events.styles.height.value != rows:
            self._events.styles.height = rows

    def on_resize(self) -> None:
        self._fit_events()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        is_log = self.session.replay is not None
        sends = not self.session.port.unwritable
        needs = {"reset": not is_log, "step": is_log, "use_mean": sends, "unpin": sends}
        return needs.get(action, True)

    def action_step(self, columns: int) -> None:
        self._charts.step(columns)

    def action_copy(self) -> None:
        mean = self.context.analysis.survey.position()
        self.context.copy_position(*((mean.lat, mean.lon) if mean else (None, None)))

    def action_use_mean(self) -> None:
        self.context.work(survey.use_position(self.context))

    def action_unpin(self) -> None:
        self.context.work(survey.switch_pinning_off(self.context))

    def action_reset(self) -> None:
        self.context.analysis.reset()
        self._drawn_from, self._drawn_at = None, -math.inf

    def keys_help(self) -> Iterator[tuple[str, str]]:
        yield "↑ ↓", "Select an event. On the axis, × is a time without a fix, ▲ any other event"
        if self.session.replay:
            yield "enter", "Move the cursor, and so Live and Traffic, to the event"
            yield "← →", "Move the cursor by a column; a click on a chart moves it too"
        yield from super().keys_help()
