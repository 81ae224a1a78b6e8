"""What all dialogs share: the frame, safe text, and closing exactly once."""

import asyncio
from typing import Any, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.await_complete import AwaitComplete
from textual.command import CommandPalette
from textual.containers import Vertical
from textual.screen import ModalScreen, Screen
from textual.widgets import OptionList
from textual.worker import Worker

from gpsconsole.model.text import visible
from gpsconsole.tui.controls import Menu

T = TypeVar("T")


def plain(text: str) -> Text:
    """Make any text safe to show: no widget takes it for markup or an escape. Lines are kept."""
    return Text("\n".join(visible(line) for line in text.split("\n")))


def dialog(title: str, keys: str = "") -> Vertical:
    """The frame of a dialog, with its title above and its keys below."""
    frame = Vertical(classes="dialog")
    frame.border_title, frame.border_subtitle = plain(title), plain(keys)
    return frame


def _is_on_top(screen: Screen[Any]) -> bool:
    """Textual's `dismiss` closes whichever screen is on top, so it is safe only for that one.

    A repeated key or click can still reach a screen that has just been closed.
    """
    return screen.app.screen_stack[-1:] == [screen]


class Dialog(ModalScreen[T]):
    """A question. Show it with `BaseApp.ask`."""

    def __init__(self) -> None:
        super().__init__()
        self._answered = asyncio.Event()
        self._answer: T | None = None

    async def answer(self) -> T | None:
        """Wait for the user. None if the dialog was closed without an answer."""
        await self._answered.wait()
        return self._answer

    def dismiss(self, result: T | None = None) -> AwaitComplete:
        if not self._answered.is_set():
            self._answer = result
            self._answered.set()
        can_close = self.is_mounted and _is_on_top(self)
        return super().dismiss(self._answer) if can_close else AwaitComplete()

    def on_screen_resume(self) -> None:
        if self._answered.is_set():  # it was withdrawn before it was shown, or while covered
            self.dismiss()

    def on_unmount(self) -> None:
        self._answered.set()


class SafeCommandPalette(CommandPalette):
    """Textual's palette, mended where quick input or a tiny terminal makes it raise."""

    def compose(self) -> ComposeResult:
        for widget in super().compose():
            # Its list is a class that Textual does not export, so `Menu` is mixed in here.
            is_list, kind = isinstance(widget, OptionList), type(widget)
            yield type(f"Safe{kind.__name__}", (kind, Menu), {})() if is_list else widget

    def dismiss(self, result: None = None) -> AwaitComplete:
        return super().dismiss(result) if _is_on_top(self) else AwaitComplete()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if parameters in (("page_up",), ("page_down",)):  # paging raises in a list that has no room
            return any(each.scrollable_content_region.area for each in self.query(OptionList))
        return True

    def run_worker(self, *args: Any, **options: Any) -> Worker[Any]:
        """A search that was typed just before the palette closed fails, and that is harmless."""
        options["exit_on_error"] = False
        return super().run_worker(*args, **options)
