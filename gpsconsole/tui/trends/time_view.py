"""Whether the time is good: what the receiver says of it, and its offset over the run."""

from textual.containers import Vertical

from gpsconsole.analysis.clock_text import chrony_line, describe_time
from gpsconsole.control.observing.analysing import PULSE_KEYS, read_judged_settings, time_state
from gpsconsole.tui.context import Context
from gpsconsole.tui.row_view import Row, RowView, wrapped
from gpsconsole.tui.trends.chart import Chart, Plotted

_INDENT = 14
_LEAST_RANGE_MS = 20


class _TimePanel(RowView):
    def __init__(self, context: Context) -> None:
        super().__init__("Time")
        self.context = context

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
    DEFAULT_CSS = """
    TimeView { height: 1fr; display: none; }
    TimeView Chart { height: 1fr; min-height: 4; }
    """

    def __init__(self, context: Context) -> None:
        self._panel = _TimePanel(context)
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
