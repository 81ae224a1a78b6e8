"""The fields of Garmin's sentences, in both directions."""

from gpsconsole.wire.binary import Description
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

_OFF_ON = {"1": "off", "2": "on"}
_PASSED = {"P": "pass", "F": "fail"}
_KEPT = {"R": "retained", "L": "lost"}
# fmt: off
_SPEEDS = {
    "1": "1200", "2": "2400", "3": "4800", "4": "9600", "5": "19200", "6": "300", "7": "600",
    "8": "38400",
}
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
        coded("Differential", {"A": "when available", "D": "required"}), coded("Speed", _SPEEDS),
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
    if form is None:
        return None
    return form._replace(title=f"{fields[0]} {form.title}").describe(fields[1:])
