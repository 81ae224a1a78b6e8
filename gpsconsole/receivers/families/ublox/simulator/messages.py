"""The messages whose rate can be set, and which products have each."""

from collections.abc import Callable
from typing import NamedTuple

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.frames import (
    MON,
    NAV,
    NMEA,
    PUBX,
    RTCM,
    RXM,
    SEC,
    TIM,
)
from gpsconsole.receivers.families.ublox.simulator.products import X20, Product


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
