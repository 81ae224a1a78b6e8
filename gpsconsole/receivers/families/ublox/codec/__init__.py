"""UBX messages and $PUBX sentences, without I/O."""

from gpsconsole.receivers.families.ublox.codec.frames import UBX
from gpsconsole.receivers.families.ublox.codec.sentences import SENTENCES, read_notice
from gpsconsole.wire.codec import Codec, late

CODEC = Codec(
    framings=(UBX,),
    typed_addresses=("PUBX",),
    sentences=SENTENCES,
    read_notice=read_notice,
    describe=late("gpsconsole.receivers.families.ublox.codec.describe_pubx", "describe"),
)
