"""Garmin's sentences: writing, reading and naming their fields, and telling a Garmin by them.

An empty field of PGRMC or PGRMC1 means no change, so a command holds only the fields that change.
That also tells its echo from the answer to a query, which fills fields that we never send together.
"""

import datetime as dt
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from gpsconsole.model.kinds import Number, Value, Values, plain, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.contract.detection import Detection, gps_only
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.contract.raw import END, RawCommands, dangers
from gpsconsole.receivers.families.garmin.codec import is_binary_output
from gpsconsole.receivers.families.garmin.models import NO_USER_DATUM, USER, user_datum_text
from gpsconsole.receivers.kit.detecting import ask_by, like, recognise_by
from gpsconsole.receivers.kit.sentences import fields_in
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import Description
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.describe import (
    DATE,
    LATITUDE,
    LONGITUDE,
    UTC_TIME,
    Column,
    Form,
    coded,
    lettered,
    number,
)

MAIN, EXTRA, START = "PGRMC", "PGRMC1", "PGRMI"
RESET = nmea.encode(START, *[""] * 6, "R")
SEARCH = nmea.encode(START, *[""] * 6, "A")
_USER_FIELDS = range(4, 9)
_LOW_VELOCITY_THRESHOLD = 15
_FILLED_IN_AN_ANSWER = {MAIN: (1, 3, 9, 10), EXTRA: (1, 2)}
_NAME_AND_VERSION = re.compile(r"(.+?) +(?:(?:software|sw) +)?ver(?:sion|\.)? *(\d.*)", re.I)
_FINE = Number(-1e9, 1e9, step=0.001)


class _Field(NamedTuple):
    place: int
    read: Callable[[str], Value]
    """Raises ValueError or LookupError."""
    write: Callable[[Any], str]


def _coded(place: int, codes: Mapping[str, Value]) -> _Field:
    """Of several codes for one value, the first is written."""
    code_of = {value: code for code, value in reversed(list(codes.items()))}
    return _Field(place, lambda text: codes[text.lstrip("0")], lambda value: code_of[value])


def _switch(place: int) -> _Field:
    return _coded(place, {"1": False, "2": True})


def _number(place: int, form: str = "d") -> _Field:
    return _Field(place, lambda text: _FINE.snap(to_number(text)), lambda n: format(n, form))


_SPEEDS = (1200, 2400, 4800, 9600, 19200, 300, 600, 38400)
_FIELDS = {
    MAIN: {
        "fix_mode": _coded(1, {"A": "auto", "2": "2d", "3": "3d"}),
        "altitude_2d": _number(2, ".1f"),
        "datum": _number(3),
        "require_dgps": _coded(9, {"A": False, "D": True}),
        "baud": _coded(10, {str(code): baud for code, baud in enumerate(_SPEEDS, 1)}),
        "velocity_filter": _number(11),
        "pps": _switch(12),
        "pps_length": _Field(
            13, lambda text: (int(text) + 1) / 50, lambda seconds: plain(round(seconds * 50) - 1)
        ),
        "dead_reckoning": _number(14),
    },
    EXTRA: {
        "fix_interval": _number(1),
        "protocol": _coded(2, {"1": "nmea", "2": "binary"}),
        "position_averaging": _switch(3),
        "beacon_frequency": _number(4, ".1f"),
        "beacon_bit_rate": _number(5),
        "beacon_scan": _switch(6),
        "nmea_version": _coded(7, {"1": "2.2", "2": "2.3"}),
        # WAAS only, none, automatic (WAAS or RTCM), and RTCM only.
        "sbas": _coded(8, {"W": True, "N": False, "A": True, "R": False}),
        "power_mode": _coded(9, {"N": "full", "P": "save"}),
        "pps_auto_off": _switch(13),
    },
}
KEYS = {MAIN: (*_FIELDS[MAIN], "user_datum"), EXTRA: tuple(_FIELDS[EXTRA])}


