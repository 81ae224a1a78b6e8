"""The UBX frame: B5 62, class, id, a two-byte length, the payload, and two running sums."""

from itertools import accumulate

from gpsconsole.receivers.ublox.codec.names import CLASSES, IDS, name_of
from gpsconsole.wire.binary import FALSE_START, NEED_MORE, BinaryFrame, Framing

SYNC = b"\xb5\x62"
OVERHEAD = 8
"""The bytes of a frame that are not its payload."""
_LONGEST_PAYLOAD = 8192  # RXM-RAWX with 255 measurements has 8176


def checksum(body: bytes) -> bytes:
    """Over the class, the id, the length and the payload."""
    return bytes((sum(body) & 0xFF, sum(accumulate(body)) & 0xFF))


def encode(message: int | str, payload: bytes = b"") -> bytes:
    """A whole frame. `message` is a name, or the class and id as one number, such as 0x0A04."""
    number = IDS[message] if isinstance(message, str) else message
    body = number.to_bytes(2, "big") + len(payload).to_bytes(2, "little") + payload
    return SYNC + body + checksum(body)


class Ubx(Framing):
    name = "u-blox UBX"
    sync = SYNC

    def length(self, data: bytes, at: int) -> int:
        head = data[at + 2 : at + 6]
        if head and head[0] not in CLASSES:
            return FALSE_START
        if len(head) < 4:
            return NEED_MORE
        size = head[2] | head[3] << 8
        return size + OVERHEAD if size <= _LONGEST_PAYLOAD else FALSE_START

    def frame(self, raw: bytes) -> BinaryFrame | None:
        if checksum(raw[2:-2]) != raw[-2:]:
            return None
        number = raw[2] << 8 | raw[3]
        return BinaryFrame(self, number, name_of(number), raw[6:-2], raw)


UBX = Ubx()


def as_ubx(frame: object) -> BinaryFrame | None:
    """The frame if it is a UBX message, else None."""
    return frame if isinstance(frame, BinaryFrame) and frame.framing is UBX else None
