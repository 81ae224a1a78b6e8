"""What a family knows about the raw commands that a user types."""

from collections.abc import Callable
from typing import NamedTuple

from gpsconsole.wire.codec import Frame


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
