"""UBX frames, the reader of the host's commands, and the messages whose rate can be set."""

import re
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import Literal, NamedTuple

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.products import X20, Product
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


class Message(NamedTuple):
    name: str
    group: int
    id: int
    uart1_item: int
    """The low half of the key of its rate on UART 1."""
    offered: Callable[[Product], bool] = lambda _: True
    is_setting: bool = True
    """Whether users know it as `rate.NAME`."""

    @property
    def protocol(self) -> int:
        return {NMEA: k.NMEA, PUBX: k.NMEA, RTCM: k.RTCM3}.get(self.group, k.UBX)

    def key(self, port: int) -> int:
        return 0x20910000 + self.uart1_item - 1 + port


def _since(protocol: float) -> Callable[[Product], bool]:
    return lambda product: product.protocol >= protocol


def _legacy(product: Product) -> bool:
    return not product.uses_keys


def _msm4(system: str) -> Callable[[Product], bool]:
    return lambda product: product.rtk and system in product.systems


def _msm7(system: str) -> Callable[[Product], bool]:
    return lambda product: product.sends_rtcm and system in product.systems


def _raw(product: Product) -> bool:
    """A plain M8 or M9 has the rate too, but sends nothing."""
    return product.generation in (8, 9) or (product.generation > 9 and product.firmware != "SPG")


# In the order in which a fix sends them.
MESSAGES = (
    Message("rxm_rawx", RXM, 0x15, 0x2A5, _raw),
    Message("rxm_sfrbx", RXM, 0x13, 0x232, _since(17)),
    Message("nav_sol", NAV, 0x06, 0x002, _legacy),
    Message("nav_pvt", NAV, 0x07, 0x007, _since(14)),
    Message("nav_svinfo", NAV, 0x30, 0x00C, _legacy),
    Message("nav_orb", NAV, 0x34, 0x011, _since(15), is_setting=False),
    Message("nav_sat", NAV, 0x35, 0x016, _since(15)),
    Message("nav_sig", NAV, 0x43, 0x346, _since(27)),
    Message("nav_status", NAV, 0x03, 0x01B),
    Message("nav_posecef", NAV, 0x01, 0x025, is_setting=False),
    Message("nav_posllh", NAV, 0x02, 0x02A),
    Message("nav_hpposllh", NAV, 0x14, 0x034, lambda product: product.rtk),
    Message("nav_dop", NAV, 0x04, 0x039),
    Message("nav_velecef", NAV, 0x11, 0x03E, is_setting=False),
    Message("nav_velned", NAV, 0x12, 0x043),
    Message("nav_timegps", NAV, 0x20, 0x048, is_setting=False),
    Message("nav_timeutc", NAV, 0x21, 0x05C),
    Message("nav_timels", NAV, 0x26, 0x061, _since(18)),
    Message("nav_clock", NAV, 0x22, 0x066),
    Message("nav_svin", NAV, 0x3B, 0x089, lambda product: product.rtk or _f9t(product)),
    Message("nav_relposned", NAV, 0x3C, 0x08E, lambda product: product.rtk),
    Message("rmc", NMEA, 0x04, 0x0AC),
    Message("vtg", NMEA, 0x05, 0x0B1),
    Message("gns", NMEA, 0x0D, 0x0B6, _since(14)),
    Message("gga", NMEA, 0x00, 0x0BB),
    Message("gsa", NMEA, 0x02, 0x0C0),
    Message("gsv", NMEA, 0x03, 0x0C5),
    Message("gll", NMEA, 0x01, 0x0CA),
    Message("gst", NMEA, 0x07, 0x0D4),
    Message("zda", NMEA, 0x08, 0x0D9),
    Message("pubx_00", PUBX, 0x00, 0x0ED, is_setting=False),
    Message("pubx_04", PUBX, 0x04, 0x0F7, is_setting=False),
    Message("nav_eoe", NAV, 0x61, 0x160, _since(18)),
    Message("rtcm_1005", RTCM, 0x05, 0x2BE, _msm7("gps")),
    Message("rtcm_1074", RTCM, 0x4A, 0x35F, _msm4("gps")),
    Message("rtcm_1077", RTCM, 0x4D, 0x2CD, _msm7("gps")),
    Message("rtcm_1084", RTCM, 0x54, 0x364, _msm4("glonass")),
    Message("rtcm_1087", RTCM, 0x57, 0x2D2, _msm7("glonass")),
    Message("rtcm_1094", RTCM, 0x5E, 0x369, _msm4("galileo")),
    Message("rtcm_1097", RTCM, 0x61, 0x319, _msm7("galileo")),
    Message("rtcm_1124", RTCM, 0x7C, 0x36E, _msm4("beidou")),
    Message("rtcm_1127", RTCM, 0x7F, 0x2D7, _msm7("beidou")),
    Message("rtcm_1230", RTCM, 0xE6, 0x304, _msm7("glonass")),
    Message("mon_hw", MON, 0x09, 0x1B5),
    Message("mon_rf", MON, 0x38, 0x35A, _since(27)),
    Message("mon_span", MON, 0x31, 0x38C, lambda product: product.uses_keys and not _f9t(product)),
    Message("sec_sig", SEC, 0x09, 0x635, lambda product: product.sec_sig_version > 0),
    Message("tim_svin", TIM, 0x04, 0x098, lambda product: product.timing),
    Message("tim_tp", TIM, 0x01, 0x17E),
    # These answer each RTCM message that comes in. An X20 is taken to have only the newer.
    Message(
        "rxm_rtcm",
        RXM,
        0x32,
        0x269,
        lambda product: product.takes_rtcm and product.generation < X20,
    ),
    Message("rxm_cor", RXM, 0x34, 0x6B7, lambda product: product.rtk and product.uses_keys),
    # These have a rate, as on a real unit, but are never sent.
    Message("dtm", NMEA, 0x0A, 0x0A7, is_setting=False),
    Message("grs", NMEA, 0x06, 0x0CF, is_setting=False),
    Message("gbs", NMEA, 0x09, 0x0DE, is_setting=False),
    Message("nav_sbas", NAV, 0x32, 0x06B, is_setting=False),
    Message("tim_tm2", TIM, 0x03, 0x179, is_setting=False),
)
BY_NAME = {message.name: message for message in MESSAGES}
BY_ID = {(message.group, message.id): message for message in MESSAGES}
POLLED_SENTENCES = {b"PUBX,00": BY_NAME["pubx_00"], b"PUBX,04": BY_NAME["pubx_04"]}


def _f9t(product: Product) -> bool:
    return product.timing and product.generation == 9
