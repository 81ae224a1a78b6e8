"""What a family knows about the raw commands that a user types, and finding the dangerous ones."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from gpsconsole.model.kinds import plain
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame

_COMMAND = re.compile(r"\$[^$*\r\n]*|[^$*\r\n]+")
END = "(?:,|$)"
"""For a pattern of `dangers`: the end of a field."""
NOT_ZERO = r"-?(?:[1-9]|0\.)[0-9.]*"


class RawCommands(NamedTuple):
    """A family's `RAW`. Every family is asked, since the user may have named the wrong model."""

    danger: Callable[[bytes], str] = lambda data: ""
    """How these bytes could harm one of its receivers. If they could, the user is asked first."""
    refusal: Callable[[bytes, Frame], str] = lambda sent, reply: ""
    """In words, if the reply refuses what was sent."""
    command: Callable[[str], bytes | None] = lambda text: None
    """The bytes for a command that was typed by a short name, such as that of a message to poll."""
    bare_words: bool = False
    """Its own receivers take a command as it is typed, without a `$` or a checksum."""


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
