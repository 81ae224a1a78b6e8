"""u-blox almanacs as bytes. Each dump is whole UBX messages, one after another. No I/O."""

import struct
from collections.abc import Iterable

from gpsconsole.almanac.broadcast import (
    Integers,
    from_integers,
    from_words,
    make_almanac,
    to_integers,
    to_words,
)
from gpsconsole.almanac.contents import GPS_PRNS, Almanac, DumpFormat, EraRule
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.families.ublox.codec.frames import SYNC, UBX, encode
from gpsconsole.receivers.families.ublox.codec.names import IDS
from gpsconsole.wire.binary import BinaryFrame

_AID = struct.Struct("<II8I")
_MGA = struct.Struct("<BxBBHBBhhIiiihh4x")
_MGA_ALMANAC = 2


def messages_in(data: bytes, name: str) -> list[BinaryFrame]:
    """Each whole message of this name, whatever lies between them."""
    start, found = SYNC + IDS[name].to_bytes(2, "big"), []
    at = data.find(start)
    while at >= 0:
        length = UBX.length(data, at)
        if 0 < length <= len(data) - at and (frame := UBX.frame(data[at : at + length])):
            found.append(frame)
        at = data.find(start, at + 1)
    return found


def checked_messages(data: bytes, name: str) -> list[BinaryFrame]:
    """Raises InputError unless the dump is such messages and nothing else."""
    messages = messages_in(data, name)
    if b"".join(each.raw for each in messages) != data:
        raise InputError(f"The dump is not whole {name} messages. Download the almanac again.")
    return messages


def prn_of(message: BinaryFrame) -> int | None:
    """None unless the message holds a GPS satellite's almanac."""
    payload, prn = message.payload, None
    if message.name == "AID-ALM" and len(payload) == _AID.size and any(payload[8:]):
        prn = int.from_bytes(payload[:4], "little")
    elif message.name == "MGA-GPS" and len(payload) == _MGA.size and payload[0] == _MGA_ALMANAC:
        prn = payload[2]
    return prn if prn in GPS_PRNS else None


def latest_of_each(messages: Iterable[BinaryFrame]) -> bytes:
    by_prn = {prn: each.raw for each in messages if (prn := prn_of(each))}
    return b"".join(by_prn[prn] for prn in sorted(by_prn))


class _Pages(DumpFormat):
    model = "ublox"
    message: str

    def find(self, log: bytes) -> bytes | None:
        return latest_of_each(messages_in(log, self.message)) or None

    def payloads(self, data: bytes) -> list[bytes]:
        return [each.payload for each in checked_messages(data, self.message) if prn_of(each)]


class _AidAlmanac(_Pages):
    name, title, message = "ublox-aid", "u-blox AID-ALM", "AID-ALM"

    def decode(self, data: bytes, rule: EraRule) -> Almanac:
        orbits = []
        for prn, week, first, *words in map(_AID.unpack, self.payloads(data)):
            # The message's own PRN counts: the page's number is not always kept in its first word.
            orbits.append(from_words([first & 0xC0FFFF | prn << 16, *words], week & 0xFFFF))
        return make_almanac(orbits, self.name, rule)

    def encode(self, almanac: Almanac, template: bytes | None = None) -> bytes:
        return b"".join(
            encode(self.message, _AID.pack(orbit.prn, orbit.week, *to_words(orbit)))
            for orbit in almanac.orbits
        )


class _MgaAlmanac(_Pages):
    name, title, message = "ublox-mga", "u-blox MGA-GPS-ALM", "MGA-GPS"

    def decode(self, data: bytes, rule: EraRule) -> Almanac:
        orbits = [
            from_integers(Integers(prn, health, week, toa, eccentricity, *rest))
            for _, prn, health, eccentricity, week, toa, *rest in map(
                _MGA.unpack, self.payloads(data)
            )
        ]
        return make_almanac(orbits, self.name, rule, week_modulus=256)

    def encode(self, almanac: Almanac, template: bytes | None = None) -> bytes:
        messages = []
        for prn, health, week, toa, eccentricity, *rest in map(to_integers, almanac.orbits):
            payload = _MGA.pack(_MGA_ALMANAC, prn, health, eccentricity, week % 256, toa, *rest)
            messages.append(encode(self.message, payload))
        return b"".join(messages)


class _Database(DumpFormat):
    name, model, title = "ublox-database", "ublox", "u-blox MGA-DBD"
    opaque = True

    def find(self, log: bytes) -> bytes | None:
        return b"".join(each.raw for each in messages_in(log, "MGA-DBD") if each.payload) or None


AID, MGA, DATABASE = _AidAlmanac(), _MgaAlmanac(), _Database()
FORMATS = (AID, MGA, DATABASE)
