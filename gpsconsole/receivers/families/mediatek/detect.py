"""Finding a MediaTek. Its routine output need not show the maker."""

import re
from collections.abc import Sequence

from gpsconsole.link.worker import Worker
from gpsconsole.receivers.contract.detection import Detection
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.families.mediatek.packets import (
    ASK_VERSION,
    ack_in,
    announces_start,
    version_in,
)
from gpsconsole.wire.codec import Frame

_GAP_S = 0.1
_REPLY_S = 0.3
_QUEUED_BYTES = 400
_VERSION_BYTES = 70
# Milliseconds, a DOP in hundredths and a geoid separation; or, before a fix, a bare 0 satellites.
_STYLE = re.compile(
    rb"\$G[PN]GGA,\d{6}\.\d{3},(([^,]*,){5}\d\d?,\d+\.\d\d,[^,]+,M,[^,]+,M,|,,,,0,0,,,M,,M,)"
    rb"|\$(PGTOP|PCD),11,|\$PMTKCHN,"
)
_DOUBT = "Its output is in MediaTek's style, but it has not said that it is one."


def recognise(frames: Sequence[Frame]) -> Identity | None:
    if found := list(filter(None, map(_identity, frames))):
        return max(found, key=lambda identity: bool(identity.firmware))
    if any(_STYLE.match(frame.raw) for frame in frames):
        return Identity("mediatek", doubt=_DOUBT, candidates=("mediatek", "nmea"))
    return None


async def ask(line: Worker, tries: int) -> Identity | None:
    talking = line.clock.now() - line.last_frame_at < 5
    # The reply may wait behind a whole cycle of output.
    wait_s = _REPLY_S + min(line.wire_time(_QUEUED_BYTES if talking else _VERSION_BYTES), 0.6)
    with line.listen(_identity) as inbox:
        for attempt in range(tries):
            await line.write(ASK_VERSION, _GAP_S)
            if identity := await inbox.next(wait_s + attempt * _REPLY_S):
                return identity
    return None


def _identity(frame: Frame) -> Identity | None:
    """From what only a receiver says: a command may be our own, come back."""
    if version := version_in(frame):
        product, firmware = version.product or None, version.release or None
        return Identity("mediatek", product=product, firmware=firmware)
    return Identity("mediatek") if ack_in(frame) or announces_start(frame) else None


DETECTION = Detection(recognise, ask)
