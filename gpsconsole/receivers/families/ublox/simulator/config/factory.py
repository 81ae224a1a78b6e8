"""Each product's factory settings, as keys and as the payloads of legacy messages.

Which product has which keys, and their values, follow a real M9N, F9P and F9T. For the later
products most are inferred.
"""

import re
import struct
from functools import lru_cache

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config import blocks as b
from gpsconsole.receivers.families.ublox.simulator.frames import BY_NAME, MESSAGES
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
    nmea_versions = {6: 23, 7: 23, 8: 40, 9: 42 if product.rtk else 41}
    values[k.NMEA_VERSION] = nmea_versions.get(product.generation, 42)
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


PAGE = 64
"""The most keys that one message holds."""
# The keys of other kinds of product, and those about which `factory_values` decides.
_NOWHERE = (
    r"^SF|^PMP|QZSS_?L6|TP3|POLYGON|VERTEX|RTCM2X|_(AID|ESF|HNR)_|_THS|_PMP|DAHEADING|PVAT|_ATT"
    r"|NAV_(DGPS|NMI|PRIO)|NAV2_EELL|RXM_(ALM|EPH|IMES|SVSI|TM|MEAS\w?\d)|IMU|PROPLIMIT|D1D2"
    r"|^I2C_(PULL|REMAP)|^HW_(BYPASS|FLASH|OSC|SENS|TCXO)|^PM_(AUTO|POSRETRY|SELECTIVE)|COM_SIGN"
    r"|^SIGNAL|^TMODE|PROT_RTCM3X"
)
_ONLY_X20 = r"^NAVCOR|^NAVMASK|OSNMA|AUTHDATA|TRUSTED|DF028|RANGERATE|_OSR|TO_SCALE|HW_RF\d"
_ONLY_RTK = (
    r"^RTCM|^NAVHPG|SPARTN|NAV2|HPPOS|4072_0|_PL_|MON_SYS|SIGLOG|GEO_PRN|1_TO_5|BASELINE|DRSTR"
)
_DEFAULTS = {
    r"NAVSPG_PL_ENA|TP_DRSTR|QZSS_USE_SLAS_DGNSS|USB_SELFPOW|NMEA_CONSIDER|INPROT_SPARTN": 1,
    r"DET_POL|ANA_USE_ANA|PM_UPDATEEPH": 1,
    r"INFIL_MINSVS|ITFM_BBTHRESHOLD|DGNSSMODE": 3,
    r"INFMSG_NMEA": 7,
    r"COGMAXSPEED|PM_(ACQ|POSUPDATE)PERIOD": 10,
    r"ITFM_CWTHRESHOLD|SUP_SHORT_PIN": 15,
    r"COGMAXPOSACC|SPI_MAXFF": 50,
    r"OUTFIL_PACC|ANA_ORBMAXERR": 100,
    r"OUTFIL_[PT]DOP": 250,
    r"OUTFIL_TACC|SLAS_MAX_BASELINE": 350,
    **{"SUP_OPEN_PIN": 8, "SUP_SWITCH_PIN": 16, "ON_SHORT_US": 500, "VOLTCTRL": 1},
    **{"ALTVAR": 10_000, "DGNSSTO$": 60, "INFIL_MAXSVS": 32, "OUTFIL_FACC": 150},
    **{"USRDAT_FLAT": k.float_bits(298.257223563), "USRDAT_MAJA": k.float_bits(6_378_137)},
    **{"WKNROLLOVER": 2117, "COGLPGAIN": 76, "VELLPGAIN": 153, "PRNSCANMASK": 0x72B88},
    **{"I2C_ADDRESS": 0x84, "VENDOR_ID": 0x1546, "PRODUCT_ID": 0x01A9, "RINV_DATA_SIZE": 22},
}
# Each of these runs over four keys of eight bytes.
_TEXTS = {
    "USB_VENDOR_STR": b"u-blox AG - www.u-blox.com",
    "USB_PRODUCT_STR": b"u-blox GNSS receiver",
    "RINV_CHUNK": b"Notice: no data saved!",
}
# How many keys of a real F9P no public list names, by their first two bytes. Their ids are made up.
_UNNAMED = {
    **{0x2001: 30, 0x3001: 28, 0x3002: 1, 0x1004: 1, 0x2009: 6, 0x1011: 12, 0x2011: 14, 0x1014: 10},
    **{0x2022: 8, 0x1033: 5, 0x1034: 19, 0x1041: 11, 0x2052: 4, 0x2053: 3, 0x2064: 4, 0x1065: 7},
    **{0x1081: 5, 0x1082: 5, 0x1083: 5, 0x1084: 5, 0x1085: 5, 0x10A1: 3, 0x10A3: 31, 0x40A3: 11},
    **{0x40A4: 14, 0x40A5: 10, 0x40A6: 1, 0x20C5: 2, 0x20C6: 39, 0x50C6: 12, 0x40D0: 2},
    **{0x10F6: 15, 0x50F6: 7},
}
_FIRST_UNNAMED_ITEM = 0xE00


