"""The Orion's configuration sections: their replies as settings, and settings as commands."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

from gpsconsole.model.kinds import Number, Value, zone_minutes, zone_text
from gpsconsole.receivers.families.orion.models import CUSTOM, NO_CUSTOM_DATUM, datum_text
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

OUTPUT, ZONE, VERSION, DATUM, PINNING = "00", "03", "09", "13", "17"
# In the order of their bits in the mask. The sizes are those of the manual's examples.
SIZES = {"gga": 68, "gll": 51, "gsa": 59, "gsv": 184, "rmc": 70, "vtg": 35, "zda": 35, "dtm": 47}
RATE_KEYS = tuple(f"rate.{name}" for name in SIZES)
KEYS = {
    ZONE: ("time_zone",),
    DATUM: ("datum", "custom_datum"),
    PINNING: ("pinning_distance", "pinning_speed", "start_2d"),
    OUTPUT: ("baud", *RATE_KEYS),
}
LIMIT_AT_4800 = 450
_USUAL_OUTPUT = ("00", "0", "1000", "4800", "1D")
ERRORS = {
    1: "the command's form is wrong",
    2: "the command's prefix is wrong",
    3: "it has no such command",
    4: "it has no such section",
    5: "a value is not allowed",
    6: "the checksum is wrong",
    7: "the message is not allowed",
}
_TENTHS = Number(0, 1e9, step=0.1)


def command(*fields: object) -> bytes:
    return nmea.encode("PUNV", *fields)


def punv(frame: Frame, *opening: str) -> list[str] | None:
    """The fields after `opening`, if the frame is a sound $PUNV sentence that opens so."""
    head = ["PUNV", *opening]
    if isinstance(frame, Sentence) and frame.checked and frame.fields[: len(head)] == head:
        return frame.fields[len(head) :]
    return None


def refusal(frame: Frame) -> str | None:
    fields = punv(frame, "ERR")
    if fields is None:
        return None
    code = nmea.integer(fields[1]) if len(fields) > 1 else None
    return f"The receiver refused: {ERRORS.get(code or 0, 'an unknown error')} (error {code})."


def decode(section: str, fields: list[str]) -> dict[str, Value] | None:
    """Padding and decimals vary, so everything is read as a number."""
    try:
        return _decode(section, fields)
    except (ValueError, IndexError, OverflowError):
        return None


def _decode(section: str, fields: list[str]) -> dict[str, Value]:
    if section == OUTPUT:
        mask = int(fields[4], 16)
        rates = {key: mask >> bit & 1 for bit, key in enumerate(RATE_KEYS)}
        return {"baud": int(fields[3]), **rates}
    if section == ZONE:
        minutes = abs(int(fields[0] or 0)) * 60 + int(fields[1] or 0)
        return {"time_zone": zone_text(-minutes if "-" in fields[0] else minutes)}
    if section == DATUM:
        number = int(fields[6])
        name = re.sub("[^A-Z0-9_.-]", "_", fields[5].strip('" ').upper())[:8] or "_"
        custom = datum_text([float(text) for text in fields[:5]], name)
        return {"datum": number, "custom_datum": custom if number == CUSTOM else NO_CUSTOM_DATUM}
    distance, speed = (_TENTHS.snap(float(text)) for text in fields[:2])
    return {"pinning_distance": distance, "pinning_speed": speed, "start_2d": int(fields[2]) == 3}


def raw_forms(section: str, fields: list[str], values: Mapping[str, Value]) -> dict[str, str]:
    """Of the `values` in a reply, the stored form of those that may have been rounded or tidied."""
    forms = {}
    if section == PINNING:
        forms = {key: _bare(text) for key, text in zip(KEYS[PINNING], fields, strict=False)}
    elif section == DATUM and values["datum"] == CUSTOM:
        forms = {"custom_datum": ",".join([*map(_bare, fields[:5]), fields[5].strip('" ')])}
    for key, form in forms.items():
        usual = _usual_form(key, values[key])
        if form == ",".join(map(_bare, usual.split(","))):
            forms[key] = usual
    return forms


def _bare(text: str) -> str:
    """A number without its padding. Other text stays as it is."""
    is_number = re.fullmatch(r" *[-+]?[0-9]{1,12}(\.[0-9]{0,20})? *", text)
    return f"{Decimal(text).normalize() + 0:f}" if is_number else text


def _usual_form(key: str, value: Value) -> str:
    if key == "start_2d":
        return "3" if value else "0"
    return f"{value:.1f}" if key in KEYS[PINNING] else str(value)


def encode(
    section: str,
    values: Mapping[str, Value],
    output_reply: Sequence[str] = (),
    forms: Mapping[str, str] = {},
) -> bytes:
    """What the manual does not explain of section 00 goes back as `output_reply` has it.

    `forms` are written in place of some values.
    """
    if section == OUTPUT:
        read = output_reply or _USUAL_OUTPUT
        mask = sum(1 << bit for bit, key in enumerate(RATE_KEYS) if values[key])
        mask |= int(read[4], 16) & ~0xFF
        return command("CONFIG", OUTPUT, *read[:3], values["baud"], f"{mask:02X}" if mask else 0)
    if section == ZONE:
        minutes = zone_minutes(str(values["time_zone"]))
        return command("CONFIG", ZONE, int(minutes / 60), abs(minutes) % 60)
    if section == DATUM and values["datum"] != CUSTOM:
        return command("CONFIG", "16", values["datum"])
    if section == DATUM:
        return command("CONFIG", DATUM, forms.get("custom_datum", values["custom_datum"]), CUSTOM)
    texts = (forms.get(key) or _usual_form(key, values[key]) for key in KEYS[PINNING])
    return command("CONFIG", PINNING, *texts)
