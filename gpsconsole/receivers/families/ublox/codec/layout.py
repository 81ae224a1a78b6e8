"""Showing a payload by a table of its fields.

A layout is text, with a semicolon after each field but the last:

    24 I4 Longitude [1e-7 °]; 20 U1 Fix <fix>; 21 U1:6-7 Carrier <carrier>; 11 X1 Valid <valid>

First come the offset and the type: U unsigned, I signed, X flags, R floating point, C text or
H bytes in hex, with the size in bytes and perhaps a range of bits. After the name comes a scale
and a unit, or the name of a table in meanings.py.
"""

import re
import struct
from functools import cache
from typing import NamedTuple

from gpsconsole.receivers.families.ublox.codec.meanings import meanings
from gpsconsole.wire.binary import Row

_FIELD = re.compile(
    r"(\d+) ([UIXRCH])(\d+)(?::(\d+)-(\d+))? ([^[<]+?)"
    r"(?: \[(?:(\d[\d.e^-]*) ?)?(.*)\])?(?: <(\w+)>)?"
)


class Field(NamedTuple):
    offset: int
    kind: str
    size: int
    bits: tuple[int, int] | None
    name: str
    scale: float
    unit: str
    table: str

    def number(self, data: bytes) -> float:
        part = data[self.offset : self.offset + self.size]
        if self.kind == "R":
            return float(struct.unpack("<f" if self.size == 4 else "<d", part)[0])
        value = int.from_bytes(part, "little", signed=self.kind == "I")
        if self.bits:
            value = (value & (2 << self.bits[1]) - 1) >> self.bits[0]
        return value * self.scale

    def text(self, data: bytes) -> str:
        part = data[self.offset : self.offset + self.size]
        if self.kind == "C":
            return part.partition(b"\0")[0].decode("latin-1")
        if self.kind == "H":
            return part.hex().upper()
        value = self.number(data)
        if self.kind == "X":
            return flags(int(value), self.size, self.table)
        if self.table:
            return coded(int(value), self.table)
        return f"{value:.7g}" if self.kind == "R" and self.size == 4 else f"{value:.12g}"


def coded(value: int, table: str) -> str:
    meaning = meanings(table).get(value)
    return f"{value} ({meaning})" if meaning else str(value)


def flags(value: int, size: int, table: str) -> str:
    words = [word for bit, word in meanings(table).items() if value >> bit & 1] if table else []
    return f"0x{value:0{2 * size}X}" + (f" ({', '.join(words)})" if words else "")


@cache
def fields_in(layout: str) -> tuple[Field, ...]:
    return tuple(_field(" ".join(text.split())) for text in layout.split(";") if text.strip())


def _field(text: str) -> Field:
    match = _FIELD.fullmatch(text)
    if match is None:
        raise ValueError(f"{text!r} is not a field of a layout.")
    offset, kind, size, low, high, name, scale, unit, table = match.groups("")
    return Field(
        offset=int(offset),
        kind=kind,
        size=int(size),
        bits=(int(low), int(high)) if low else None,
        name=name,
        scale=2.0 ** int(scale[2:]) if "^" in scale else float(scale) if scale else 1,
        unit=unit,
        table=table,
    )


def rows_of(layout: str, data: bytes) -> list[Row]:
    """The fields that the data is long enough for."""
    return [
        Row(field.name, field.text(data), field.unit)
        for field in fields_in(layout)
        if field.offset + field.size <= len(data)
    ]


class Message(NamedTuple):
    """One form of a message. Of several with one name, the first that fits is taken."""

    name: str
    title: str
    lengths: tuple[int, ...]
    """Of the payload; with a `block`, of the part before the first block."""
    layout: str = ""
    block: str = ""
    """The layout of a part that repeats."""
    block_size: int = 0
    begins: bytes = b""

    def fits(self, payload: bytes) -> bool:
        if not payload.startswith(self.begins):
            return False
        if not self.block_size:
            return len(payload) in self.lengths
        rest = len(payload) - self.lengths[0]
        return rest >= 0 and rest % self.block_size == 0

    def blocks(self, payload: bytes) -> list[bytes]:
        size = self.block_size
        starts = range(self.lengths[0], len(payload), size) if size else ()
        return [payload[at : at + size] for at in starts]
