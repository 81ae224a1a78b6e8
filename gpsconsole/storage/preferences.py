"""What the console remembers between runs. A file that we cannot read is never written over."""

import json
from collections.abc import Callable
from itertools import count
from pathlib import Path

from gpsconsole.host.files import check_nesting, read_whole, write_whole
from gpsconsole.host.places import config_folder
from gpsconsole.model.errors import InputError, StorageError
from gpsconsole.model.text import decode_text
from gpsconsole.model.units import COORDINATES, UNITS

VERSION = 1
_MOST_RECENT = 8
_MOST_RECENT_FILES = 4


def _is_list_of_texts(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(each, str) for each in value)


# Checked by hand, since importing pydantic would delay the first frame by a third.
_RULES: dict[str, tuple[str, Callable[[object], bool]]] = {
    "theme": ("a theme's name", lambda value: isinstance(value, str)),
    "units": (" or ".join(UNITS), lambda value: value in tuple(UNITS)),
    "coordinates": (" or ".join(COORDINATES), lambda value: value in tuple(COORDINATES)),
    "recent_sources": ("a list of sources", _is_list_of_texts),
    "recent_files": (
        "a list of paths for each kind of file",
        lambda value: isinstance(value, dict) and all(map(_is_list_of_texts, value.values())),
    ),
}


class _NewerError(InputError):
    pass


class Preferences:
    def __init__(self, path: Path | None = None) -> None:
        self.path = path or config_folder() / "preferences.json"
        self.theme = "dark"
        self.units = "metric"
        self.coordinates = "degrees"
        self.recent_sources: list[str] = []
        self.recent_files: dict[str, list[str]] = {}
        self.problem = ""
        """Why the defaults are in use although there is a file."""
        try:
            stored = self._read()
        except _NewerError as error:
            self.problem = str(error)
        except InputError as error:
            self.problem = f"{error} Until it is mended, the defaults apply."
        else:
            vars(self).update({key: stored[key] for key in _RULES if key in stored})

    def change(self, **changes: object) -> str:
        """Applies at once. Returns whatever the user should know about the saving.

        Only these keys are written, so that a second console keeps its own changes.
        """
        vars(self).update(changes)
        stored: dict[str, object] = {}
        remark = ""
        try:
            try:
                stored = self._read()
            except _NewerError:
                return ""  # said at the start
            except InputError:
                remark = f"The damaged preferences were kept as {self._set_aside()}."
            self.path.parent.mkdir(parents=True, exist_ok=True)
            text = json.dumps({"version": VERSION} | stored | changes, indent=2)
            write_whole(self.path, f"{text}\n".encode())
        except OSError as error:
            return f"Cannot write {self.path}: {error.strerror}. Preferences last for this run."
        except StorageError as error:
            return str(error)
        return remark

    def remember_source(self, source: str) -> str:
        others = [each for each in self.recent_sources if each != source]
        return self.change(recent_sources=[source, *others][:_MOST_RECENT])

    def remember_file(self, kind: str, path: str) -> str:
        paths = dict.fromkeys([path, *self.recent_files.get(kind, ())])
        return self.change(recent_files=self.recent_files | {kind: [*paths][:_MOST_RECENT_FILES]})

    def _read(self) -> dict[str, object]:
        try:
            self.path.stat()
        except OSError:
            return {}
        try:
            stored = json.loads(decode_text(read_whole(self.path, "preferences file")))
            check_nesting(stored)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{self.path} is not JSON: {error}.") from None
        version = stored.get("version") if isinstance(stored, dict) else None
        if type(version) is not int or version < 1:
            raise InputError(f'{self.path} lacks "version": {VERSION}.')
        if version > VERSION:
            raise _NewerError(
                f"{self.path} is from a newer gpsconsole, so it is left alone and preferences "
                "last for this run. Upgrade, or remove the file."
            )
        for key, (allowed, fits) in _RULES.items():
            if key in stored and not fits(stored[key]):
                raise InputError(f"In {self.path}, {key} takes {allowed}.")
        return dict(stored)

    def _set_aside(self) -> Path:
        names = (self.path.with_name(f"{self.path.name}.damaged-{n}") for n in count(1))
        return self.path.rename(next(name for name in names if not name.exists()))
