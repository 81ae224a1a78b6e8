"""A sentence's fields by name and unit, for people to read.

A sentence is declared as columns. A field that its column cannot read is shown as it came, and
one that no column covers is shown by its number, so that nothing is hidden and nothing raises.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from gpsconsole.model.kinds import plain
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import Description, Row
from gpsconsole.wire.nmea import Sentence
from gpsconsole.wire.satellite_ids import SYSTEM_OF_ID, SYSTEM_OF_TALKER


class Column(NamedTuple):
    name: str
    unit: str = ""
    read: Callable[..., str] | None = None
    """Takes `span` fields. It may raise ValueError or LookupError."""
    span: int = 1


class Form(NamedTuple):
    title: str
    columns: Sequence[Column] = ()

    def describe(self, fields: Sequence[str], name: str = "") -> Description:
        """The sentence's `name` goes before the title."""
        rows, at = [], 0
        for column in self.columns:
            if at < len(fields):
                rows.append(read_row(column, fields[at : at + column.span]))
                at += column.span
        rest = [Row(f"Field {n}", text) for n, text in enumerate(fields[at:], at + 1) if text]
        return Description(f"{name} {self.title}" if name else self.title, rows + rest)


def read_row(column: Column, texts: Sequence[str]) -> Row:
    if not any(text.strip() for text in texts):
        return Row(column.name, "")
    try:
        value = column.read(*texts) if column.read else ",".join(texts)
    except (ValueError, LookupError, OverflowError, TypeError):  # TypeError: a cut-off span
        return Row(column.name, ",".join(texts))
    return Row(column.name, value, column.unit if value else "")


def figure(text: str, scale: float = 1) -> str:
    number = nmea.number(text)
    if number is None:
        raise ValueError
    return plain(number * scale)


def number(name: str, unit: str = "", scale: float = 1) -> Column:
    return Column(name, unit, lambda text: figure(text, scale))


def lettered(name: str, unit: str) -> Column:
    """A number, then a field that only repeats its unit."""
    return Column(name, unit, lambda text, letter: text and figure(text), 2)


def coded(name: str, meanings: Mapping[str, str]) -> Column:
    return Column(name, "", lambda code: f"{code} ({meanings[code.strip()]})")


def numbered(name: str, meanings: Iterable[object]) -> Column:
    """For codes that count from 0."""
    return coded(name, {str(code): str(meaning) for code, meaning in enumerate(meanings)})


def bits(name: str, meanings: Sequence[str], none: str = "none") -> Column:
    """A hexadecimal number, of which each bit from the lowest has a meaning."""

    def read(text: str) -> str:
        words = [each for bit, each in enumerate(meanings) if int(text, 16) >> bit & 1]
        return f"{text} ({', '.join(words) or none})"

    return Column(name, "", read)


def _degrees(text: str, side: str) -> str:
    whole, minutes = divmod(float(figure(text)), 100)
    sign = {"N": 1, "E": 1, "S": -1, "W": -1}[side]
    return f"{sign * (whole + minutes / 60):.7f}"


def _clock(text: str) -> str:
    if nmea.time_ms(text) is None or len(text.partition(".")[0]) != 6:
        raise ValueError
    return f"{text[:2]}:{text[2:4]}:{text[4:]}"


def _date(text: str) -> str:
    date = nmea.short_date(text)
    if date is None:
        raise ValueError
    return date.isoformat()


UTC_TIME, DATE = Column("Time", "UTC", _clock), Column("Date", "", _date)
LATITUDE, LONGITUDE = Column("Latitude", "°", _degrees, 2), Column("Longitude", "°", _degrees, 2)


# fmt: off
_TALKERS = SYSTEM_OF_TALKER | {"GP": "GPS", "GN": "several systems"}
_STATUS = coded("Status", {"A": "valid", "V": "not valid"})
_MODE = coded("Mode", {
    "A": "autonomous", "D": "differential", "E": "estimated", "F": "RTK float", "M": "manual",
    "N": "no fix", "P": "precise", "R": "RTK fixed", "S": "simulated",
})
_QUALITY = coded("Quality", dict(zip("012345678", (
    "no fix", "GPS", "DGPS", "PPS", "RTK fixed", "RTK float", "estimated", "manual", "simulated",
), strict=True)))
_SYSTEM = coded("System", SYSTEM_OF_ID)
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
