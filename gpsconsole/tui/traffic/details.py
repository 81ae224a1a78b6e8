"""What the panel beside the traffic shows: a line's fields, the messages seen, or the commands."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from rich.console import Group, RenderableType
from rich.text import Text

from gpsconsole.control.actions import raw_command
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import show_bytes, visible
from gpsconsole.receivers.contract.model import Model
from gpsconsole.receivers.describe import describe
from gpsconsole.receivers.registry import codecs
from gpsconsole.tui.text import grid, styled
from gpsconsole.tui.themes import Look
from gpsconsole.tui.traffic.log import Line
from gpsconsole.wire.binary import BinaryFrame, Row
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.lines import TextFrame

Panel = tuple[str, RenderableType]
_NOISE = (
    "Bytes that form no sentence or frame, or whose checksum is wrong. A few at the start are "
    "usual, and so is an almanac in transfer. Many mean a wrong speed or a poor cable."
)


def of_line(look: Look, line: Line, width: int, height: int) -> Panel:
    content = line.content
    if isinstance(content, str):
        return "Noise", styled(_NOISE, look.muted)
    if isinstance(content, bytes):
        return f"{len(content)} bytes", Group(*_hex(look, content, width))
    title, rows = describe(content)
    fields = _fields(look, rows, width, height)
    if isinstance(content, BinaryFrame) and not isinstance(content, TextFrame):
        return title, Group(fields, Text(), *_hex(look, content.raw, width))
    return title, Group(fields, Text(), styled(line.text, look.muted))


def _fields(look: Look, rows: Sequence[Row], width: int, height: int) -> RenderableType:
    """The fields as a table. It has two columns if one is too tall and two fit the width."""
    cells = [(styled(visible(row.name), look.muted), _value(look, row)) for row in rows]
    half = (len(cells) + 1) // 2
    halves = cells[:half], cells[half:]
    needed = sum(max((len(c[n]) + 2 for c in part), default=0) for part in halves for n in (0, 1))
    if half <= height + 4 and len(cells) > height and needed + 2 <= width:
        pairs = zip_longest(*halves, fillvalue=(Text(), Text()))
        return grid((*left, Text(" "), *right) for left, right in pairs) or Text()
    return grid(cells) or Text()


def _value(look: Look, row: Row) -> Text:
    if not row.value:
        return styled("empty", look.grid)
    unit = row.unit if row.unit in ("", "°", "′") else f" {row.unit}"
    return styled(visible(row.value), look.text) + styled(unit, look.secondary)


def _hex(look: Look, data: bytes, width: int) -> Iterator[Text]:
    across = 16 if width >= 54 else 8
    for at in range(0, len(data), across):
        row = data[at : at + across].hex(" ").upper()
        yield Text.assemble((f"{at:04X}  ", look.muted), (row, look.text))


def of_messages(look: Look, lines: Iterable[Line]) -> Panel:
    latest: dict[str, Frame] = {}
    for line in lines:
        if not line.sent and not isinstance(line.content, str | bytes):
            latest[codecs().name_of(line.content)] = line.content
    rows = [
        (styled(name, look.primary), styled(_meaning_of(latest[name]), look.text))
        for name in sorted(latest)[:30]
    ]
    hint = styled("↑ or a click pauses on a line, and shows its fields here.", look.muted)
    return "Recent messages", Group(grid(rows) or styled("Nothing yet.", look.muted), Text(), hint)


def of_command(look: Look, typed: str, model: Model) -> Panel:
    """What would be sent, and the known commands that begin like it."""
    start = typed.strip().removeprefix("$").lower()
    rows = [
        (styled(each, look.secondary), styled(_meaning(each, model), look.muted))
        for each in model.commands
        if each.lower().startswith(start)
    ]
    head = styled("A command, which gets any $ and checksum; or bytes in hex.", look.muted)
    if typed.strip():
        try:
            data = raw_command(typed, model.name)
            head = styled("Enter sends ", look.muted) + styled(show_bytes(data), look.accent)
        except InputError as error:
            head = styled(f"✗ {error.without_hint}", look.bad)
    return "Raw command", Group(head, grid(rows) or Text())


def _meaning(command: str, model: Model) -> str:
    frames = Framer(codecs()).feed(raw_command(command, model.name))
    return next(map(_meaning_of, frames), model.command_meanings.get(command, ""))


def _meaning_of(frame: Frame) -> str:
    """The frame's title without its name, which is shown beside it already."""
    name, _, rest = (title := visible(describe(frame).title)).partition(" ")
    return rest if name in codecs().name_of(frame) + frame.raw.decode("latin-1") else title
