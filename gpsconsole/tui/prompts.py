"""Small questions. Each is awaited from a worker with `app.push_screen_wait`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from rich.text import Text
from textual.app import App, ComposeResult
from textual.await_complete import AwaitComplete
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.screen import ModalScreen
from textual.suggester import Suggester
from textual.widgets import Button, Input, OptionList, Static

from gpsconsole.host.files import check_writable
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import visible

T = TypeVar("T")
_MOST_SUGGESTED_FROM = 2000


def plain(text: str) -> Text:
    """Text from anywhere, with its line breaks, that no widget takes for markup or an escape."""
    return Text("\n".join(visible(line) for line in text.split("\n")))


def dialog(title: str, keys: str = "") -> Vertical:
    frame = Vertical(classes="dialog")
    frame.border_title, frame.border_subtitle = plain(title), plain(keys)
    return frame


class Dialog(ModalScreen[T]):
    """It answers once. A key that repeats would else close the screen beneath it too."""

    _answered = False

    def dismiss(self, result: T | None = None) -> AwaitComplete:
        if self._answered:
            return AwaitComplete()
        self._answered = True
        return super().dismiss(result)


class Confirm(Dialog[bool]):
    """The safe answer has the focus."""

    AUTO_FOCUS = "#no"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y", "dismiss(True)", "Yes"),
        Binding("n,escape", "dismiss(False)", "No"),
        Binding("left,right", "app.focus_next", show=False),
    ]

    def __init__(self, title: str, text: str, yes: str = "Yes", no: str = "Cancel") -> None:
        super().__init__()
        self._words = title, text, yes, no

    def compose(self) -> ComposeResult:
        title, text, yes, no = self._words
        with dialog(title, f"y {yes.lower()} · esc {no.lower()}"):
            yield Static(plain(text))
            with Horizontal(classes="buttons"):
                yield Button(plain(yes), "warning", id="yes", compact=True)
                yield Button(plain(no), id="no", compact=True)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        self.dismiss(event.button.id == "yes")


class Choose(Dialog[int | None]):
    """Gives the index of the option."""

    DEFAULT_CSS = """
    Choose OptionList { height: auto; max-height: 14; background: $surface; }
    Choose Static { margin-bottom: 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss(None)", "Cancel")]

    def __init__(self, title: str, text: str, options: Sequence[str]) -> None:
        super().__init__()
        self._words, self._options = (title, text), options

    def compose(self) -> ComposeResult:
        title, text = self._words
        with dialog(title, "enter choose · esc cancel"):
            if text:
                yield Static(plain(text))
            yield OptionList(*map(plain, self._options), compact=True)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(event.option_index)


class PathSuggester(Suggester):
    def __init__(self) -> None:
        super().__init__(use_cache=False, case_sensitive=True)

    async def get_suggestion(self, value: str) -> str | None:
        folder, slash, start = value.rpartition("/")
        try:
            entries = Path(folder + slash).expanduser().iterdir()
            listed = (each for each, _ in zip(entries, range(_MOST_SUGGESTED_FROM), strict=False))
            fits = [each for each in listed if start and each.name.startswith(start)]
            best = min((each for each in fits if each.name.isprintable()), default=None)
            return folder + slash + best.name + "/" * best.is_dir() if best else None
        except (OSError, ValueError, RuntimeError):
            return None


class PathPrompt(Dialog[Path | None]):
    """Asks for a file that exists or, with `saving`, for one that can be written."""

    DEFAULT_CSS = """
    PathPrompt Input { margin-top: 1; background: $panel; }
    PathPrompt #problem { color: $error; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss(None)", "Cancel")]

    def __init__(self, title: str, text: str, value: str = "", *, saving: bool = False) -> None:
        super().__init__()
        self._words, self._saving = (title, text, value), saving

    def compose(self) -> ComposeResult:
        title, text, value = self._words
        with dialog(title, "enter accept · → complete · esc cancel"):
            yield Static(plain(text))
            yield Input(visible(value), suggester=PathSuggester(), compact=True)
            yield Static(id="problem")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            path = Path(event.value.strip()).expanduser()
            if self._saving:
                check_writable(path)
            elif not path.exists() or path.is_dir():
                raise InputError(f"There is no file {path}. Check the path.")
        except (InputError, OSError, ValueError, RuntimeError) as error:
            self.query_one("#problem", Static).update(plain(str(error)))
        else:
            self.dismiss(path)


async def ask_where_to_save(app: App[Any], title: str, text: str, name: str) -> Path | None:
    """A path that is new, or that the user has agreed to replace."""
    while path := await app.push_screen_wait(PathPrompt(title, text, name, saving=True)):
        question = Confirm("Replace the file?", f"{path} exists.", "Replace")
        if not path.is_file() or await app.push_screen_wait(question):
            return path
        name = str(path)
    return None
