"""Telling a toy."""

from gpsconsole.receivers.contract.detection import Detection
from gpsconsole.receivers.contract.model import Identity
from tests.toy.codec import ASK, FIX, VERSION, encode, payload_of


def recognise(frames):
    return Identity("toy", "binary") if any(payload_of(f, FIX) for f in frames) else None


async def ask(line, tries):
    with line.listen(lambda frame: payload_of(frame, VERSION)) as inbox:
        for _ in range(tries):
            await line.write(encode(ASK, VERSION))
            if await inbox.next(1):
                return Identity("toy", "binary")
    return None


DETECTION = Detection(recognise, ask)
