"""A binary payload as a table of fields, by which it is read, written and shown.

All numbers are little-endian. A message that comes with every fix is better read with `struct`,
at a tenth of the cost.
"""

import struct
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from gpsconsole.wire.binary import Row

_FLOATS = {"R4": "<f", "R8": "<d"}


class Field(NamedTuple):
    name: str
    offset: int
    type: str = "U1"
    """A letter, then the size in bytes.

    U is unsigned, I signed, R floating point, C text, and X unsigned but shown in hex.
    """
    scale: float = 1
    unit: str = ""
    bits: tuple[int, int] | None = None
    """The lowest bit and the number of bits, for a field that shares its bytes."""
    meanings: Mapping[int, str] = {}

    @property
    def size(self) -> int:
        return int(self.type[1:])

    def read(self, data: bytes, shift: int = 0) -> Any:
        """The value in its unit. A single bit is True or False."""
        raw = data[self.offset + shift : self.offset + shift + self.size]
        if self.type[0] == "C":
            return raw.partition(b"\0")[0].decode("latin-1").strip()
        if self.type in _FLOATS:
            return struct.unpack(_FLOATS[self.type], raw)[0] * self.scale
        count = int.from_bytes(raw, "little", signed=self.type[0] == "I")
        if self.bits:
            count = count >> self.bits[0] & (1 << self.bits[1]) - 1
            if self.bits[1] == 1:
                return bool(count)
        return count if self.scale == 1 else float(f"{count * self.scale:.15g}")

    def packed(self, value: Any) -> int:
        """The value's bits at their place in the payload. Raises ValueError if it does not fit."""
        low, width = self.bits or (0, 8 * self.size)
        if self.type in _FLOATS:
            count = int.from_bytes(struct.pack(_FLOATS[self.type], value / self.scale), "little")
        else:
            count = round(value / self.scale)
        least = -(1 << width - 1) if self.type[0] == "I" else 0
        if not least <= count < least + (1 << width):
            raise ValueError(f"{self.name} = {value} does not fit its field")
        return (count & (1 << width) - 1) << 8 * self.offset + low

    def show(self, value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, float):
            return f"{value:.7g}" if self.type == "R4" else f"{value:.12g}"
        text = f"0x{value:0{2 * self.size}X}" if self.type[0] == "X" else str(value)
        return f"{text} ({self.meanings[value]})" if value in self.meanings else text


class Repeat(NamedTuple):
    """Fields that stand once for each channel or satellite. The offsets are those of the first."""

    name: str
    """In the plural."""
    stride: int
    fields: tuple[Field, ...]
    times: int | None = None
    """None for as many as follow the layout's `size`."""


@dataclass(frozen=True)
class Layout:
    title: str
    size: int
    """The least length of the payload. Later firmware may add bytes."""
    fields: tuple[Field, ...]
    repeat: Repeat | None = None

    def decode(self, data: bytes) -> dict[str, Any] | None:
        """The values by name; None if the data is too short."""
        if len(data) < self.size:
            return None
        values = {field.name: field.read(data) for field in self.fields}
        if repeat := self.repeat:
            values[repeat.name] = [
                {field.name: field.read(data, n * repeat.stride) for field in repeat.fields}
                for n in range(repeat.times or (len(data) - self.size) // repeat.stride)
            ]
        return values

    def encode(self, values: Mapping[str, Any]) -> bytes:
        """Fields that are left out, and reserved bits, are zero."""
        fields = {field.name: field for field in self.fields}
        packed = 0
        for name, value in values.items():
            packed |= fields[name].packed(value)
        return packed.to_bytes(self.size, "little")

    def rows(self, data: bytes, label: Callable[[str], str] = str) -> list[Row]:
        """For people to read. `label` turns a field's name into words."""

        def rows_of(fields: tuple[Field, ...], values: Mapping[str, Any]) -> Iterator[Row]:
            return (Row(label(f.name), f.show(values[f.name]), f.unit) for f in fields)

        if (values := self.decode(data)) is None:
            return [Row("Too short", f"its layout has {self.size}", "bytes")]
        rows = list(rows_of(self.fields, values))
        if repeat := self.repeat:  # there may be dozens, so each takes one row
            name = repeat.name.removesuffix("s").capitalize()
            rows += [
                Row(f"{name} {number}", _in_one_line(list(rows_of(repeat.fields, each))))
                for number, each in enumerate(values[repeat.name], 1)
                if any(each.values())
            ]
        return rows


def _in_one_line(rows: list[Row]) -> str:
    """The figures, then the flags that are set."""
    figures = [" ".join(filter(None, row)) for row in rows if row.value not in ("yes", "no")]
    flags = [row.name for row in rows if row.value == "yes"]
    return ", ".join([*figures, *flags]).replace(" °", "°")
