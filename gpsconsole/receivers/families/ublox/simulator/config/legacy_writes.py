"""What a legacy write makes of the block that the unit holds. Most simply replace it."""

import struct
from collections.abc import Mapping, Sequence

from gpsconsole.model.geodesy import to_ecef
from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config import blocks as b
from gpsconsole.receivers.families.ublox.simulator.config.rules import require
from gpsconsole.receivers.families.ublox.simulator.products import Product

# For each bit of a message's mask, the offsets that it lets through.
_NAV5_MASK: dict[int, Sequence[int]] = {
    0x001: (2,),
    0x002: (12,),
    0x004: range(3, 12),
    0x008: (13,),
    0x010: (14, 15, 18, 19),
    0x020: (16, 17, 20, 21),
    0x040: (22, 28, 29),
    0x080: (23,),
    0x100: (24, 25),
    0x400: (30,),
}
_NAVX5_MASK = {
    0x0004: (10, 11),
    0x0008: (12,),
    0x0040: (14,),
    0x0200: (18, 19),
    0x0400: (17,),
    0x2000: (26,),
    0x4000: (27, 30, 31),
}
_FIRST_M8_OFFSET = 28  # in CFG-NAV5


def is_poll(message_id: int, payload: bytes) -> bool:
    return len(payload) <= b.INDEX_BYTES.get(message_id, 0)


def polled_name(message_id: int, payload: bytes, port: int) -> b.Name:
    """An empty poll means the port that asks, or the first pulse."""
    implied = {b.PRT: bytes((port,)), b.TP5: b"\0"}.get(message_id, b"")
    return b.name_of(message_id, payload or implied)


def written(product: Product, port: int, message_id: int, old: bytes, payload: bytes) -> bytes:
    """The new block. Raises RefusedError if the payload does not fit this unit."""
    if message_id == b.MSG and len(payload) == 3:
        return old[: 2 + port] + payload[2:] + old[3 + port :]
    if message_id == b.GNSS:
        return _constellations(product, old, payload)
    if message_id == b.DAT:
        return _datum(product, old, payload)
    if message_id == b.NMEA and len(payload) in (4, 12):  # the forms of earlier generations
        payload += old[len(payload) :]
    require(len(payload) == len(old))
    if message_id == b.NAV5:
        known = len(old) if product.generation >= 8 else _FIRST_M8_OFFSET
        offsets = _masked(_NAV5_MASK, payload[:2])
        return bytes(
            payload[at] if at in offsets and at < known else old[at] for at in range(len(old))
        )
    if message_id == b.NAVX5:
        require(payload[:2] == old[:2])  # the version
        offsets = _masked(_NAVX5_MASK, payload[2:4])
        return bytes(payload[at] if at in offsets else old[at] for at in range(len(old)))
    if message_id == b.PRT and payload[0] == k.USB:
        return payload[:4] + old[4:12] + payload[12:]  # it has no speed and no framing
    if message_id == b.TMODE2 and payload[2] & 1:
        return _as_ecef(payload)
    return payload


def _masked(table: Mapping[int, Sequence[int]], mask: bytes) -> set[int]:
    bits = int.from_bytes(mask, "little")
    return {at for bit, offsets in table.items() if bits & bit for at in offsets}


def _constellations(product: Product, old: bytes, payload: bytes) -> bytes:
    """Systems that are left out stay as they are, and so does the last byte of each."""
    require(len(payload) >= 4 and len(payload) == 4 + 8 * payload[3])
    held = {old[at]: old[at : at + 8] for at in range(4, len(old) - 7, 8)}
    for at in range(4, len(payload), 8):
        gnss_id, least, most, _, flags, _, signals, _ = payload[at : at + 8]
        if flags & 1:
            require(gnss_id in held and least <= most and (signals or product.generation < 8))
            require(most >= 4 or gnss_id not in (0, 2, 3, 6))  # GPS, Galileo, BeiDou, GLONASS
        if gnss_id in held:
            held[gnss_id] = payload[at : at + 7] + held[gnss_id][7:]
    channels = min(payload[2], old[1])
    require(sum(each[1] for each in held.values() if each[4] & 1) <= channels)
    return old[:2] + bytes((channels, len(held))) + b"".join(held.values())


def _datum(product: Product, old: bytes, payload: bytes) -> bytes:
    if len(payload) == 44:
        return struct.pack("<H6s", 0xFFFF, b"USER") + payload
    require(len(payload) == 2 and (product.generation == 6 or not any(payload)))
    return payload + old[2:]


def _as_ecef(payload: bytes) -> bytes:
    """An M8T keeps a latitude and longitude as earth-fixed coordinates."""
    lat, lon, height = struct.unpack_from("<3i", payload, 4)
    require(abs(lat) <= 900_000_000 and abs(height) < 10**9)
    centimetres = (round(axis * 100) for axis in to_ecef(lat / 1e7, lon / 1e7, height / 100))
    head = payload[:2] + bytes((payload[2] & ~1, payload[3]))
    return head + struct.pack("<3i", *centimetres) + payload[16:]
