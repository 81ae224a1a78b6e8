"""How a Zodiac message's layout is declared, and the one codec that reads and writes them all.

Words count from 1 and include the header, as in the manual, so the data starts at word 6.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

_FIRST_DATA_WORD = 6
_WORDS = {"I": 1, "UI": 1, "DI": 2, "UDI": 2, "TI": 3, "UTI": 3, "C": 10}


class Field(NamedTuple):
    name: str
    word: int
    type: str = "UI"
    scale: float = 1
    unit: str = ""
    bits: tuple[int, int] | None = None
    """The lowest bit and the number of bits, for a field that shares its word."""


class Repeat(NamedTuple):
    """Fields that stand once for each channel; their words are those of the first."""

    name: str
    stride: int
    fields: tuple[Field, ...]
    times: int = 12


class Layout(NamedTuple):
    title: str
    words: int
    """The manual's message length, both checksums included."""
    fields: tuple[Field, ...]
    repeat: Repeat | None = None
    spacing_s: float = 1.0
    """For an input, the least time between two of them."""

    @property
    def data_bytes(self) -> int:
        return 2 * (self.words - _FIRST_DATA_WORD)

    def decode(self, data: bytes) -> dict[str, Any] | None:
        """Values in their units; None if the data is too short. Later firmware may add words."""
        if len(data) < self.data_bytes:
            return None
        values = {field.name: _read(field, data, 0) for field in self.fields}
        if self.repeat:
            values[self.repeat.name] = [
                {
                    field.name: _read(field, data, n * self.repeat.stride)
                    for field in self.repeat.fields
                }
                for n in range(self.repeat.times)
            ]
        return values

    def encode(self, values: Mapping[str, Any]) -> bytes:
        """The data words. Fields that are left out, and reserved bits, are zero."""
        fields = {field.name: field for field in self.fields}
        packed = 0
        for name, value in values.items():
            field = fields[name]
            low, width = field.bits or (0, 16 * _WORDS[field.type])
            count = round(value / field.scale)
            least = 0 if field.type.startswith("U") else -(1 << width - 1)
            if not least <= count < least + (1 << width):
                raise ValueError(f"{name} = {value} does not fit its field")
            packed |= (count & (1 << width) - 1) << 16 * (field.word - _FIRST_DATA_WORD) + low
        return packed.to_bytes(self.data_bytes, "little")


def flags(word: int, *names: str, first: int = 0) -> tuple[Field, ...]:
    """One-bit fields, from bit `first` upwards."""
    return tuple(Field(name, word, bits=(first + n, 1)) for n, name in enumerate(names))


def _read(field: Field, data: bytes, shift: int) -> Any:
    start = 2 * (field.word + shift - _FIRST_DATA_WORD)
    raw = data[start : start + 2 * _WORDS[field.type]]
    if field.type == "C":
        return raw.partition(b"\0")[0].decode("latin-1").strip()
    count = int.from_bytes(raw, "little", signed=not field.type.startswith("U"))
    if field.bits:
        count = count >> field.bits[0] & (1 << field.bits[1]) - 1
        return bool(count) if field.bits[1] == 1 else count
    return count if field.scale == 1 else float(f"{count * field.scale:.15g}")
