"""Each product's factory settings, as keys and as the payloads of legacy messages."""

import struct
from functools import lru_cache

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config import blocks as b
from gpsconsole.receivers.families.ublox.simulator.messages import BY_NAME, MESSAGES
from gpsconsole.receivers.families.ublox.simulator.products import X20, Product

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
    **dict.fromkeys((k.PERIOD, k.PERIOD_LOCKED), 1_000_000),
    **dict.fromkeys((k.FREQUENCY, k.FREQUENCY_LOCKED, k.PULSE_BY_LENGTH), 1),
    **dict.fromkeys((k.PULSE_ON, k.PULSE_SYNC, k.PULSE_USE_LOCKED), 1),
    **dict.fromkeys((k.PULSE_ALIGN, k.PULSE_RISING), 1),
    **dict.fromkeys((k.LENGTH, k.DUTY, k.PULSE_BY_FREQUENCY, k.PULSE_GRID), 0),
    **dict.fromkeys((k.PLATFORM, k.UTC_STANDARD, k.HOLD_SPEED, k.HOLD_DISTANCE), 0),
    **dict.fromkeys((k.ACK_AIDING, k.SBAS_INTEGRITY, k.LOCK), 0),
    **dict.fromkeys((k.HIGH_PRECISION, k.MAIN_TALKER, k.GSV_TALKER), 0),
}
# The last bytes of the signal keys that are on and off. Those of F10T and X20P are as recorded.
_SIGNALS = {
    "one band": ("01 05 07 0D 12 18", ""),
    "m10": ("01 05 07 0D 12 14 18", "0F"),
    "f9": ("01 03 05 07 0A 0D 0E 12 15 18 1A", "14"),
    "f10": ("01 04 05 07 09 0F 12 14 17 1D 28", "0D"),
    "f10t": ("01 04 07 09 0F 12 17 28", "05 0D 18 1D"),
    "x20": ("01 03 04 05 07 09 0B 0D 0F 10 12 14 15 17 18 1A 1D 28 2F 39", "0A 0E 2A"),
}
_SYSTEMS_OFF = {"m10": "glonass", "f10": "navic", "f10t": "glonass sbas navic", "x20": "qzss navic"}
# The least and most channels of each system in CFG-GNSS.
_CHANNELS = {"gps": (8, 16), "sbas": (1, 3), "galileo": (4, 8), "beidou": (8, 16)}
_CHANNELS |= {"qzss": (0, 3), "glonass": (8, 14)}
_LATER_CHANNELS = {"gps": (8, 16), "sbas": (3, 3), "galileo": (8, 12), "beidou": (2, 5)}
_LATER_CHANNELS |= {"qzss": (3, 4), "glonass": (8, 12)}
_RTCM2, _SPARTN = 0x04, 0x40  # in CFG-PRT; both are without effect here
_IMES_BLOCK = bytes((4, 0, 8, 0, 0, 0, 1, 3))
# Class and id of the messages that are never sent here, but have a rate in the real legacy dumps.
_OTHER_RATES = "0B30 0B31 0B33 0B01 2108 0A02 0A06 0A07 0A08 0A0B 0A21 0131 0160 0220 0D06 F103"
_OTHER_RATES_OF_7 = "0B00 0B32 0210 0211 0213 0230 0231"
_OTHER_RATES_OF_M8 = "0109 0123 0124 0125 0139 0214 0259 0261 F00F"
_POWER_TIMES = "e80300001027000000000000000000002c0100004fc1030086020000fe00000064400100"


@lru_cache(maxsize=32)
def factory_values(product: Product) -> k.Values:
    values = _EVERY_PRODUCT | _port_values(product) | _signal_values(product)
    values[k.NMEA_VERSION] = _nmea_version(product)
    if len(product.bands) == 1:
        values[k.POWER_MODE] = 0
    if product.protocol < 40:
        values[k.JAMMING_MONITOR] = 0
    if product.timing or product.rtk:
        values |= dict.fromkeys((k.TIME_MODE, k.POSITION_IS_GEODETIC, *k.POSITION), 0)
        values |= dict.fromkeys((k.FIXED_ACCURACY, k.SURVEY_DURATION, k.SURVEY_ACCURACY), 0)
    if product.generation == 9 and product.protocol >= 27.5:
        values |= {second: values[first] for first, second in k.SECOND_PULSE.items()}
        values[k.SECOND_PULSE[k.PULSE_ON]] = 0
    if product.timing:
        values |= {k.PLATFORM: 2, k.SIGNAL_MASK: 9, k.PULSE_GRID: 1}
    if product.rtk or product.protocol >= 42:
        values[k.ELEVATION_MASK] = 10
    if product.protocol in (27.5, 42.01):  # as those two firmwares were recorded
        values[k.DUTY_LOCKED] = 0
    if product.generation >= 10:
        values[k.PULSE_GRID] = 1
    if product.generation == X20:  # it has only the second pulse
        return {k.SECOND_PULSE.get(key, key): value for key, value in values.items()}
    return values


