"""A sentence's fields by name and unit, for people to read.

A sentence is declared as columns. A field that its column cannot read is shown as it came, and
one that no column covers is shown by its number, so that nothing is hidden and nothing raises.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from gpsconsole.model.kinds import plain
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import Description, Row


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
