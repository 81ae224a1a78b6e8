"""The table of units, with each one's progress and then its verdict."""

import asyncio
from collections import Counter
from typing import ClassVar, cast

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen

from gpsconsole.control.provisioning.batch import Provisioning
from gpsconsole.control.provisioning.one_unit import UnitState
from gpsconsole.model.text import visible
from gpsconsole.tui.bars import KeyBar
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.message_bar import MessageBar
from gpsconsole.tui.row_view import PLAIN, Row, RowView, fitted, wrapped

_REDRAW_S = 0.25
_MARKS = {"pass": "✓", "fail": "✗", "unconfirmed": "?"}


class _Units(RowView, can_focus=True):
    DEFAULT_CSS = "_Units { height: 1fr; overflow: hidden auto; }"

    def __init__(self, work: Provisioning) -> None:
        super().__init__("Units")
        self._work = work

    def draw(self, width: int, height: int) -> list[Row]:
        units = self._work.units
        verdicts = Counter(unit.verdict or "at work" for unit in units)
        self.caption("Units", " · ".join(f"{count} {word}" for word, count in verdicts.items()))
        name_width = min(max(len(unit.source) for unit in units), width // 3) + 2
        return [row for unit in units for row in self._rows(unit, name_width, width)]

    def _rows(self, unit: UnitState, name_width: int, width: int) -> list[Row]:
        look = self.look
        state, style = "… at work", look.muted
        if unit.verdict:
            state = f"{_MARKS[unit.verdict]} {unit.verdict}"
            style = {"pass": look.good, "fail": look.bad, "unconfirmed": look.warning}[unit.verdict]
        named = [unit.model.title if unit.model else None, unit.serial, unit.firmware]
        head = [
            (f"{state:<15}", style),
            *fitted([(visible(unit.source), look.strong)], name_width - 2),
            (f"  {visible(' · '.join(filter(None, named)))}", look.text),
        ]
        words = visible(unit.summary if unit.verdict else unit.doing)
        below = wrapped(words, look.muted, width - 15)[: None if unit.verdict else 1]
        return [fitted(head, width), *([(" " * 15, PLAIN), *row] for row in below)]


class ProvisionScreen(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "stop", "Stop"),
        Binding("escape,enter", "back", "Back"),
    ]

    def __init__(self, work: Provisioning) -> None:
        super().__init__()
        self.work = work
        self._units = _Units(work)
        self._running_work: asyncio.Task[None] | None = None
        self._stopping = False

    @property
    def at_work(self) -> bool:
        return self._running_work is None or not self._running_work.done()

    def compose(self) -> ComposeResult:
        yield self._units
        yield KeyBar()
        yield MessageBar(cast(BaseApp, self.app).messages)

    def on_mount(self) -> None:
        # Not a Textual worker: those are cancelled without waiting when the app ends.
        self._running_work = asyncio.create_task(self.work.run())
        self.run_worker(self._follow())

    async def _follow(self) -> None:
        app = cast(BaseApp, self.app)
        while self.at_work:
            self._units.redraw()
            await app.options.clock.sleep(_REDRAW_S)
        if self._running_work and not self._running_work.cancelled():
            self._running_work.result()
        self._units.redraw()
        self.refresh_bindings()
        if self.work.report_problem:
            app.say(self.work.report_problem, "error")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return {"stop": self.at_work, "back": not self.at_work}.get(action, True)

    def action_stop(self) -> None:
        """Cancel only once, so that each receiver is still put back into its mode."""
        if self._running_work and not self._stopping:
            self._stopping = True
            self._running_work.cancel()

    def action_back(self) -> None:
        if self.is_current:
            self.dismiss()

    async def stop_and_wait(self) -> None:
        self.action_stop()
        if self._running_work:
            await asyncio.wait([self._running_work])
