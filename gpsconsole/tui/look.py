"""The theme's colours as Rich styles, for whatever is drawn line by line."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from rich.style import Style
from textual.color import Color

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
