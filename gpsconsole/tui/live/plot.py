"""The sky seen from above: north up, the zenith in the middle."""

import math

from gpsconsole.analysis.sky import SatelliteKey, Seen, Trails
from gpsconsole.tui.canvas import Canvas, cell_of
from gpsconsole.tui.live.signals import MARKS, colour_of, name_of
from gpsconsole.tui.row_view import Row, RowView

_NEARBY = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (2, 0), (-2, 0))
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


class SkyPlot(RowView):
    def __init__(self, trails: Trails) -> None:
        super().__init__("Sky")
        self._trails = trails
        self._satellites: list[Seen] = []
        self._mask: float | None = None
        self._selected: SatelliteKey | None = None
        self._shown: object = None
        self._grid: tuple[object, Canvas] | None = None
        self._centre, self._radius = (0.0, 0.0), 0.0

    def show(self, satellites: list[Seen], mask: float | None, selected: Seen | None) -> None:
        self._satellites, self._mask = satellites, mask
        self._selected = selected.key if selected else None
        # Signal levels change all the time, and do not show here.
        shown = [(s[:4], s.state) for s in satellites], mask, self._selected
        if shown != self._shown:
            self._shown = shown
            self.redraw()

    def draw(self, width: int, height: int) -> list[Row]:
        look = self.look
        title = "Sky" if self._mask is None else f"Sky [not bold $warning]· mask {self._mask:g}°[/]"
        self.caption(title, self._legend(width))
        if self._grid is None or self._grid[0] != (width, height, self._mask, look):
            self._grid = (width, height, self._mask, look), self._draw_grid(width, height)
        canvas = self._grid[1].copy()
        for each in self._satellites:
            for point in self._trails.paths.get(each.key, ()):
                canvas.dot(*self._place(*point), look.secondary)
        self._draw_satellites(canvas)
        for elevation in (30, 60) if height >= 13 else ():
            column, row = cell_of(*self._place(0, elevation))
            if canvas.is_free(column - 2, row, 5):
                canvas.write(column - 1, row, f"{elevation}°", look.muted)
        return canvas.rows()

    def _legend(self, width: int) -> str:
        due = any(each.state == "due" for each in self._satellites)
        states = [state for state in MARKS if due or state != "due"]
        gap, inner = ("  ", " ") if width >= 44 or not due else (" ", "")
        colours = {"due": "accent"}
        return gap.join(f"[${colours.get(s, s)}]{MARKS[s]}[/]{inner}{s}" for s in states)

    def _place(self, azimuth: float, elevation: float) -> tuple[float, float]:
        reach = self._radius * (90 - min(max(elevation, 0), 90)) / 90
        angle = math.radians(azimuth)
        return self._centre[0] + reach * math.sin(angle), self._centre[1] - reach * math.cos(angle)

    def _draw_grid(self, width: int, height: int) -> Canvas:
        look, canvas = self.look, Canvas(width, height)
        self._centre = (width - 1) // 2 * 2 + 0.6, (height - 1) // 2 * 4 + 1.6
        self._radius = max(min(self._centre) - 1.5, 1)
        for azimuth in range(0, 360, 90):
            for step in range(0, round(self._radius), 4):
                canvas.dot(*self._place(azimuth, 90 - 90 * step / self._radius), look.grid)
        for elevation in (30, 60):
            canvas.circle(*self._centre, self._radius * (90 - elevation) / 90, look.grid)
        if self._mask:
            canvas.circle(*self._centre, self._radius * (90 - self._mask) / 90, look.warning, 4)
        canvas.circle(*self._centre, self._radius, look.muted)
        for at, name in list(enumerate(_COMPASS))[:: 1 if height >= 31 else 2]:
            column, row = cell_of(*self._place(at * 45, 0))
            canvas.write(column, row, name, look.muted if at % 2 else look.strong)
        return canvas

    def _draw_satellites(self, canvas: Canvas) -> None:
        """Draw every mark, then the names that fit: first the selected one, then those in use."""
        order, placed = list(MARKS), []
        crowded = len(self._satellites) > 1.3 * canvas.height
        ranked = sorted(
            self._satellites, key=lambda s: (s.key != self._selected, order.index(s.state))
        )
        for each in ranked:
            if each.azimuth is None or each.elevation is None:
                continue
            column, row = cell_of(*self._place(each.azimuth, each.elevation))
            spots = ((column + across, row + down) for across, down in _NEARBY)
            if spot := next((spot for spot in spots if canvas.is_free(*spot)), None):
                style = colour_of(each.state, self.look)
                style = self.look.badge(style) if each.key == self._selected else style
                canvas.write(*spot, MARKS[each.state], style)
                if not crowded or each.cn0 or each.used or each.key == self._selected:
                    placed.append((name_of(each), *spot, style))
        for name, column, row, style in placed:
            # A gap on the far side keeps a name from reading as its neighbour's.
            if canvas.is_free(column + 1, row, len(name) + 1):
                canvas.write(column + 1, row, name, style)
                canvas.write(column + 1 + len(name), row, " ", self.look.muted)
            elif canvas.is_free(column - len(name) - 1, row, len(name) + 1):
                canvas.write(column - len(name), row, name, style)
                canvas.write(column - len(name) - 1, row, " ", self.look.muted)
