"""UBX messages and $PUBX sentences, without I/O."""

from gpsconsole.receivers.ublox.codec.frames import UBX
from gpsconsole.wire.codec import Codec

CODEC = Codec(framings=(UBX,), typed_addresses=("PUBX",))
