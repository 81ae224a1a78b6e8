"""Textual's text field and option list, made safe for any input and any size. Use these."""

from textual.widgets import Input, OptionList

from gpsconsole.model.text import visible


class TextField(Input):
    """Pasted control characters are spelled out, since Textual would send them to the terminal."""

    def replace(self, text: str, start: int, end: int) -> None:
        super().replace(visible(text.replace("\t", " ")), start, end)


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
