"""Garmin binary, framed only so that a unit in it is found and a log of it is named.

A packet is DLE, id, size, data, checksum, DLE, ETX. A DLE among size, data and checksum is doubled.
"""

from gpsconsole.wire.binary import FALSE_START, NEED_MORE, BinaryFrame, Framing

_DLE = 0x10
_END = b"\x10\x03"
_PACKETS = {
    0x06: ("ACK", "Acknowledgement"),
    0x0A: ("COMMAND", "Command"),
    0x15: ("NAK", "Refusal"),
    0x33: ("PVT", "Position, velocity and time"),
    0x34: ("MEASUREMENTS", "Ranges and phases"),
    0x72: ("SATELLITES", "Satellites in view"),
    0xFF: ("PRODUCT", "Product and version"),
}

BACK_TO_NMEA = bytes.fromhex("10 0A 02 26 00 CE 10 03")
"""Gives NMEA until the next reset."""


class GarminBinary(Framing):
    name = "Garmin binary"
    sync = bytes([_DLE])
    cure_for_log = (
        "Switch the receiver to NMEA with `gpsconsole set SOURCE protocol=nmea`, and record again."
    )

    def length(self, data: bytes, at: int) -> int:
        if len(data) < at + 2:
            return NEED_MORE
        if data[at + 1] not in _PACKETS:
            return FALSE_START
        if len(data) < at + 3:
            return NEED_MORE
        end = at + 2
        for _ in range(data[end] + 2):  # the size itself, the data and the checksum
            if len(data) < end + 2:
                return NEED_MORE
            if data[end] == _DLE and data[end + 1] != _DLE:
                return FALSE_START
            end += 2 if data[end] == _DLE else 1
        if len(data) < end + 2:
            return NEED_MORE
        return end + 2 - at if data[end : end + 2] == _END else FALSE_START

    def frame(self, raw: bytes) -> BinaryFrame | None:
        body = raw[1:-2].replace(b"\x10\x10", b"\x10")
        if len(body) < 3 or body[0] not in _PACKETS or sum(body) % 256:
            return None
        return BinaryFrame(self, body[0], f"GARMIN-{_PACKETS[body[0]][0]}", body[2:-1], raw)

    def title(self, frame: BinaryFrame) -> str:
        return f"{frame.name} {_PACKETS[frame.id][1]}"


BINARY = GarminBinary()


def is_binary_output(frame: object) -> bool:
    """A command does not count: it is our own, come back over a crossed wire."""
    return isinstance(frame, BinaryFrame) and frame.framing is BINARY and frame.id != 0x0A
