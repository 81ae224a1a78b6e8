"""The Orion's configuration sections: their replies as settings, and settings as commands."""

from collections.abc import Mapping

from gpsconsole.model.kinds import Number, Value, zone_minutes, zone_text
from gpsconsole.receivers.orion.models import CUSTOM, NO_CUSTOM_DATUM, datum_text
from gpsconsole.wire import nmea
from gpsconsole.wire.framer import Frame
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
USUAL_OUTPUT_FIELDS = ("00", "0", "1000")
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
        custom = datum_text([float(text) for text in fields[:5]], fields[5].strip('" '))
        return {"datum": number, "custom_datum": custom if number == CUSTOM else NO_CUSTOM_DATUM}
    distance, speed = (_TENTHS.snap(float(text)) for text in fields[:2])
    return {"pinning_distance": distance, "pinning_speed": speed, "start_2d": int(fields[2]) == 3}


def encode(section: str, values: Mapping[str, Value], unexplained: tuple[str, ...]) -> bytes:
    """`unexplained` are the first three fields of section 00, which go back as they were read."""
    if section == OUTPUT:
        mask = sum(1 << bit for bit, key in enumerate(RATE_KEYS) if values[key])
        return command("CONFIG", OUTPUT, *unexplained, values["baud"], f"{mask:02X}" if mask else 0)
    if section == ZONE:
        minutes = zone_minutes(str(values["time_zone"]))
        return command("CONFIG", ZONE, int(minutes / 60), abs(minutes) % 60)
    if section == DATUM:
        if values["datum"] == CUSTOM:
            return command("CONFIG", DATUM, values["custom_datum"], CUSTOM)
        return command("CONFIG", "16", values["datum"])
    distance, speed = (f"{values[key]:.1f}" for key in KEYS[PINNING][:2])
    return command("CONFIG", PINNING, distance, speed, 3 if values["start_2d"] else 0)
