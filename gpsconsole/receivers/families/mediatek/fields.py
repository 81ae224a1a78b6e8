"""The fields of the $PMTK sentences, in both directions, and of those that module makers add."""

from collections.abc import Sequence

from gpsconsole.receivers.families.mediatek import models
from gpsconsole.receivers.families.mediatek.codec import ANTENNA_REPORTS, ANTENNA_TYPE
from gpsconsole.receivers.families.mediatek.facts import listing
from gpsconsole.receivers.families.mediatek.packets import (
    CHN_FIELD,
    DTM_FIELD,
    RATE_FIELDS,
    RESULTS,
    number_of,
    prns_in_mask,
)
from gpsconsole.wire.binary import Description
from gpsconsole.wire.describe import Column, Form, coded, number


def _numbered(name: str, meanings: Sequence[str]) -> Column:
    return coded(name, {str(code): meaning for code, meaning in enumerate(meanings)})


def _switch(name: str) -> Column:
    return _numbered(name, ("off", "on"))


def _hex(name: str) -> Column:
    return Column(name, "", lambda text: f"{text} ({int(text, 16)})")


def _rate(text: str) -> str:
    words = {"0": "off", "1": "every fix", "-1": "all as from the factory"}
    return f"{text} ({words.get(text) or f'every {int(text)} fixes'})"


def _command(text: str) -> str:
    return f"{text} ({_FORMS[int(text)].title})"


_RATE_NAMES = {at: name.upper() for name, at in RATE_FIELDS.items()}
_RATE_NAMES |= {CHN_FIELD: "PMTKCHN", DTM_FIELD: "DTM"}
_RATES = [
    Column(_RATE_NAMES[at], "", _rate) if at in _RATE_NAMES else Column(f"Reserved {at}")
    for at in range(DTM_FIELD + 1)
]
_INTERVAL = [number("Interval", "ms")]
_HOLD_SPEED = [number("Speed", "m/s")]
_UTC = [number(name) for name in ("Year", "Month", "Day", "Hour", "Minute", "Second")]
_SYSTEMS = [_switch(name) for name in ("GPS", "GLONASS", "Galileo", "Galileo, full", "BeiDou")]
_REPORTED_SYSTEMS = [_switch(name) for name in ("GPS", "GLONASS", "BeiDou", "Galileo")]
_MASK = [Column("Satellites", "", lambda text: f"{text} ({listing(prns_in_mask(text))})")]
_DATUM = [Column("Datum", "", lambda text: models.MODEL.label("datum", int(text)))]
_POWER_MODES = {"0": "normal", "1": "periodic backup", "2": "periodic standby", "4": "backup"}
_POWER_MODES |= {"8": "adaptive standby", "9": "adaptive backup"}

