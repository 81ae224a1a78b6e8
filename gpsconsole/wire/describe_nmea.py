"""The fields of the standard sentences, NMEA 0183 2.0 to 4.11."""

from gpsconsole.wire.binary import Description
from gpsconsole.wire.describe import (
    DATE,
    LATITUDE,
    LONGITUDE,
    UTC_TIME,
    Column,
    Form,
    coded,
    figure,
    lettered,
    number,
)
from gpsconsole.wire.nmea import Sentence

# fmt: off
_TALKERS = {"GP": "GPS", "GL": "GLONASS", "GA": "Galileo", "GB": "BeiDou", "BD": "BeiDou",
            "GQ": "QZSS", "QZ": "QZSS", "GI": "NavIC", "GN": "several systems"}
_STATUS = coded("Status", {"A": "valid", "V": "not valid"})
_MODE = coded("Mode", {
    "A": "autonomous", "D": "differential", "E": "estimated", "F": "RTK float", "M": "manual",
    "N": "no fix", "P": "precise", "R": "RTK fixed", "S": "simulated",
})
_QUALITY = coded("Quality", dict(zip("012345678", (
    "no fix", "GPS", "DGPS", "PPS", "RTK fixed", "RTK float", "estimated", "manual", "simulated",
), strict=True)))
_SYSTEM = coded("System", dict(zip("123456", (
    "GPS", "GLONASS", "Galileo", "BeiDou", "QZSS", "NavIC",
), strict=True)))
_SAFETY = coded("Safety", {"S": "safe", "C": "caution", "U": "unsafe", "V": "not assessed"})
_DGPS = (number("Correction age", "s"), Column("Station"))


def _sided(name: str, unit: str) -> Column:
    return Column(name, unit, lambda text, side: text and f"{figure(text)} {side}", 2)


def _satellite(prn: str, elevation: str, azimuth: str, cn0: str) -> str:
    parts = (("elevation ", elevation, "°"), ("azimuth ", azimuth, "°"), ("", cn0, " dB-Hz"))
    said = (f"{name}{figure(text)}{unit}" for name, text, unit in parts if text)
    return ", ".join([f"PRN {figure(prn)}", *said])


_FORMS = {
    "GGA": Form("Fix data", (
        UTC_TIME, LATITUDE, LONGITUDE, _QUALITY, number("Satellites used"), number("HDOP"),
        lettered("Altitude", "m"), lettered("Geoid separation", "m"), *_DGPS,
    )),
    "RMC": Form("Recommended minimum", (
        UTC_TIME, _STATUS, LATITUDE, LONGITUDE, number("Speed", "kn"), number("Course", "°"), DATE,
        _sided("Magnetic variation", "°"), _MODE, _SAFETY,
    )),
    "GLL": Form("Position", (LATITUDE, LONGITUDE, UTC_TIME, _STATUS, _MODE)),
    "GSA": Form("Satellites in the fix, and DOPs", (
        coded("Selection", {"A": "automatic", "M": "manual"}),
        coded("Fix", {"1": "none", "2": "2D", "3": "3D"}),
        Column("Satellites", "", lambda *prns: " ".join(filter(None, prns)), 12),
        number("PDOP"), number("HDOP"), number("VDOP"), _SYSTEM,
    )),
    "VTG": Form("Course and speed", (
        lettered("True course", "°"), lettered("Magnetic course", "°"), lettered("Speed", "kn"),
        lettered("Speed", "km/h"), _MODE,
    )),
    "ZDA": Form("Date, time and zone", (
        UTC_TIME, number("Day"), number("Month"), number("Year"), Column("Zone hours", "h"),
        number("Zone minutes", "min"),
    )),
    "DTM": Form("Datum", (
        Column("Datum"), Column("Subdivision"), _sided("Latitude offset", "′"),
        _sided("Longitude offset", "′"), number("Altitude offset", "m"), Column("Reference datum"),
    )),
    "GNS": Form("Fix data of several systems", (
        UTC_TIME, LATITUDE, LONGITUDE, Column("Mode of each system"), number("Satellites used"),
        number("HDOP"), number("Altitude", "m"), number("Geoid separation", "m"), *_DGPS, _SAFETY,
    )),
    "GST": Form("Error estimates", (
        UTC_TIME, number("Range residual, rms", "m"), number("Major axis", "m"),
        number("Minor axis", "m"), number("Major axis bearing", "°"),
        *(number(f"{name} error", "m") for name in ("Latitude", "Longitude", "Altitude")),
    )),
    "TXT": Form("Text", (
        number("Parts"), number("Part"),
        coded("Kind", {"00": "error", "01": "warning", "02": "notice", "07": "user"}),
        Column("Text", span=80),
    )),
}
# fmt: on
_QUERY = Form("Query", (Column("Sentence wanted"),))


def _in_view(count: int) -> Form:
    satellites = (Column(f"Satellite {n + 1}", "", _satellite, 4) for n in range((count - 3) // 4))
    head = (number("Parts"), number("Part"), number("In view"))
    return Form("Satellites in view", (*head, *satellites, Column("Signal")))


def describe_sentence(sentence: Sentence) -> Description:
    address, *fields = sentence.fields
    kind = address[2:] if len(address) == 5 and not address.startswith("P") else ""
    if kind.endswith("Q"):
        return _QUERY.describe(fields)
    form = _in_view(len(fields)) if kind == "GSV" else _FORMS.get(kind)
    if form is None:
        return Form(f"{address} (fields not known)").describe(fields)
    talker = f" ({_TALKERS[address[:2]]})" if address[:2] in _TALKERS else ""
    return form._replace(title=f"{kind} {form.title}{talker}").describe(fields)
