"""The fields of the $PUNV sentences, in both directions."""

from gpsconsole.receivers.families.orion.models import MODEL
from gpsconsole.receivers.families.orion.sections import ERRORS, SIZES
from gpsconsole.wire.binary import Description
from gpsconsole.wire.describe import Column, Form, bits, coded, figure, number

_DATUM = Column("Datum", "", lambda text: MODEL.label("datum", int(text)))
# fmt: off
_SECTIONS = {
    "00": Form("speed and sentences", (
        Column("Unexplained", span=3), number("Speed", "baud"),
        bits("Sentences", [name.upper() for name in SIZES]),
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
        Column("Error", "", lambda text: f"{figure(text)} ({ERRORS[int(text)]})"), Column("Data"),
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
    return form._replace(title=f"{kind} {form.title}").describe(fields[2:])
