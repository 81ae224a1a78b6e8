"""The radio spectrum that the receiver measures: one plot for each of its bands."""

from gpsconsole.analysis.series import Series
from gpsconsole.control.observing.log_span import Span
from gpsconsole.receivers.contract.status import Spectrum
from gpsconsole.tui.canvas import Canvas
from gpsconsole.tui.receiver.panels import Panel
from gpsconsole.tui.row_view import Row, wrapped
from gpsconsole.tui.trends.chart import SCALE_WIDTH, Axis, Plot, Plotted, plot

_CARRIERS_MHZ = {"L1": 1575.42, "G1": 1602, "B1I": 1561.1, "L2": 1227.6, "G2": 1246}
_CARRIERS_MHZ |= {"L5": 1176.45, "E5b": 1207.14, "E6": 1278.75}
_TICK_MHZ = 20
_LEAST_RANGE = 80
_WAITING = "Asking the receiver. If nothing comes, its line is too full: raise baud, or send less."


class SpectrumPanel(Panel):
    def draw(self, width: int, height: int) -> list[Row]:
        stale = " [$error]· stale[/]" if self.context.stale else ""
        self.caption(f"Spectrum{stale}", "relative level by MHz · a sharp peak may be interference")
        bands = [each for each in self.session.status.spectra if each.span_hz and each.levels]
        if not bands:
            return wrapped(_WAITING, self.look.muted, width)
        size = max(width - SCALE_WIDTH, 1), max(height // len(bands) - 1, 2)
        return [row for band in bands for row in self._band(band, *size)]

    def _band(self, band: Spectrum, width: int, height: int) -> list[Row]:
        look, levels, scale = self.look, Series(), Canvas(width, 1)
        for at, level in enumerate(band.levels):
            levels.add(at, level)
        plotted = Plotted("", levels, look.secondary, _LEAST_RANGE)
        drawn = plot(plotted, Span(0, len(band.levels)), Canvas(width, height), look)
        assert drawn is not None
        low, high = ((band.centre_hz + side * band.span_hz / 2) / 1e6 for side in (-1, 1))
        column_of = Axis(Span(low, high), width).column_of
        for name, mhz in _CARRIERS_MHZ.items():
            if low < mhz < high:
                drawn.canvas.write(column_of(mhz), height - 1, f"↓{name}", look.accent)
        for mhz in range(0, int(high), _TICK_MHZ):
            if mhz > low and scale.is_free(column_of(mhz), 0, 6):
                scale.write(column_of(mhz), 0, f"╰{mhz} ", look.muted)
        return drawn.rows(look) + Plot(scale, {}).rows(look)
