"""Finding the theme files, and their colours for Textual and for what we draw ourselves."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from rich.style import Style
from textual.color import Color
from textual.theme import Theme

from gpsconsole.host.places import config_folder
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import visible

# Defaults for our own CSS variables. Textual needs them until one of our themes is set.
VARIABLES = dict.fromkeys(("muted", "grid", "used", "tracked", "unheard"), "#808080")
_VARIABLE_OF = {"text": "foreground", "good": "success", "bad": "error"}


@dataclass(frozen=True, eq=False)
class Look:
    """A style for each role. CSS has the same colours as $muted, $grid, $success and so on."""

    text: Style
    muted: Style
    grid: Style
    primary: Style
    secondary: Style
    accent: Style
    good: Style
    warning: Style
    bad: Style
    used: Style
    tracked: Style
    unheard: Style
    background: Style
    strong: Style
    cursor: Style
    """The background of a selected row."""

    def badge(self, colour: Style) -> Style:
        return Style(color=self.background.color, bgcolor=colour.color, bold=True)


def look_of(variables: Mapping[str, str]) -> Look:
    styles = {
        name: Style(color=Color.parse(variables[_VARIABLE_OF.get(name, name)]).rich_color)
        for name in (each.name for each in fields(Look)[:-2])
    }
    cursor = Style(bgcolor=Color.parse(variables["block-cursor-background"]).rich_color)
    return Look(**styles, strong=styles["text"] + Style(bold=True), cursor=cursor)


_PACKAGE = Path(__file__).resolve().parents[1]
_TEXTUAL_COLOURS = (
    *("background", "surface", "panel", "foreground", "primary", "secondary", "accent"),
    *("success", "warning", "error"),
)


def shipped_folder() -> Path:
    """The folder of our own themes: inside the package in a wheel, beside it in a checkout."""
    inside = _PACKAGE / "_themes"
    return inside if inside.is_dir() else _PACKAGE.parent / "themes"


def load_themes() -> tuple[dict[str, Theme], list[str]]:
    """The themes by name, and why any of the user's were skipped.

    Our own are validated by the tests, which keeps pydantic out of the usual start.
    """
    themes, problems = {}, []
    for path in sorted(shipped_folder().glob("*.toml")):
        themes[path.stem] = theme_of(path.stem, tomllib.loads(path.read_text("utf-8")))
    for path in sorted((config_folder() / "themes").glob("*.toml")):
        from gpsconsole.tui.theme_file import read_theme

        # The name becomes a CSS class.
        name = "".join(c if c.isascii() and c.isalnum() else "-" for c in visible(path.stem))
        try:
            themes[name] = theme_of(name, read_theme(path))
        except InputError as error:
            problems.append(error.without_hint)
    return themes, problems


def theme_of(name: str, contents: Mapping[str, Any]) -> Theme:
    given = contents["colours"]

    def towards_text(share: float) -> str:
        return Color.parse(given["background"]).blend(Color.parse(given["foreground"]), share).hex

    colours = {
        "surface": towards_text(0.04),
        "panel": towards_text(0.1),
        "grid": towards_text(0.25),
        "muted": towards_text(0.62),
        "secondary": given["primary"],
        "accent": given["primary"],
        "used": given["success"],
        "tracked": given["warning"],
        **given,
    }
    colours.setdefault("unheard", colours["muted"])
    variables = {key: value for key, value in colours.items() if key not in _TEXTUAL_COLOURS}
    return Theme(
        name,
        dark=contents.get("dark", True),
        variables=variables | _widget_colours(colours),
        **{key: colours[key] for key in _TEXTUAL_COLOURS},
    )


def _widget_colours(colours: Mapping[str, str]) -> dict[str, str]:
    """Colours for Textual's widgets. Its defaults use white, which would spoil a night theme."""
    selected = Color.parse(colours["background"]).blend(Color.parse(colours["primary"]), 0.25).hex
    taken_from = {
        "foreground": ("text", "block-cursor-foreground", "input-cursor-background"),
        "muted": ("text-muted", "text-disabled", "scrollbar-hover", "scrollbar-active"),
        "background": (
            *("button-color-foreground", "input-cursor-foreground", "scrollbar-background"),
            *("scrollbar-background-hover", "scrollbar-background-active"),
        ),
        "grid": ("scrollbar", "border-blurred"),
        "panel": ("block-cursor-blurred-background",),
        **{key: (f"text-{key}",) for key in _TEXTUAL_COLOURS[4:]},
    }
    variables = {name: colours[key] for key, names in taken_from.items() for name in names}
    variables |= dict.fromkeys(("block-cursor-background", "input-selection-background"), selected)
    return variables | {"button-focus-text-style": "bold"}
