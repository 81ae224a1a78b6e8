"""Each product's factory settings, as keys and as the payloads of legacy messages."""

import struct
from functools import lru_cache

from gpsconsole.receivers.families.ublox.simulator.config import blocks as b
from gpsconsole.receivers.families.ublox.simulator.config import keys as k
from gpsconsole.receivers.families.ublox.simulator.messages import MESSAGES
from gpsconsole.receivers.families.ublox.simulator.products import Product

_SENTENCES = ("gga", "gll", "gsa", "gsv", "rmc", "vtg")
_EVERY_PRODUCT = {
    k.MEASUREMENT_MS: 1000,
    k.CYCLES_PER_FIX: 1,
    k.TIME_REFERENCE: 1,
    k.FIX_MODE: 3,
    k.ELEVATION_MASK: 5,
    k.SIGNAL_MASK: 6,
    k.SBAS_RANGING: 1,
    k.SBAS_CORRECTIONS: 1,
    k.CABLE_DELAY: 50,
    k.LENGTH_LOCKED: 100_000,
    k.DUTY_LOCKED: k.float_bits(10.0),
    k.USB_ENABLED: 1,
    **dict.fromkeys((k.PERIOD, k.PERIOD_LOCKED), 1_000_000),
    **dict.fromkeys((k.FREQUENCY, k.FREQUENCY_LOCKED, k.PULSE_BY_LENGTH), 1),
    **dict.fromkeys((k.PULSE_ON, k.PULSE_SYNC, k.PULSE_USE_LOCKED), 1),
    **dict.fromkeys((k.PULSE_ALIGN, k.PULSE_RISING), 1),
    **dict.fromkeys((k.LENGTH, k.DUTY, k.PULSE_BY_FREQUENCY, k.PULSE_GRID), 0),
    **dict.fromkeys((k.PLATFORM, k.UTC_STANDARD, k.HOLD_SPEED, k.HOLD_DISTANCE), 0),
    **dict.fromkeys((k.ACK_AIDING, k.SBAS_INTEGRITY, k.JAMMING_MONITOR, k.LOCK), 0),
    # Without effect here. They fill the groups, so that a host meets keys that it does not want.
    0x10110013: 0,  # the first fix must be 3D
    0x10110061: 0,  # use an own datum
    0x201100A1: 3,  # fewest satellites
    0x201100A2: 32,  # most satellites
    0x301100B1: 250,  # PDOP mask
    0x301100B3: 100,  # accuracy mask
    0x40050006: 0,  # the pulse's user delay
    0x10360002: 0,  # SBAS test mode
    0x50360006: 0x72B88,  # SBAS PRNs
    0x10930006: 0,  # high-precision NMEA
    0x20930031: 0,  # main talker
    0x3065000A: 0x1546,  # USB vendor
    0x3065000B: 0x01A9,  # USB product
    0x10A3002E: 1,  # antenna supply control
    0x10A3002F: 0,  # antenna short detection
}
# The least and most channels of each system in CFG-GNSS.
_CHANNELS = {"gps": (8, 16), "sbas": (1, 3), "galileo": (4, 8), "beidou": (8, 16)}
_CHANNELS |= {"qzss": (0, 3), "glonass": (8, 14)}
_LATER_CHANNELS = {"gps": (8, 16), "sbas": (3, 3), "galileo": (8, 12), "beidou": (2, 5)}
_LATER_CHANNELS |= {"qzss": (3, 4), "glonass": (8, 12)}
_RTCM2, _SPARTN = 0x04, 0x40  # in CFG-PRT; both are without effect here
_IMES_BLOCK = bytes((4, 0, 8, 0, 0, 0, 1, 3))


@lru_cache(maxsize=32)
def factory_values(product: Product) -> k.Values:
    values = _EVERY_PRODUCT | _port_values(product) | _signal_values(product)
    values[k.NMEA_VERSION] = _nmea_version(product)
    if not product.two_bands:
        values[k.POWER_MODE] = 0
    if product.timing or product.rtk:
        values |= dict.fromkeys((k.TIME_MODE, k.POSITION_IS_GEODETIC, *k.POSITION), 0)
        values |= dict.fromkeys((k.FIXED_ACCURACY, k.SURVEY_DURATION, k.SURVEY_ACCURACY), 0)
    if product.two_bands:
        values[k.SECOND_PULSE_ON] = 0
        values |= dict.fromkeys(k.SECOND_PERIODS, 1_000_000) | dict.fromkeys(
            k.SECOND_FREQUENCIES, 1
        )
        values |= zip((*k.SECOND_LENGTHS, *k.SECOND_DUTIES), (0, 100_000, 0, 0), strict=True)
    if product.timing:
        values |= {k.PLATFORM: 2, k.SIGNAL_MASK: 9, k.PULSE_GRID: 1}
    if product.rtk:
        values[k.ELEVATION_MASK] = 10
        values[0x30090001] = 0  # the station's number in RTCM
        values[k.DUTY_LOCKED] = 0
    if product.generation == 10:
        values[k.PULSE_GRID] = 1
    return values


def _nmea_version(product: Product) -> int:
    if product.generation == 10 or (product.rtk and product.uses_keys):
        return 42
    return {6: 23, 7: 23, 8: 40, 9: 41}[product.generation]


def _port_values(product: Product) -> dict[int, int]:
    values = {}
    for port in sorted(product.ports):
        for protocol in (k.UBX, k.NMEA):
            values[k.takes(port, protocol)] = 1
            values[k.sends(port, protocol)] = int(port != k.UART2)
        if product.takes_rtcm:
            values[k.takes(port, k.RTCM3)] = 1
        if product.sends_rtcm:
            values[k.sends(port, k.RTCM3)] = 1
        if port in (k.UART1, k.UART2):
            values[k.speed(port)] = 38400 if product.uses_keys else 9600
            values[k.port_enabled(port)] = 1
            values |= zip(k.framing(port), (1, 0, 0), strict=True)
        for message in MESSAGES:
            if message.offered(product):
                on = message.name in _SENTENCES or (message.name == "zda" and product.timing)
                values[message.key(port)] = int(on)
    return values


