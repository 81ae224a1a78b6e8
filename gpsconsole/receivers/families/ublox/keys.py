"""Configuration keys, which replace the legacy CFG messages from generation 9 on. No I/O.

Bits 28 to 30 of a key give the size of its value, and bits 16 to 23 its group. Names are the
maker's, without the leading CFG-. Only the keys behind our plain settings are listed here, so that
those need no slow import. pyubx2 has all the others.
"""

from collections.abc import Iterator, Mapping
from functools import cache

PORTS = ("I2C", "UART1", "UART2", "USB", "SPI")
"""In the order of their numbers in CFG-PRT."""
MOST_PER_MESSAGE = 64
WHOLE_GROUP = 0xFFFF
EVERY_KEY = 0x0FFF0000
_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8}

# For each group: pairs of a key in hex and a name. A minus after the key marks a signed value.
_GROUPS = {
    "RATE": "30210001 MEAS 30210002 NAV",
    "NAVSPG": """20110021 DYNMODEL 10110025 ACKAIDING 201100A3 INFIL_MINCNO
        201100A4- INFIL_MINELEV""",
    "MOT": "20250038 GNSSSPEED_THRS 3025003B GNSSDIST_THRS",
    "SIGNAL": """1031001F GPS_ENA 10310001 GPS_L1CA_ENA 10310003 GPS_L2C_ENA 10310004 GPS_L5_ENA
        10310020 SBAS_ENA 10310005 SBAS_L1CA_ENA 10310021 GAL_ENA 10310007 GAL_E1_ENA
        10310009 GAL_E5A_ENA 1031000A GAL_E5B_ENA 1031000B GAL_E6_ENA 10310022 BDS_ENA
        1031000D BDS_B1_ENA 1031000F BDS_B1C_ENA 1031000E BDS_B2_ENA 10310028 BDS_B2A_ENA
        10310010 BDS_B3_ENA 10310024 QZSS_ENA 10310012 QZSS_L1CA_ENA 10310014 QZSS_L1S_ENA
        10310015 QZSS_L2C_ENA 10310017 QZSS_L5_ENA 10310025 GLO_ENA 10310018 GLO_L1_ENA
        1031001A GLO_L2_ENA 10310026 NAVIC_ENA 1031001D NAVIC_L5_ENA""",
    "SBAS": "10360003 USE_RANGING 10360004 USE_DIFFCORR 10360005 USE_INTEGRITY",
    "TP": """20050023 PULSE_DEF 20050030 PULSE_LENGTH_DEF 30050001- ANT_CABLEDELAY
        40050002 PERIOD_TP1 40050003 PERIOD_LOCK_TP1 40050024 FREQ_TP1 40050025 FREQ_LOCK_TP1
        40050004 LEN_TP1 40050005 LEN_LOCK_TP1 5005002A DUTY_TP1 5005002B DUTY_LOCK_TP1
        10050007 TP1_ENA 10050008 SYNC_GNSS_TP1 10050009 USE_LOCKED_TP1
        1005000A ALIGN_TO_TOW_TP1 1005000B POL_TP1 2005000C TIMEGRID_TP1
        4005000D PERIOD_TP2 4005000E PERIOD_LOCK_TP2 40050026 FREQ_TP2 40050027 FREQ_LOCK_TP2
        4005000F LEN_TP2 40050010 LEN_LOCK_TP2 5005002C DUTY_TP2 5005002D DUTY_LOCK_TP2
        10050012 TP2_ENA 10050013 SYNC_GNSS_TP2 10050014 USE_LOCKED_TP2
        10050015 ALIGN_TO_TOW_TP2 10050016 POL_TP2 20050017 TIMEGRID_TP2""",
    "TMODE": """20030001 MODE 20030002 POS_TYPE 40030003- ECEF_X 40030004- ECEF_Y 40030005- ECEF_Z
        20030006- ECEF_X_HP 20030007- ECEF_Y_HP 20030008- ECEF_Z_HP 40030009- LAT 4003000A- LON
        4003000B- HEIGHT 2003000C- LAT_HP 2003000D- LON_HP 2003000E- HEIGHT_HP
        4003000F FIXED_POS_ACC 40030010 SVIN_MIN_DUR 40030011 SVIN_ACC_LIMIT""",
    "NMEA": "20930001 PROTVER 10930006 HIGHPREC 20930031 MAINTALKERID",
    "PM": "20D00001 OPERATEMODE",
    "UART1": "40520001 BAUDRATE",
    "UART2": "40530001 BAUDRATE",
    "USB": "10650001 ENABLED",
}
# The item of each message's rate on UART1. Those of the other ports lie next to it.
_RATE_ITEMS = {
    "NMEA_ID": "0BB GGA 0CA GLL 0B6 GNS 0C0 GSA 0D4 GST 0C5 GSV 0AC RMC 0B1 VTG 0D9 ZDA",
    "UBX_NAV": """066 CLOCK 039 DOP 160 EOE 034 HPPOSLLH 02A POSLLH 007 PVT 08E RELPOSNED 016 SAT
        346 SIG 002 SOL 01B STATUS 089 SVIN 00C SVINFO 061 TIMELS 05C TIMEUTC 043 VELNED""",
    "UBX_MON": "1B5 HW 35A RF 38C SPAN",
    "UBX_RXM": "6B7 COR 2A5 RAWX 269 RTCM 232 SFRBX",
    "UBX_SEC": "635 SIG",
    "UBX_TIM": "098 SVIN 17E TP",
    "RTCM_3X": """2BE TYPE1005 35F TYPE1074 2CD TYPE1077 364 TYPE1084 2D2 TYPE1087 369 TYPE1094
        319 TYPE1097 36E TYPE1124 2D7 TYPE1127 304 TYPE1230""",
}
_PROTOCOLS = {1: "UBX", 2: "NMEA", 4: "RTCM3X"}


