"""Small dialogs: yes or no, one of a list, a path. Show each with `app.ask`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.suggester import Suggester
from textual.widgets import Button, Input, OptionList, Static

from gpsconsole.host.files import typed_path
from gpsconsole.host.output import Output, check_output
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import visible
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.controls import Menu
from gpsconsole.tui.dialogs.base import Dialog, dialog, plain

_MOST_SUGGESTED_FROM = 2000


class Confirm(Dialog[bool]):
    """Asks yes or no. No has the focus, so that Enter alone agrees to nothing."""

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
    """Asks for one of a list. The answer is the option's index."""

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
            yield Menu(*map(plain, self._options), compact=True)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(event.option_index)


class PathSuggester(Suggester):
    """Completes the last part of a path from the files that exist."""

    def __init__(self) -> None:
        super().__init__(use_cache=False, case_sensitive=True)

    async def get_suggestion(self, value: str) -> str | None:
        folder, slash, start = value.rpartition("/")
        try:
            entries = typed_path(folder + slash or ".").iterdir()
            listed = (each for each, _ in zip(entries, range(_MOST_SUGGESTED_FROM), strict=False))
            fits = [each for each in listed if start and each.name.startswith(start)]
            best = min((each for each in fits if each.name.isprintable()), default=None)
            return folder + slash + best.name + ("/" if best.is_dir() else "") if best else None
        except (InputError, OSError):
            return None


def _check_exists(path: Path) -> None:
    if not path.exists() or path.is_dir():
        raise InputError(f"There is no file {path}. Check the path.")


class PathPrompt(Dialog[Path | None]):
    """Asks for a file until `check` raises no InputError for it."""

    DEFAULT_CSS = """
    PathPrompt Input { margin-top: 1; background: $panel; }
    PathPrompt #problem { color: $error; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss(None)", "Cancel")]

    def __init__(
        self, title: str, text: str, value: str = "", check: Callable[[Path], None] = _check_exists
    ) -> None:
        super().__init__()
        self._words, self._check = (title, text), check
        self._offered = value

    def compose(self) -> ComposeResult:
        title, text = self._words
        with dialog(title, "enter accept · → complete · esc cancel"):
            yield Static(plain(text))
            yield Input(visible(self._offered), suggester=PathSuggester(), compact=True)
            yield Static(id="problem")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            # The field spells out bytes that are not text, so it may differ from the real name.
            untouched = event.value == visible(self._offered)
            path = typed_path(self._offered if untouched else event.value.strip())
            self._check(path)
        except InputError as error:
            self.query_one("#problem", Static).update(plain(error.without_hint))
        else:
            self.dismiss(path)


async def ask_where_to_save(
    app: BaseApp, title: str, text: str, name: str, *inputs: Path | None
) -> Output | None:
    """Ask for a file to write. If it exists, the user must agree to replace it."""

    def check(path: Path) -> None:
        check_output(path, *inputs)

    while path := await app.ask(PathPrompt(title, text, name, check)):
        exists = path.is_file()
        question = Confirm("Replace the file?", f"{path} exists.", "Replace")
        if not exists or await app.ask(question):
            return Output(path, may_replace=exists)
        name = str(path)
    return None
