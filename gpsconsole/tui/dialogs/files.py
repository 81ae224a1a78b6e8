"""The file picker: recent files, folders, a filter and a typed path in one list.

textual-fspicker is not used: it has no recent files and no filter by name, and it draws the
control characters of a file's name as they are.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from textual.widgets import Input

from gpsconsole.host.files import typed_path
from gpsconsole.host.output import Output, check_output
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import counted, visible
from gpsconsole.model.units import file_size
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.base_dialog import Confirm
from gpsconsole.tui.dialogs.picker import ListDialog
from gpsconsole.tui.row_list import Item
from gpsconsole.tui.text import shortened

_MOST_LISTED = 5000
_ROWS = 22


class FileKind(NamedTuple):
    name: str
    """Recent files are remembered under this name."""
    suffixes: tuple[str, ...]
    """Files with other endings are listed only on request."""


PROFILES = FileKind("profiles", (".toml", ".txt", ".ucf"))
ALMANACS = FileKind("almanacs", (".almanac", ".alm", ".al3", ".sem", ".yuma", ".txt"))
LOGS = FileKind("logs", (".log", ".nmea", ".ubx", ".bin", ".raw", ".txt", ".gz", ".xz", ".bz2"))
EXPORTS = FileKind("exports", (".csv", ".gpx"))
REPORTS = FileKind("reports", (".csv", ".json"))


class Entry(NamedTuple):
    path: Path
    name: str
    size: int | None
    """None for a folder."""


def list_folder(folder: Path) -> list[Entry]:
    """The folder above, the folders, then the files. Devices are left out. Raises OSError."""
    entries = []
    with os.scandir(folder) as found:
        for each in islice(found, _MOST_LISTED):
            with suppress(OSError):  # it has just gone, or its links form a loop
                if each.is_dir():
                    entries.append(Entry(folder / each.name, f"{each.name}/", None))
                elif each.is_file():
                    entries.append(Entry(folder / each.name, each.name, each.stat().st_size))
    entries.sort(key=lambda each: (each.size is not None, each.name.lower()))
    above = folder.resolve().parent
    return entries if above == folder.resolve() else [Entry(above, "../", None), *entries]


class FilePicker(ListDialog[Path]):
    """Typed text is a path, whose last part filters the folder that the rest of it names."""

    def __init__(
        self,
        title: str,
        text: str,
        kind: FileKind,
        shortcuts: Mapping[str, list[Path]],
        check: Callable[[Path], None],
        new_name: str = "",
    ) -> None:
        """`shortcuts` are listed first, by heading. `new_name` is offered for a file to write."""
        self._typed = Input(visible(new_name), "Type to filter, or a path", compact=True)
        super().__init__(title, text, "Save" if new_name else "Open", self._typed, _ROWS)
        self._kind, self._shortcuts, self._check = kind, shortcuts, check
        self._new_name = new_name
        self._folder = Path()
        self._listed: dict[Path, list[Entry]] = {}
        self._targets: list[Path | None] = []
        """For each row, its file or folder. The row that shows the other files has None."""
        self._shown_for: str | None = None
        self._shows_all = False

    def on_mount(self) -> None:
        self._show()

    def on_input_changed(self) -> None:
        if self._typed.value != self._shown_for:
            self._show()

    def _show(self) -> None:
        typed = self._shown_for = self._typed.value
        typed = "" if typed == visible(self._new_name) else typed.strip()
        self.complain("")
        rows = list(self._rows(*os.path.split(typed)))
        self._targets = [target for target, _ in rows]
        self.menu.show([item for _, item in rows])
        self.menu.move_to(0)
        # Enter takes the typed text as it is, unless a row has the cursor.
        is_whole_path = bool(os.path.split(typed)[0]) or os.path.lexists(self._folder / typed)
        suggests = not (self._new_name or (typed and is_whole_path))
        self.menu.shows_cursor = suggests and self.menu.selectable(self.menu.cursor)

    def _rows(self, typed_folder: str, part: str) -> Iterator[tuple[Path | None, Item]]:
        for heading, paths in self._shortcuts.items() if not typed_folder else ():
            if fitting := [each for each in paths if part.lower() in each.name.lower()]:
                yield None, Item(heading, is_heading=True)
                for path in fitting:
                    where = shortened(str(path.parent), 40) if path.is_absolute() else ""
                    yield path, Item(path.name, where)
        try:
            folder = self._folder / typed_path(typed_folder or ".")
            entries = self._listed.get(folder) or list_folder(folder)
        except (InputError, OSError) as error:
            why = error.strerror if isinstance(error, OSError) else "It cannot be looked up"
            yield None, Item("", f"This folder cannot be listed: {why}.", is_heading=True)
            return
        self._listed = {folder: entries}
        yield None, Item(shortened(str(folder.resolve()), 66), is_heading=True)
        others = 0
        for path, name, size in entries:
            if part.lower() not in name.lower():
                continue
            is_usual = size is None or name.lower().endswith(self._kind.suffixes)
            is_hidden = name.startswith(".") and name != "../"
            if part or self._shows_all or (is_usual and not is_hidden):
                yield path, Item(name, "" if size is None else file_size(size))
            else:
                others += 1
        if others:
            yield None, Item(f"Show {counted(others, 'other')}…", "hidden, or of another kind")
        if len(entries) >= _MOST_LISTED:
            yield (
                None,
                Item("", f"Only {_MOST_LISTED:,} are listed. Type the name.", is_heading=True),
            )

    def action_move(self, rows: int) -> None:
        self.on_input_changed()
        super().action_move(rows)

    def on_row_list_chosen(self) -> None:
        self.respond("enter")

    def respond(self, key: str) -> None:
        self.on_input_changed()
        try:
            if not self.menu.shows_cursor:
                # The field spells out bytes that are not text, so it may differ from the real name.
                untouched = self._typed.value == visible(self._new_name)
                typed = self._new_name if untouched else self._typed.value.strip()
                self._take(self._folder / typed_path(typed or "."))
            elif target := self._targets[self.menu.cursor]:
                self._take(target)
            else:
                self._shows_all, at = True, self.menu.cursor
                self._show()
                self.menu.move_to(at)
        except InputError as error:
            self.complain(error.without_hint)
        except OSError as error:
            self.complain(f"That path cannot be used: {error.strerror}. Choose another.")

    def _take(self, path: Path) -> None:
        if path.is_dir():
            self._folder, self._shortcuts = path, {}
            self._typed.value = visible(self._new_name)
            self._typed.focus().select_all()
            self._show()
            return
        if not any(path in paths for paths in self._shortcuts.values()) or self._new_name:
            self._check(path)
        self.dismiss(path)


def _check_exists(path: Path) -> None:
    if not path.exists():
        raise InputError(f"There is no file {path}. Check the path.")


async def ask_for_file(
    app: BaseApp,
    title: str,
    text: str,
    kind: FileKind,
    new_name: str = "",
    check: Callable[[Path], None] = _check_exists,
    presets: tuple[str, ...] = (),
) -> Path | None:
    """Ask for a file until `check` raises no InputError for it, and remember it as recent."""
    recent = app.preferences.recent_files.get(kind.name, [])
    shortcuts = {
        "Recent": [Path(each) for each in recent if os.path.isfile(each)],  # noqa: PTH113
        "Presets": [Path(each) for each in presets],
    }
    path = await app.ask(FilePicker(title, text, kind, shortcuts, check, new_name))
    if path is None or str(path) in presets:
        return path
    if remark := app.preferences.remember_file(kind.name, str(path.absolute())):
        app.say(remark, "warning")
    return path


async def ask_where_to_save(
    app: BaseApp, title: str, text: str, kind: FileKind, name: str, *inputs: Path | None
) -> Output | None:
    """Ask for a file to write. If it exists, the user must agree to replace it."""

    def check(path: Path) -> None:
        check_output(path, *inputs)

    while path := await ask_for_file(app, title, text, kind, name, check):
        exists = path.is_file()
        question = Confirm("Replace the file?", f"{path} exists.", "Replace")
        if not exists or await app.ask(question) is not None:
            return Output(path, may_replace=exists)
        name = str(path)
    return None
