"""A dialog with something to read, which scrolls, and a few answers."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from rich.console import Group, RenderableType
from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Button, Static

from gpsconsole.tui.dialogs.base import Dialog, dialog, plain

_FRAME_ROWS = 8


class Answer(NamedTuple):
    key: str
    label: str
    risky: bool = False
    """True if it must not be the default, so that Enter alone does not choose it."""


class ReviewDialog(Dialog[str | None]):
    """The answer is the key of the chosen `Answer`, or None for cancel."""

    DEFAULT_CSS = """
    ReviewDialog .dialog { width: 86; }
    ReviewDialog VerticalScroll { height: auto; }
    """
    AUTO_FOCUS = ".first"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,n", "dismiss(None)", "Cancel"),
        Binding("left", "app.focus_previous", show=False),
        Binding("right", "app.focus_next", show=False),
        *(
            Binding(key, f"scroll_rows({rows})", show=False)
            for key, rows in (("up", -1), ("down", 1))
        ),
        Binding("pageup", "scroll_rows(-10)", show=False),
        Binding("pagedown", "scroll_rows(10)", show=False),
    ]

    def __init__(
        self,
        title: str,
        parts: Sequence[RenderableType | None],
        answers: Sequence[Answer] = (),
        cancel_label: str = "",
    ) -> None:
        """Empty parts are left out, and a blank line separates the others."""
        super().__init__()
        self._answers = answers
        self._cancel_label = cancel_label or ("Cancel" if answers else "Close")
        keys = [f"{answer.key} {answer.label.lower()}" for answer in answers]
        self._keys = " · ".join([*keys, f"esc {self._cancel_label.lower()}"])
        self._body = VerticalScroll(can_focus=False)
        self._frame = dialog(title, self._keys)
        self._parts = [each for part in parts if part for each in (Text(), part)][1:]

    def compose(self) -> ComposeResult:
        safe = next((answer for answer in self._answers if not answer.risky), None)
        with self._frame:
            with self._body:
                yield Static(Group(*self._parts))
            with Horizontal(classes="buttons"):
                for answer in self._answers:
                    yield Button(
                        plain(answer.label),
                        "warning" if answer.risky else "primary" if answer is safe else "default",
                        name=answer.key,
                        classes="first" if answer is safe else "",
                        compact=True,
                    )
                yield Button(
                    plain(self._cancel_label), classes="" if safe else "first", compact=True
                )

    def on_resize(self, event: events.Resize) -> None:
        self._body.styles.max_height = max(event.size.height - _FRAME_ROWS, 1)
        self.call_after_refresh(self._show_keys)

    def _show_keys(self) -> None:
        if self._body.is_attached:
            scroll = "↑↓ more · " if self._body.max_scroll_y else ""
            self._frame.border_subtitle = plain(scroll + self._keys)

    def on_key(self, event: events.Key) -> None:
        if any(event.key == answer.key for answer in self._answers):
            event.stop()
            self.dismiss(event.key)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        self.dismiss(event.button.name)

    def action_scroll_rows(self, rows: int) -> None:
        self._body.scroll_relative(y=rows, animate=False, immediate=True)