def _nmea_version(product: Product) -> int:
    if product.generation >= 10 or (product.rtk and product.uses_keys):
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
        values[k.port_enabled(port)] = int(port != k.SPI)
        if port == k.UART2 and product.rtk:
            values[k.takes(port, k.NMEA)] = 0
        if port in k.UARTS:
            values[k.speed(port)] = product.factory_baud
            values |= zip(k.framing(port), (1, 0, 0), strict=True)
        for message in MESSAGES:
            if message.offered(product):
                on = message.name in _SENTENCES or (message.name == "zda" and product.timing)
                values[message.key(port)] = int(on)
    if product.m10 and product.factory_baud == 9600:  # the simulated sky is too full for that speed
        values[BY_NAME["gsv"].key(k.UART1)] = 2
    return values


def _signal_values(product: Product) -> dict[int, int]:
    series = {
        ("L1",): "m10" if product.m10 else "one band",
        ("L1", "L2"): "f9",
        ("L1", "L5"): "f10t" if product.timing else "f10",
    }.get(product.bands, "x20")
    legacy_off = {7: "glonass", 8: "galileo beidou sbas" if product.timing else "galileo beidou"}
    off = legacy_off.get(product.generation, _SYSTEMS_OFF.get(series, "")).split()
    values = {k.SYSTEM[system]: int(system not in off) for system in product.systems}
    for state, items in zip((1, 0), _SIGNALS[series], strict=True):
        values |= {0x10310000 + item: state for item in bytes.fromhex(items)}
    # No public list names 10310027, nor the keys of group 32 after the first.
    if series == "f9" and product.rtk:
        values[0x10310027] = 1
    if "L5" in product.bands:
        values |= {0x10320000 + item: 0 for item in ((1, 3, 4) if product.rtk else (1, 2, 3, 4))}
    if series == "x20":
        values[k.SIGNAL_PLAN] = 2
    lacking = {each.key for each in k.SIGNALS if each.system not in product.systems}
    return {key: value for key, value in values.items() if key not in lacking}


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
    more = _OTHER_RATES_OF_M8 if product.generation >= 8 else _OTHER_RATES_OF_7
    for other in map(bytes.fromhex, f"{_OTHER_RATES} {more}".split()):
        blocks[b.MSG, *other] = other + bytes(6)
    usb_id = 0x1A0 + min(product.generation, 11)
    blocks[(b.USB,)] = struct.pack(
        "<HH4xHH32s32s32x", 0x1546, usb_id, 100, 2, b"u-blox AG", b"u-blox GNSS receiver"
    )
    blocks[b.INF, 0] = bytes(10)
    blocks[b.INF, 1] = bytes((1, 0, 0, 0, 7, 7, 7, 7, 7, 0))
    if product.generation < 8:
        blocks[b.INF, 3] = b"\3" + bytes(9)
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
        blocks[(b.DGNSS,)] = b"\3\0\0\0"
    return blocks


def _receiver_blocks(product: Product) -> dict[b.Name, bytes]:
    version = int(product.generation >= 8)
    blocks: dict[b.Name, bytes] = {
        (b.TP5, 0): struct.pack("<BB26xI", 0, version, 0),
        (b.TP5, 1): struct.pack("<BB2xh2x4I4xI", 1, version, 50, 4, 1, 125_000, 100_000, 0x7E),
        (b.ANT,): struct.pack("<HH", 0x1B, 0xB9F0),
        (b.ITFM,): struct.pack("<II", 0x2D62ACF3, 0x31E),
    }
    blocks[(b.RINV,)] = b"\0Notice: no data saved!\0"
    if len(product.bands) == 1:
        blocks[(b.RXM,)] = bytes((0x48 if version else 8, 0))
        power = (
            f"0206000000104201{_POWER_TIMES}00000000"
            if version
            else f"0106000000900200{_POWER_TIMES}"
        )
        blocks[(b.PM2,)] = bytes.fromhex(power)
    if product.generation == 8 and product.protocol >= 18:
        blocks[(b.PMS,)] = bytes(8)
    if product.generation >= 8:
        blocks[(b.ODO,)] = bytes.fromhex("0000000000000000193219660a320000994c0000")
    if product.generation >= 7:
        blocks[(b.LOGFILTER,)] = b"\1" + bytes(11)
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