@lru_cache(maxsize=32)
def every_key(product: Product, *, whole_pages: bool) -> k.Values:
    """`factory_values`, and the keys without effect. `whole_pages` makes them a multiple of `PAGE`.

    pyubx2 gives their names and ids. It is slow to import, so call this only when they are wanted.
    """
    from pyubx2 import UBX_CONFIG_DATABASE

    lacking = re.compile(_lacking_names(product))
    rates = {message.key(port) for message in MESSAGES for port in k.PORTS}
    decided = {*rates, *k.SECOND_PULSE, *k.SECOND_PULSE.values()}
    values = {
        key: _default(name[4:])
        for name, (key, _) in UBX_CONFIG_DATABASE.items()
        if key not in decided and not lacking.search(name[4:])
    }
    for head, count in _UNNAMED.items():
        first = head << 16 | _FIRST_UNNAMED_ITEM
        values |= {key: key % 2 for key in range(first, first + count)}
    values |= factory_values(product)
    count = 250 if product.rtk else 140  # the rates of messages that have no public name
    count += -(len(values) + count) % PAGE if whole_pages else 0
    first = 0x20910000 | _FIRST_UNNAMED_ITEM
    return values | dict.fromkeys(range(first, first + count), 0)


def _lacking_names(product: Product) -> str:
    """A pattern for the names, without `CFG_`, of the keys that the product does not have."""
    has = {
        _NOWHERE: False,
        _ONLY_X20: product.generation == X20,
        _ONLY_RTK: product.rtk,
        "RTCM_3X": product.sends_rtcm,
        "TYPE1007": product.timing,
        "^PM_|^ANA|^BATCH|AOPSTATUS|NAV_EELL|SIGATTCOMP": len(product.bands) == 1,
        "USE_PPP": not product.rtk,
        "IONOONLY": len(product.bands) > 1,
        "^ITFM": product.protocol < 40,
        "JAMDET|SPOOFDET|NOT_IN_PRNMASK": product.sec_sig_version == 2,
        "HW_RF_LNA": product.generation == 10,
        "NAVIC": "navic" in product.systems,
        "TP1": product.generation != X20,
        "TP2": k.SECOND_PULSE[k.PULSE_ON] in factory_values(product),
        "DRSTR_TP2": product.generation == X20,
        **{k.PORT_NAMES[port].upper(): port in product.ports for port in k.PORTS},
    }
    return "|".join(pattern for pattern, present in has.items() if not present)


def _default(name: str) -> int:
    if name.startswith("MSGOUT"):  # most keys are these
        return 0
    if text := _TEXTS.get(name[:-1]):
        return int.from_bytes(text[8 * int(name[-1]) :][:8], "little")
    return next((value for pattern, value in _DEFAULTS.items() if re.search(pattern, name)), 0)
