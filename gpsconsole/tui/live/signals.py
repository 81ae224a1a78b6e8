"""How a satellite is marked and named, and the chart of signal levels.

The marks differ in shape, so that colour is never needed.
"""

from rich.style import Style

from gpsconsole.analysis.sky import Seen, State
from gpsconsole.model.epoch import Satellite
from gpsconsole.tui.row_view import Row, RowView
from gpsconsole.tui.text import EIGHTHS
from gpsconsole.tui.themes import Look

MARKS: dict[State, str] = {"used": "●", "tracked": "○", "unheard": "×", "due": "◇"}
FULL_SIGNAL_DB_HZ = 55
# The letters that RINEX uses.
_LETTERS = {"GLONASS": "R", "Galileo": "E", "BeiDou": "C", "QZSS": "J", "NavIC": "I", "SBAS": "S"}


def colour_of(state: State, look: Look) -> Style:
    return {"used": look.used, "tracked": look.tracked, "unheard": look.unheard}.get(
        state, look.accent
    )


def name_of(satellite: Seen | Satellite) -> str:
    """The satellite's number, after its system's letter unless that is GPS."""
    return f"{_LETTERS.get(satellite.system, '')}{satellite.prn}"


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
                row.append(((EIGHTHS[eighths] * thick).center(pitch), colour_of(each.state, look)))
            rows.append(row)
        marks = [(MARKS[s.state].center(pitch), colour_of(s.state, look)) for s in satellites]
        names = [(name_of(each).center(pitch), look.text) for each in satellites]
        return [*rows, [(" " * _AXIS, look.muted), *marks], [(" " * _AXIS, look.muted), *names]]
