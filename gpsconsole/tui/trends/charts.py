"""The four charts of the Trends tab, over one time axis."""

from textual.events import Click

from gpsconsole.analysis.run import Analysis
from gpsconsole.control.observing.analysing import cycle_near, time_of_cycle
from gpsconsole.control.observing.log_times import time_of_day
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.units import UNITS, duration
from gpsconsole.tui.canvas import Canvas
from gpsconsole.tui.context import Context
from gpsconsole.tui.row_view import PLAIN, Row, RowView, centred, width_of
from gpsconsole.tui.trends.chart import (
    OUTAGE_MARK,
    SCALE_WIDTH,
    SHORTEST_S,
    Axis,
    Plot,
    Plotted,
    plot,
)

_AXIS_ROWS = 2
_LEAST_ROWS = 3  # of a chart with its title


class Charts(RowView):
    """The first chart's title is the frame's. Where room is short, the last charts are left out."""

    def __init__(self, context: Context) -> None:
        super().__init__(" ")
        self.context = context
        self._axis = Axis(SHORTEST_S, 1)
        self._plots: list[Plot | None] = []
        self._plotted_from: object = None

    def draw(self, width: int, height: int) -> list[Row]:
        look, analysis = self.look, self.context.analysis
        room = height + 1 - _AXIS_ROWS
        charts = self._charts()[: room // _LEAST_ROWS]
        if not (analysis.cycles and charts and width > SCALE_WIDTH):
            self.caption("Charts")
            text = "There is no room." if analysis.cycles else "No data yet."
            return centred(text, look.muted, width, height)
        axis = self._axis = Axis(self._span_s(), width - SCALE_WIDTH)
        heights = [(room + n) // len(charts) - 1 for n in reversed(range(len(charts)))]
        plotted_from = charts, heights, axis, analysis.cycles, analysis.elapsed_s
        if plotted_from != self._plotted_from:  # in a log, only the cursor moves
            self._plotted_from = plotted_from
            self._plots = [
                plot(each, axis.span_s, Canvas(axis.columns, rows), look)
                for each, rows in zip(charts, heights, strict=True)
            ]
            if first := self._plots[0]:
                for column in axis.outages(analysis):
                    first.canvas.write(column, heights[0] - 1, OUTAGE_MARK, look.bad)
        cursor, rows = self._cursor(), list[Row]()
        figures = self._figures(charts)
        for chart, figure, drawn, size in zip(charts, figures, self._plots, heights, strict=True):
            if rows:
                title = [(chart.title, look.primary), (f" {figure}", look.text)]
                if cursor and (gap := SCALE_WIDTH + cursor[0] - width_of(title)) > 0:
                    title += [(" " * gap, PLAIN), ("│", look.text + look.cursor)]
                rows.append(title)
            if drawn:
                rows += self._with_cursor(drawn, cursor[0] if cursor else None).rows(look)
            else:
                rows += (centred("Not reported.", look.muted, width, size) + [[]] * size)[:size]
        self.caption(f"{charts[0].title} [not bold $foreground]{figures[0]}[/]", self._span_words())
        margin = (" " * SCALE_WIDTH, PLAIN)
        return rows + [[margin, *row] for row in axis.draw(analysis, look, cursor).rows()]

    def step(self, columns: int) -> None:
        """Move a log's cursor by about so many columns, and by at least a cycle."""
        analysis, replay = self.context.analysis, self.context.session.replay
        if replay and analysis.cycles:
            at_s = time_of_cycle(analysis, replay.cycle) + self._axis.start_of(columns)
            cycle = cycle_near(analysis, at_s)
            self._go_to(max(cycle if cycle != replay.cycle else cycle + columns, 0))

    def on_click(self, event: Click) -> None:
        at = event.get_content_offset(self)
        if at is not None and at.x >= SCALE_WIDTH:
            self._go_to(cycle_near(self.context.analysis, self._axis.start_of(at.x - SCALE_WIDTH)))

    def _go_to(self, cycle: int) -> None:
        replay = self.context.session.replay
        if replay and cycle < self.context.analysis.cycles:
            replay.pause(True)
            replay.go_to(cycle)

    def _charts(self) -> list[Plotted]:
        look, analysis = self.look, self.context.analysis
        units = UNITS[self.context.preferences.units]
        altitude = Plotted("Altitude", analysis.altitude, look.accent, least_range=4, decimals=1)
        return [
            Plotted("Satellites used", analysis.used, look.used, least_range=4),
            Plotted("Mean signal", analysis.signal, look.secondary, 4, decimals=1, unit="dB-Hz"),
            Plotted(analysis.dop_name, analysis.dop, look.warning, least_range=0.4, decimals=1),
            altitude._replace(
                unit=f"{units.length_unit} {analysis.altitude_name}", unit_size=units.length_m
            ),
        ]

    def _figures(self, charts: list[Plotted]) -> list[str]:
        """The value beside each title: at the cursor in a log, else the latest."""
        session = self.context.session
        values = [each.series.latest for each in charts]
        if session.replay:
            values = _values_of(session.feed.latest or Epoch(), self.context.analysis)
        pairs = zip(charts, values, strict=False)
        return ["" if value is None else chart.words(value) for chart, value in pairs]

    def _span_s(self) -> float:
        """While a log is being read, the charts fill from the left."""
        analysis, replay = self.context.analysis, self.context.session.replay
        if replay:
            span_s = analysis.elapsed_s + analysis.timeline.interval_s
            return max(span_s / max(replay.index.share_read, 0.001), 1)
        return max(analysis.elapsed_s, SHORTEST_S)

    def _span_words(self) -> str:
        analysis = self.context.analysis
        start, length = analysis.stamp(0), duration(analysis.elapsed_s)
        return f"{length} from {start} UTC" if start else length

    def _cursor(self) -> tuple[int, str] | None:
        if not (replay := self.context.session.replay):
            return None
        column = self._axis.column_of(time_of_cycle(self.context.analysis, replay.cycle))
        return column, "" if replay.at_ms is None else time_of_day(replay.at_ms)

    def _with_cursor(self, drawn: Plot, column: int | None) -> Plot:
        """The cursor's line passes behind the data, so that it hides nothing."""
        if column is None:
            return drawn
        look, canvas = self.look, drawn.canvas.copy()
        for row in range(canvas.height):
            glyph, style = canvas.cell(column, row)
            if glyph == " " or style is look.grid:
                glyph, style = "│", look.text
            canvas.write(column, row, glyph, style + look.cursor)
        return drawn._replace(canvas=canvas)


def _values_of(epoch: Epoch, analysis: Analysis) -> list[float | None]:
    levels = [each.cn0 for each in epoch.satellites if each.cn0]
    return [
        epoch.satellites_used,
        sum(levels) / len(levels) if levels else None,
        epoch.hdop if analysis.dop_name == "HDOP" else epoch.pdop,
        epoch.altitude_msl if analysis.altitude_name == "MSL" else epoch.altitude_hae,
    ]
