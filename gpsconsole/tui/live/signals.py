"""Signal levels as columns, for a screen with room to spare."""

from gpsconsole.analysis.sky import Seen
from gpsconsole.tui.live.marks import FULL_SIGNAL_DB_HZ, MARKS, colour_of, name_of
from gpsconsole.tui.row_view import Row, RowView

_EIGHTHS = " ▁▂▃▄▅▆▇█"
_AXIS = 3


class SignalChart(RowView):
    def __init__(self) -> None:
        super().__init__("Signal")
        self._satellites: list[Seen] = []

    def show(self, satellites: list[Seen]) -> None:
        self._satellites = satellites
        self.redraw()

    def draw(self, width: int, height: int) -> list[Row]:
        look, room = self.look, width - _AXIS
        satellites = self._satellites
        if len(satellites) * 4 > room:
            strongest = sorted(satellites, key=lambda each: -(each.cn0 or 0))[: room // 4]
            satellites = [each for each in satellites if each in strongest]
        whole = len(satellites) == len(self._satellites)
        self.caption("Signal", "dB-Hz" if whole else f"the strongest {len(satellites)} · dB-Hz")
        if not satellites or height < 4:
            return []
        pitch, tall = min(room // len(satellites), 9), height - 2
        thick = 2 if pitch < 7 else 3
        step = FULL_SIGNAL_DB_HZ / tall
        ticks = {int(level / step): level for level in range(10, FULL_SIGNAL_DB_HZ, 10)}
        rows: list[Row] = []
        for level in reversed(range(tall)):
            row = [(f"{ticks.get(level, ''):<{_AXIS}}", look.muted)]
            for each in satellites:
                eighths = min(max(round(((each.cn0 or 0) / step - level) * 8), 0), 8)
                row.append(((_EIGHTHS[eighths] * thick).center(pitch), colour_of(each.state, look)))
            rows.append(row)
        marks = [(MARKS[s.state].center(pitch), colour_of(s.state, look)) for s in satellites]
        names = [(name_of(each).center(pitch), look.text) for each in satellites]
        return [*rows, [(" " * _AXIS, look.muted), *marks], [(" " * _AXIS, look.muted), *names]]
