"""The rows at the foot of the screen: the messages, and the keys that apply now."""

import textwrap

from rich.style import Style
from textual.events import Click
from textual.screen import Screen

from gpsconsole.model.text import visible
from gpsconsole.tui.base_dialog import ReviewDialog
from gpsconsole.tui.messages import MessageLog, UserMessage
from gpsconsole.tui.row_view import Row, RowView, spread, width_of
from gpsconsole.tui.text import grid, styled
from gpsconsole.tui.themes import Look

_URGENT = ("offer", "workflow('restore_lost')")
_ALWAYS = ("palette", "help", "quit")


class KeyBar(RowView):
    """The keys that apply now, to click. Those that do not fit are under More."""

    DEFAULT_CSS = "KeyBar { height: 1; dock: bottom; background: $panel; }"

    def __init__(self) -> None:
        super().__init__()
        self._keys: list[tuple[range, str]] = []

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, self._follow)

    def _follow(self, screen: Screen[object]) -> None:
        if screen.is_active:  # under a dialog, the screen's own keys would be judged by the dialog
            self.redraw()

    def draw(self, width: int, height: int) -> list[Row]:
        look, self._keys = self.look, []
        entries: dict[str, tuple[str, Row]] = {}
        for _, binding, enabled, _ in self.screen.active_bindings.values():
            if binding.show and enabled and binding.description:
                key = self.app.get_key_display(binding)
                entry = [(f" {key} ", look.primary), (f"{binding.description} ", look.text)]
                entries.setdefault(binding.action, (binding.key, entry))
        last = [entries.pop(action) for action in _ALWAYS if action in entries]
        first = [entries.pop(action) for action in _URGENT if action in entries]
        first += entries.values()

        def room() -> int:
            return width - sum(width_of(entry) for _, entry in (*first, *last))

        while first and room() < 0:
            first.pop()
        right = self._place(last, width - sum(width_of(entry) for _, entry in last))
        return [spread(self._place(first), right, width)]

    def _place(self, entries: list[tuple[str, Row]], start: int = 0) -> Row:
        """Join the entries from column `start`, and note where each key can be clicked."""
        row: Row = []
        for key, entry in entries:
            at = start + width_of(row)
            self._keys.append((range(at, at + width_of(entry)), key))
            row += entry
        return row

    def on_click(self, event: Click) -> None:
        if key := next((key for cells, key in self._keys if event.x in cells), None):
            self.app.simulate_key(key)


_SCREEN_ROWS_PER_ROW = 8
_MOST_ROWS = 5
_RANKS = {"error": 0, "warning": 1, "information": 2}


class MessageBar(RowView):
    """Takes up to an eighth of the screen. The newest message gets room first, then the worst."""

    DEFAULT_CSS = """
    MessageBar {
        layer: messages; dock: bottom; margin-bottom: 1; height: 1; display: none;
        background: $panel;
    }
    """

    def __init__(self, messages: MessageLog) -> None:
        super().__init__()
        self._messages = messages

    def on_mount(self) -> None:
        self._messages.changed.add(self._fit)
        self._fit()

    def on_unmount(self) -> None:
        self._messages.changed.remove(self._fit)

    def on_resize(self) -> None:
        self._fit()

    def on_click(self, event: Click) -> None:
        self.app.simulate_key("exclamation_mark")

    def _fit(self, nothing: None = None) -> None:
        count = len(self.draw(*self.app.size))
        self.display = bool(count)
        self.styles.height = max(count, 1)
        self.redraw()

    def draw(self, width: int, height: int) -> list[Row]:
        messages = self._messages.on_show
        room = min(max(self.app.size.height // _SCREEN_ROWS_PER_ROW, 1), _MOST_ROWS)
        earlier = sorted(messages[-2::-1], key=lambda message: _RANKS[message.severity])
        shown: dict[UserMessage, list[Row]] = {}
        all_fit = True
        for message in messages[-1:] + earlier:
            lines = self._rows_of(message, width)
            all_fit &= len(lines) <= room
            shown[message] = lines[:room]
            room -= len(shown[message])
        rows = [row for message in messages for row in shown[message]]
        if not all_fit:
            more = [(" ! ", self.look.primary), ("more ", self.look.muted)]
            rows[-1] = spread(rows[-1], more, width)
        return rows

    def _rows_of(self, message: UserMessage, width: int) -> list[Row]:
        mark = ("▌ ", _colour_of(message, self.look))
        return [
            [mark, (line, self.look.text)]
            for paragraph in message.text.split("\n")
            for line in textwrap.wrap(visible(paragraph), max(width - 3, 8))
        ]


def message_history(messages: MessageLog, look: Look) -> ReviewDialog:
    """A dialog with the recent messages in full, the latest first."""
    rows = (
        (styled(f"{each.at:%H:%M:%S}", _colour_of(each, look)), styled(each.text, look.text))
        for each in reversed(messages.history)
    )
    table = grid(rows, unwrapped=1)
    return ReviewDialog("Messages (UTC)", [table or styled("There have been none.", look.muted)])


def _colour_of(message: UserMessage, look: Look) -> Style:
    return {"warning": look.warning, "error": look.bad}.get(message.severity, look.good)
