"""RTCM 3 corrections: D3, six zero bits, a ten-bit length, the message, and a CRC-24Q."""

from functools import cache

from gpsconsole.wire.binary import FALSE_START, NEED_MORE, BinaryFrame, Description, Framing, Row

_POLYNOMIAL = 0x1864CFB
_HEADER_BYTES = _CRC_BYTES = 3
_TITLES = {
    **dict.fromkeys(range(1001, 1005), "GPS observations"),
    **dict.fromkeys((1005, 1006), "Station position"),
    **dict.fromkeys((1007, 1008), "Antenna description"),
    **dict.fromkeys(range(1009, 1013), "GLONASS observations"),
    1033: "Receiver and antenna description",
    1230: "GLONASS code-phase biases",
}
_EPHEMERIDES = {1019: "GPS", 1020: "GLONASS", 1041: "NavIC", 1042: "BeiDou", 1044: "QZSS"}
_EPHEMERIDES |= {1045: "Galileo", 1046: "Galileo"}
_MSM_SYSTEMS = dict(
    enumerate(("GPS", "GLONASS", "Galileo", "SBAS", "QZSS", "BeiDou", "NavIC"), 107)
)


@cache
def _crc_table() -> list[int]:
    table = []
    for byte in range(256):
        crc = byte << 16
        for _ in range(8):
            crc = crc << 1 ^ (_POLYNOMIAL if crc & 0x800000 else 0)
        table.append(crc)
    return table


def crc24q(data: bytes) -> int:
    crc, table = 0, _crc_table()
    for byte in data:
        crc = (crc & 0xFFFF) << 8 ^ table[crc >> 16 ^ byte]
    return crc


def encode(payload: bytes) -> bytes:
    """A whole frame. The payload begins with its twelve-bit message number."""
    body = b"\xd3" + len(payload).to_bytes(2, "big") + payload
    return body + crc24q(body).to_bytes(_CRC_BYTES, "big")


def _number(payload: bytes) -> int:
    return int.from_bytes(payload[:2], "big") >> 4


def _msm_system(number: int) -> str | None:
    return _MSM_SYSTEMS.get(number // 10) if 1 <= number % 10 <= 7 else None


class Rtcm3(Framing):
    name = "RTCM 3"
    sync = b"\xd3"

    def length(self, data: bytes, at: int) -> int:
        head = data[at : at + 5]
        if len(head) > 1 and head[1] > 3:
            return FALSE_START
        if len(head) < 5:
            return NEED_MORE
        size, number = head[1] << 8 | head[2], _number(head[3:])
        # An empty frame keeps a link alive. Other numbers than these have never been assigned.
        if size == 0 or (size > 1 and (0 < number <= 100 or 1000 < number < 1400 or number > 4000)):
            return _HEADER_BYTES + size + _CRC_BYTES
        return FALSE_START

    def frame(self, raw: bytes) -> BinaryFrame | None:
        if crc24q(raw):
            return None
        payload = raw[_HEADER_BYTES:-_CRC_BYTES]
        number = _number(payload)
        return BinaryFrame(self, number, f"RTCM-{number}", payload, raw)

    def title(self, frame: BinaryFrame) -> str:
        if system := _msm_system(frame.id):
            return f"{frame.name} {system} observations (MSM{frame.id % 10})"
        if frame.id in _EPHEMERIDES:
            return f"{frame.name} {_EPHEMERIDES[frame.id]} ephemeris"
        return f"{frame.name} {_TITLES.get(frame.id, 'Corrections' if frame.id else 'Filler')}"

    def describe(self, frame: BinaryFrame) -> Description:
        title, rows = super().describe(frame)
        bits, size = int.from_bytes(frame.payload, "big"), 8 * len(frame.payload)

        def field(first: int, width: int) -> int:
            return bits >> size - first - width & (1 << width) - 1

        if size >= 24 and (frame.id in _TITLES or _msm_system(frame.id)):
            rows.append(Row("Station", str(field(12, 12))))
        if size >= 152 and frame.id in (1005, 1006):
            for axis, first in (("X", 34), ("Y", 74), ("Z", 114)):
                count = field(first, 38) - (field(first, 1) << 38)
                rows.append(Row(f"ECEF {axis}", f"{count / 10_000:.4f}", "m"))
        if size >= 137 and _msm_system(frame.id):
            rows.append(Row("Satellites", str(field(73, 64).bit_count())))
        return Description(title, rows)


RTCM3 = Rtcm3()


def is_rtcm(frame: object) -> bool:
    """Corrections are no noise, but neither do they show that a receiver is on the line."""
    return isinstance(frame, BinaryFrame) and frame.framing is RTCM3
