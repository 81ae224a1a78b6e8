"""Asking what is to be done to the marked sources, then showing each one's progress."""

import asyncio
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import ClassVar, cast

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen

from gpsconsole.control.provisioning import Order, Provisioning, UnitState
from gpsconsole.host.files import typed_path
from gpsconsole.host.output import check_output
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Number, Switch
from gpsconsole.model.setting import Field
from gpsconsole.model.text import counted, visible
from gpsconsole.storage.profile_file import PRESET, load_profile, presets
from gpsconsole.storage.unit_report import UnitReport
from gpsconsole.tui.bars import KeyBar, MessageBar
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.base_dialog import Confirm
from gpsconsole.tui.dialogs.arguments import FileName, ask_for_fields
from gpsconsole.tui.dialogs.files import PROFILES, REPORTS, ask_for_file
from gpsconsole.tui.row_view import PLAIN, Row, RowView, fitted, wrapped


def _fields(app: BaseApp) -> tuple[Field, ...]:
    named = tuple(PRESET + name for name in presets())
    pick_profile = partial(ask_for_file, app, "Profile", "", PROFILES, presets=named)
    about = "Rows are added to a report that exists."
    pick_report = partial(ask_for_file, app, "Report", about, REPORTS, "units.csv", check_output)
    report = FileName("a .csv or .json file", pick_report)
    return (
        Field("profile", "Profile", FileName("a profile's file, or preset:NAME", pick_profile)),
        Field("save", "Save", Switch(), "Tell each receiver to keep it past power-off.", True),
        Field(
            "fix", "Require a fix in", Number(1, 86_400, "s"), "Leave it empty for no such test."
        ),
        Field(
            "satellites", "Least satellites", Number(1, 200), "In that fix. It may be left empty."
        ),
        Field("report", "Report", report, "Each unit adds a row. It may be left empty."),
    )


async def ask_for_order(
    app: BaseApp, sources: Sequence[str], typed: dict[str, str]
) -> Provisioning | None:
    """None if the user cancels. `typed` fills the form, and keeps the answers for the next time."""
    title = f"Set up {counted(len(sources), 'unit')}"
    about = "Each is detected, changed where it differs from the profile, and proved. "
    about += "Continue starts sending; each change can be undone."

    async def accept(answer: dict[str, str]) -> Provisioning:
        typed.clear()
        typed.update(answer)
        return _prepare(app, sources, answer)

    return await ask_for_fields(app, title, about, _fields(app), typed, accept)


def _prepare(app: BaseApp, sources: Sequence[str], typed: Mapping[str, str]) -> Provisioning:
    if "profile" not in typed:
        raise InputError("Name a profile, such as unit.toml or preset:marine.")
    values = {each.key: each.parse(typed[each.key]) for each in _fields(app) if each.key in typed}
    options = app.options
    # --model, --baud and --framing belong to the source that came with them, or else to all.
    make_session = partial(options.session, with_line_options=not options.source)
    order = Order(
        profile=load_profile(typed["profile"]),
        save=bool(values.get("save", True)),
        fix_within_s=int(str(values.get("fix", 0))) or None,
        min_satellites=int(str(values.get("satellites", 0))) or None,
        model_is_given=bool(options.model and not options.source),
    )

    report = UnitReport(typed_path(typed["report"])) if "report" in typed else None
    return Provisioning(order, sources, make_session, options.clock, report)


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
        Binding("escape", "ask_to_stop", "Stop"),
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
        return {"ask_to_stop": self.at_work, "back": not self.at_work}.get(action, True)

    def action_ask_to_stop(self) -> None:
        text = "The units that are still at work may be left with only some of the changes."
        question = Confirm("Stop setting up?", text, "Stop", "Go on")
        self.app.push_screen(question, lambda answer: self._stop() if answer else None)

    def _stop(self) -> None:
        """Cancel only once, so that each receiver is still put back into its mode."""
        if self._running_work and not self._stopping:
            self._stopping = True
            self._running_work.cancel()

    def action_back(self) -> None:
        if self.is_current:
            self.dismiss()

    async def stop_and_wait(self) -> None:
        self._stop()
        if self._running_work:
            await asyncio.wait([self._running_work])
