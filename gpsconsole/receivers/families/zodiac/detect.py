"""Finding a Zodiac in either mode, and waking DeLorme's TripMate and Earthmate."""

import re
from collections.abc import Sequence

from gpsconsole.link.worker import Worker
from gpsconsole.receivers.contract.detection import Detection, gps_only
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.families.zodiac import output
from gpsconsole.receivers.families.zodiac.codec.packet import Packet
from gpsconsole.receivers.families.zodiac.knowledge import TRIPMATE
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame, Prompt
from gpsconsole.wire.nmea import Sentence

WAKE_ANSWERS = {b"ASTRAL": nmea.encode("IIGPQ,ASTRAL"), b"EARTHA": b"EARTHA\r\n"}
_DELORME = {
    b"ASTRAL": Identity("zodiac", "nmea", product=TRIPMATE),
    b"EARTHA": Identity("zodiac", "binary", product="DeLorme Earthmate"),
}
_REPLY_S = 1.3
_CYCLE_BYTES = 450
# Whole seconds, three decimals of speed, and no mode field.
_ZODIAC_RMC = re.compile(rb"\$GPRMC,\d{6},[AV](,[^,]*){4},\d+\.\d{3}(,[^,*]*){4}\*")


def recognise(frames: Sequence[Frame]) -> Identity | None:
    if identity := next(filter(None, map(_identity, frames)), None):
        return identity
    if any(_ZODIAC_RMC.match(frame.raw) for frame in frames):
        doubt = "Its RMC is in the Zodiac's style, but it has not said that it is one."
        return Identity("zodiac", doubt=doubt, candidates=("zodiac", "nmea"))
    return None


async def ask(line: Worker, tries: int) -> Identity | None:
    """Ask for the receiver's identity in both protocols at once."""
    both = output.queries(["1011", "RID"])
    was_silent = line.clock.now() - line.last_frame_at > 5
    # On a line that is too slow for the usual output, the reply waits behind a whole cycle of it.
    queued_s = line.wire_time(_CYCLE_BYTES if line.wire_time(_CYCLE_BYTES) > 1 else 130)
    with line.listen(lambda frame: frame if output.name_of(frame) else None) as inbox:
        for _ in range(tries):
            await line.write(both + (output.query("RMC") if was_silent else b""), 1.0)
            deadline = line.clock.now() + _REPLY_S + queued_s
            answered = False
            while frame := await inbox.next(deadline - line.clock.now()):
                if identity := _identity(frame):
                    return identity
                answered |= was_silent and output.name_of(frame) == "RMC"
            if answered:
                doubt = "It is silent but answers a query, as a Zodiac and some others do."
                return Identity("zodiac", doubt=doubt, candidates=("zodiac", "nmea"))
    return None


def _identity(frame: Frame) -> Identity | None:
    if isinstance(frame, Prompt):
        return _DELORME.get(frame.raw)
    if output.name_of(frame) is None:
        return None
    if isinstance(frame, Packet):
        return Identity("zodiac", "binary")
    own = isinstance(frame, Sentence) and frame.fields[0].startswith("PRWI")
    return Identity("zodiac") if own else None


DETECTION = Detection(recognise, ask, WAKE_ANSWERS, could_send=gps_only)
