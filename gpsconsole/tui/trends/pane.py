"""The Trends tab: the scatter of the position, charts over time, the events, and the time."""

import math
from collections.abc import Iterator
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical

from gpsconsole.analysis.clock import chrony_line, describe_time
from gpsconsole.control.observing.analysing import PULSE_KEYS, read_judged_settings, time_state
from gpsconsole.control.observing.log_span import Span, span_around
from gpsconsole.model.units import duration
from gpsconsole.tui.base_dialog import Confirm
from gpsconsole.tui.context import Context
from gpsconsole.tui.pane import ContextView, Pane
from gpsconsole.tui.row_view import Row, wrapped
from gpsconsole.tui.trends import survey
from gpsconsole.tui.trends.chart import Chart, Plotted
from gpsconsole.tui.trends.charts import Charts
from gpsconsole.tui.trends.event_list import EventList

_INDENT = 14
_LEAST_RANGE_MS = 20
_REDRAW_S = 0.9
_REDRAW_WHILE_READING_S = 2  # drawing takes time from the reading
_FRAME_ROWS = 2
_ZOOM = 3.0


class _TimePanel(ContextView):
    def draw(self, width: int, height: int) -> list[Row]:
        look, context = self.look, self.context
        if context.stale or context.analysis.latest is None:
            return wrapped("The receiver sends no time now.", look.warning, width)
        rows: list[Row] = []
        for _, label, text, warning in describe_time(time_state(context.session, context.analysis)):
            style = look.warning if warning else look.text
            rows += self.labelled(label, text, style, _INDENT, width)
        return rows


class TimeView(Vertical):
    """Whether the time is good: what the receiver says of it, and its offset over the run."""

    DEFAULT_CSS = """
    TimeView { height: 1fr; display: none; }
    TimeView Chart { height: 1fr; min-height: 4; }
    """

    def __init__(self, context: Context) -> None:
        self._panel = _TimePanel("Time", context)
        self._chart = Chart(self._plotted, lambda: context.analysis.elapsed_s)
        super().__init__(self._panel, self._chart)
        self.context = context
        self._asked_of: object = None

    def _plotted(self) -> Plotted:
        series, colour = self.context.analysis.clock.series, self.context.look.secondary
        return Plotted("Offset", series, colour, _LEAST_RANGE_MS, unit="ms", unit_size=0.001)

    def redraw(self) -> None:
        self._read_pulse()
        self._panel.redraw()
        self._panel.styles.height = len(self._panel.rows) + 2
        self._chart.redraw()

    def _read_pulse(self) -> None:
        """Once for each unit, and again after a restart or a silence has discarded the readings."""
        session = self.context.session
        pulse = {key for key in session.model.by_key if key.startswith(PULSE_KEYS)}
        unread = pulse - session.readings.keys()
        unit = session.units_seen, session.presence.checked_at
        if unread and unit != self._asked_of and self.context.is_free and not self.context.stale:
            self._asked_of = unit
            self.context.work(read_judged_settings(session, (PULSE_KEYS,)), in_background=True)

    def copy_chrony_line(self) -> None:
        context = self.context
        if (delay_s := time_state(context.session, context.analysis)["refclock_offset"]) is None:
            context.say("There is no line for chrony until the time is good.", "warning")
        else:
            self.app.copy_to_clipboard(line := chrony_line(delay_s))
            context.say(f"Copied {line}")


