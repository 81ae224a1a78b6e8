"""A UBX message's fields by name and unit, for people to read. Nothing here raises."""

import struct

from gpsconsole.receivers.families.ublox import keys
from gpsconsole.receivers.families.ublox.codec.command_layouts import COMMANDS
from gpsconsole.receivers.families.ublox.codec.layout import Message, coded, rows_of
from gpsconsole.receivers.families.ublox.codec.meanings import meanings
from gpsconsole.receivers.families.ublox.codec.names import name_of
from gpsconsole.receivers.families.ublox.codec.output_layouts import OUTPUTS
from gpsconsole.receivers.families.ublox.codec.satellites import BY_NUMBER
from gpsconsole.wire.binary import BinaryFrame, Row

FORMS: dict[str, list[Message]] = {}
for _message in OUTPUTS + COMMANDS:
    FORMS.setdefault(_message.name, []).append(_message)

_NAMES_A_MESSAGE = ("ACK-ACK", "ACK-NAK", "CFG-MSG")
_NMEA_IDS = "GGA GLL GSA GSV RMC VTG GRS GST ZDA GBS DTM - - GNS THS VLW"
# CFG-MSG gives sentences and RTCM messages a class and an id too.
_OTHER_PROTOCOLS = {0xF000 + at: name for at, name in enumerate(_NMEA_IDS.split()) if name != "-"}
_OTHER_PROTOCOLS |= {0xF100 + kind: f"PUBX,0{kind}" for kind in (0, 3, 4)}
_OTHER_PROTOCOLS |= {0xF500 + kind: f"RTCM-{1000 + kind}" for kind in range(1, 231)}
# By the start of a key's name: the table of its meanings, or its unit.
_KEY_TABLES = {
    "RATE-TIMEREF": "grid",
    "NAVSPG-DYNMODEL": "platform",
    "NAVSPG-FIXMODE": "fix_mode",
    "TP-PULSE_DEF": "pulse_rate",
    "TP-PULSE_LENGTH_DEF": "pulse_length",
    "TP-TIMEGRID": "grid",
    "TMODE-MODE": "time_mode",
    "TMODE-POS_TYPE": "position_form",
    "NMEA-PROTVER": "nmea_decimal",
    "NMEA-MAINTALKERID": "talker",
    "PM-OPERATEMODE": "power_mode",
}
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


def form_of(frame: BinaryFrame) -> Message | None:
    return next((form for form in FORMS.get(frame.name, ()) if form.fits(frame.payload)), None)


def title(frame: BinaryFrame) -> str:
    name, payload = frame.name, frame.payload
    if not payload:
        return f"{name} Poll"
    if name.startswith("INF-"):
        return f"{name} Text"
    form = form_of(frame)
    if form is None:
        return name
    about = f": {_message_named(payload)}" if name in _NAMES_A_MESSAGE else ""
    return f"{name} {form.title}{about}"


def rows(frame: BinaryFrame) -> list[Row]:
    name, payload = frame.name, frame.payload
    if not payload:
        return [Row("Data", "none: it asks the receiver for this message")]
    if name.startswith("INF-"):
        return [Row("Text", payload.rstrip(b"\0").decode("latin-1"))]
    form = form_of(frame)
    if form is None or name == "MGA-DBD":
        return [Row("Data (fields not known)", str(len(payload)), "bytes")]
    head = rows_of(form.layout, payload)
    if name in _NAMES_A_MESSAGE:
        label = "Poll of" if name == "CFG-MSG" and len(payload) == 2 else "Message"
        return [Row(label, _message_named(payload)), *head]
    if name.startswith("CFG-VAL"):
        has_values = form.block_size == 1
        return head + (_values(payload[4:]) if has_values else _keys(form.blocks(payload)))
    return head + [row for block in form.blocks(payload) for row in _block(form, block)]


def _message_named(payload: bytes) -> str:
    number = payload[0] << 8 | payload[1]
    return _OTHER_PROTOCOLS.get(number) or name_of(number)


def _block(form: Message, block: bytes) -> list[Row]:
    """A satellite or a constellation takes one row, since there may be dozens."""
    fields = rows_of(form.block, block)
    system = meanings("system").get(block[0], f"System {block[0]}")
    if form.name in ("NAV-SAT", "NAV-SIG"):
        label, fields = f"{system} {block[1]}", fields[2:]
    elif form.name == "NAV-SVINFO":
        known = BY_NUMBER.get(block[1])
        label, fields = f"{known[1]} {known[2]}" if known else f"Number {block[1]}", fields[2:]
    elif form.name == "CFG-GNSS":
        label, fields = system, fields[1:]
    else:
        return fields
    return [Row(label, ", ".join(map(_in_a_line, fields)))]


def _in_a_line(row: Row) -> str:
    unit = row.unit if row.unit in ("", "°") else f" {row.unit}"
    return f"{row.name.lower()} {row.value}{unit}"


def _keys(blocks: list[bytes]) -> list[Row]:
    rows = []
    for block in blocks:
        key = int.from_bytes(block, "little")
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
    if table := next((t for start, t in _KEY_TABLES.items() if name.startswith(start)), None):
        text = coded(value, table)
    elif name.startswith("TP-DUTY"):
        text = f"{struct.unpack('<d', value.to_bytes(8, 'little'))[0]:g}"
    elif keys.size_of(key) == 8:
        text = f"0x{value:016X}"
    unit = next((unit for unit, starts in _KEY_UNITS.items() if name.startswith(starts)), "")
    return Row(keys.name_of(key), text, unit)
