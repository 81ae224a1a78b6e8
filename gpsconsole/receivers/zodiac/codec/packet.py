"""Zodiac binary frames: a five-word header, then data words with a checksum of their own."""

import struct
from enum import IntFlag
from typing import NamedTuple

SYNC = b"\xff\x81"
HEADER_BYTES = 10
ALL_MESSAGES = 0xFFFF


class Flag(IntFlag):
    """Header word 4. Its low six bits are a free identifier."""

    DISCONNECT = 0x8000
    CONNECT = 0x4000
    LOG = 0x2000
    QUERY = 0x0800
    REQUEST = 0x0400
    ACK = 0x0200
    NAK = 0x0100


class Packet(NamedTuple):
    id: int
    flags: int
    data: bytes
    """The data words without their checksum; empty in a header-only frame."""
    raw: bytes


def word_sum(data: bytes) -> int:
    total: int = sum(struct.unpack(f"<{len(data) // 2}H", data))
    return total & 0xFFFF


def encode(message_id: int, data: bytes = b"", flags: int = 0) -> bytes:
    header = SYNC + struct.pack("<3H", message_id, len(data) // 2, flags)
    return b"".join(
        part + struct.pack("<H", -word_sum(part) & 0xFFFF) for part in (header, data) if part
    )
