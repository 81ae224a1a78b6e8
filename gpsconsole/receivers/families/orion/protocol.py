"""Writing and reading $PUNV sentences, naming their fields, and telling an Orion by them."""

from gpsconsole.receivers.contract.detection import Detection, gps_only
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.contract.raw import END, RawCommands, dangers
from gpsconsole.receivers.families.orion.codec import ORION
from gpsconsole.receivers.families.orion.models import MODEL, SIZES
from gpsconsole.receivers.kit.detecting import ask_by, gga_like, recognise_by
from gpsconsole.receivers.kit.sentences import fields_in
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import Description
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.describe import Column, Form, bits, coded, figure, number

VERSION = "09"
"""The section that holds it."""
GAP_S = 1.05  # a command less than a second after the last may be ignored
_ERRORS = {
    1: "the command's form is wrong",
    2: "the command's prefix is wrong",
    3: "it has no such command",
    4: "it has no such section",
    5: "a value is not allowed",
    6: "the checksum is wrong",
    7: "the message is not allowed",
}


def sentence(*fields: object) -> bytes:
    return nmea.encode("PUNV", *fields)


def punv(frame: Frame, *opening: str) -> list[str] | None:
    """The fields after `opening`, if the frame is a sound $PUNV sentence that opens so."""
    is_checked = isinstance(frame, nmea.Sentence) and frame.checked
    fields = fields_in(frame, "PUNV", *opening)
    return fields[1 + len(opening) :] if fields and is_checked else None


def refusal_in(frame: Frame) -> str | None:
    fields = punv(frame, "ERR")
    if fields is None:
        return None
    code = nmea.integer(fields[1]) if len(fields) > 1 else None
    return f"The receiver refused: {_ERRORS.get(code or 0, 'an unknown error')} (error {code})."


def _identity_in(frame: Frame) -> Identity | None:
    if version := punv(frame, "CFG_R", VERSION):
        return Identity("orion", firmware=version[0])
    return Identity("orion") if punv(frame, "CFG_R") or punv(frame, "ERR") else None


_ASK = ask_by(sentence("GETCONFIG", VERSION), _identity_in, gap_s=GAP_S, reply_s=1.2)
_STYLES = {"Its GGA is in the Orion's style, but it has not said that it is one.": gga_like(ORION)}
DETECTION = Detection(recognise_by(_identity_in, "orion", _STYLES), _ASK, could_send=gps_only)

_DANGERS = {
    "PUNV,START,COLD.*": "This erases an Orion's almanac, ephemerides, time and last position.",
    "PUNV,START,WARM.*": "This erases an Orion's ephemerides, so the next fix takes about a "
    "minute.",
    "PUNV,START,(?!COLD|WARM|HOT|FAST|AUTO).*": "Some Orion firmware erases data at such a start.",
    f"PUNV,CONFIG,(?!(0|3|13|16|17){END}).*": "This writes a section of an Orion's flash that its "
    "manual does not describe, and that we could not put back.",
    "PUNV,STOP": "An Orion then gives no output until it is restarted.",
    "PUNV,CONFIG,0(,[^,]*){4},0": "This switches off all of an Orion's sentences, even after a "
    "power-off, so that it seems dead.",
}
RAW = RawCommands(dangers(_DANGERS), lambda sent, reply: refusal_in(reply) or "")

_DATUM = Column("Datum", "", lambda text: MODEL.label("datum", int(text)))
# fmt: off
_SECTIONS = {
    "00": Form("speed and sentences", (
        Column("Unexplained", span=3), number("Speed", "baud"),
        bits("Sentences", [key[5:].upper() for key in SIZES]),
    )),
    "03": Form("time zone", (number("Hours", "h"), number("Minutes", "min"))),
    "09": Form("version", (Column("Firmware"), Column("Hardware", span=40))),
    "13": Form("datum", (
        *(number(f"Shift in {axis}", "m") for axis in "XYZ"), number("Semi-major axis", "m"),
        Column("Flattening"), Column("Name"), _DATUM,
    )),
    "16": Form("built-in datum", (_DATUM,)),
    "17": Form("pinning and start", (
        number("Pinning distance", "m"), number("Pinning speed", "m/s"),
        coded("First fix", {"0": "3D only", "3": "2D allowed"}),
    )),
}
_ON_SECTIONS = {"CONFIG": "Change", "GETCONFIG": "Query", "CFG_R": "Settings", "CFG_S": "Stored"}
_FORMS = {
    "START": Form("Restart", (Column("Mode"),)),
    "STOP": Form("Stop navigating"),
    "SLEEP": Form("Sleep", (number("Hours"), number("Minutes"), number("Seconds"))),
    "WAKEUP": Form("End a sleep"),
    "ERR": Form("Refusal", (
        coded("From", {"05": "the command parser"}),
        Column("Error", "", lambda text: f"{figure(text)} ({_ERRORS[int(text)]})"), Column("Data"),
    )),
}
# fmt: on
_SECTION = coded("Section", {section: form.title for section, form in _SECTIONS.items()})


def describe(fields: list[str]) -> Description | None:
    match fields:
        case ["PUNV", kind, section, *_] if kind in _ON_SECTIONS:
            subject, columns = _SECTIONS.get(section, Form(f"section {section}"))
            form = Form(f"{_ON_SECTIONS[kind]}: {subject}", (_SECTION, *columns))
        case ["PUNV", kind, *_] if kind in _FORMS:
            form = _FORMS[kind]
        case _:
            return None
    return form.describe(fields[2:], kind)
