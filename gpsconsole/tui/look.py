"""The theme's colours as Rich styles, for whatever is drawn line by line."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from rich.style import Style
from textual.color import Color

# Ours, beside Textual's. A theme that lacks one, as Textual's own do, gets it from its palette.
VARIABLES = {
    "muted": "#8892a4",
    "grid": "#3a4356",
    "used": "#7fd88f",
    "tracked": "#e5c07b",
    "unheard": "#8892a4",
}
_VARIABLE_OF = {"text": "foreground", "good": "success", "bad": "error"}


@dataclass(frozen=True, eq=False)
class Look:
    """Foreground colours only. CSS has the same as $muted, $grid, $success and so on."""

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
    strong: Style
    cursor: Style
    """A selected row: a background, which is reverse video without colour."""


def look_of(variables: Mapping[str, str], colourless: bool) -> Look:
    def colour(name: str) -> Style:
        if colourless:
            return Style(dim=name in ("muted", "grid", "unheard") or None)
        return Style(color=Color.parse(variables[_VARIABLE_OF.get(name, name)]).rich_color)

    styles = {each.name: colour(each.name) for each in fields(Look)[:-2]}
    behind = Color.parse(variables["background"]).blend(Color.parse(variables["primary"]), 0.22)
    cursor = Style(reverse=True) if colourless else Style(bgcolor=behind.rich_color)
    return Look(**styles, strong=styles["text"] + Style(bold=True), cursor=cursor)