class TrendsPane(Pane):
    DEFAULT_CSS = """
    TrendsPane > Horizontal { height: 1fr; }
    TrendsPane ScatterPlot { width: 34%; min-width: 34; }
    TrendsPane Charts { width: 1fr; }
    TrendsPane EventList { height: 3; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("z", "zoom(1)", "Zoom in", tooltip="Zoom in on the cursor"),
        Binding("Z", "zoom(-1)", "Out", tooltip="Zoom out"),
        Binding("less_than_sign,shift+left", "pan(-1)", "Pan", tooltip="Pan to earlier times"),
        Binding("greater_than_sign,shift+right", "pan(1)", "Pan", tooltip="Pan to later times"),
        Binding("w", "screen.replay_export", "Export"),
        Binding("0", "zoom(-30)", "All", tooltip="Show the whole log"),
        Binding("v", "view_event", "View event", tooltip="Zoom to the selected event"),
        Binding("d", "reset", "Discard", tooltip="Discard the mean, the charts and the events"),
        Binding("c", "copy", "Copy", tooltip="Copy the averaged position, or the line for chrony"),
        Binding(
            "T", "time", "Time", tooltip="Show whether the time is good, or the position again"
        ),
        Binding("m", "use_mean", "Use mean", tooltip="Use this position in the receiver"),
        Binding("P", "unpin", tooltip="Switch pinning off, so that it can be averaged"),
        Binding("left", "step(-1)", show=False, priority=True),
        Binding("right", "step(1)", show=False, priority=True),
    ]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._scatter, self._charts = survey.ScatterPlot("Position", context), Charts(context)
        self._position, self._time = Horizontal(self._scatter, self._charts), TimeView(context)
        self._events = EventList(context)
        self._drawn_from: object = None
        self._awaited: object = None
        self._drawn_at = -math.inf

    def compose(self) -> ComposeResult:
        yield from (self._position, self._time, self._events)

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
            for view in (self._time,) if self._time.display else (self._scatter, self._charts):
                view.redraw()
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
        needs["time"] = self.session.port.live
        is_zoomed = self._charts.view is not None
        needs |= {
            "zoom": is_log and (is_zoomed or parameters == (1,)),
            "pan": is_zoomed,
            "view_event": is_log and bool(self.context.analysis.events),
        }
        return needs.get(action, True)

    def action_zoom(self, steps: int) -> None:
        self._charts.zoom(_ZOOM**-steps)

    def action_pan(self, direction: int) -> None:
        self._charts.pan(direction / 2)

    def action_view_event(self) -> None:
        if event := self._events.selected:
            self._events.action_choose()
            self._charts.show(span_around(event, self.context.analysis))

    def spans(self) -> dict[str, Span]:
        spans = {"The span in view": self._charts.view} if self._charts.view else {}
        if event := self._events.selected:
            spans[f"The event “{event.title}”"] = span_around(event, self.context.analysis)
        return spans

    def action_step(self, columns: int) -> None:
        self._charts.step(columns)

    def action_time(self) -> None:
        self._time.display, self._position.display = self._position.display, self._time.display
        self._drawn_from, self._drawn_at = None, -math.inf
        self.call_after_refresh(self.tick)

    def action_copy(self) -> None:
        if self._time.display:
            self._time.copy_chrony_line()
            return
        mean = self.context.analysis.survey.position()
        self.context.copy_position(*((mean.lat, mean.lon) if mean else (None, None)))

    def action_use_mean(self) -> None:
        self.context.work(survey.use_position(self.context))

    def action_unpin(self) -> None:
        self.context.work(survey.switch_pinning_off(self.context))

    def action_reset(self) -> None:
        def reset(answer: str | None) -> None:
            if answer:
                self.context.analysis.reset()
                self._drawn_from, self._drawn_at = None, -math.inf

        run = duration(self.context.analysis.elapsed_s)
        text = f"The mean, the charts and the events of the last {run} start afresh."
        self.app.push_screen(Confirm("Discard the trends?", text, "Discard", "Keep"), reset)

    def keys_help(self) -> Iterator[tuple[str, str]]:
        yield "↑ ↓", "Select an event. On the axis, × is a time without a fix, ▲ any other event"
        if self.session.replay:
            yield "enter", "Move the cursor, and so Live and Traffic, to the event"
            yield "← →", "Move the cursor by a column; a click on a chart moves it too"
            yield "mouse", "The wheel zooms, and a drag across a chart zooms to that span"
        yield from super().keys_help()
