"""A UBX message's fields by name and unit, for people to read. Nothing here raises.

The names and places of the fields are pyubx2's, and so those of u-blox's manuals. It has no units,
so they are added here. It is slow to import, so a title does without it.
"""

import re
import struct
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from gpsconsole.receivers.families.ublox import keys
from gpsconsole.receivers.families.ublox.codec.names import name_of
from gpsconsole.wire.binary import BinaryFrame, Row
from gpsconsole.wire.layout import Field, Layout, Repeat

# A message's title, then each unit with the fields that pyubx2 gives in it.
_MESSAGES = {
    "NAV-PVT": """Position, velocity and time; ns tAcc nano; mm height hMSL hAcc vAcc;
        mm/s velN velE velD gSpeed sAcc""",
    "NAV-PVAT": """Position, velocity, attitude and time; ns tAcc nano; mm height hMSL hAcc vAcc;
        mm/s velN velE velD gSpeed sAcc; ° vehRoll vehPitch vehHeading motHeading""",
    "HNR-PVT": "Fast position; ns nano; mm height hMSL hAcc vAcc; mm/s gSpeed speed sAcc",
    "NAV-SOL": "Solution in ECEF; cm ecefX ecefY ecefZ pAcc; cm/s ecefVX ecefVY ecefVZ sAcc",
    "NAV-STATUS": "State of the fix; ms ttff msss",
    "NAV-POSLLH": "Position; mm height hMSL hAcc vAcc",
    "NAV-HPPOSLLH": "Precise position; mm height hMSL HPheight HPhMSL hAcc vAcc; ° HPlon HPlat",
    "NAV-POSECEF": "Position in ECEF; cm ecefX ecefY ecefZ pAcc",
    "NAV-VELECEF": "Velocity in ECEF; cm/s ecefVX ecefVY ecefVZ sAcc",
    "NAV-VELNED": "Velocity; cm/s velN velE velD speed gSpeed sAcc; ° heading cAcc",
    "NAV-RELPOSNED": "Position relative to the base; ° relPosHeading accHeading",
    "NAV-DOP": "Dilution of precision",
    "NAV-TIMEGPS": "GPS time; ns tAcc",
    "NAV-TIMEUTC": "UTC; ns tAcc nano",
    "NAV-TIMELS": "Leap seconds; s currLs lsChange timeToLsEvent",
    "NAV-CLOCK": "Receiver's clock; ns clkB tAcc; ns/s clkD; ps/s fAcc",
    "NAV-EOE": "End of epoch",
    "NAV-SAT": "Satellites; m prRes",
    "NAV-SVINFO": "Satellites; cm prRes",
    "NAV-SIG": "Signals; m prRes",
    "NAV-SVIN": "Survey-in; s dur; cm meanX meanY meanZ; 0.1mm meanXHP meanYHP meanZHP meanAcc",
    "TIM-SVIN": "Survey-in; s dur; cm meanX meanY meanZ; mm² meanV",
    "TIM-TP": "The next time pulse; ms towMS towSubMS; ps qErr",
    "TIM-TM2": "Time mark; ms towMsR towMsF; ns towSubMsR towSubMsF accEst",
    "MON-VER": "Versions",
    "MON-HW": "Antenna and interference",
    "MON-RF": "Antenna and interference by band",
    "MON-SPAN": "Spectrum; Hz span res center; dB pga",
    "MON-GNSS": "Constellations",
    "MON-COMMS": "Ports; % txUsage txPeakUsage rxUsage rxPeakUsage",
    "SEC-SIG": "Jamming and spoofing",
    "SEC-UNIQID": "Unique ID",
    "RXM-SFRBX": "Broadcast subframe",
    "RXM-RAWX": "Raw measurements; s rcvTow; m prMes; cycles cpMes; Hz doMes; ms locktime",
    "RXM-RTCM": "Correction received",
    "RXM-PMREQ": "Go to sleep; ms duration",
    "CFG-PRT": "Port; baud baudRate",
    "CFG-MSG": "Message rate",
    "CFG-RATE": "Fix interval; ms measRate",
    "CFG-INF": "Text messages",
    "CFG-NAV5": """Navigation settings; m fixedAlt pAcc tAcc staticHoldMaxDist; m² fixedAltVar;
        ° minElev; cm/s staticHoldThresh; s dgnssTimeOut; dB-Hz cnoThresh""",
    "CFG-NAVX5": "More navigation settings; dB-Hz minCNO",
    "CFG-GNSS": "Constellations",
    "CFG-SBAS": "SBAS",
    "CFG-TP5": "Time pulse; ns antCableDelay rfGroupDelay userConfigDelay",
    "CFG-TMODE": "Time mode; cm fixedPosX fixedPosY fixedPosZ; mm² fixedPosVar svinVarLimit",
    "CFG-TMODE2": "Time mode; cm ecefZOrAlt; mm fixedPosAcc svinAccLimit",
    "CFG-TMODE3": "Time mode; cm ecefZOrAlt; 0.1mm fixedPosAcc svinAccLimit",
    "CFG-RXM": "Power mode",
    "CFG-PMS": "Power setup; s period onTime",
    "CFG-PM2": "Power saving; ms updatePeriod searchPeriod gridOffset; s onTime minAcqTime",
    "CFG-NMEA": "NMEA version",
    "CFG-DAT": "Datum; m majA dX dY dZ; ″ rotX rotY rotZ; ppm scale",
    "CFG-ITFM": "Jamming monitor",
    "CFG-ANT": "Antenna supervisor",
    "CFG-USB": "USB identity; mA powerConsumption",
    "CFG-RST": "Restart",
    "CFG-CFG": "Clear, save or load settings",
    "CFG-VALSET": "Set values",
    "CFG-VALDEL": "Delete stored values",
    "CFG-VALGET": "Values",
    "ACK-ACK": "Accepted",
    "ACK-NAK": "Refused",
    "UPD-SOS": "Backup in flash",
    "AID-ALM": "GPS almanac",
    "AID-INI": "Initial position and time; cm ecefZOrAlt posAcc; ms tAccMs; ns towNs tAccNs",
    "MGA-GPS": "GPS aiding data",
    "MGA-INI": "Initial position or time; cm alt posAcc; s tAccS; ns ns tAccNs",
    "MGA-ACK": "Reply to aiding",
    "MGA-DBD": "Record of the navigation database",
}
_IN_EVERY_MESSAGE = (
    "ms iTOW; ns fTOW; s svinMinDur; dB-Hz cno; ° lat lon elev azim headMot headVeh headAcc magDec"
)
_SCALED = {"mm": (1e-3, "m"), "cm": (0.01, "m"), "0.1mm": (1e-4, "m")}
_SCALED |= {"mm/s": (1e-3, "m/s"), "cm/s": (0.01, "m/s")}
# pyubx2's tables of codes, with the fields and the starts of keys' names that use each.
_CODES = {
    "FIXTYPE": "fixType gpsFix",
    "GNSSLIST": "gnssId",
    "CARRSOLN": "carrSoln",
    "SPOOFDETSTATE": "spoofDetState spoofingState",
    "JAMMINGSTATE": "jammingState",
    "ASTATUS": "aStatus antStatus",
    "APOWER": "aPower antPower",
    "SOURCEOFCURLS": "srcOfCurrLs",
    "RESETMODE": "resetMode",
    "NMEAVERSION": "nmeaVersion",
    "TIMEREF": "timeRef gridUtcGnss RATE-TIMEREF TP-TIMEGRID",
    "DYNMODEL": "dynModel NAVSPG-DYNMODEL",
    "FIXMODE": "fixMode NAVSPG-FIXMODE",
    "MODE": "timeMode rcvrMode TMODE-MODE",
    "MAINTALKERID": "mainTalkerId NMEA-MAINTALKERID",
}
_MORE_CODES = {
    "portID": dict(enumerate(keys.PORTS)),
    "charLen": {2: "seven bits", 3: "eight bits"},
    "parity": {0: "even", 1: "odd", 4: "none", 5: "none"},
    "nStopBits": {0: "one", 2: "two"},
    "layer": {0: "RAM", 1: "battery-backed RAM", 2: "flash", 7: "default"},
}
# By the start of a key's name.
_KEY_UNITS = {
    "ms": ("RATE-MEAS",),
    "µs": ("TP-PERIOD", "TP-LEN"),
    "ns": ("TP-ANT_CABLEDELAY", "TP-USER_DELAY"),
    "Hz": ("TP-FREQ",),
    "%": ("TP-DUTY",),
    "s": ("TMODE-SVIN_MIN_DUR",),
    "°": ("NAVSPG-INFIL_MINELEV",),
    "dB-Hz": ("NAVSPG-INFIL_MINCNO",),
    "cm/s": ("MOT-GNSSSPEED",),
    "m": ("MOT-GNSSDIST",),
    "baud": ("UART1-BAUDRATE", "UART2-BAUDRATE"),
    "× 0.1 mm": (
        *("TMODE-FIXED_POS_ACC", "TMODE-SVIN_ACC_LIMIT", "TMODE-HEIGHT_HP"),
        *(f"TMODE-ECEF_{axis}_HP" for axis in "XYZ"),
    ),
    "cm": ("TMODE-ECEF", "TMODE-HEIGHT"),
    "× 1e-9°": ("TMODE-LAT_HP", "TMODE-LON_HP"),
    "× 1e-7°": ("TMODE-LAT", "TMODE-LON"),
}
_NAMES_A_MESSAGE = ("ACK-ACK", "ACK-NAK", "CFG-MSG")
_GREW_AT_THE_END = ("NAV-PVT", "CFG-CFG", "CFG-NAVX5", "CFG-PM2")
"""Other firmware sends these shorter or longer than pyubx2 has them."""
_NMEA_IDS = "GGA GLL GSA GSV RMC VTG GRS GST ZDA GBS DTM - - GNS THS VLW"
# CFG-MSG gives sentences and RTCM messages a class and an id too.
_OTHER_PROTOCOLS = {0xF000 + at: name for at, name in enumerate(_NMEA_IDS.split()) if name != "-"}
_OTHER_PROTOCOLS |= {0xF100 + kind: f"PUBX,0{kind}" for kind in (0, 3, 4)}
_OTHER_PROTOCOLS |= {0xF500 + kind: f"RTCM-{1000 + kind}" for kind in range(1, 231)}


