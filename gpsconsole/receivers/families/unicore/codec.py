"""Unicore's replies and logs: five kinds of line, binary frames, and the fixes in them."""

import math
import struct
import zlib
from functools import partial

from gpsconsole.model.gpstime import WEEK_S, utc_from_gps
from gpsconsole.wire import binary, nmea
from gpsconsole.wire.binary import BinaryFrame, EpochReader, Framing, PartialEpoch
from gpsconsole.wire.codec import Codec
from gpsconsole.wire.lines import LineFraming

_HEADER = struct.Struct("<4xHHxBHI8x")  # id, length, state of the clock, week, ms
_TIME_IS_KNOWN, _BESTNAV, _LONGEST_PAYLOAD = 160, 2118, 8100
_NAMES = {12: "OBSVM", 37: "VERSION", 102: "RECTIME", _BESTNAV: "BESTNAV"}
_FIX = struct.Struct("<2I3df4x3f13xB22x3d8x")
_QUALITIES = {1: "manual", 16: "gps", 17: "dgps", 18: "dgps"}
_QUALITIES |= dict.fromkeys((32, 33, 34), "rtk-float") | dict.fromkeys((48, 49, 50), "rtk-fixed")


def crc(data: bytes) -> int:
    """The usual CRC-32, but it starts at 0 and is not inverted at the end."""
    return zlib.crc32(data, 0xFFFF_FFFF) ^ 0xFFFF_FFFF


def _xor(text: bytes) -> bytes:
    """Unlike NMEA's, it includes the $ or the #."""
    return b"%02X" % nmea.checksum(text)


def _log_checksum(text: bytes) -> bytes:
    return _xor(text) if text.startswith(b"#MODE,") else b"%08x" % crc(text[1:])


class _Logs(LineFraming):
    def epoch_reader(self) -> EpochReader:
        return _read_heading


def _read_heading(frame: BinaryFrame) -> PartialEpoch | None:
    fields = frame.payload.decode().partition(";")[2].split(",")
    if frame.name != "UNIHEADINGA" or fields[0] != "SOL_COMPUTED" or len(fields) < 4:
        return None
    metres, degrees = map(nmea.number, fields[2:4])
    return None if degrees is None else PartialEpoch({"heading": degrees % 360, "baseline": metres})


_reply = partial(LineFraming, begun=rb"[ -~]{0,400}", whole=rb".*\*\w\w", checksum=_xor)
_ENTRY = rb"LOGLIST COM\d .*|[\t ]+(?:\d+|\w+ COM\d [\w. ]+) *"
ANSWER, SETTING = _reply("command", b"$command,"), _reply("CONFIG", b"$CONFIG,")
BANNER, NOTICE = _reply("devicename", b"$devicename,"), _reply("restarting", b"The Board is ")
LIST = LineFraming("LOGLIST", b"<", begun=rb"(?:[\t L][\t -~]{0,120})?", whole=_ENTRY)
LOG = _Logs(
    "log",
    b"#",
    begun=rb'(?:[A-Z][ -"%-~]{0,8000})?',
    whole=rb"(?P<name>[A-Z0-9]{3,20}),.*\*(?:\w\w|\w{8})",
    checksum=_log_checksum,
)


class UnicoreBinary(Framing):
    name = "Unicore binary"
    sync = b"\xaa\x44\xb5"

    def length(self, data: bytes, at: int) -> int:
        if len(data) < at + 8:
            return binary.NEED_MORE
        size = data[at + 6] | data[at + 7] << 8
        return _HEADER.size + size + 4 if size <= _LONGEST_PAYLOAD else binary.FALSE_START

    def frame(self, raw: bytes) -> BinaryFrame | None:
        if crc(raw[:-4]).to_bytes(4, "little") != raw[-4:]:
            return None
        number = _HEADER.unpack_from(raw)[0]
        name = f"{_NAMES[number]}B" if number in _NAMES else f"UNICORE-{number}"
        return BinaryFrame(self, number, name, raw[_HEADER.size : -4], raw)

    def epoch_reader(self) -> EpochReader:
        return _read_fix


def _read_fix(frame: BinaryFrame) -> PartialEpoch | None:
    if frame.id != _BESTNAV or len(frame.payload) != _FIX.size:
        return None
    _, _, clock, week, ms = _HEADER.unpack_from(frame.raw)
    values = _FIX.unpack(frame.payload)
    fault, kind, lat, lon, height, geoid, north, east, up, used, speed, course, climb = values
    fields: dict[str, object] = {"fix": "none"}
    if clock == _TIME_IS_KNOWN:
        utc = utc_from_gps(week * WEEK_S + ms / 1000)
        time_ms = nmea.clock_ms(utc.hour, utc.minute, utc.second, ms % 1000)
        fields |= {"date": utc.date(), "time_ms": time_ms}
    is_sound = all(abs(each) < 1e9 for each in values) and abs(lat) <= 90 and abs(lon) <= 180
    if kind and is_sound and not fault:
        fields |= {"fix": "3d", "quality": _QUALITIES.get(kind), "lat": lat, "lon": lon}
        fields |= {"altitude_msl": round(height, 4), "altitude_hae": round(height + geoid, 4)}
        fields |= {"horizontal_error": round(math.hypot(north, east), 4), "satellites_used": used}
        fields |= {"vertical_error": round(abs(up), 4), "climb": round(climb, 3)}
        fields |= {"speed": round(abs(speed), 3), "course": round(course, 2) % 360}
    return PartialEpoch(fields, tag=(week, ms))


CODEC = Codec(framings=(ANSWER, SETTING, BANNER, NOTICE, LIST, LOG, UnicoreBinary()))
