"""Text and small tables for widgets. Whatever passes through here is safe to show."""

from collections.abc import Iterable, Sequence

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.style import Style
from rich.table import Column, Table
from rich.text import Text

from gpsconsole.model.text import counted, visible
from gpsconsole.receivers.contract.model import Model

BOLD = Style(bold=True)
EIGHTHS = " ▁▂▃▄▅▆▇█"


def plain(text: str) -> Text:
    """Make any text safe to show: no widget takes it for markup or an escape. Lines are kept."""
    return Text("\n".join(visible(line) for line in text.split("\n")))


def styled(text: str, style: Style) -> Text:
    words = plain(text)
    words.stylize(style)
    return words


def remarks(style: Style, notes: Iterable[str]) -> Text:
    """The notes, one to a line, without empty or repeated ones."""
    return styled("\n".join(dict.fromkeys(filter(None, notes))), style)


def grid(rows: Iterable[Sequence[RenderableType]], unwrapped: int = 0) -> Table | None:
    """A table without lines; None if it has no rows. The first `unwrapped` columns stay whole."""
    if not (rows := list(rows)):
        return None
    columns = (Column(overflow="fold", no_wrap=at < unwrapped) for at in range(len(rows[0])))
    table = Table.grid(*columns, padding=(0, 2))
    for row in rows:
        table.add_row(*row)
    return table


def labelled(pairs: Iterable[tuple[str, str]], label: Style, text: Style) -> Table | None:
    """A table of two columns: labels and their texts."""
    return grid((styled(left, label), styled(right, text)) for left, right in pairs)


def section(heading: str, style: Style, *parts: RenderableType | None) -> Group | None:
    indented = [Padding(part, (0, 0, 0, 2)) for part in parts if part]
    return Group(styled(heading, style + BOLD), *indented) if indented else None


def spaced(parts: Iterable[RenderableType | None]) -> Group:
    """The parts that are not empty, with a blank line between them."""
    return Group(*[each for part in parts if part for each in (Text(), part)][1:])


def title_of(model: Model, key: str) -> str:
    setting = model.by_key.get(key)
    if setting is None:
        return key.replace("_", " ").capitalize()
    return f"{setting.title} rate" if "rate." in key else setting.title


def tab_title(tab: str) -> str:
    return "RTK" if tab == "rtk" else tab.title()


def shortened(path: str, width: int) -> str:
    """A path or a source that fits the width. Its end is kept, since that tells it from others."""
    return path if len(path) <= width else f"…{path[1 - width :]}"


def lost_in_words(count: int) -> str:
    return f"{counted(count, 'setting was', 'settings were')} lost (a restart, or another unit)."