def title(frame: BinaryFrame) -> str:
    name, payload = frame.name, frame.payload
    words = "Text" if name.startswith("INF-") else _MESSAGES.get(name, "").partition(";")[0]
    if not payload:
        words = "Poll"
    elif name == "CFG-VALGET" and not payload[0]:
        words = "Ask for values"
    elif name in _NAMES_A_MESSAGE and len(payload) > 1:
        words += f": {_message_named(payload)}"
    return f"{name} {words}".strip()


def rows(frame: BinaryFrame) -> list[Row]:
    name, payload = frame.name, frame.payload
    if not payload:
        return [Row("Data", "none: it asks the receiver for this message")]
    if name.startswith("INF-"):
        return [Row("Text", payload.rstrip(b"\0").decode("latin-1"))]
    if name in _NAMES_A_MESSAGE and len(payload) > 1:
        label = "Poll of" if name == "CFG-MSG" and len(payload) == 2 else "Message"
        ports = ("this port",) if len(payload) == 3 else keys.PORTS
        rates = [Row(f"On {port}", str(n)) for port, n in zip(ports, payload[2:], strict=False)]
        return [Row(label, _message_named(payload)), *rates]
    if name == "SEC-UNIQID":
        return [Row("ID", payload[4:].hex().upper())]
    if name == "MON-HW" and len(payload) == 68:
        payload = payload[:45] + payload[53:]  # generation 6 has eight more pins
    layout = _layout_of(frame.id, payload)
    if layout is None or name == "MGA-DBD":
        return [Row("Data (fields not known)", str(len(payload)), "bytes")]
    if name.startswith("CFG-VAL"):
        has_values = name == "CFG-VALSET" or (name == "CFG-VALGET" and payload[0] == 1)
        return layout.rows(payload[:4]) + (_values if has_values else _keys)(payload[4:])
    return layout.rows(payload)


