"""Asking for a file to read or to write."""

from collections.abc import Callable
from pathlib import Path

from textual.suggester import Suggester
from textual.widgets import Input

from gpsconsole.host.files import typed_path
from gpsconsole.host.output import Output, check_output
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import visible
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.base_dialog import Confirm, TextPrompt

_MOST_SUGGESTED_FROM = 2000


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


async def ask_for_file(
    app: BaseApp,
    title: str,
    text: str,
    offered: str = "",
    check: Callable[[Path], None] = _check_exists,
) -> Path | None:
    """Ask for a file until `check` raises no InputError for it."""

    async def accept(typed: str) -> Path:
        # The field spells out bytes that are not text, so it may differ from the real name.
        path = typed_path(offered if typed == visible(offered) else typed.strip())
        check(path)
        return path

    field = Input(visible(offered), suggester=PathSuggester(), compact=True)
    return await app.ask(TextPrompt(title, text, "Accept", field, accept))


async def ask_where_to_save(
    app: BaseApp, title: str, text: str, name: str, *inputs: Path | None
) -> Output | None:
    """Ask for a file to write. If it exists, the user must agree to replace it."""

    def check(path: Path) -> None:
        check_output(path, *inputs)

    while path := await ask_for_file(app, title, text, name, check):
        exists = path.is_file()
        question = Confirm("Replace the file?", f"{path} exists.", "Replace")
        if not exists or await app.ask(question) is not None:
            return Output(path, may_replace=exists)
        name = str(path)
    return None