def has_low_velocity_threshold(extra_fields: Sequence[str]) -> bool:
    """A unit that fills field 15 of PGRMC1 steadies its position by that, and ignores field 3."""
    return bool(field_at(extra_fields, _LOW_VELOCITY_THRESHOLD))


def _fields_of(address: str, reply: Sequence[str]) -> dict[str, _Field]:
    if address == EXTRA and has_low_velocity_threshold(reply):
        return _FIELDS[EXTRA] | {"position_averaging": _switch(_LOW_VELOCITY_THRESHOLD)}
    return _FIELDS[address]


def query(address: str) -> bytes:
    return nmea.encode(f"{address}E")


def answer_in(frame: Frame, address: str) -> list[str] | None:
    """The fields of a full reply. None for anything else, the echo of a command included."""
    fields = fields_in(frame, address)
    return fields if fields and is_answer(fields) else None


def is_answer(fields: Sequence[str]) -> bool:
    return all(field_at(fields, place) for place in _FILLED_IN_AN_ANSWER[fields[0]])


def field_at(fields: Sequence[str], place: int) -> str:
    """The address comes first, so `place` is the field's number in the manual."""
    return fields[place].strip() if place < len(fields) else ""


def decode(fields: list[str]) -> dict[str, Reading]:
    """The settings in a reply. An empty field is one that the unit lacks."""
    readings = {}
    for key, field in _fields_of(fields[0], fields).items():
        if text := field_at(fields, field.place):
            try:
                readings[key] = Reading(field.read(text), raw=text if key == "sbas" else None)
            except (ValueError, LookupError, OverflowError):
                readings[key] = Reading(None, f"It reports {text[:20]!r}, which we do not know.")
    if "datum" in readings:
        readings["user_datum"] = _user_datum(fields, readings["datum"].value)
    return readings


def _user_datum(fields: list[str], datum: Value | None) -> Reading:
    if datum != USER:
        return Reading(NO_USER_DATUM)  # the fields hold zeros, or the built-in datum's figures
    try:
        return Reading(user_datum_text([to_number(field_at(fields, n)) for n in _USER_FIELDS]))
    except ValueError:
        return Reading(None, "The figures in the receiver's reply cannot be read.")


def command(
    address: str, changes: Values, reply: Sequence[str] = (), exact: Mapping[str, str] = {}
) -> bytes:
    """It ends after the last field that changes.

    `reply` is the unit's own PGRMC1, which shows its layout. `exact` is as in `Driver.exact`.
    """
    layout = _fields_of(address, reply)
    texts = {
        layout[key].place: exact.get(key) or layout[key].write(value)
        for key, value in changes.items()
        if key in layout
    }
    if (figures := str(changes.get("user_datum", NO_USER_DATUM))) != NO_USER_DATUM:
        texts[layout["datum"].place] = str(USER)
        texts |= dict(zip(_USER_FIELDS, figures.split(","), strict=True))
    return nmea.encode(address, *(texts.get(place, "") for place in range(1, max(texts) + 1)))


def switch_sentence(key: str, on: bool, talker: str = "GP") -> bytes:
    name = key.removeprefix("rate.").upper()
    return nmea.encode("PGRMO", name if name.startswith("PGRM") else talker + name, int(on))


def product_and_firmware(text: str) -> tuple[str | None, str | None]:
    """From PGRMT, whose wording varies. Wording that we do not know is all taken as the product."""
    match = _NAME_AND_VERSION.fullmatch(text[:80].strip())
    return (match[1], match[2]) if match else (text[:80].strip() or None, None)


def seed_command(position: tuple[float, float] | None, utc: dt.datetime, fine: bool) -> bytes:
    """A 5 Hz model takes the `fine` form: five decimals, and tenths of a second."""
    place = ["", "", "", ""]
    if position:
        decimals = 5 if fine else 3
        lat, lon = position
        place = [nmea.format_angle(lat, "NS", decimals), nmea.format_angle(lon, "EW", decimals)]
    tenths = f".{utc.microsecond // 100_000}" if fine else ""
    return nmea.encode(START, *place, f"{utc:%d%m%y}", f"{utc:%H%M%S}{tenths}", "")


