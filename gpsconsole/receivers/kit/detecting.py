"""The usual ways to build a family's `Detection`."""

import math
import re
from collections.abc import Callable, Coroutine, Mapping, Sequence

from gpsconsole.link.worker import Worker
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.kit.sentences import fields_in
from gpsconsole.wire.codec import Dialect, Frame

IdentityIn = Callable[[Frame], Identity | None]
"""Reads an identity from what only a receiver says. A command may be our own, come back."""
Style = Callable[[Sequence[Frame]], bool]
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
) -> Callable[[Worker, int], Coroutine[None, None, Identity | None]]:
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


def recognise_by(
    identity_in: IdentityIn, model: str, styles: Mapping[str, Style]
) -> Callable[[Sequence[Frame]], Identity | None]:
    """A `Detection.recognise`. It prefers an identity that names a product or a firmware.

    Without any, output in one of the `styles` makes the model a guess. Each is under its doubt.
    """

    def recognise(frames: Sequence[Frame]) -> Identity | None:
        if found := list(filter(None, map(identity_in, frames))):
            return max(reversed(found), key=lambda each: bool(each.product or each.firmware))
        doubt = next((doubt for doubt, fits in styles.items() if fits(frames)), "")
        return Identity(model, doubt=doubt, candidates=(model, "nmea")) if doubt else None

    return recognise


def like(*patterns: bytes) -> Style:
    """Output in which each of these regular expressions matches the start of some frame."""
    return lambda frames: all(any(re.match(each, f.raw) for f in frames) for each in patterns)


def gga_like(dialect: Dialect) -> Style:
    def fits(frames: Sequence[Frame]) -> bool:
        ggas = (fields_in(frame, "GPGGA") for frame in frames)
        return any(len(gga) > 12 and dialect.matches_gga(gga) for gga in ggas)

    return fits
