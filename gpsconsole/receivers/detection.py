"""What a family gives detection."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import NamedTuple

from gpsconsole.link.worker import Worker
from gpsconsole.receivers.declaration import Identity
from gpsconsole.wire.framer import Frame


class Detection(NamedTuple):
    recognise: Callable[[Sequence[Frame]], Identity | None]
    """From output alone. With a doubt, it only puts this family's questions first."""
    ask: Callable[[Worker, int], Awaitable[Identity | None]]
    """Questions that change nothing, each asked at most so many times."""
    wake_answers: Mapping[bytes, bytes] = {}
    """What a unit repeats until it is answered, and the answer."""