def _identity_in(frame: Frame) -> Identity | None:
    if is_binary_output(frame):
        return Identity("garmin", "binary")
    if fields := fields_in(frame, "PGRMT"):
        product, firmware = product_and_firmware(field_at(fields, 1))
        return Identity("garmin", product=product, firmware=firmware)
    return Identity("garmin") if answer_in(frame, MAIN) else None


# PGRMZ is left out: flight instruments of other makes send it too.
_HAS_OWN = like(rb"\$PGRM[EFMVB],")
_STYLES = {
    "It sends Garmin's own sentences, but so do handhelds, which take no settings.": _HAS_OWN,
    # Speed, course and variation are padded with zeros, but the DOP and the altitude are not.
    "Its RMC and GGA are in Garmin's style, but it has not said that it is one.": like(
        rb"\$GPRMC,\d{6}(\.\d)?,[AV](,[^,]*){4},(\d{3}\.\d\d?)?,(\d{3}\.\d)?,\d{6},\d{3}\.\d,",
        rb"\$GPGGA,\d{6}(\.\d)?(,[^,]*){5},\d\d,([1-9]?\d\.\d)?,(?!0\d)",
    ),
}
DETECTION = Detection(
    recognise_by(_identity_in, "garmin", _STYLES),
    ask_by(query(MAIN), _identity_in, gap_s=0.2, reply_s=0.4, reply_bytes=90, cycle_bytes=420),
    could_send=lambda frames: gps_only(frames) or _HAS_OWN(frames),
)


_SKIP = ",[^,]*"
_DANGERS = {
    f"PGRMO{_SKIP},G": "This puts a Garmin in binary until power-off, and gpsconsole then shows no "
    "fix.",
    f"PGRMO{_SKIP},2": "This switches off all of a Garmin's sentences, so that it seems dead.",
    f"PGRMI{_SKIP * 6},A": "This erases the position that a Garmin starts from, and perhaps its "
    "almanac.",
    "PGRMID,[SC]": "This erases the name that a Garmin's owner has given it.",
    f"PGRMC1{_SKIP},2": "This puts a Garmin in binary from its next reset on, even after a "
    "power-off. Setting protocol to nmea brings it back.",
    r"PGRMC1,(6[1-9]|[7-9]\d|\d{3,})[.\d]*": "A Garmin will be silent for over a minute between "
    "outputs, and seem dead.",
    f"PGRMC{_SKIP * 9},[67]": "This stores 300 or 600 baud in a Garmin, which is too slow for its "
    "output.",
    f"PGRMC{_SKIP * 9},(?![67]{END})[^,]+": "This stores a speed that a Garmin changes to at its "
    "next power-up, and we do not follow it. Set baud instead.",
    f"PGRMC{_SKIP * 8},D": "A Garmin will give no fix at all without corrections.",
    f"PGRMC{_SKIP * 2}(?!,96,){_SKIP},{{1,5}}[^,]+": "This looks like a Garmin's reply, not a "
    "command: fields 4 to 8 must be empty unless the datum is 96.",
}
RAW = RawCommands(dangers(_DANGERS))


