"""The fixes around their mean."""

import math

from gpsconsole.analysis.trends import Spread, Trends
from gpsconsole.control.findings import datum_of
from gpsconsole.model.text import visible
from gpsconsole.model.units import UNITS, latitude, longitude
from gpsconsole.tui.canvas import Canvas, cell_of
from gpsconsole.tui.context import Context
from gpsconsole.tui.row_view import Row, RowView, centred, spread

_FIGURE_ROWS = 3
_FAT_DOT = ((0, 0), (1, 0), (0, 1), (1, 1))
_LEAST_REACH_M = 0.01


class ScatterPlot(RowView):
    def __init__(self, context: Context, trends: Trends) -> None:
        super().__init__("Position")
        self.context, self._trends = context, trends

    def draw(self, width: int, height: int) -> list[Row]:
        found = self._trends.scatter.spread()
        if found is None:
            self.caption("Position")
            return centred("No fix yet.", self.look.muted, width, height)
        self.caption("Position", "+ mean  [$accent]●[/] latest")
        return self._plot(found, width, max(height - _FIGURE_ROWS, 1)) + self._figures(found, width)

    def _plot(self, found: Spread, width: int, height: int) -> list[Row]:
        look, canvas = self.look, Canvas(width, height)
        units = UNITS[self.context.preferences.units]
        x, y = (width - 1) // 2 * 2 + 0.6, (height - 1) // 2 * 4 + 1.6
        radius = max(min(x, y) - 1.5, 1)
        wanted_m = max(found.cep95 * 1.2, math.hypot(*found.latest), _LEAST_REACH_M)
        unit_m = units.far_m if wanted_m > units.far_m else units.length_m
        reach_m = _round_up(wanted_m / unit_m) * unit_m
        scale = radius / reach_m
        for step in range(-int(radius) // 4 * 4 + 4, int(radius), 4):
            canvas.dot(x + step, y, look.grid)
            canvas.dot(x, y + step, look.grid)
        canvas.circle(x, y, radius, look.grid)
        dots = {
            (round(x + east * scale), round(y - north * scale)) for east, north in found.offsets
        }
        for across, down in _FAT_DOT if height > 30 else _FAT_DOT[:1]:
            for dot_x, dot_y in dots:
                canvas.dot(dot_x + across, dot_y + down, look.primary)
        canvas.circle(x, y, found.cep95 * scale, look.warning)
        canvas.circle(x, y, found.cep50 * scale, look.good)
        canvas.write(*cell_of(x, y - radius), "N", look.strong)
        canvas.write(*cell_of(x + radius, y), "E", look.strong)
        canvas.write(*cell_of(x, y), "+", look.strong)
        east, north = found.latest
        canvas.write(*cell_of(x + east * scale, y - north * scale), "●", look.accent)
        column, row = cell_of(x + radius * 0.72, y - radius * 0.8)
        reach = units.distance(reach_m)
        canvas.write(min(column + 1, width - len(reach)), row, reach, look.muted)
        return canvas.rows()

    def _figures(self, found: Spread, width: int) -> list[Row]:
        look, context = self.look, self.context
        units, style = UNITS[context.preferences.units], context.preferences.coordinates
        datum = visible(datum_of(context.session, context.session.feed.latest) or "")
        count = self._trends.scatter.count
        left: list[Row] = [
            [(f"Mean of {count:,} fix{'es' * (count != 1)}", look.muted)],
            [(latitude(found.lat, style), look.strong)],
            [(longitude(found.lon, style), look.strong)],
        ]
        right: list[Row] = [
            [(datum, look.secondary)],
            [("CEP50 ", look.good), (f"{units.distance(found.cep50):>8}", look.text)],
            [("CEP95 ", look.warning), (f"{units.distance(found.cep95):>8}", look.text)],
        ]
        inner = min(width, 48)
        margin = (" " * ((width - inner) // 2), look.muted)
        return [[margin, *spread(*pair, inner)] for pair in zip(left, right, strict=True)]


def _round_up(size: float) -> float:
    decade = 10.0 ** math.floor(math.log10(size))
    return next(
        step * decade for step in (1, 1.5, 2, 3, 4, 5, 7.5, 10, 15) if step * decade >= size
    )
