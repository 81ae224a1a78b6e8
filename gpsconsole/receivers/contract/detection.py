"""What a family gives detection."""

from collections.abc import Callable, Coroutine, Mapping, Sequence
from typing import NamedTuple

from gpsconsole.link.worker import Worker
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

_OTHER_SYSTEMS = ("GN", "GL", "GA", "GB", "BD", "GQ", "QZ", "GI")


class Detection(NamedTuple):
    recognise: Callable[[Sequence[Frame]], Identity | None]
    """From output alone. With a doubt, it only puts this family's questions first."""
    ask: Callable[[Worker, int], Coroutine[None, None, Identity | None]]
    """Questions that change nothing, each asked at most so many times."""
    wake_answers: Mapping[bytes, bytes] = {}
    """What a unit repeats until it is answered, and the answer."""
    could_send: Callable[[Sequence[Frame]], bool] = lambda frames: True
    """False if no receiver of the family sends such output. It is then asked nothing."""
    short_question: bytes = b""
    """For a family whose input is shut by many bytes at a wrong speed. On a silent line this is
    sent at each of its speeds before any longer question, and `recognise` gets the reply."""
    short_question_at: tuple[int, ...] = ()
    """For a family that is silent from the factory: the only speeds at which to send that to a
    silent line. The bytes of all families count towards shutting another's input."""


def gps_only(frames: Sequence[Frame]) -> bool:
    """The `could_send` of a family that is older than any other constellation."""
    return not any(isinstance(f, Sentence) and f.fields[0][:2] in _OTHER_SYSTEMS for f in frames)
