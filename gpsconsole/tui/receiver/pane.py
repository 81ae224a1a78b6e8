"""The receiver itself: identity and state, findings, the link's health, and its actions."""

import math
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical

from gpsconsole.analysis.series import Series
from gpsconsole.control import actions
from gpsconsole.control.observing.analysing import ask_for_spectrum, has_spectrum
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.setting import Action
from gpsconsole.tui import workflows
from gpsconsole.tui.context import Context
from gpsconsole.tui.pane import Pane
from gpsconsole.tui.receiver.panels import FactsPanel, FindingsPanel, LinkPanel, SpectrumPanel
from gpsconsole.tui.row_list import Item, Menu
from gpsconsole.tui.trends.chart import Chart, Plotted

_STATUS = "status"
_REDRAW_S = 0.9


class ReceiverPane(Pane):
    DEFAULT_CSS = """
    ReceiverPane { layout: horizontal; }
    ReceiverPane > Vertical { width: 1fr; }
    ReceiverPane FactsPanel, ReceiverPane LinkPanel { height: 1fr; }
    ReceiverPane Chart { height: 13; }
    ReceiverPane FindingsPanel { height: 3; max-height: 55%; }
    ReceiverPane Menu { max-height: 36%; }
    ReceiverPane SpectrumPanel, ReceiverPane.-spectrum > Vertical { display: none; }
    ReceiverPane.-spectrum SpectrumPanel { display: block; }
    """
    wide_from = 130
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r", "read_status", "Read", tooltip="Ask the receiver for its state"),
        Binding("b", "spectrum", "Spectrum", tooltip="Show the radio spectrum, or hide it"),
    ]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._facts = FactsPanel("Receiver", context)
        self._findings = FindingsPanel("Findings", context)
        self._link = LinkPanel("Link", context)
        self._spectrum = SpectrumPanel("Spectrum", context)
        self._list = Menu(classes="box")
        self._drawn_at = self._sampled_at = -math.inf
        self._asked = False
        self._flow, self._started_at = Series(), context.clock.now()
        self._chart = Chart(self._plotted, lambda: context.clock.now() - self._started_at)
        self.session.changed.add(self._invalidate)
        self.session.feed.epochs.add(self._sample)

    @property
    def _actions(self) -> tuple[Action, ...]:
        return () if self.session.port.unwritable else self.session.model.actions

    def compose(self) -> ComposeResult:
        self._list.border_title, self._list.border_subtitle = "Actions", "enter runs"
        yield Vertical(self._facts, self._list)
        yield Vertical(self._findings, self._link, self._chart)
        yield self._spectrum

    def enter(self) -> None:
        usual = self._list if self._actions else self._facts
        (self._spectrum if self.has_class("-spectrum") else usual).focus()

    def on_hide(self) -> None:
        ask_for_spectrum(self.session, False)

    def action_spectrum(self) -> None:
        self.toggle_class("-spectrum")
        self.context.show("receiver")
        self.enter()

    def on_resize(self) -> None:
        self._chart.display = self.size.height >= 36

    def _sample(self, epoch: Epoch) -> None:
        now = self.context.clock.now()
        if now - self._sampled_at >= _REDRAW_S and now - self._started_at > 2:
            self._sampled_at = now
            port = self.session.port
            self._flow.add(now - self._started_at, port.health.bytes_per_second(port.data_time_s))

    def _plotted(self) -> Plotted:
        return Plotted("Received", self._flow, self.context.look.secondary, 200, unit="B/s")

    def _invalidate(self, nothing: None) -> None:
        self._drawn_at = -math.inf

    def tick(self) -> None:
        now = self.context.clock.now()
        ask_for_spectrum(self.session, self.has_class("-spectrum"))
        if now - self._drawn_at >= _REDRAW_S:
            self._drawn_at = now
            status = [each for each in self._actions if each.name == _STATUS and not self._asked]
            self._facts.hint = "".join(f"Key r: {each.help}" for each in status)
            self._findings.caption("Findings", "l restores" if self.session.lost_settings else "")
            for panel in (self._facts, self._findings, self._link, self._chart, self._spectrum):
                panel.redraw()
        offered, wide = self._actions, self.has_class("-wide")
        if self.differs("actions", offered, wide, self.check_action("spectrum", ())):
            self._list.show([Item(each.title, each.help if wide else "") for each in offered])
            self._list.display, self._list.styles.height = bool(offered), len(offered) + 2
            self.refresh_bindings()
        height = max(len(self._findings.rows), 1) + 2
        if self._findings.styles.height and self._findings.styles.height.value != height:
            self._findings.styles.height = height

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "spectrum":
            return has_spectrum(self.session) or self.has_class("-spectrum")
        return action != "read_status" or any(each.name == _STATUS for each in self._actions)

    def on_row_list_chosen(self) -> None:
        for action in self._actions[self._list.cursor :][:1]:
            self.context.work(workflows.run_action(self.context, action.name))

    def action_read_status(self) -> None:
        self.context.work(self._read_status())

    async def _read_status(self) -> None:
        """Run the status action without a dialog, since it changes nothing."""
        self.context.require_receiver()
        job = await actions.prepare_action(self.session, _STATUS, {})
        report = await actions.run_action(self.session, _STATUS, job)
        self._asked = True
        self._invalidate(None)
        for result in report.results:
            if not result.outcome.proved:
                self.context.say(result.reason, "warning")
