"""How a serial line sends one character: data bits, parity and stop bits, written as in 8N1."""

import re
from typing import Literal, NamedTuple, cast

from gpsconsole.model.errors import InputError

Parity = Literal["N", "E", "O"]


class CharacterFormat(NamedTuple):
    data_bits: int = 8
    parity: Parity = "N"
    stop_bits: int = 1

    def __str__(self) -> str:
        return f"{self.data_bits}{self.parity}{self.stop_bits}"

    @property
    def bits(self) -> int:
        """The length of one character on the wire, with its start bit."""
        return 1 + self.data_bits + (0 if self.parity == "N" else 1) + self.stop_bits

    def bytes_per_second(self, baud: int) -> float:
        return baud / self.bits


FORMAT_8N1 = CharacterFormat()


def parse_format(text: str) -> CharacterFormat:
    """Raises InputError unless `text` is like 8N1 or 7e2."""
    match = re.fullmatch(r"([78])([NEO])([12])", text.strip().upper())
    if not match:
        raise InputError(
            f"{text[:20]!r} is not a framing. Give the data bits (7 or 8), the parity (N, E or O) "
            "and the stop bits (1 or 2), as in 8N1 or 7E1."
        )
    return CharacterFormat(int(match[1]), cast(Parity, match[2]), int(match[3]))
