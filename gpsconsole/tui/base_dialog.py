"""The frame and the buttons that all dialogs share, and the dialogs that need nothing more."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import ClassVar, NamedTuple, TypeVar

from rich.console import RenderableType
from textual import events
from textual.app import ComposeResult
from textual.await_complete import AwaitComplete
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Button, Input, Static
from textual.worker import Worker

from gpsconsole.model.errors import InputError
from gpsconsole.tui.text import plain, spaced

T = TypeVar("T")
_FRAME_ROWS = 8


class Answer(NamedTuple):
    """A button of a dialog, and the key that presses it."""

    key: str
    label: str
    risky: bool = False
    """True if it must not be the default, so that Enter alone does not choose it."""


class Dialog(ModalScreen[T]):
    """A question. Show it with `BaseApp.ask`. Subclasses give `body`, and act in `respond`."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Cancel")]

    def __init__(self, title: str, answers: Sequence[Answer], cancel_label: str = "") -> None:
        super().__init__()
        self._answers = [*answers, Answer("esc", cancel_label or "Cancel")]
        self._answered = asyncio.Event()
        self._answer: T | None = None
        self._problem = Static(classes="problem")
        self.frame = Vertical(classes="dialog")
        self.frame.border_title = plain(title)
        self.show_keys()

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def respond(self, key: str) -> None:
        """Act on the answer that has this key."""
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        default = next(answer for answer in self._answers if not answer.risky)
        with self.frame:
            yield from self.body()
            yield self._problem
            with Horizontal(classes="buttons"):
                for answer in self._answers:
                    classes = "default" if answer is default else ""
                    yield Button(
                        plain(answer.label), name=answer.key, classes=classes, compact=True
                    )

    def show_keys(self, *others: str) -> None:
        """Name the answers' keys in the frame, after any others."""
        keys = (f"{answer.key} {answer.label.lower()}" for answer in self._answers)
        self.frame.border_subtitle = plain(" · ".join([*others, *keys]))

    def complain(self, problem: str) -> None:
        """Say above the buttons why the answer cannot be taken. An empty text clears it."""
        self._problem.update(plain(problem))
        self._problem.display = bool(problem)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        if event.button.name == "esc":
            self.dismiss()
        elif event.button.name:
            self.respond(event.button.name)

    def on_input_submitted(self) -> None:
        self.respond("enter")

    async def answer(self) -> T | None:
        """Wait for the user. None if the dialog was closed without an answer."""
        await self._answered.wait()
        return self._answer

    def dismiss(self, result: T | None = None) -> AwaitComplete:
        """Keep the first answer, and close the dialog once it is the screen on top.

        Textual's own `dismiss` closes whichever screen is on top, and a repeated key or click can
        still reach a dialog that has just been closed.
        """
        if not self._answered.is_set():
            self._answer = result
            self._answered.set()
        if not (self.is_mounted and self.app.screen_stack[-1:] == [self]):
            return AwaitComplete()
        for widget in (self, *self.query("*")):
            widget.refresh()  # drops its drawn lines, which Textual would keep in memory
            if widget.show_vertical_scrollbar:
                widget.vertical_scrollbar.refresh()
        return super().dismiss(self._answer)

    def on_screen_resume(self) -> None:
        if self._answered.is_set():  # it was withdrawn before it was shown, or while covered
            self.dismiss()

    def on_unmount(self) -> None:
        self._answered.set()


class ReviewDialog(Dialog[str]):
    """Something to read, which scrolls. The answer is the key of the chosen `Answer`."""

    DEFAULT_CSS = "ReviewDialog VerticalScroll { height: auto; }"
    AUTO_FOCUS = ".default"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "dismiss"),
        Binding("left", "app.focus_previous"),
        Binding("right", "app.focus_next"),
        Binding("up", "scroll_rows(-1)"),
        Binding("down", "scroll_rows(1)"),
        Binding("pageup", "scroll_rows(-10)"),
        Binding("pagedown", "scroll_rows(10)"),
    ]

    def __init__(
        self,
        title: str,
        parts: Sequence[RenderableType | None],
        answers: Sequence[Answer] = (),
        cancel_label: str = "",
    ) -> None:
        """Empty parts are left out, and a blank line separates the others."""
        super().__init__(title, answers, cancel_label or ("Cancel" if answers else "Close"))
        self._text = VerticalScroll(Static(spaced(parts)), can_focus=False)

    def body(self) -> ComposeResult:
        self._text.styles.max_height = max(self.app.size.height - _FRAME_ROWS, 1)  # the first frame
        yield self._text

    def respond(self, key: str) -> None:
        self.dismiss(key)

    def on_resize(self, event: events.Resize) -> None:
        self._text.styles.max_height = max(event.size.height - _FRAME_ROWS, 1)
        self.call_after_refresh(self._mention_scrolling)

    def _mention_scrolling(self) -> None:
        if self._text.is_attached:
            self.show_keys(*(["↑↓ more"] if self._text.max_scroll_y else []))

    def on_key(self, event: events.Key) -> None:
        if any(event.key == answer.key for answer in self._answers):
            event.stop()
            self.dismiss(event.key)

    def action_scroll_rows(self, rows: int) -> None:
        self._text.scroll_relative(y=rows, animate=False, immediate=True)


class Confirm(ReviewDialog):
    """Asks yes or no. No has the focus, so that Enter alone agrees to nothing."""

    def __init__(self, title: str, text: str, yes: str, no: str = "Cancel") -> None:
        super().__init__(title, [plain(text)], [Answer("y", yes, risky=True)], no)


class TextPrompt(Dialog[T]):
    """Asks for a line of text until `accept` raises no InputError for it, and gives its result."""

    def __init__(
        self, title: str, text: str, verb: str, field: Input, accept: Callable[[str], Awaitable[T]]
    ) -> None:
        super().__init__(title, [Answer("enter", verb)])
        self.text, self._field, self._accept = Static(plain(text), classes="about"), field, accept

    def body(self) -> ComposeResult:
        yield from (self.text, self._field)

    def respond(self, key: str) -> None:
        self._trying: Worker[None] = self.run_worker(
            partial(self._try, self._field.value), exclusive=True
        )

    async def _try(self, typed: str) -> None:
        self.complain("")
        try:
            self.dismiss(await self._accept(typed))
        except InputError as error:
            self.complain(error.without_hint)
            self._field.focus().select_all()
