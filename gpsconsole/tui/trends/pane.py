"""The scatter of the position, and charts over time."""

import math
from collections.abc import Iterator
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical

from gpsconsole.model.units import UNITS
from gpsconsole.tui.context import Context
from gpsconsole.tui.pane import Command, Pane
from gpsconsole.tui.row_view import RowView
from gpsconsole.tui.trends.chart import Chart, Plotted
from gpsconsole.tui.trends.scatter import ScatterPlot

_REDRAW_S = 0.9


class TrendsPane(Pane, can_focus=True):
    DEFAULT_CSS = """
    TrendsPane { layout: horizontal; }
    TrendsPane ScatterPlot { width: 45%; }
    TrendsPane > Vertical { width: 1fr; }
    TrendsPane Chart { height: 1fr; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r", "reset", "Reset", tooltip="Start the mean and the charts afresh"),
        Binding("c", "survey('copy')", "Copy mean", tooltip="Copy the averaged position"),
        Binding("m", "survey('use')", "Use mean", tooltip="Give this position to the receiver"),
        Binding("p", "survey('unpin')", "Unpin", show=False, tooltip="Switch pinning off"),
    ]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.trends = context.analysis
        self._drawn_from: object = None
        self._drawn_at = -math.inf
        self._scatter = ScatterPlot(context)

    def compose(self) -> ComposeResult:
        yield self._scatter
        with Vertical():
            for plotted in (self._used, self._signal, self._dop, self._altitude):
                yield Chart(plotted, lambda: self.trends.elapsed_s)

    def _used(self) -> Plotted:
        return Plotted("Satellites used", self.trends.used, self.context.look.used, 4)

    def _signal(self) -> Plotted:
        return Plotted(
            "Mean signal", self.trends.signal, self.context.look.secondary, 4, 1, "dB-Hz"
        )

    def _dop(self) -> Plotted:
        return Plotted(self.trends.dop_name, self.trends.dop, self.context.look.warning, 0.4, 1)

    def _altitude(self) -> Plotted:
        trends, units = self.trends, UNITS[self.context.preferences.units]
        unit = f"{units.length_unit} {trends.altitude_name}"
        colour = self.context.look.accent
        return Plotted("Altitude", trends.altitude, colour, 4, 1, unit, units.length_m)

    def tick(self) -> None:
        preferences, now = self.context.preferences, self.context.clock.now()
        drawn_from = self.trends.cycles, preferences.units, preferences.coordinates
        if drawn_from != self._drawn_from and now - self._drawn_at >= _REDRAW_S:
            self._drawn_from, self._drawn_at = drawn_from, now
            for view in self.query(RowView):
                view.redraw()

    def action_reset(self) -> None:
        self.trends.reset()
        self._drawn_from, self._drawn_at = None, -math.inf

    def action_survey(self, what: str) -> None:
        self._scatter.act(what)

    def commands(self) -> Iterator[Command]:
        yield Command("Reset the trends", "Key r on the Trends tab", self.action_reset)
        yield from self._scatter.commands()
