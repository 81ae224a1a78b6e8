"""The four charts of the Trends tab over one time axis, which zooms and pans in a log."""

from functools import partial
from itertools import product

from textual import events
from textual.worker import Worker

from gpsconsole.analysis.series import Series
from gpsconsole.control.observing.analysing import cycle_near, time_of_cycle
from gpsconsole.control.observing.log_span import Span, charted_values, read_span, time_of_day
from gpsconsole.link.logs.replay import Replay
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.units import UNITS
from gpsconsole.tui.canvas import Canvas
from gpsconsole.tui.context import Context
from gpsconsole.tui.row_view import PLAIN, Row, RowView, centred, width_of
from gpsconsole.tui.trends import chart as charting

_AXIS_ROWS = 2
_LEAST_ROWS = 3  # of a chart with its title
_LEAST_CYCLES = 8
_WHEEL_ZOOM = 1.5


class Charts(RowView):
    """The first chart's title is the frame's. Where room is short, the last charts are left out."""

    def __init__(self, context: Context) -> None:
        super().__init__(" ")
        self.context = context
        self.view: Span | None = None
        """The part of a log that is zoomed in on. None for all of it."""
        self._axis = charting.Axis(Span(0, charting.SHORTEST_S), 1)
        self._detail: tuple[Span, list[Series]] | None = None
        self._followed_cycle = 0
        self._dragged: list[int] = []
        """The columns where a drag of the mouse began, and where it is now."""
        self._plots: list[charting.Plot | None] = []
        self._plotted_from: object = None

    def draw(self, width: int, height: int) -> list[Row]:
        look, analysis = self.look, self.context.analysis
        self._follow_cursor()
        room = height + 1 - _AXIS_ROWS
        charts = self._charts()[: room // _LEAST_ROWS]
        if not (analysis.cycles and charts and width > charting.SCALE_WIDTH):
            self.caption("Charts")
            text = "There is no room." if analysis.cycles else "No data yet."
            return centred(text, look.muted, width, height)
        axis = self._axis = charting.Axis(self.view or self._whole(), width - charting.SCALE_WIDTH)
        heights = [(room + n) // len(charts) - 1 for n in reversed(range(len(charts)))]
        plotted_from = charts, heights, axis, analysis.cycles, analysis.elapsed_s
        if plotted_from != self._plotted_from:  # in a log, only the cursor moves
            self._plotted_from = plotted_from
            self._plots = [
                charting.plot(each, axis.span, Canvas(axis.columns, rows), look)
                for each, rows in zip(charts, heights, strict=True)
            ]
            if first := self._plots[0]:
                for column in axis.outages(analysis):
                    first.canvas.write(column, heights[0] - 1, charting.OUTAGE_MARK, look.bad)
        cursor, rows = self._cursor(), list[Row]()
        figures, lines = self._figures(charts), self._dragged or ([cursor[0]] if cursor else [])
        for chart, figure, drawn, size in zip(charts, figures, self._plots, heights, strict=True):
            if rows:
                title = [(chart.title, look.primary), (f" {figure}", look.text)]
                if cursor and (gap := charting.SCALE_WIDTH + cursor[0] - width_of(title)) > 0:
                    title += [(" " * gap, PLAIN), ("│", look.text + look.cursor)]
                rows.append(title)
            if drawn:
                rows += self._with_lines(drawn, lines).rows(look)
            else:
                rows += (centred("Not reported.", look.muted, width, size) + [[]] * size)[:size]
        self.caption(f"{charts[0].title} [not bold $foreground]{figures[0]}[/]", self._span_words())
        margin = (" " * charting.SCALE_WIDTH, PLAIN)
        return rows + [[margin, *row] for row in axis.draw(analysis, look, cursor).rows()]

    def step(self, columns: int) -> None:
        """Move a log's cursor by about so many columns, and by at least a cycle."""
        analysis, replay = self.context.analysis, self.context.session.replay
        if replay and analysis.cycles:
            at_s = (
                time_of_cycle(analysis, replay.cycle)
                + columns * self._axis.span.seconds / self._axis.columns
            )
            cycle = cycle_near(analysis, at_s)
            self._go_to(max(cycle if cycle != replay.cycle else cycle + columns, 0))

    def zoom(self, factor: float) -> None:
        """Make the view so many times as long, around the cursor if that is in view."""
        view, cursor_s = self.view or self._whole(), self._cursor_s()
        is_in_view = view.start_s <= cursor_s <= view.end_s
        self.show(view.scaled(factor, cursor_s if is_in_view else sum(view) / 2), centre=is_in_view)

    def pan(self, views: float) -> None:
        if self.view:
            self.show(self.view.moved(views * self.view.seconds))

    def show(self, span: Span | None, centre: bool = False) -> None:
        """Zoom a log to a span, or with `centre` to as long a one around the cursor."""
        analysis, replay, whole = self.context.analysis, self.context.session.replay, self._whole()
        if not (replay and analysis.cycles):
            return
        span, least_s = span or whole, _LEAST_CYCLES * analysis.timeline.interval_s
        middle_s = self._cursor_s() if centre else sum(span) / 2
        half_s = max(span.seconds, least_s) / 2
        span = Span(middle_s - half_s, middle_s + half_s).within(whole)
        self.view = None if span.seconds >= whole.seconds - 1e-6 else span
        if self.view and not centre:
            replay.pause(True)  # or the view would go back to the moving cursor
        self._followed_cycle = replay.cycle
        # The whole log's charts do while they have a value for each dot across.
        if self.view and span.seconds < analysis.used.bucket_s * 2 * self._axis.columns:
            read = partial(self._read_detail, replay, span.scaled(2, sum(span) / 2).within(whole))
            self._reading: Worker[None] = self.run_worker(read, exclusive=True)
        self.call_next(self.redraw)
        self.refresh_bindings()

    async def _read_detail(self, replay: Replay, span: Span) -> None:
        self._detail = span, await read_span(replay, self.context.analysis, span)
        self.redraw()

    def _follow_cursor(self) -> None:
        """When the cursor moves out of the view, the view goes with it."""
        replay, view = self.context.session.replay, self.view
        if replay and view and replay.cycle != self._followed_cycle:
            self._followed_cycle = replay.cycle
            if not view.start_s <= self._cursor_s() <= view.end_s:
                self.show(view, centre=True)

    def _column_under(self, event: events.MouseEvent) -> int:
        column = event.screen_x - self.content_region.x - charting.SCALE_WIDTH
        return min(max(column, 0), self._axis.columns - 1)

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if self.context.session.replay:
            self._dragged = [self._column_under(event)] * 2
            self.capture_mouse()

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._dragged:
            self._dragged[1] = self._column_under(event)
            self.redraw()

    def on_mouse_up(self, event: events.MouseUp) -> None:
        """A click moves the cursor, and a drag zooms to what it has covered."""
        self.release_mouse()
        if self._dragged:
            first, last = sorted((self._dragged[0], self._column_under(event)))
            self._dragged, start_of = [], self._axis.start_of
            if last - first > 1:
                self.show(Span(start_of(first), start_of(last + 1)))
            else:
                self._go_to(cycle_near(self.context.analysis, start_of(last)))

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._zoom_at(event, 1 / _WHEEL_ZOOM)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._zoom_at(event, _WHEEL_ZOOM)

    def _zoom_at(self, event: events.MouseEvent, factor: float) -> None:
        axis = self._axis._replace(span=self.view or self._whole())
        self.show(axis.span.scaled(factor, axis.start_of(self._column_under(event))))

    def _go_to(self, cycle: int) -> None:
        replay = self.context.session.replay
        if replay and cycle < self.context.analysis.cycles:
            replay.pause(True)
            replay.go_to(cycle)

    def _charts(self) -> list[charting.Plotted]:
        look, analysis = self.look, self.context.analysis
        units = UNITS[self.context.preferences.units]
        series = [analysis.used, analysis.signal, analysis.dop, analysis.altitude]
        if self.view and self._detail and self._detail[0].covers(self.view):
            series = self._detail[1]
        used, signal, dop, altitude = series
        height_unit = f"{units.length_unit} {analysis.altitude_name}"
        return [
            charting.Plotted("Satellites used", used, look.used, least_range=4),
            charting.Plotted("Mean signal", signal, look.secondary, 4, decimals=1, unit="dB-Hz"),
            charting.Plotted(analysis.dop_name, dop, look.warning, least_range=0.4, decimals=1),
            charting.Plotted("Altitude", altitude, look.accent, 4, 1, height_unit, units.length_m),
        ]

    def _figures(self, charts: list[charting.Plotted]) -> list[str]:
        """The value beside each title: at the cursor in a log, else the latest."""
        session = self.context.session
        values = [each.series.latest for each in charts]
        if session.replay:
            values = charted_values(session.feed.latest or Epoch(), self.context.analysis)
        pairs = zip(charts, values, strict=False)
        return ["" if value is None else chart.words(value) for chart, value in pairs]

    def _whole(self) -> Span:
        """While a log is being read, the charts fill from the left."""
        analysis, replay = self.context.analysis, self.context.session.replay
        if replay:
            span_s = analysis.elapsed_s + analysis.timeline.interval_s
            return Span(0, max(span_s / max(replay.index.share_read, 0.001), 1))
        return Span(0, max(analysis.elapsed_s, charting.SHORTEST_S))

    def _span_words(self) -> str:
        analysis = self.context.analysis
        return (self.view or Span(0, analysis.elapsed_s)).in_words(analysis)

    def _cursor_s(self) -> float:
        replay = self.context.session.replay
        return time_of_cycle(self.context.analysis, replay.cycle) if replay else 0

    def _cursor(self) -> tuple[int, str] | None:
        replay, span = self.context.session.replay, self._axis.span
        if not (replay and span.start_s <= self._cursor_s() <= span.end_s):
            return None
        column = self._axis.column_of(self._cursor_s())
        return column, "" if replay.at_ms is None else time_of_day(replay.at_ms)

    def _with_lines(self, drawn: charting.Plot, columns: list[int]) -> charting.Plot:
        """Draw the cursor, or the ends of a drag, behind the data so that nothing is hidden."""
        look, canvas = self.look, drawn.canvas.copy()
        for column, row in product(
            (min(each, canvas.width - 1) for each in columns), range(canvas.height)
        ):
            glyph, style = canvas.cell(column, row)
            if glyph == " " or style is look.grid:
                glyph, style = "│", look.text
            canvas.write(column, row, glyph, style + look.cursor)
        return drawn._replace(canvas=canvas)
