"""Finding an Orion, whose output may be switched off."""

from collections.abc import Sequence

from gpsconsole.link.worker import Worker
from gpsconsole.receivers.declaration import Identity
from gpsconsole.receivers.detection import Detection
from gpsconsole.receivers.orion.driver import Orion
from gpsconsole.receivers.orion.sections import VERSION, command, punv
from gpsconsole.wire.cycle import ORION, dialect_of
from gpsconsole.wire.framer import Frame
from gpsconsole.wire.nmea import Sentence

_REPLY_S = 1.2


def recognise(frames: Sequence[Frame]) -> Identity | None:
    guess = None
    for frame in frames:
        if _is_reply(frame):
            return Identity("orion")
        fields = frame.fields if isinstance(frame, Sentence) else []
        if len(fields) > 12 and fields[0] == "GPGGA" and dialect_of(fields) is ORION:
            doubt = "Its GGA is in the Orion's style, but it has not said that it is one."
            guess = Identity("orion", doubt=doubt, candidates=("orion", "nmea"))
    return guess


async def ask(line: Worker, tries: int) -> Identity | None:
    with line.listen(_is_reply) as inbox:
        for _ in range(tries):
            await line.write(command("GETCONFIG", VERSION), Orion.gap_s)
            if await inbox.next(_REPLY_S):
                return Identity("orion")
    return None


def _is_reply(frame: Frame) -> bool | None:
    """Our own question, come back over a crossed wire, is none."""
    return True if punv(frame, "CFG_R") or punv(frame, "ERR") else None


DETECTION = Detection(recognise, ask)
