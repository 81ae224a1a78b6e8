"""The messages of every port as a grid. It makes the same edits as the form does."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.coordinate import Coordinate
from textual.widgets import DataTable, Static

from gpsconsole.control.settings.listing import port_loads
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.errors import InputError
from gpsconsole.model.setting import Setting
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import Model
from gpsconsole.tui import workflows
from gpsconsole.tui.base_dialog import Answer, Dialog
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.plan import badge, gauges
from gpsconsole.tui.settings.draft import Draft
from gpsconsole.tui.settings.editing import open_editor
from gpsconsole.tui.text import BOLD, styled

_APPLY = "a"
_STEPS = {"-": -1, "+": 1}
_CELL_WIDTH = 8


def _rows_of(model: Model) -> dict[str, dict[str, Setting]]:
    """By title and port. Our own port has the plain settings, so that an edit shows in the form."""
    rows: dict[str, dict[str, Setting]] = {}
    for port in sorted(model.port_settings, key=lambda port: not port.startswith("uart")):
        # A protocol that is off stops all its messages, so its switch stands above them.
        for each in sorted(model.port_settings[port], key=_place):
            title = each.title.removeprefix(f"{port.upper()} ")
            rows.setdefault(title, {})[port] = model.by_key[model.plain_key(each.key)]
    return rows


def _place(setting: Setting) -> int:
    return 1 if ".rate." in setting.key else 2 if setting.key.endswith("_input") else 0


async def edit_ports(context: Context, draft: Draft) -> None:
    """Show the grid. After Apply it comes back with the outcomes, until it is closed."""
    session, cursor = context.session, Coordinate(0, 0)
    await session.identify()
    if not session.model.port_settings:
        raise InputError(f"The {session.model.title} has no settings by port.")
    while True:
        keys = {each.key for row in _rows_of(session.model).values() for each in row.values()}
        if unread := (keys | {FIX_INTERVAL, "constellations"}) - session.readings.keys():
            await read_settings(session, session.model.in_order(unread))
        grid = PortGrid(context, draft, cursor)
        if not await context.confirm(grid):
            return
        cursor = grid.table.cursor_coordinate
        try:
            await workflows.change(context, draft.take_for_applying())
        except InputError as error:
            context.complain(error.without_hint)
            return


class PortGrid(Dialog[str]):
    DEFAULT_CSS = """
    PortGrid DataTable { height: 1fr; background: $surface; }
    PortGrid #about { height: 2; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(key, f"answer('{key}')") for key in (_APPLY, *_STEPS)),
        Binding("delete,backspace", "revert"),
    ]

    def __init__(self, context: Context, draft: Draft, cursor: Coordinate) -> None:
        answers = [Answer("-", "Lower"), Answer("+", "Higher"), Answer(_APPLY, "Apply")]
        super().__init__("Messages by port", answers, "Close")
        self.show_keys("enter switch")
        self._shared, self._draft, self._start = context, draft, cursor
        self._model = context.session.model
        self._rows = _rows_of(self._model)
        self._ports = [*dict.fromkeys(port for row in self._rows.values() for port in row)]
        self.table: DataTable[Text] = DataTable(cursor_foreground_priority="renderable")
        self._about, self._loads = Static(id="about"), Static()

    def body(self) -> ComposeResult:
        yield from (self.table, self._about, self._loads)

    def on_mount(self) -> None:
        for port in self._ports:
            ours = " ours" if port == self._model.port else ""
            title = f"{port.upper()}{ours}"
            self.table.add_column(title, key=port, width=max(_CELL_WIDTH, len(title)))
        for title in self._rows:
            self.table.add_row(key=title, label=title)
        self.table.cursor_coordinate = self._start
        self._draw()

    @property
    def _selected(self) -> Setting | None:
        row, column = self.table.cursor_coordinate
        return [*self._rows.values()][row].get(self._ports[column])

    def on_data_table_cell_highlighted(self) -> None:
        self._describe()

    def on_data_table_cell_selected(self) -> None:
        """Switch a message off, or on with every fix."""
        draft, setting = self._draft, self._selected
        if setting and "rate." in setting.key:
            draft.edit(setting.key, 0 if draft.value(setting.key) else draft.value(FIX_INTERVAL))
        elif setting:
            open_editor(self.app, draft, setting, self._draw)
        self._draw()

    def action_answer(self, key: str) -> None:
        self.respond(key)

    def action_revert(self) -> None:
        if setting := self._selected:
            self._draft.edit(setting.key, None)
            self._draw()

    def respond(self, key: str) -> None:
        self.table.focus()
        if key in _STEPS and (setting := self._selected):
            self._draft.step(setting, _STEPS[key])
            self._draw()
        elif key == _APPLY and self._draft.edits:
            self.dismiss(key)
        elif key == _APPLY:
            self.complain("There is nothing to apply. Change a cell with Enter, + or - first.")

    def _draw(self) -> None:
        self.complain("")
        for title, row in self._rows.items():
            for port in self._ports:
                self.table.update_cell(title, port, self._cell(row.get(port)))
        loads = port_loads(self._shared.session, self._draft.edits)
        self._loads.update(gauges(self._shared.look, loads, 24) or "")
        self._describe()

    def _cell(self, setting: Setting | None) -> Text:
        look, draft = self._shared.look, self._draft
        if setting is None:
            return Text()
        if (value := draft.value(setting.key)) is None:
            return styled("?", look.muted)
        label = setting.kind.label(value)
        if setting.key in draft.edits:
            return styled(f"→ {label}", look.accent + BOLD)
        result = draft.results.get(setting.key)
        mark = badge(look, result.outcome)[:2] if result else Text()
        return mark + styled(label, look.strong if value else look.muted)

    def _describe(self) -> None:
        look, setting = self._shared.look, self._selected
        words = f"{setting.key}: {setting.help}" if setting else "This port has no such setting."
        self._about.update(styled(words, look.muted), layout=False)
