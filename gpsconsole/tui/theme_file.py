"""The format of a theme file."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from gpsconsole.host.files import read_whole
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import nearest
from gpsconsole.storage.toml_file import parse_toml

VERSION = 1
Colour = Annotated[str, Field(pattern="^#([0-9A-Fa-f]{3}){1,2}$")]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class Colours(_Strict):
    background: Colour
    foreground: Colour
    primary: Colour
    success: Colour
    warning: Colour
    error: Colour
    surface: Colour | None = None
    panel: Colour | None = None
    muted: Colour | None = None
    grid: Colour | None = None
    secondary: Colour | None = None
    accent: Colour | None = None
    used: Colour | None = None
    tracked: Colour | None = None
    unheard: Colour | None = None


class ThemeFile(_Strict):
    version: Annotated[int, Field(ge=1, le=VERSION)]
    dark: bool = True
    colours: Colours


def read_theme(path: Path) -> dict[str, Any]:
    """Read and check a theme. Raises an InputError that names the file and the faulty field."""
    try:
        contents = parse_toml(read_whole(path, "theme"))
        return ThemeFile.model_validate(contents).model_dump(exclude_none=True)
    except ValidationError as error:
        faults = "; ".join(_in_words(each) for each in error.errors()[:3])
    except ValueError as error:
        faults = f"it is not TOML: {error}"
    raise InputError(f"The theme {path} was skipped: {faults.rstrip('.')}.")


def _in_words(fault: Any) -> str:
    field, kind = ".".join(map(str, fault["loc"])), fault["type"]
    if kind == "missing":
        return f"{field} is missing"
    if kind == "extra_forbidden":
        known = [*Colours.model_fields, *ThemeFile.model_fields]
        return f"{field} is unknown.{nearest(str(fault['loc'][-1]), known)}".rstrip(".?")
    if field == "version" and kind == "less_than_equal":
        return "its version is that of a newer gpsconsole"
    takes = {"version": str(VERSION), "dark": "true or false", "colours": "a table"}
    return f"{field} takes {takes.get(field, 'a colour like #6cb6ff')}, not {fault['input']!r:.40}"