def _signal_values(product: Product) -> dict[int, int]:
    off = {7: {"glonass"}, 8: {"galileo", "beidou"}, 10: {"glonass"}}.get(product.generation, set())
    if product.timing and product.generation == 8:
        off.add("sbas")
    values = {}
    for system in product.systems:
        values[k.SYSTEM[system]] = int(system not in off)
        values[k.FIRST_BAND[system]] = 1
        if product.two_bands and system in k.SECOND_BAND:
            values[k.SECOND_BAND[system]] = 1
    if "qzss" in product.systems and (product.two_bands or product.generation == 10):
        values[k.QZSS_L1S] = int(product.generation == 10)
    if product.generation == 10 and "beidou" in product.systems:
        values[k.B1C] = 0
    if product.rtk:
        values[0x10310027] = 1  # a real F9P has it, and no public list names it
    return values


@lru_cache(maxsize=32)
def factory_blocks(product: Product) -> b.Blocks:
    values = factory_values(product)
    blank = _port_blocks(product) | _navigation_blocks(product) | _receiver_blocks(product)
    return {name: b.with_values(product, name, block, values) for name, block in blank.items()}


def _port_blocks(product: Product) -> dict[b.Name, bytes]:
    blocks: dict[b.Name, bytes] = {}
    other_input = _RTCM2 if not product.uses_keys else _SPARTN if product.rtk else 0
    for port in sorted(product.ports):
        mode = {k.I2C: 0x84, k.USB: 0, k.SPI: 0x3200}.get(port, 0x8C0)
        blocks[b.PRT, port] = struct.pack("<B3xI4xH6x", port, mode, other_input)
    for message in MESSAGES:
        if message.offered(product):
            name = (b.MSG, message.group, message.id)
            blocks[name] = bytes(name[1:]) + bytes(6)
    usb_id = 0x1A0 + product.generation
    blocks[(b.USB,)] = struct.pack(
        "<HH4xHH32s32s32x", 0x1546, usb_id, 100, 2, b"u-blox AG", b"u-blox GNSS receiver"
    )
    blocks[b.INF, 0] = bytes(10)
    blocks[b.INF, 1] = bytes((1, 0, 0, 0, 7, 7, 7, 7, 7, 0))
    return blocks


def _navigation_blocks(product: Product) -> dict[b.Name, bytes]:
    modern = product.generation >= 8
    accuracy_masks = (250, 250, 100, 350 if modern else 300)
    blocks: dict[b.Name, bytes] = {
        (b.RATE,): bytes(6),
        (b.NAV5,): struct.pack("<H6xI2x4HxB12x", 0xFFFF, 10_000, *accuracy_masks, 60),
        (b.NAVX5,): struct.pack(
            "<HHI2xBB6xH10xH8x", 2 if modern else 0, 0xFFFF, 0x0F, 3, 32, 1867, 100
        ),
        (b.NMEA,): {6: b"\0\0\0\2", 7: b"\0\0\0\2" + bytes(8)}.get(
            product.generation, b"\0\0\0\2" + bytes(7) + b"\1" + bytes(8)
        ),
        (b.DAT,): struct.pack("<H6sdd28x", 0, b"WGS84", 6_378_137.0, 298.257223563),
    }
    if "sbas" in product.systems:
        blocks[(b.SBAS,)] = struct.pack("<4BI", 1, 0, 0 if product.uses_keys else 3, 0, 0x72B88)
    if product.timing and product.generation <= 8:
        blocks[(b.TMODE if product.generation == 6 else b.TMODE2,)] = bytes(28)
    if product.rtk:
        blocks[(b.TMODE3,)] = bytes(40)
    return blocks


def _receiver_blocks(product: Product) -> dict[b.Name, bytes]:
    version = int(product.generation >= 8)
    blocks: dict[b.Name, bytes] = {
        (b.TP5, 0): struct.pack("<BB26xI", 0, version, 0),
        (b.TP5, 1): struct.pack("<BB2xh2x4I4xI", 1, version, 50, 4, 1, 125_000, 100_000, 0x7E),
        (b.ANT,): struct.pack("<HH", 0x1B, 0xB9F0),
        (b.ITFM,): struct.pack("<II", 0x2D62ACF3, 0x31E),
    }
    if not product.two_bands:
        blocks[(b.RXM,)] = bytes((0x48 if version else 8, 0))
    if product.generation == 8 and product.protocol >= 18:
        blocks[(b.PMS,)] = bytes(8)
    if product.generation >= 7:
        blocks[(b.GNSS,)] = _constellations_block(product)
    return blocks


def _constellations_block(product: Product) -> bytes:
    """Every system is still off. Generation 7 has no signal mask, nor the byte after it."""
    entries = [_IMES_BLOCK] if b"IMES" in product.version else []
    for system, channels in (_LATER_CHANNELS if product.uses_keys else _CHANNELS).items():
        possible = 0 if product.generation == 7 else 5 if system == "qzss" else 1
        chosen = possible if product.uses_keys else possible & 1
        if system in product.systems:
            entries.append(bytes((k.GNSS_ID[system], *channels, 0, 0, 0, chosen, possible)))
    total = {7: 22, 8: 32}.get(product.generation, 42)
    return bytes((0, total, total, len(entries))) + b"".join(sorted(entries))
