"""A stand-in for the FV-18's almanac dump, whose contents no document describes.

It has the outline and the size that the manual gives (4.6.17), and means nothing to a real unit.
"""

import re
import struct
import zlib
from collections.abc import Iterable
from dataclasses import astuple

from gpsconsole.almanac.orbit import Orbit

_SLOT = struct.Struct(">BBH10d8x")
_FIELDS = 13
_SIZE = 32 * _SLOT.size
_LINE = 78
# The manual's examples download GP77 and upload GP79.
_DUMP = re.compile(rb"#GP,TYP=GP7[79]([0-9A-F]{%d})([0-9A-F]{8})#GP,END" % (2 * _SIZE))


def write_dump(orbits: Iterable[Orbit], tag: str) -> bytes:
    slots = b"".join(_SLOT.pack(*astuple(o)[:_FIELDS]) for o in orbits).ljust(_SIZE, b"\0")
    digits = f"{slots.hex().upper()}{zlib.crc32(slots):08X}"
    lines = [digits[at : at + _LINE] for at in range(0, len(digits), _LINE)]
    return "\r\n".join([f"#GP,TYP={tag}", *lines, "#GP,END", ""]).encode("ascii")


def read_dump(data: bytes) -> tuple[Orbit, ...]:
    """No orbits unless `data` is whole and unchanged, but for its line breaks."""
    if not (match := _DUMP.fullmatch(data.translate(None, b"\r\n"))):
        return ()
    slots = bytes.fromhex(match[1].decode("ascii"))
    if zlib.crc32(slots) != int(match[2], 16):
        return ()
    return tuple(Orbit(*slot) for slot in _SLOT.iter_unpack(slots) if slot[0])
