"""A list of options. Use it in place of Textual's own."""

from textual.widgets import OptionList


class Menu(OptionList):
    """Textual's own list raises on PageUp and PageDown when it has no room to be drawn."""

    def action_page_up(self) -> None:
        for _ in range(self._steps(self.highlighted or 0)):
            self.action_cursor_up()

    def action_page_down(self) -> None:
        for _ in range(self._steps(self.option_count - 1 - (self.highlighted or 0))):
            self.action_cursor_down()

    def _steps(self, options_left: int) -> int:
        return min(max(self.size.height - 1, 1), options_left)
