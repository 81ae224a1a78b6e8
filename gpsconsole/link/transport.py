"""What the worker needs of any source."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat
from gpsconsole.model.errors import InputError, LinkLostError
from gpsconsole.model.signal import Signal


class Sink(NamedTuple):
    """Where a transport delivers. Both are called on the event loop."""

    data: Callable[[bytes], None]
    ended: Callable[[LinkLostError | None], None]
    """With None at the natural end of a log."""


class Transport(ABC):
    name: str
    baud: int | None = None
    """None where the source has no speed that we can know."""
    character_format: CharacterFormat = FORMAT_8N1
    sets_baud = False
    """Whether `set_baud` and `set_character_format` work."""
    unwritable = ""
    """Why nothing can be sent, if that is so."""
    through_gpsd = False
    """gpsd holds the port, and sends commands of its own."""
    live = True
    served = False
    """A server sends the bytes, and may close the connection once it has sent them all."""
    recorded_s: float | None = None
    """For a log: when the bytes that it delivers were recorded, on a scale that never runs back."""

    @cached_property
    def notices(self) -> Signal[str]:
        """What the user should know about the connection, short of its loss."""
        return Signal()

    @property
    def identity(self) -> str:
        """What tells this receiver from others in the history."""
        return self.name

    @abstractmethod
    async def open(self, sink: Sink) -> None:
        """Raises SourceError. It may be called again after `close`."""

    @abstractmethod
    async def close(self) -> None: ...

    def gone(self) -> LinkLostError:
        """The error for a source that went away while it was in use."""
        return LinkLostError(f"{self.name} has gone away. Check the cable.")

    async def settle(self) -> None:  # noqa: B027
        """Wait until replies to another program's commands can no longer be taken for ours."""

    async def write(self, data: bytes) -> None:
        raise InputError(self.unwritable)

    async def set_baud(self, baud: int) -> None:
        raise InputError(f"The speed of {self.name} cannot be changed from here.")

    async def set_character_format(self, form: CharacterFormat) -> None:
        raise InputError(f"The framing of {self.name} cannot be changed from here.")
