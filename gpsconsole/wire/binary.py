"""Binary protocols: how one is framed, and how its messages add to epochs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

Fields = Mapping[str, Any]
"""Some of an Epoch's fields, by name. A value of None says nothing."""

NEED_MORE = 0
FALSE_START = -1


class Row(NamedTuple):
    name: str
    value: str
    """Empty for an empty field."""
    unit: str = ""


class Description(NamedTuple):
    """A message's fields by name and unit, for people to read."""

    title: str
    rows: list[Row]


class BinaryFrame(NamedTuple):
    """A message whose checksum is right. A family may subclass it to add properties."""

    framing: "Framing"
    id: int
    name: str
    """Short, without spaces, and the same for every message of its kind."""
    payload: bytes
    """Without the header, the checksum and any escapes."""
    raw: bytes


class PartialEpoch(NamedTuple):
    """What one binary message says about a fix."""

    fields: Fields
    """Only a message that gives `fix` makes an epoch. Its `time_ms` ties it to the sentences.

    Besides an Epoch's fields it may have:
    - `assumed`, for a position that does not say if it is valid: the fields that say so. They make
      an epoch, and count only if no sentence and no other message gives `fix`.
    - `signal_sky`, in a status message: satellites with their `signals`.
    - `unread`, in a status message: the name of a message whose length is not known.
    """
    tag: object = None
    """Equal for all messages of one fix. None for a status message, which belongs to none."""
    last: bool = False
    """True if the receiver says that nothing more will come for this fix, not even a sentence."""
    deferred: Callable[[], Fields] | None = None
    """Costly fields, worked out when the epoch is put out. Only a fix's latest one is called."""


class PossibleReply(PartialEpoch):
    """From a message that is often polled. Beside sentences, only its lasting states count."""

    __slots__ = ()


EpochReader = Callable[[BinaryFrame], PartialEpoch | None]


class Framing(ABC):
    """One binary protocol. No method may raise, whatever the bytes are."""

    name: str
    sync: bytes
    """The bytes with which every frame begins."""
    header_is_checked = False
    """If not, a frame that seems to hold lines of NMEA is taken for a false start."""
    cycles_are_regular = True
    """False if messages come whenever their content changes, so only a pause can end a cycle."""
    cure_for_log = ""
    """For a protocol that is framed but gives no fix: what to do about a log of it."""

    @abstractmethod
    def length(self, data: bytes, at: int) -> int:
        """The whole length of the frame whose sync is at `at`, NEED_MORE or FALSE_START.

        It may run past the end of `data`. More bytes must not change the answer, and a length
        that no real message has must be a FALSE_START, since the framer waits for that many.
        """

    @abstractmethod
    def frame(self, raw: bytes) -> BinaryFrame | None:
        """The message in these `length` bytes; None if its checksum is wrong."""

    def title(self, frame: BinaryFrame) -> str:
        """The message's name, then what it is for."""
        return frame.name

    def describe(self, frame: BinaryFrame) -> Description:
        return Description(self.title(frame), [Row("Data", str(len(frame.payload)), "bytes")])

    def epoch_reader(self) -> EpochReader | None:
        """A new reader for one stream, which may keep state. None if no message adds to epochs."""
        return None
