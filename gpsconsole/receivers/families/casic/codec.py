"""CASIC binary: its frames, the fields of its messages, and the fixes in them.

A frame is BA CE, the payload's length, a class, an id, the payload, and the sum of the 32-bit words
from the length on. All numbers have their low byte first.
"""

import math
import struct
from typing import Any, NamedTuple

from gpsconsole.wire import binary, nmea
from gpsconsole.wire.binary import BinaryFrame, Description, Fields, Framing, PartialEpoch, Row
from gpsconsole.wire.codec import Codec, late

SYNC = b"\xba\xce"
PREFIX = "CASIC-"
"""Before the name of each message, since u-blox has messages of the same names."""
_OVERHEAD = 10
_LONGEST_PAYLOAD = 2048
_CLASSES = {0x01, 0x02, 0x03, 0x05, 0x06, 0x08, 0x0A, 0x0B, 0x11, 0x12, 0x13}
_FIXES = {4: "2d", 5: "2d", 6: "2d", 7: "3d", 8: "3d"}
"""By NAV-PV's flag. Below 4, the position is only a guess or the last one."""


class Message(NamedTuple):
    name: str
    title: str
    layout: str = ""
    """For `struct`. Empty if we do not read the message."""
    fields: str = ""
    """Their names with commas between, each perhaps with its unit after a colon."""

    def values(self, payload: bytes) -> tuple[Any, ...] | None:
        """None unless the payload has the length of the layout, which a poll has not."""
        fits = self.layout and len(payload) == struct.calcsize(f"<{self.layout}")
        return struct.unpack(f"<{self.layout}", payload) if fits else None


# fmt: off
MESSAGES = {
    0x0100: Message("NAV-STATUS", "Navigation state"),
    0x0101: Message("NAV-DOP", "Dilution of precision", "I6f",
                    "Uptime:ms,PDOP,HDOP,VDOP,North DOP,East DOP,TDOP"),
    0x0102: Message("NAV-SOL", "Fix in ECEF"),
    0x0103: Message("NAV-PV", "Position and velocity", "I7Bxf2d12f",
                    "Uptime:ms,Position flag,Velocity flag,Constellations,Satellites used,GPS used,"
                    "BeiDou used,GLONASS used,PDOP,Longitude:°,Latitude:°,Height:m,Geoid:m,"
                    "Horizontal variance:m²,Vertical variance:m²,North:m/s,East:m/s,Up:m/s,"
                    "3D speed:m/s,Speed:m/s,Course:°,Speed variance,Course variance"),
    0x0110: Message("NAV-TIMEUTC", "Date and time", "I2f2H8B",
                    "Uptime:ms,Variance,Fraction:ms,Millisecond,Year,Month,Day,Hour,Minute,Second,"
                    "Valid,Time source,Date valid"),
    0x0111: Message("NAV-CLOCK", "Clock"),
    0x0120: Message("NAV-GPSINFO", "GPS satellites"),
    0x0121: Message("NAV-BDSINFO", "BeiDou satellites"),
    0x0122: Message("NAV-GLNINFO", "GLONASS satellites"),
    0x0200: Message("TIM-TP", "Time of the pulse"),
    0x0500: Message("ACK-NAK", "Refusal", "BB2x", "Class,Id"),
    0x0501: Message("ACK-ACK", "Acknowledgement", "BB2x", "Class,Id"),
    0x0600: Message("CFG-PRT", "Port", "BBHI", "Port,Protocols,Mode,Speed:baud"),
    0x0601: Message("CFG-MSG", "Rate of a message", "BBH", "Class,Id,Every nth fix"),
    0x0602: Message("CFG-RST", "Restart", "HBB", "Erase,Reset mode,Start mode"),
    0x0603: Message("CFG-TP", "Time pulse", "IIBbBBf",
                    "Period:µs,Length:µs,Mode,Polarity,Satellite time,Time source,Delay:s"),
    0x0604: Message("CFG-RATE", "Fix interval", "H2x", "Interval:ms"),
    0x0605: Message("CFG-CFG", "Clear, save or load", "HBx", "Sections,Action"),
    0x0606: Message("CFG-TMODE", "Time mode"),
    0x0607: Message("CFG-NAVX", "Navigation settings", "I5BxBbBBH7f",
                    "Mask,Platform,Fix mode,Fewest satellites,Most satellites,Signal mask:dB-Hz,"
                    "First fix 3D,Elevation mask:°,Dead reckoning,Constellations,Rollover week,"
                    "Altitude for 2D:m,Its variance:m²,PDOP limit,TDOP limit,Position limit,"
                    "Time limit,Freeze speed:m/s"),
    0x060A: Message("CFG-NAVLIMIT", "Navigation limits", "3BbI",
                    "Fewest satellites,Most satellites,Signal mask:dB-Hz,Elevation mask:°,Rest"),
    0x0A04: Message("MON-VER", "Version", "32s32s", "Software,Hardware"),
    0x0B01: Message("AID-INI", "Position and time to start from", "4d4f4xHBB",
                    "Latitude:°,Longitude:°,Height:m,Time of week:s,Clock drift,Position accuracy,"
                    "Time accuracy,Drift accuracy,Week,Time source,Flags"),
}
# fmt: on
NUMBERS = {message.name: number for number, message in MESSAGES.items()}
"""The class and the id as one number."""