# fmt: off
_SETTINGS = (  # what it is, the numbers of its command, its query and its answer, and its fields
    ("the fix interval", 300, 400, 500, _INTERVAL),
    ("the sentences", 314, 414, 514, _RATES),
    ("the DGPS source", 301, 401, 501, [_numbered("Source", models.DGPS_SOURCES)]),
    ("the SBAS search", 313, 413, 513, [_switch("SBAS")]),
    ("the SBAS mode", 319, 419, 519, [_numbered("Mode", models.SBAS_MODES)]),
    ("the datum", 330, 430, 530, _DATUM),
    ("the freeze speed", 386, 447, 527, _HOLD_SPEED),
    ("the elevation mask", 311, 411, 511, [number("Mask", "°")]),
    ("the signal mask", 306, 406, 506, [number("Mask", "dB-Hz")]),
)
_FORMS = {
    **{n: Form(f"Set {what}", columns) for what, n, _, _, columns in _SETTINGS},
    **{n: Form(f"Ask for {what}") for what, _, n, _, _ in _SETTINGS},
    **{n: Form(f"Report of {what}", columns) for what, _, _, n, columns in _SETTINGS},
    **{n: Form(f"Restart ({mode})") for mode, n in models.RESTARTS.items()},
    0: Form("Test"),
    10: Form("System message", [coded("Message", {"001": "started", "002": "asks for aiding"})]),
    11: Form("Text", [Column("Text")]),
    161: Form("Standby", [Column("Mode")]),
    220: Form("Set the fix interval", _INTERVAL),
    225: Form("Set the power mode", [
        coded("Mode", _POWER_MODES),
        *(number(name, "ms") for name in ("Run", "Sleep", "Second run", "Second sleep")),
    ]),
    251: Form("Set the speed", [number("Speed", "baud")]),
    253: Form("Set the protocol", [_numbered("Protocol", ("NMEA", "binary")),
                                   number("Speed", "baud")]),
    255: Form("Align the output to the pulse", [_switch("Aligned")]),
    285: Form("Set the pulse", [_numbered("When", models.PPS_MODES), number("Length", "ms")]),
    286: Form("Set interference cancelling", [_switch("Cancelling")]),
    351: Form("Set the NMEA form of QZSS", [_switch("QZSS in NMEA")]),
    352: Form("Set QZSS", [_numbered("QZSS", ("on", "off"))]),
    353: Form("Set the constellations", _SYSTEMS),
    355: Form("Ask for the constellations"),
    397: Form("Set the freeze speed (MT3329)", _HOLD_SPEED),
    473: Form("Ask for an ephemeris", [number("PRN")]),
    474: Form("Ask for an almanac record", [number("PRN")]),
    605: Form("Ask for the version"),
    660: Form("Ask which ephemerides it holds", [number("Valid for", "s")]),
    661: Form("Ask which almanacs it holds", [number("Valid for", "days")]),
    705: Form("Version", [Column(name) for name in ("Release", "Build", "Product", "Revision")]),
    710: Form("Ephemeris", [Column("PRN"), Column("Words", span=24)]),
    711: Form("Almanac record", [_hex("PRN"), _hex("Week"), Column("Words 3 to 10", span=8)]),
    740: Form("Seed the time", _UTC),
    741: Form("Seed the position", [
        number("Latitude", "°"), number("Longitude", "°"), number("Height", "m"), *_UTC,
    ]),
    869: Form("Orbit prediction", [
        _numbered("Kind", ("query", "command", "answer")), _switch("Prediction"),
        number("Predicted", "days"),
    ]),
    886: Form("Set the navigation mode", [_numbered("Mode", models.PLATFORMS)]),
}
_OTHERS = {
    "PQVERNO": Form("Quectel's version", [Column(n) for n in ("Kind", "Version", "Date", "Time")]),
    "PQBAUD": Form("Quectel's stored speed", [Column("Kind"), number("Speed", "baud")]),
}
# fmt: on
_ACK = (Column("Command", "", _command), _numbered("Result", list(RESULTS.values())))


def _acknowledgement(fields: list[str]) -> Form:
    command, more = "".join(fields[:1]), len(fields) - len(_ACK)
    data = {"220": _INTERVAL, "660": _MASK, "661": _MASK}
    data["355"] = {3: _REPORTED_SYSTEMS[1:], 4: _REPORTED_SYSTEMS}.get(more, _SYSTEMS)
    return Form("Acknowledgement", (*_ACK, *data.get(command, ())))


def describe(fields: list[str]) -> Description | None:
    address, packet = fields[0], number_of(fields[0])
    form = _OTHERS.get(address) if packet is None else _FORMS.get(packet)
    if packet == 1:
        form = _acknowledgement(fields[1:])
    elif address in ANTENNA_REPORTS and fields[1:2] == [ANTENNA_TYPE]:
        form = Form("Antenna", (Column("Type"), coded("Antenna", ANTENNA_REPORTS[address])))
    return form._replace(title=f"{address} {form.title}").describe(fields[1:]) if form else None