def _message_named(payload: bytes) -> str:
    number = payload[0] << 8 | payload[1]
    return _OTHER_PROTOCOLS.get(number) or name_of(number)


def _layout_of(number: int, payload: bytes) -> Layout | None:
    """Of the forms that a message has, the one that the payload fits."""
    from pyubx2 import UBX_MSGIDS

    class_and_id, size = number.to_bytes(2, "big"), len(payload)
    name = UBX_MSGIDS.get(class_and_id + payload[:1]) or UBX_MSGIDS.get(class_and_id, "")
    forms = _forms(name, name_of(number))
    # Where two forms have one length, the first byte is the version.
    for _, layout in sorted(forms, key=lambda form: not form[0].endswith(f"-V{payload[0]}")):
        rest = size - layout.size
        if rest == 0 or (layout.repeat and rest > 0 and rest % layout.repeat.stride == 0):
            return layout
    if name not in _GREW_AT_THE_END or size < forms[0][1].size - 8:
        return None
    layout = forms[0][1]
    fitting = tuple(field for field in layout.fields if field.offset + field.size <= size)
    return replace(layout, size=size, fields=fitting)


@cache
def _forms(their_name: str, our_name: str) -> list[tuple[str, Layout]]:
    from pyubx2 import UBX_PAYLOADS_GET, UBX_PAYLOADS_POLL, UBX_PAYLOADS_SET

    _, *groups = f"{_MESSAGES.get(our_name, '')};{_IN_EVERY_MESSAGE}".split(";")
    units = {name: each.split()[0] for each in groups for name in each.split()[1:]}
    return [
        (name, layout)
        for table in (UBX_PAYLOADS_GET, UBX_PAYLOADS_SET, UBX_PAYLOADS_POLL)
        for name, definition in table.items()
        if re.fullmatch(f"{their_name}([-v].+)?", name) and (layout := _layout(definition, units))
    ]


