"""Messages, in a few rows above the keys. Dialogs lie over them, never the other way round."""

import textwrap

from rich.console import RenderableType
from rich.style import Style
from textual.events import Click

from gpsconsole.model.text import visible
from gpsconsole.tui.dialogs.parts import grid, styled
from gpsconsole.tui.dialogs.review import ReviewDialog
from gpsconsole.tui.look import Look
from gpsconsole.tui.messages import MessageLog, UserMessage
from gpsconsole.tui.row_view import Row, RowView, spread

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
    rows: list[tuple[RenderableType, RenderableType]] = [
        (styled(f"{each.at:%H:%M:%S}", _colour_of(each, look)), styled(each.text, look.text))
        for each in reversed(messages.history)
    ]
    table = grid(rows)
    if table:
        table.columns[0].no_wrap = True
    return ReviewDialog("Messages (UTC)", [table or styled("There have been none.", look.muted)])


def _colour_of(message: UserMessage, look: Look) -> Style:
    return {"warning": look.warning, "error": look.bad}.get(message.severity, look.good)
