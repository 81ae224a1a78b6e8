"""Asking for a time in a log, and moving the cursor there."""

from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, Static
from textual.worker import Worker

from gpsconsole.control.observing.log_times import LogTimes, parse_time
from gpsconsole.model.errors import InputError
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.base import Dialog, dialog, plain
from gpsconsole.tui.dialogs.parts import styled
from gpsconsole.tui.look import Look


class TimePrompt(Dialog[str | None]):
    """It stays open until the cursor has moved. The answer is a remark on the move, or empty."""

    DEFAULT_CSS = """
    TimePrompt Input { margin-top: 1; background: $panel; }
    TimePrompt #problem { color: $error; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss(None)", "Cancel")]

    def __init__(self, times: LogTimes, look: Look) -> None:
        super().__init__()
        self._times, self._look = times, look

    def compose(self) -> ComposeResult:
        with dialog("Go to time (UTC)", "enter go · esc cancel"):
            yield Static(plain(self._times.coverage()), id="coverage")
            forms = "22:15, 22:15:30 or 2025-03-14 22:15"
            yield Input(placeholder=forms, max_length=40, compact=True)
            yield Static(id="problem")

    def on_mount(self) -> None:
        self.set_interval(0.5, self._show_coverage)  # it grows while the log is being read

    def _show_coverage(self) -> None:
        for each in self.query("#coverage").results(Static):
            each.update(plain(self._times.coverage()))

    def on_input_submitted(self, event: Input.Submitted) -> None:
        self._going: Worker[None] = self.run_worker(partial(self._go, event.value), exclusive=True)

    async def _go(self, typed: str) -> None:
        problem, field = self.query_one("#problem", Static), self.query_one(Input)
        problem.update(styled("Looking for that time…", self._look.muted))
        try:
            self.dismiss(await self._times.go_to(parse_time(typed)))
        except InputError as error:
            problem.update(plain(error.without_hint))
            field.select_all()
            self._show_coverage()


async def ask_for_time(context: Context) -> None:
    if replay := context.session.replay:
        remark = await context.app.ask(TimePrompt(LogTimes(replay), context.look))
        if remark:
            context.say(remark)
