"""The console's two row widgets, each against what the other would cost in its place.

Every side runs headless at 120x40 and shows the same text. The figure is CPU time per update.
"""

import asyncio
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from rich.text import Text
from textual.app import ComposeResult
from textual.widget import Widget

from benchmarks.measuring import Figure, best_of
from benchmarks.terminal import SIZE
from gpsconsole.tui.base_app import BaseApp, Options
from gpsconsole.tui.row_list import RowList
from gpsconsole.tui.row_view import Row, RowView

_UPDATES = 30
_Side = Callable[[BaseApp], tuple[Widget, Callable[[int], object]]]
_Rows = Callable[[BaseApp, int, int], Row]


def _panel_row(app: BaseApp, index: int, step: int) -> Row:
    """A panel in which three rows change at each update, as time and position do."""
    figure = step * (index < 3) + index
    return [(f"{figure + n:10}", (app.look.text, app.look.muted)[n % 2]) for n in range(8)]


def _log_row(app: BaseApp, index: int, step: int) -> Row:
    """A full log, which moves up by a line at each update."""
    return [(f"{index + step + n:10}", (app.look.text, app.look.muted)[n % 2]) for n in range(8)]


def _as_view(rows: _Rows, count: int, app: BaseApp) -> tuple[Widget, Callable[[int], object]]:
    class View(RowView):
        step = 0

        def draw(self, width: int, height: int) -> list[Row]:
            return [rows(app, index, self.step) for index in range(count)]

        def update(self, step: int) -> None:
            self.step = step
            self.redraw()

    view = View()
    return view, view.update


def _as_list(rows: _Rows, count: int, app: BaseApp) -> tuple[Widget, Callable[[int], object]]:
    class List(RowList):
        step = 0

        def draw(self, index: int, width: int) -> Text:
            return Text.assemble(*rows(app, index, self.step))

        def update(self, step: int) -> None:
            self.step = step
            self.set_count(count)

    listed = List()
    return listed, listed.update


def _milliseconds(side: _Side) -> float:
    class App(BaseApp):
        def compose(self) -> ComposeResult:
            widget, self.update = side(self)
            yield widget

    async def run() -> float:
        app = App(Options())
        async with app.run_test(size=SIZE):
            await asyncio.sleep(0.2)
            started = time.process_time()
            for step in range(1, _UPDATES + 1):
                app.update(step)
                await asyncio.sleep(0.04)  # Textual paints 60 times a second
            return 1000 * (time.process_time() - started) / _UPDATES

    return asyncio.run(run())


def widgets(folder: Path) -> Iterator[Figure]:
    panel, log = (_panel_row, SIZE[1]), (_log_row, 5000)
    pairs: dict[str, tuple[_Side, _Side]] = {
        "A panel as RowView / as RowList": (partial(_as_view, *panel), partial(_as_list, *panel)),
        "5,000 lines as RowList / as RowView": (partial(_as_list, *log), partial(_as_view, *log)),
    }
    for what, sides in pairs.items():
        ours, other = best_of(3, *(partial(_milliseconds, side) for side in sides))
        yield Figure(what, ours, other, "ms", 2 / 3)
