"""The usual ways to build a family's `Detection`."""

import math
from collections.abc import Awaitable, Callable, Iterable

from gpsconsole.link.worker import Worker
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.wire.codec import Frame

IdentityIn = Callable[[Frame], Identity | None]
"""Reads an identity from what only a receiver says. A command may be our own, come back."""
_TALKING_S = 5


def ask_by(
    question: bytes,
    identity_in: IdentityIn,
    *,
    reply_s: float,
    gap_s: float = 0,
    reply_bytes: int = 0,
    cycle_bytes: int = 0,
    longest_queue_s: float = math.inf,
    longer_each_try_s: float = 0,
) -> Callable[[Worker, int], Awaitable[Identity | None]]:
    """The `Detection.ask` of a family that one harmless question tells.

    It waits `reply_s`, and as long as the reply's bytes take. While the receiver is talking, the
    reply may queue behind a whole cycle of output, so `cycle_bytes` count in their place.
    """

    async def ask(line: Worker, tries: int) -> Identity | None:
        is_talking = line.clock.now() - line.last_frame_at < _TALKING_S
        queue_s = min(line.wire_time(cycle_bytes if is_talking else reply_bytes), longest_queue_s)
        with line.listen(identity_in) as inbox:
            for attempt in range(tries):
                await line.write(question, gap_s)
                if identity := await inbox.next(reply_s + queue_s + attempt * longer_each_try_s):
                    return identity
        return None

    return ask


def best_identity(frames: Iterable[Frame], identity_in: IdentityIn) -> Identity | None:
    """The first that names a product or a firmware, or else the first of any."""
    found = filter(None, map(identity_in, frames))
    return max(found, key=lambda each: bool(each.product or each.firmware), default=None)


def guessed(model: str, doubt: str) -> Identity:
    """For output that looks like this model's, but that any NMEA receiver could send."""
    return Identity(model, doubt=doubt, candidates=(model, "nmea"))
