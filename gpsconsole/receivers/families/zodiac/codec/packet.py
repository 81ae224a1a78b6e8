"""Zodiac binary frames: a five-word header, then data words with a checksum of their own."""

import struct
from enum import IntFlag
from typing import cast
from zlib import adler32

from gpsconsole.wire import binary
from gpsconsole.wire.binary import BinaryFrame, Description, EpochReader, Framing
from gpsconsole.wire.codec import late
from gpsconsole.wire.lookup import Lookup

SYNC = b"\xff\x81"
HEADER_BYTES = 10
ALL_MESSAGES = 0xFFFF
MAX_DATA_WORDS = 300  # the longest message, 1102, has 247
_HEADER = struct.Struct("<5H").unpack_from
_NAME = Lookup[int, str](str)
_new = tuple.__new__  # skips NamedTuple's Python-level constructor
_PACKAGE = "gpsconsole.receivers.families.zodiac.codec"


class Flag(IntFlag):
    """Header word 4. Its low six bits are a free identifier."""

    DISCONNECT = 0x8000
    CONNECT = 0x4000
    LOG = 0x2000
    QUERY = 0x0800
    REQUEST = 0x0400
    ACK = 0x0200
    NAK = 0x0100


class Packet(BinaryFrame):
    __slots__ = ()

    @property
    def flags(self) -> int:
        return self.raw[6] | self.raw[7] << 8


class ZodiacBinary(Framing):
    name = "Zodiac binary"
    sync = SYNC
    header_is_checked = True
    cycles_are_regular = False

    def length(self, data: bytes, at: int) -> int:
        if len(data) < at + HEADER_BYTES:
            return binary.NEED_MORE
        sync, number, words, flags, check = _HEADER(data, at)
        if words > MAX_DATA_WORDS or (sync + number + words + flags + check) & 0xFFFF:
            return binary.FALSE_START
        return HEADER_BYTES + (2 * words + 2 if words else 0)

    def frame(self, raw: bytes) -> Packet | None:
        if word_sum(raw):  # the header's own sum is zero
            return None
        number = raw[2] + 256 * raw[3]
        return _new(Packet, (self, number, _NAME[number], raw[HEADER_BYTES:-2], raw))

    def title(self, frame: BinaryFrame) -> str:
        return cast(str, late(f"{_PACKAGE}.messages", "title")(frame))

    def describe(self, frame: BinaryFrame) -> Description:
        return cast(Description, late(f"{_PACKAGE}.messages", "describe")(frame))

    def epoch_reader(self) -> EpochReader:
        return cast(EpochReader, late(f"{_PACKAGE}.epochs", "ZodiacCycles")().read)


ZODIAC_BINARY = ZodiacBinary()


def word_sum(data: bytes) -> int:
    if len(data) <= 256:
        # The low half of Adler-32 is the sum of so few bytes. A word's high byte counts 256 times.
        return (adler32(data, 0) + 255 * adler32(data[1::2], 0)) & 0xFFFF
    total: int = sum(struct.unpack(f"<{len(data) // 2}H", data))
    return total & 0xFFFF


def encode(message_id: int, data: bytes = b"", flags: int = 0) -> bytes:
    header = SYNC + struct.pack("<3H", message_id, len(data) // 2, flags)
    return b"".join(
        part + struct.pack("<H", -word_sum(part) & 0xFFFF) for part in (header, data) if part
    )
