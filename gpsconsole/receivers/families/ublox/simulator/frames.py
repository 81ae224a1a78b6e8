"""UBX frames, and the reader that finds commands in the host's bytes."""

import re
from collections.abc import Iterator
from itertools import accumulate
from typing import Literal, NamedTuple

from gpsconsole.simulator.rtk import kind_and_station
from gpsconsole.wire import rtcm
from gpsconsole.wire.nmea import checksum

NAV, RXM, ACK, CFG, UPD, MON, AID, TIM, MGA, SEC = 1, 2, 5, 6, 9, 0x0A, 0x0B, 0x0D, 0x13, 0x27
NMEA, PUBX, RTCM = 0xF0, 0xF1, 0xF5  # the classes by which CFG-MSG names those protocols
_LONGEST_PAYLOAD = 1024
_LONGEST_PAUSE_S = 2.0  # after this, the start of a frame is given up
_START = re.compile(rb"[\xb5\xd3$]")
_SENTENCE = re.compile(rb"\$([ -#%-)+-~]{1,120})\*([0-9A-Fa-f]{2})\r\n")
_SENTENCE_START = re.compile(rb"\$[ -#%-~]{0,123}\r?")


class Packet(NamedTuple):
    """Something that the host sent. Only UBX has a class and an id; RTCM's id is its type."""

    protocol: Literal["ubx", "nmea", "rtcm", "damaged rtcm"]
    group: int
    id: int
    payload: bytes

    @property
    def is_sound(self) -> bool:
        return self.protocol != "damaged rtcm"


def ubx(group: int, message_id: int, payload: bytes = b"") -> bytes:
    body = bytes((group, message_id)) + len(payload).to_bytes(2, "little") + payload
    return b"\xb5\x62" + body + bytes((sum(body) & 0xFF, sum(accumulate(body)) & 0xFF))


def acknowledgement(group: int, message_id: int, accepted: bool = True) -> bytes:
    return ubx(ACK, int(accepted), bytes((group, message_id)))


class PacketReader:
    """Skips noise and frames with a wrong checksum, as a receiver does. It reports damaged RTCM."""

    def __init__(self) -> None:
        self._held = b""
        self._fed_at = 0.0

    def feed(self, data: bytes, now: float) -> Iterator[Packet]:
        self._held = data if now - self._fed_at > _LONGEST_PAUSE_S else self._held + data
        self._fed_at = now
        while start := _START.search(self._held):
            self._held = self._held[start.start() :]
            length, packet = _first(self._held)
            if length > len(self._held):
                return
            self._held = self._held[length if packet and packet.is_sound else 1 :]
            if packet:
                yield packet
        self._held = b""


def _first(data: bytes) -> tuple[int, Packet | None]:
    """The bytes needed to judge the frame that opens `data`, and the frame if it is sound."""
    if data[0] == ord("$"):
        if found := _SENTENCE.match(data):
            sound = checksum(found[1]) == int(found[2], 16)
            return found.end(), Packet("nmea", 0, 0, found[1]) if sound else None
        return (len(data) + 1 if _SENTENCE_START.fullmatch(data) else 1), None
    if len(data) < 6:
        return 6, None
    if data.startswith(b"\xb5\x62"):
        size = int.from_bytes(data[4:6], "little")
        if size > _LONGEST_PAYLOAD:
            return 1, None
        payload = data[6 : 6 + size]
        sound = data.startswith(ubx(data[2], data[3], payload)) and len(payload) == size
        return size + 8, Packet("ubx", data[2], data[3], payload) if sound else None
    if data[0] == 0xD3 and data[1] < 4:
        size = int.from_bytes(data[1:3], "big")
        payload = data[3 : 3 + size]
        sound = len(payload) == size and data.startswith(rtcm.encode(payload))
        kind, _ = kind_and_station(payload)
        return size + 6, Packet("rtcm" if sound else "damaged rtcm", 0, kind, payload)
    return 1, None
