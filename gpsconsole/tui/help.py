"""The help screen: every key, those of the present tab first."""

from typing import ClassVar

from textual.binding import Binding, BindingType

from gpsconsole.tui.base_dialog import ReviewDialog
from gpsconsole.tui.main_screen import MainScreen
from gpsconsole.tui.pane import keys_of
from gpsconsole.tui.text import labelled, section, tab_title
from gpsconsole.tui.themes import Look

_KEY_WIDTH = 9
_EVERYWHERE = (
    ("1 to 7", "Go to a tab; F1 to F7 work while typing too"),
    ("tab", "Move to the next part of the screen"),
    ("^p", "Find any command or setting by name"),
    ("esc", "Clear the messages; if there are none, stop the work under way"),
    ("!", "Show the recent messages in full"),
    ("q", "Quit"),
)
_MARKS = (
    ("●", "Used in the fix"),
    ("○", "Tracked"),
    ("×", "In view, says the receiver, but not heard"),
    ("◇", "Due by the almanac, but not listed by the receiver"),
    ("~", "Inferred from the masks or the almanac, not reported"),
)


class HelpScreen(ReviewDialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("q,question_mark", "dismiss")]

    def __init__(self, look: Look, main: MainScreen | None) -> None:
        panes = main.panes if main else {}
        tabs = {tab_title(name): [*pane.keys_help()] for name, pane in panes.items()}
        present = tab_title(main.context.tab) if main else ""
        shared = [(key, binding) for key, binding in keys_of(main)] if main else []
        in_a_log = [(key, b.tooltip) for key, b in shared if b.action.startswith("replay")]
        always = [(key, b.tooltip) for key, b in shared if not b.action.startswith("replay")]
        sections = {
            present: tabs.get(present, []),
            "On every tab": [*_EVERYWHERE, *always],
            "Satellites": [*_MARKS],
            "In a log": in_a_log,
            **tabs,
        }
        parts = []
        for title, keys in sections.items():
            rows = ((key.ljust(_KEY_WIDTH), words) for key, words in keys)
            parts.append(section(title, look.secondary, labelled(rows, look.primary, look.text)))
        super().__init__("Help", parts)