_OFF_ON = {"1": "off", "2": "on"}
_PASSED = {"P": "pass", "F": "fail"}
_KEPT = {"R": "retained", "L": "lost"}
_BAUDS = {str(code): str(baud) for code, baud in enumerate(_SPEEDS, 1)}
# fmt: off
_ALMANAC = Form("Almanac of one satellite", (
    number("Records"), number("Record"), number("PRN"), number("Week"),
    *(Column(name, "hex") for name in (
        "Health", "Eccentricity", "Time of applicability", "Inclination", "Node rate",
        "Root of semi-major axis", "Perigee", "Node", "Mean anomaly", "Clock bias", "Clock drift",
    )),
))
_FORMS = {
    "GPALM": _ALMANAC,
    "PGRMCE": Form("Query: configuration"),
    "PGRMC1E": Form("Query: more configuration"),
    "PGRMIE": Form("Query: position and time"),
    "PGRMC": Form("Configuration", (
        coded("Fix mode", {"A": "automatic", "2": "2D only", "3": "3D only"}),
        number("Altitude", "m"), coded("Datum", {"100": "WGS 84", "96": "user"}),
        number("User semi-major axis", "m"), number("User inverse flattening"),
        *(number(f"User shift in {axis}", "m") for axis in "XYZ"),
        coded("Differential", {"A": "when available", "D": "required"}), coded("Speed", _BAUDS),
        number("Velocity filter"), coded("Pulse", _OFF_ON),
        Column("Pulse length", "ms", lambda text: str((int(text) + 1) * 20)),
        number("Dead reckoning", "s"),
    )),
    "PGRMC1": Form("More configuration", (
        number("Output interval", "s"), coded("Garmin binary", _OFF_ON),
        coded("Position averaging", _OFF_ON), number("Beacon frequency", "kHz"),
        number("Beacon bit rate", "bit/s"), coded("Beacon scan", _OFF_ON),
        coded("NMEA 2.30", _OFF_ON),
        coded("DGPS", {"W": "WAAS", "N": "none", "A": "automatic", "R": "RTCM"}),
        coded("Power saving", {"P": "on", "N": "off"}), coded("Adaptive transmission", _OFF_ON),
        coded("Automatic power-off", _OFF_ON), coded("Power on with charger", _OFF_ON),
        coded("Pulse off without a fix", _OFF_ON), Column("Not used"),
        coded("Low velocity threshold", _OFF_ON),
    )),
    "PGRMI": Form("Position and time to start from", (
        LATITUDE, LONGITUDE, DATE, UTC_TIME, coded("Command", {"A": "search afresh", "R": "reset"}),
    )),
    "PGRMO": Form("Choice of sentences", (
        Column("Sentence"),
        coded("Mode", {
            "0": "off", "1": "on", "2": "all off", "3": "all on", "4": "factory set",
            "G": "Garmin binary",
        }),
    )),
    "PGRME": Form("Estimated errors", (
        lettered("Horizontal", "m"), lettered("Vertical", "m"), lettered("Overall", "m"),
    )),
    "PGRMF": Form("Fix", (
        number("Week, modulo 1024"), number("Time of week", "s"), DATE, UTC_TIME,
        number("Leap seconds", "s"), LATITUDE, LONGITUDE,
        coded("Mode", {"A": "automatic", "M": "manual"}),
        coded("Fix", {"0": "none", "1": "2D", "2": "3D"}), number("Speed", "km/h"),
        number("Course", "°"), number("PDOP"), number("TDOP"),
    )),
    "PGRMM": Form("Datum", (Column("Datum"),)),
    "PGRMT": Form("Identity and self-test", (
        Column("Product and version"), coded("ROM test", _PASSED), coded("Receiver test", _PASSED),
        coded("Stored data", _KEPT), coded("Clock", _KEPT), coded("Oscillator", _PASSED),
        coded("Collecting", {"C": "collecting data"}), number("Temperature", "°C"),
        coded("Settings", _KEPT),
    )),
    "PGRMV": Form("Velocity", tuple(number(way, "m/s") for way in ("East", "North", "Up"))),
    "PGRMB": Form("DGPS beacon", (
        number("Frequency", "kHz"), number("Bit rate", "bit/s"), number("Signal to noise"),
        number("Data quality", "%"),
    )),
    "PGRMZ": Form("Altitude", (lettered("Altitude", "ft"),)),
}
# fmt: on


def describe(fields: list[str]) -> Description | None:
    form = _FORMS.get(fields[0])
    return form and form.describe(fields[1:], fields[0])
