"""A Zodiac binary message's fields by name and unit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gpsconsole.receivers.families.zodiac.codec.layout import Field
from gpsconsole.receivers.families.zodiac.codec.messages import INPUTS, OUTPUTS, layout_of
from gpsconsole.receivers.families.zodiac.codec.packet import ALL_MESSAGES, Flag, Packet
from gpsconsole.wire.binary import Description, Row

_NAMES = {
    **{word: word.upper() for word in ("gps", "utc", "dgps", "prn", "rom", "ram", "eeprom")},
    **{word: word.upper() for word in ("dsp", "rtc", "udre", "iode", "nmea", "3d")},
    **{f"{letter}dop": f"{letter.upper()}DOP" for letter in "gphvt"},
    **{"cn0": "C/N0", "lat": "latitude", "lon": "longitude", "port1": "port 1", "port2": "port 2"},
}


def packet_title(packet: Packet) -> str:
    subject = OUTPUTS.get(packet.id) or INPUTS.get(packet.id)
    name = "all messages" if packet.id == ALL_MESSAGES else str(packet.id)
    title = f"{name} {subject.title}" if subject else name
    if packet.flags & Flag.LOG and packet.payload:
        return f"Log request for {title}"
    if not packet.payload and (flags := _flags(packet)):
        return f"{flags[0].capitalize()}: {title}"
    return title if subject else f"{name} (layout not known)"


def _flags(packet: Packet) -> list[str]:
    return [str(flag.name).lower() for flag in Flag if packet.flags & flag]


def describe_packet(packet: Packet) -> Description:
    rows = [Row("Flags", ", ".join(flags))] if (flags := _flags(packet)) else []
    if packet.flags & 0x3F:
        rows.append(Row("Identifier", str(packet.flags & 0x3F)))
    rows.append(Row("Data", str(len(packet.payload) // 2), "words"))
    layout = layout_of(packet)
    values = layout.decode(packet.payload) if layout else None
    if layout and values:
        rows += _packet_rows(layout.fields, values)
        if layout.repeat:
            for n, each in enumerate(values[layout.repeat.name], 1):
                if any(each.values()):
                    name = f"{layout.repeat.name[:-1].capitalize()} {n}"
                    rows.append(Row(name, _in_one_line(layout.repeat.fields, each)))
    elif layout and packet.payload:
        rows.append(Row("Too short", f"its layout has {layout.data_bytes // 2}", "words"))
    return Description(packet_title(packet), rows)


def _in_one_line(fields: Sequence[Field], values: Mapping[str, Any]) -> str:
    """The figures, then the flags that are set."""
    rows = [*_packet_rows(fields, values)]
    figures = [" ".join(filter(None, row)) for row in rows if row.value not in ("yes", "no")]
    return ", ".join([*figures, *(row.name for row in rows if row.value == "yes")]).replace(
        " °", "°"
    )


def _packet_rows(fields: Sequence[Field], values: Mapping[str, Any]) -> Iterator[Row]:
    for field in fields:
        name = " ".join(_NAMES.get(word, word) for word in field.name.split("_"))
        value = values[field.name]
        if isinstance(value, bool):
            value = "yes" if value else "no"
        elif isinstance(value, float):
            value = f"{value:.12g}"
        elif field.type == "UDI" and field.name.endswith(("candidates", "stored", "failures")):
            value = f"{value:08X} (a bit for each)"
        yield Row(name[0].upper() + name[1:], str(value), field.unit)