def _layout(definition: Mapping[str, Any], units: Mapping[str, str], at: int = 0) -> Layout | None:
    """None for a form that a Layout cannot hold, such as one with two parts that repeat."""
    fields: list[Field] = []
    repeat = None
    for name, kind in definition.items():
        kind, detail = (kind, 1) if isinstance(kind, str) else kind
        if repeat:
            return None
        if isinstance(detail, dict) and not re.fullmatch(r"X\d+", str(kind)):
            if (group := _layout(detail, units, at)) is None or group.repeat:
                return None
            if isinstance(kind, int):  # a table of pins or counters, which says little
                at += kind * (group.size - at)
            else:
                repeat = Repeat("items", group.size - at, group.fields)
            continue
        if not kind[1:].isdecimal():  # its size is not fixed
            return None
        size = int(kind[1:])
        if isinstance(detail, dict):
            fields += _bit_fields(detail, at, size)
        elif kind[0] != "A":
            name, unit = name.lstrip("_"), units.get(name.lstrip("_"), "")
            scale, unit = _SCALED.get(unit, (1, unit))
            letter = kind[0] if kind[0] in "IRCX" else "U"
            fields.append(Field(name, at, f"{letter}{size}", detail * scale, unit))
        at += size
    shown = (each for each in fields if not each.name.startswith("reserved"))
    return Layout("", at, tuple(f._replace(meanings=_meanings(f.name)) for f in shown), repeat)


def _bit_fields(bits: Mapping[str, str], at: int, size: int) -> Iterator[Field]:
    low = 0
    for name, kind in bits.items():
        yield Field(name, at, f"U{size}", bits=(low, int(kind[1:])))
        low += int(kind[1:])


def _meanings(name: str) -> Mapping[int, str]:
    """For a field, or for a key without its CFG-."""
    from pyubx2 import ubxtypes_decodes

    for table, users in _CODES.items():
        if any(name == user or ("-" in user and name.startswith(user)) for user in users.split()):
            return getattr(ubxtypes_decodes, table, {})
    return _MORE_CODES.get(name, {})


def _keys(data: bytes) -> list[Row]:
    rows = []
    for (key,) in struct.iter_unpack("<I", data[: len(data) // 4 * 4]):
        name = keys.name_of(key)
        if key >> 16 & 0xFFF == 0xFFF:
            name += " (every key)"
        elif key & keys.WHOLE_GROUP == keys.WHOLE_GROUP:
            group = keys.group_of(key)
            known = (text for each, text in keys.NAMES.items() if keys.group_of(each) == group)
            name += f" (all of CFG-{next(known, f'0x{group:02X}').partition('-')[0]})"
        rows.append(Row("Key", name))
    return rows


def _values(data: bytes) -> list[Row]:
    """In their order, and with any that is repeated."""
    rows: list[Row] = []
    at = 0
    while at < len(data):
        end = at + 4 + keys.size_of(int.from_bytes(data[at : at + 4], "little"))
        pair = keys.read_pairs(data[at:end])
        if not pair:
            return [*rows, Row("Not readable", str(len(data) - at), "bytes")]
        rows.append(_value(*pair.popitem()))
        at = end
    return rows


def _value(key: int, value: int) -> Row:
    name, text = keys.NAMES.get(key, ""), str(value)
    if meaning := _meanings(name).get(value):
        text += f" ({meaning})"
    elif name.startswith("TP-DUTY"):
        text = f"{struct.unpack('<d', value.to_bytes(8, 'little'))[0]:g}"
    elif keys.size_of(key) == 8:
        text = f"0x{value:016X}"
    unit = next((unit for unit, starts in _KEY_UNITS.items() if name.startswith(starts)), "")
    return Row(keys.name_of(key), text, unit)
