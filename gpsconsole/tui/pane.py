"""The base class of the console's tabs."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from rich.console import RenderableType
from rich.text import Text
from textual.actions import parse as parse_action
from textual.binding import Binding
from textual.widget import Widget
from textual.widgets import Static

from gpsconsole.control.observing.log_span import Span
from gpsconsole.tui.context import Context
from gpsconsole.tui.row_view import RowView
from gpsconsole.tui.text import plain


class Command(NamedTuple):
    """An entry of the command palette."""

    title: str
    help: str
    callback: Callable[[], object]
    key: str = ""
    words: tuple[str, ...] = ()
    """What else it is found by, as in `Item`."""


def keys_of(owner: Widget) -> Iterator[tuple[str, Binding]]:
    """The bindings that have a tooltip, each with its key as it is shown.

    The tooltip says what the key does, both in the help and in the command palette.
    """
    for binding in owner.BINDINGS:
        if isinstance(binding, Binding) and binding.tooltip:
            first = binding.with_key(binding.key.partition(",")[0], binding.key_display)
            yield owner.app.get_key_display(first), binding


def commands_of(owner: Widget, run: Callable[[str], object], where: str = "") -> Iterator[Command]:
    """A command for each key that applies now. `run` is given the binding's action."""
    for key, binding in keys_of(owner):
        _, name, parameters = parse_action(binding.action)
        if owner.check_action(name, parameters):
            yield Command(
                binding.tooltip, binding.description, partial(run, binding.action), f"{where} {key}"
            )


class Box(Static):
    """Text in a frame of a fixed size. It is repainted only when what it shows changes."""

    def __init__(self, id: str, title: str = "") -> None:
        super().__init__(id=id, classes="box")
        self.border_title = title
        self._shown: object = None

    def show(self, body: RenderableType, title: str = "", keys: str | Text = "") -> None:
        if (body, title, keys) != self._shown:
            self._shown = body, title, keys
            self.border_title, self.border_subtitle = plain(title) or self.border_title, keys
            self.update(body, layout=False)


class ContextView(RowView):
    """Rows that are drawn from what the session and the analysis hold."""

    def __init__(self, title: str, context: Context) -> None:
        super().__init__(title)
        self.context = context
        self.session = context.session


class Pane(Widget):
    """One tab. It is made before the source opens, so it misses nothing, and mounted when shown.

    It lasts as long as its session, whose model may change at any time (`session.changed`).
    Its BINDINGS are in the key bar while the focus is inside it.
    """

    DEFAULT_CSS = "Pane { width: 1fr; height: 1fr; }"
    wide_from = 150
    """From this width on, the tab has the CSS class `-wide`."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context = context
        self.session = context.session
        self._drawn: dict[str, object] = {}

    def tick(self) -> None:
        """Redraw what has changed. Called on being shown, then up to four times a second."""

    def differs(self, part: str, *state: object) -> bool:
        """True if what `part` is drawn from has changed since the last call for it."""
        before, self._drawn[part] = self._drawn.get(part), state
        return before != state

    def on_resize(self) -> None:
        self.set_class(self.size.width >= self.wide_from, "-wide")
        self.call_after_refresh(self.tick)

    def enter(self) -> None:
        """Take the focus. Called each time the tab is shown."""
        first = next((each for each in self.query("*") if each.focusable), self)
        first.focus()

    def commands(self) -> Iterable[Command]:
        """Its entries in the palette, apart from its keys. The tab may not be mounted yet."""
        return ()

    def keys_help(self) -> Iterable[tuple[str, str]]:
        """Each key and what it does, for the help screen."""
        return ((key, binding.tooltip) for key, binding in keys_of(self))

    def spans(self) -> dict[str, Span]:
        """The parts of a log that are chosen on this tab and can be exported, by their titles."""
        return {}

    def unapplied(self) -> int:
        """How many edits would be lost by leaving."""
        return 0
