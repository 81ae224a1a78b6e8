"""A list of options. Use it in place of Textual's own."""

from textual.events import Click
from textual.widgets import OptionList


class Menu(OptionList):
    """Textual's own list raises on paging when it has no room, and on a click on a removed row."""

    def on_click(self, event: Click) -> None:
        if event.style.meta.get("option", -1) >= self.option_count:
            event.prevent_default()

    def action_page_up(self) -> None:
        for _ in range(self._steps(self.highlighted or 0)):
            self.action_cursor_up()

    def action_page_down(self) -> None:
        for _ in range(self._steps(self.option_count - 1 - (self.highlighted or 0))):
            self.action_cursor_down()

    def _steps(self, options_left: int) -> int:
        return min(max(self.size.height - 1, 1), options_left)
