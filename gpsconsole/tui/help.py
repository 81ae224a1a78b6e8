"""The help screen: every key, those of the present tab first."""

from collections.abc import Iterable, Iterator
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from gpsconsole.tui.dialogs.base import Dialog, dialog
from gpsconsole.tui.main_screen import MainScreen
from gpsconsole.tui.row_view import Row, RowView, wrapped

_Section = tuple[str, Iterable[tuple[str, str]]]
_KEY_WIDTH = 13
_EVERYWHERE = (
    ("1 to 6", "Go to a tab; F1 to F6 work while typing too"),
    ("tab", "Move to the next part of the screen"),
    ("^p", "Every command by name, with themes and units"),
    ("esc", "Cancel the work under way, and clear messages"),
    ("!", "Show the recent messages in full"),
    ("u", "Undo the last change to this receiver"),
    ("w", "Record raw bytes, CSV or GPX; or stop"),
    ("o", "Open another source"),
    ("q", "Quit"),
)
_REPLAY = (
    ("space", "Pause or play"),
    ("@", "Go to a time, such as 22:15"),
    (", .", "Back, forward, by a twentieth of the log"),
    ("[ ]", "Slower, faster"),
    ("w", "Export the whole log as raw bytes, CSV or GPX"),
)
_MARKS = (
    ("●", "Used in the fix"),
    ("○", "Tracked"),
    ("×", "In view, says the receiver, but not heard"),
    ("◇", "Due by the almanac, but not listed by the receiver"),
    ("~", "Inferred from the masks or the almanac, not reported"),
)


class _Keys(RowView, can_focus=True):
    def __init__(self, sections: list[_Section]) -> None:
        super().__init__()
        self._sections = sections

    def draw(self, width: int, height: int) -> list[Row]:
        look = self.look
        rows: list[Row] = []
        for title, keys in self._sections:
            rows += [[], [(title, look.secondary)]]
            for key, words in keys:
                for at, line in enumerate(wrapped(words, look.text, width - _KEY_WIDTH - 1)):
                    rows.append(
                        [(f"  {'' if at else key} ".ljust(_KEY_WIDTH), look.primary), *line]
                    )
        return rows[1:]


class HelpScreen(Dialog[None]):
    DEFAULT_CSS = """
    HelpScreen .dialog { height: 96%; }
    HelpScreen _Keys { overflow-y: auto; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,q,question_mark", "dismiss", "Close")]

    def __init__(self, main_screen: MainScreen | None) -> None:
        super().__init__()
        self._main_screen = main_screen

    def compose(self) -> ComposeResult:
        with dialog("Help", "↑ ↓ scroll · esc close"):
            yield _Keys([(title, keys) for title, keys in self._sections() if keys])

    def _sections(self) -> Iterator[_Section]:
        main_screen = self._main_screen
        panes = main_screen.panes if main_screen else {}
        tabs = [(name.title(), list(pane.keys_help())) for name, pane in panes.items()]
        if main_screen:
            yield tabs.pop(list(panes.values()).index(main_screen.pane))
        yield "On every tab", _EVERYWHERE
        yield "Satellites", _MARKS
        yield "In a log", _REPLAY
        yield from tabs
