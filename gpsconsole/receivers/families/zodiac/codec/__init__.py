"""Zodiac binary messages and $PRWI sentences, without I/O."""

from gpsconsole.receivers.families.zodiac.codec.packet import ZODIAC_BINARY
from gpsconsole.wire.binary import Fields
from gpsconsole.wire.codec import Codec, SentenceReader, late

_USED_STATES = frozenset("13579BDF")  # the lowest bit of a channel's state


def _channel_status(fields: list[str]) -> Fields | None:
    if len(fields) != 25:
        return None
    channels = zip(fields[1::2], fields[2::2], strict=True)
    return {"used_prns": [prn for prn, state in channels if state in _USED_STATES]}


CODEC = Codec(
    framings=(ZODIAC_BINARY,),
    wake_words=(b"ASTRAL", b"EARTHA"),
    sentences={
        "PRWIZCH": SentenceReader(_channel_status),
        "PRWIRID": SentenceReader(lambda fields: {"announced_start": True}, periodic=False),
    },
    describe=late("gpsconsole.receivers.families.zodiac.protocol", "describe"),
)
