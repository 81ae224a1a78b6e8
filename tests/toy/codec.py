"""The toy's framing, its fields and its fixes."""

import struct
from datetime import UTC, datetime

from gpsconsole.wire.binary import (
    FALSE_START,
    NEED_MORE,
    BinaryFrame,
    Description,
    Framing,
    PartialEpoch,
    Row,
)
from gpsconsole.wire.codec import Codec

# The name, the layout and the fields of each type.
MESSAGES = {
    1: ("TOY-FIX", "<dBdd", ("Time", "Satellites", "Latitude", "Longitude")),
    2: ("TOY-ASK", "<B", ("Type",)),
    3: ("TOY-CONFIG", "<BHBH", ("Mask", "Interval", "Every nth", "Cable")),
    4: ("TOY-SET", "<BHBH", ("Mask", "Interval", "Every nth", "Cable")),
    5: ("TOY-VERSION", "<BI", ("Firmware", "Serial")),
    6: ("TOY-RESTART", "<", ()),
    7: ("TOY-STARTED", "<", ()),
}
FIX, ASK, CONFIG, SET, VERSION, RESTART, STARTED = MESSAGES


class ToyFraming(Framing):
    name, sync = "Toy binary", b"\xa5\x5a"

    def length(self, data, at):
        if len(data) < at + 4:
            return NEED_MORE
        kind, size = data[at + 2 : at + 4]
        fits = kind in MESSAGES and size == struct.calcsize(MESSAGES[kind][1])
        return size + 5 if fits else FALSE_START

    def frame(self, raw):
        if sum(raw[2:-1]) % 256 != raw[-1]:
            return None
        return BinaryFrame(self, raw[2], MESSAGES[raw[2]][0], raw[4:-1], raw)

    def describe(self, frame):
        fields = zip(MESSAGES[frame.id][2], payload_of(frame, frame.id), strict=True)
        return Description(frame.name, [Row(name, str(value)) for name, value in fields])

    def epoch_reader(self):
        return _read_fix


TOY = ToyFraming()
CODEC = Codec(framings=(TOY,))


def encode(kind, *values):
    payload = struct.pack(MESSAGES[kind][1], *values)
    body = bytes([kind, len(payload)]) + payload
    return TOY.sync + body + bytes([sum(body) % 256])


def payload_of(frame, kind):
    """None unless the frame is a toy's, and of this type."""
    if isinstance(frame, BinaryFrame) and (frame.framing, frame.id) == (TOY, kind):
        return struct.unpack(MESSAGES[kind][1], frame.payload)
    return None


def _read_fix(frame):
    if (values := payload_of(frame, FIX)) is None:
        return None
    seconds, used, lat, lon = values
    fields = {
        "date": datetime.fromtimestamp(seconds, UTC).date(),
        "time_ms": round(seconds % 86_400 * 1000),
        "fix": "3d" if used else "none",
    }
    if used:
        fields |= {"lat": lat, "lon": lon, "satellites_used": used}
    return PartialEpoch(fields, seconds, last=True)
