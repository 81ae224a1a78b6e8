"""Finding the dangerous commands of a text protocol among raw bytes."""

import re
from collections.abc import Callable, Iterator, Mapping

from gpsconsole.model.kinds import plain
from gpsconsole.wire import nmea

_COMMAND = re.compile(r"\$[^$*\r\n]*|[^$*\r\n]+")
END = "(?:,|$)"
"""For a pattern of `dangers`: the end of a field."""
NOT_ZERO = r"-?(?:[1-9]|0\.)[0-9.]*"


def dangers(warnings: Mapping[str, str]) -> Callable[[bytes], str]:
    """A `RawCommands.danger`, from a warning for each pattern of a command's opening fields.

    The patterns are regular expressions over what `commands_in` gives, and match whole fields.
    """

    def danger(data: bytes) -> str:
        found = (
            warning
            for command in commands_in(data)
            for opening, warning in warnings.items()
            if re.match(f"(?:{opening}){END}", command)
        )
        return " ".join(dict.fromkeys(found))

    return danger


def commands_in(data: bytes) -> Iterator[str]:
    """Each command in one spelling, however it was typed: "$pmtk182, 06*00" gives "PMTK182,6".

    A line without a $ is a command of bare words, and each word becomes a field.
    """
    for text in _COMMAND.findall(data.decode("latin-1").upper()):
        fields = "".join(text[1:].split()).split(",") if text[0] == "$" else text.split()
        numbers = map(nmea.number, fields)
        yield ",".join(f if n is None else plain(n) for f, n in zip(fields, numbers, strict=True))