class CasicBinary(Framing):
    name = "CASIC binary"
    sync = SYNC

    def length(self, data: bytes, at: int) -> int:
        if len(data) < at + 5:
            return binary.NEED_MORE
        size = data[at + 2] | data[at + 3] << 8
        is_sound = size % 4 == 0 and size <= _LONGEST_PAYLOAD and data[at + 4] in _CLASSES
        return size + _OVERHEAD if is_sound else binary.FALSE_START

    def frame(self, raw: bytes) -> BinaryFrame | None:
        if _checksum(raw[2:-4]) != raw[-4:]:
            return None
        number = raw[4] << 8 | raw[5]
        name = MESSAGES[number].name if number in MESSAGES else raw[4:6].hex("-").upper()
        return BinaryFrame(self, number, PREFIX + name, raw[6:-4], raw)

    def title(self, frame: BinaryFrame) -> str:
        if frame.id not in MESSAGES:
            return frame.name
        return f"{frame.name} {MESSAGES[frame.id].title}{'' if frame.payload else ' (poll)'}"

    def describe(self, frame: BinaryFrame) -> Description:
        message = MESSAGES.get(frame.id)
        if not message or not (values := message.values(frame.payload)):
            return super().describe(frame)
        columns = (each.partition(":") for each in message.fields.split(","))
        rows = (Row(c[0], _as_text(value), c[2]) for c, value in zip(columns, values, strict=True))
        return Description(self.title(frame), list(rows))

    def epoch_reader(self) -> binary.EpochReader:
        return _read_epoch


BINARY = CasicBinary()


def framed(number: int, payload: bytes = b"") -> bytes:
    body = struct.pack("<H", len(payload)) + number.to_bytes(2) + payload
    return SYNC + body + _checksum(body)


def _checksum(body: bytes) -> bytes:
    return struct.pack("<I", sum(struct.unpack(f"<{len(body) // 4}I", body)) & 0xFFFF_FFFF)


def _as_text(value: object) -> str:
    if isinstance(value, bytes):
        return value.partition(b"\0")[0].decode("latin-1")
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _read_epoch(frame: BinaryFrame) -> PartialEpoch | None:
    """The messages of one fix all begin with the same uptime."""
    read = _EPOCH_READERS.get(frame.id)
    values = MESSAGES[frame.id].values(frame.payload) if read else None
    if not (read and values and all(map(math.isfinite, values))):
        return None
    return PartialEpoch(read(*values[1:]), tag=values[0])


def _position(flag: int, *values: Any) -> Fields:
    _, _, used, _, _, _, pdop, lon, lat, height, geoid, across, up, _, _, climb, *motion = values
    if flag not in _FIXES or abs(lat) > 90 or abs(lon) > 180:
        return {"fix": "none"}
    return {
        "fix": _FIXES[flag],
        "quality": "estimated" if flag == 4 else None,
        "lat": lat,
        "lon": lon,
        "altitude_hae": round(height, 3),
        "altitude_msl": round(height - geoid, 3),
        "horizontal_error": round(math.sqrt(abs(across)), 3),
        "vertical_error": round(math.sqrt(abs(up)), 3),
        "speed": round(abs(motion[1]), 3),
        "course": round(motion[2], 2) % 360,
        "climb": round(climb, 3),
        "pdop": round(abs(pdop), 2),
        "satellites_used": used,
    }


def _dops(pdop: float, hdop: float, vdop: float, *others: float) -> Fields:
    dops = {"pdop": pdop, "hdop": hdop, "vdop": vdop}
    return {name: round(dop, 2) for name, dop in dops.items() if dop > 0}


def _time(variance: float, fraction: float, millis: int, year: int, *values: int) -> Fields:
    month, day, hour, minute, second, valid, _, _ = values
    date = nmea.calendar_date(day, month, year) if valid & 2 else None
    time_ms = nmea.clock_ms(hour, minute, second, millis) if valid & 1 and millis < 1000 else None
    return {"date": date, "time_ms": time_ms, "utc_valid": valid & 7 == 7}


_EPOCH_READERS: dict[int, Any] = {0x0101: _dops, 0x0103: _position, 0x0110: _time}

CODEC = Codec(
    framings=(BINARY,),
    read_notice=lambda text: {"announced_start": True} if text == "MA=CASIC" else None,
    describe=late("gpsconsole.receivers.families.casic.protocol", "describe"),
)