def _in_pairs(text: str) -> Iterator[tuple[str, str]]:
    words = text.split()
    return zip(words[::2], words[1::2], strict=True)


def _read_tables() -> tuple[dict[str, int], frozenset[int]]:
    keys, signed = {}, set()
    for group, text in _GROUPS.items():
        for code, name in _in_pairs(text):
            keys[f"{group}-{name}"] = int(code[:8], 16)
            if code.endswith("-"):
                signed.add(int(code[:8], 16))
    for number, port in enumerate(PORTS):
        for prefix, text in _RATE_ITEMS.items():
            for item, name in _in_pairs(text):
                keys[f"MSGOUT-{prefix}_{name}_{port}"] = 0x20910000 + int(item, 16) + number - 1
        for bit, protocol in _PROTOCOLS.items():
            keys[f"{port}INPROT-{protocol}"] = 0x10710000 + (2 * number << 16) + bit
            keys[f"{port}OUTPROT-{protocol}"] = 0x10720000 + (2 * number << 16) + bit
    return keys, frozenset(signed)


KEYS, _SIGNED = _read_tables()
"""By name, such as RATE-MEAS."""
NAMES = {key: name for name, key in KEYS.items()}


@cache
def _by_name() -> dict[str, tuple[int, str]]:
    from pyubx2.ubxtypes_configdb import UBX_CONFIG_DATABASE

    return dict(UBX_CONFIG_DATABASE)


@cache
def documented() -> Mapping[int, tuple[str, str]]:
    """By key: the maker's name, and the letter of its type."""
    return {key: (spelling(name), code[0]) for name, (key, code) in _by_name().items()}


def spelling(name: str) -> str:
    """As the maker writes it: CFG-GROUP-SOME_ITEM."""
    return name.upper().replace("-", "_").replace("_", "-", 2)


def named(name: str) -> int:
    """The key of a name that begins with CFG, however it is spelt; 0 if there is none."""
    return _by_name().get(name.upper().replace("-", "_"), (0, ""))[0]


def name_of(key: int) -> str:
    """The maker's name, or the key in hex."""
    if key in NAMES:
        return f"CFG-{NAMES[key]}"
    return documented()[key][0] if key in documented() else f"0x{key:08X}"


def item_name(key: int, our_port: int) -> str:
    return name_of(key).removeprefix("CFG-").replace(PORTS[our_port], "{port}")


def on_port(item: str, port: int, ours: int) -> str:
    """An item with a place for the port, for one port. For our own, the place stays open."""
    return item if port == ours else item.format(port=PORTS[port])


def group_of(key: int) -> int:
    return key >> 16 & 0xFF


def whole_group(key: int) -> int:
    """The key that asks for every item in the group of this one."""
    return 0x10000000 | group_of(key) << 16 | WHOLE_GROUP


def size_of(key: int) -> int:
    """The bytes of its value; 0 for a key that names no size."""
    return _SIZES.get(key >> 28 & 7, 0)


def read_pairs(data: bytes) -> dict[int, int]:
    """The keys and values after the four-byte head of a VALSET, or of the reply to a VALGET.

    It stops at a key without a size, or a value that is cut. A floating-point value (the duty
    cycles) comes as its bits.
    """
    values, at = {}, 0
    while at + 4 < len(data):
        key = int.from_bytes(data[at : at + 4], "little")
        end = at + 4 + size_of(key)
        if end == at + 4 or end > len(data):
            break
        values[key] = int.from_bytes(data[at + 4 : end], "little", signed=key in _SIGNED)
        at = end
    return values


def write_pairs(values: Mapping[int, int]) -> bytes:
    return b"".join(
        key.to_bytes(4, "little") + (value % 256 ** size_of(key)).to_bytes(size_of(key), "little")
        for key, value in values.items()
    )
