"""The base class of the console's tabs."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from textual.binding import Binding
from textual.widget import Widget

from gpsconsole.tui.context import Context


class Command(NamedTuple):
    """An entry of the command palette."""

    title: str
    help: str
    callback: Callable[[], object]


class Pane(Widget):
    """One tab. It is made before the source opens, so it misses nothing, and mounted when shown.

    It lasts as long as its session, whose model may change at any time (`session.changed`).
    Its BINDINGS are in the footer while the focus is inside it. The console keeps for itself
    1 to 6, F1 to F6, q, ?, !, u, o, w and Escape, and for a log the space bar and @ , . [ ]
    """

    DEFAULT_CSS = "Pane { width: 1fr; height: 1fr; }"

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context = context
        self.session = context.session

    def tick(self) -> None:
        """Redraw what has changed. Called on being shown, then up to four times a second."""

    def enter(self) -> None:
        """Take the focus. Called each time the tab is shown."""
        first = next((each for each in self.query("*") if each.focusable), self)
        first.focus()

    def commands(self) -> Iterable[Command]:
        """The tab's entries in the command palette. It may be called before the tab is mounted."""
        return ()

    def keys_help(self) -> Iterable[tuple[str, str]]:
        """Each key and what it does, for the help screen. By default, from BINDINGS."""
        for binding in Binding.make_bindings(self.BINDINGS):
            if binding.description:
                key = self.context.app.get_key_display(binding)
                yield key, binding.tooltip or binding.description

    def unapplied(self) -> int:
        """How many edits would be lost by leaving."""
        return 0
