"""A frame's fields by name and unit, for people to read.

A sentence is declared as columns. A field that its column cannot read is shown as it came, and
one that no column covers is shown by its number, so that nothing is hidden and nothing raises.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from gpsconsole.model.kinds import plain
from gpsconsole.receivers.zodiac.codec.layout import Field
from gpsconsole.receivers.zodiac.codec.messages import INPUTS, OUTPUTS, layout_of
from gpsconsole.receivers.zodiac.codec.packet import ALL_MESSAGES, Flag, Packet
from gpsconsole.wire import nmea


class Row(NamedTuple):
    name: str
    value: str
    """Empty for an empty field."""
    unit: str = ""


class Description(NamedTuple):
    title: str
    rows: list[Row]


class Column(NamedTuple):
    name: str
    unit: str = ""
    read: Callable[..., str] | None = None
    """Takes `span` fields. It may raise ValueError or LookupError."""
    span: int = 1


class Form(NamedTuple):
    title: str
    columns: Sequence[Column] = ()

    def describe(self, fields: Sequence[str]) -> Description:
        rows, at = [], 0
        for column in self.columns:
            if at < len(fields):
                rows.append(read_row(column, fields[at : at + column.span]))
                at += column.span
        rest = [Row(f"Field {n}", text) for n, text in enumerate(fields[at:], at + 1) if text]
        return Description(self.title, rows + rest)


def read_row(column: Column, texts: Sequence[str]) -> Row:
    if not any(text.strip() for text in texts):
        return Row(column.name, "")
    try:
        value = column.read(*texts) if column.read else ",".join(texts)
    except (ValueError, LookupError, OverflowError, TypeError):  # TypeError: a cut-off span
        return Row(column.name, ",".join(texts))
    return Row(column.name, value, column.unit if value else "")


def figure(text: str, scale: float = 1) -> str:
    number = nmea.number(text)
    if number is None:
        raise ValueError
    return plain(number * scale)


def number(name: str, unit: str = "", scale: float = 1) -> Column:
    return Column(name, unit, lambda text: figure(text, scale))


def lettered(name: str, unit: str) -> Column:
    """A number, then a field that only repeats its unit."""
    return Column(name, unit, lambda text, letter: text and figure(text), 2)


def coded(name: str, meanings: Mapping[str, str]) -> Column:
    return Column(name, "", lambda code: f"{code} ({meanings[code.strip()]})")


def bits(name: str, meanings: Sequence[str], none: str = "none") -> Column:
    """A hexadecimal number, of which each bit from the lowest has a meaning."""

    def read(text: str) -> str:
        words = [each for bit, each in enumerate(meanings) if int(text, 16) >> bit & 1]
        return f"{text} ({', '.join(words) or none})"

    return Column(name, "", read)


def _degrees(text: str, side: str) -> str:
    whole, minutes = divmod(float(figure(text)), 100)
    sign = {"N": 1, "E": 1, "S": -1, "W": -1}[side]
    return f"{sign * (whole + minutes / 60):.7f}"


def _clock(text: str) -> str:
    if nmea.time_ms(text) is None or len(text.partition(".")[0]) != 6:
        raise ValueError
    return f"{text[:2]}:{text[2:4]}:{text[4:]}"


def _date(text: str) -> str:
    date = nmea.short_date(text)
    if date is None:
        raise ValueError
    return date.isoformat()


UTC_TIME, DATE = Column("Time", "UTC", _clock), Column("Date", "", _date)
LATITUDE, LONGITUDE = Column("Latitude", "°", _degrees, 2), Column("Longitude", "°", _degrees, 2)

_NAMES = {
    **{word: word.upper() for word in ("gps", "utc", "dgps", "prn", "rom", "ram", "eeprom")},
    **{word: word.upper() for word in ("dsp", "rtc", "udre", "iode", "nmea", "3d")},
    **{f"{letter}dop": f"{letter.upper()}DOP" for letter in "gphvt"},
    **{"cn0": "C/N0", "lat": "latitude", "lon": "longitude", "port1": "port 1", "port2": "port 2"},
}


def packet_title(packet: Packet) -> str:
    subject = OUTPUTS.get(packet.id) or INPUTS.get(packet.id)
    name = "all messages" if packet.id == ALL_MESSAGES else str(packet.id)
    title = f"{name} {subject.title}" if subject else name
    if packet.flags & Flag.LOG and packet.data:
        return f"Log request for {title}"
    if not packet.data and (flags := _flags(packet)):
        return f"{flags[0].capitalize()}: {title}"
    return title if subject else f"{name} (layout not known)"


def _flags(packet: Packet) -> list[str]:
    return [str(flag.name).lower() for flag in Flag if packet.flags & flag]


def describe_packet(packet: Packet) -> Description:
    rows = [Row("Flags", ", ".join(flags))] if (flags := _flags(packet)) else []
    if packet.flags & 0x3F:
        rows.append(Row("Identifier", str(packet.flags & 0x3F)))
    rows.append(Row("Data", str(len(packet.data) // 2), "words"))
    layout = layout_of(packet)
    values = layout.decode(packet.data) if layout else None
    if layout and values:
        rows += _packet_rows(layout.fields, values)
        if layout.repeat:
            for n, each in enumerate(values[layout.repeat.name], 1):
                if any(each.values()):
                    name = f"{layout.repeat.name[:-1].capitalize()} {n}"
                    rows.append(Row(name, _in_one_line(layout.repeat.fields, each)))
    elif layout and packet.data:
        rows.append(Row("Too short", f"its layout has {layout.data_bytes // 2}", "words"))
    return Description(packet_title(packet), rows)


def _in_one_line(fields: Sequence[Field], values: Mapping[str, Any]) -> str:
    """The figures, then the flags that are set."""
    rows = [*_packet_rows(fields, values)]
    figures = [" ".join(filter(None, row)) for row in rows if row.value not in ("yes", "no")]
    return ", ".join([*figures, *(row.name for row in rows if row.value == "yes")]).replace(
        " °", "°"
    )


def _packet_rows(fields: Sequence[Field], values: Mapping[str, Any]) -> Iterator[Row]:
    for field in fields:
        name = " ".join(_NAMES.get(word, word) for word in field.name.split("_"))
        value = values[field.name]
        if isinstance(value, bool):
            value = "yes" if value else "no"
        elif isinstance(value, float):
            value = f"{value:.12g}"
        elif field.type == "UDI" and field.name.endswith(("candidates", "stored", "failures")):
            value = f"{value:08X} (a bit for each)"
        yield Row(name[0].upper() + name[1:], str(value), field.unit)
