"""The UBX frame: B5 62, class, id, a two-byte length, the payload, and two running sums."""

from zlib import adler32

from gpsconsole.receivers.families.ublox.codec.names import CLASSES, IDS, NAMES, name_of
from gpsconsole.wire.binary import (
    FALSE_START,
    NEED_MORE,
    BinaryFrame,
    Description,
    EpochReader,
    Framing,
)
from gpsconsole.wire.codec import late

SYNC = b"\xb5\x62"
OVERHEAD = 8
"""The bytes of a frame that are not its payload."""
_LONGEST_PAYLOAD = 8192  # RXM-RAWX with 255 measurements has 8176
_BLOCK = 256
_number = int.from_bytes
_new = tuple.__new__  # skips NamedTuple's Python-level constructor on the hot path
_title = late("gpsconsole.receivers.families.ublox.codec.describe", "title")
_rows = late("gpsconsole.receivers.families.ublox.codec.describe", "rows")


def checksum(body: bytes) -> bytes:
    """Over the class, the id, the length and the payload."""
    return _sums(body).to_bytes(2, "little")


def _sums(body: bytes) -> int:
    """The sum of the bytes in the low byte, and the sum of those running sums in the high byte.

    A loop over the bytes would be half the cost of reading a log. Adler-32 has the same two sums,
    modulo 65521. In a block of 256 bytes only the second can pass that. The block as one number,
    modulo 255², gives the second sum modulo 255, and the two remainders together fix it.
    """
    size = len(body)
    if size > _BLOCK:
        first = second = 0
        for at in range(0, size, _BLOCK):
            block = body[at : at + _BLOCK]
            sums = _sums(block)
            second += (sums >> 8) + first * len(block)
            first += sums & 0xFF
        return first & 0xFF | (second & 0xFF) << 8
    sums = adler32(body, 0)
    first, second = sums & 0xFFFF, sums >> 16
    if first * size >= 65521:
        remainder = (_number(body) % 65025 - first) // 255 + first
        second += 65521 * ((remainder - second) * 91 % 255)  # 91 × 65521 is 1 modulo 255
    return first & 0xFF | (second & 0xFF) << 8


def encode(message: int | str, payload: bytes = b"") -> bytes:
    """A whole frame. `message` is a name, or the class and id as one number, such as 0x0A04."""
    number = IDS[message] if isinstance(message, str) else message
    body = number.to_bytes(2, "big") + len(payload).to_bytes(2, "little") + payload
    return SYNC + body + checksum(body)


class Ubx(Framing):
    name = "u-blox UBX"
    sync = SYNC

    def length(self, data: bytes, at: int) -> int:
        try:
            if data[at + 2] not in CLASSES:
                return FALSE_START
            size = data[at + 4] + 256 * data[at + 5]
        except IndexError:
            return NEED_MORE
        return size + OVERHEAD if size <= _LONGEST_PAYLOAD else FALSE_START

    def frame(self, raw: bytes) -> BinaryFrame | None:
        if _sums(raw[2:-2]) != raw[-2] + 256 * raw[-1]:
            return None
        number = 256 * raw[2] + raw[3]
        name = NAMES.get(number) or name_of(number)
        return _new(BinaryFrame, (self, number, name, raw[6:-2], raw))

    def title(self, frame: BinaryFrame) -> str:
        return str(_title(frame))

    def describe(self, frame: BinaryFrame) -> Description:
        return Description(self.title(frame), _rows(frame))

    def epoch_reader(self) -> EpochReader:
        from gpsconsole.receivers.families.ublox.codec.epochs import UbxEpochs

        return UbxEpochs().read


UBX = Ubx()


def as_ubx(frame: object) -> BinaryFrame | None:
    """The frame if it is a UBX message, else None."""
    return frame if isinstance(frame, BinaryFrame) and frame.framing is UBX else None
