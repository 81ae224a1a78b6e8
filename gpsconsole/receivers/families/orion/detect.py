"""Finding an Orion, whose output may be switched off."""

from collections.abc import Sequence

from gpsconsole.link.worker import Worker
from gpsconsole.receivers.contract.detection import Detection, gps_only
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.families.orion.codec import ORION
from gpsconsole.receivers.families.orion.conversation import OrionConversation
from gpsconsole.receivers.families.orion.sections import VERSION, command, punv
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

_REPLY_S = 1.2


def recognise(frames: Sequence[Frame]) -> Identity | None:
    guess = None
    for frame in frames:
        if identity := _identity(frame):
            return identity
        fields = frame.fields if isinstance(frame, Sentence) else []
        if len(fields) > 12 and fields[0] == "GPGGA" and ORION.matches_gga(fields):
            doubt = "Its GGA is in the Orion's style, but it has not said that it is one."
            guess = Identity("orion", doubt=doubt, candidates=("orion", "nmea"))
    return guess


async def ask(line: Worker, tries: int) -> Identity | None:
    with line.listen(_identity) as inbox:
        for _ in range(tries):
            await line.write(command("GETCONFIG", VERSION), OrionConversation.gap_s)
            if identity := await inbox.next(_REPLY_S):
                return identity
    return None


def _identity(frame: Frame) -> Identity | None:
    """From a reply. Our own question, come back over a crossed wire, does not count."""
    if version := punv(frame, "CFG_R", VERSION):
        return Identity("orion", firmware=version[0])
    return Identity("orion") if punv(frame, "CFG_R") or punv(frame, "ERR") else None


DETECTION = Detection(recognise, ask, could_send=gps_only)
