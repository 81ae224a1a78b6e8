"""The fields of $PUBX sentences by name and unit, for people to read."""

from gpsconsole.wire.binary import Description
from gpsconsole.wire.describe import (
    DATE,
    LATITUDE,
    LONGITUDE,
    UTC_TIME,
    Column,
    Form,
    bits,
    coded,
    number,
)

_STATUS = {
    "NF": "no fix",
    "DR": "dead reckoning",
    "G2": "2D",
    "G3": "3D",
    "D2": "differential 2D",
    "D3": "differential 3D",
    "RK": "with dead reckoning",
    "TT": "time only",
}
_PORTS = ("I2C", "UART1", "UART2", "USB", "SPI")
_PROTOCOLS = ("UBX", "NMEA", "RTCM 2", "bit 3", "bit 4", "RTCM 3")
_USE = {"U": "used", "e": "not used, has ephemeris", "-": "not used"}


def _satellite(prn: str, use: str, azimuth: str, elevation: str, cn0: str, lock: str) -> str:
    return (
        f"{prn}: {_USE[use]}, azimuth {azimuth or '?'}°, elevation {elevation or '?'}°, "
        f"signal {cn0 or 0} dB-Hz, locked {int(lock or 0)} s"
    )


_FORMS = {
    "00": Form(
        "Position",
        (
            *(UTC_TIME, LATITUDE, LONGITUDE, number("Above ellipsoid", "m")),
            *(coded("Fix", _STATUS), number("Horizontal accuracy", "m")),
            *(number("Vertical accuracy", "m"), number("Speed", "km/h"), number("Course", "°")),
            *(number("Down", "m/s"), number("Age of corrections", "s")),
            *(number("HDOP"), number("VDOP"), number("TDOP"), number("Satellites used")),
            *(Column("Reserved"), Column("Dead reckoning")),
        ),
    ),
    "03": Form(
        "Satellites", (number("Satellites"), *[Column("Satellite", "", _satellite, 6)] * 99)
    ),
    "04": Form(
        "Time and clock",
        (
            *(UTC_TIME, DATE, number("UTC time of week", "s"), number("UTC week")),
            Column("Leap seconds", "", lambda text: text.replace("D", " (the firmware's default)")),
            *(number("Clock bias", "ns"), number("Clock drift", "ns/s")),
            number("Pulse granularity", "ns"),
        ),
    ),
    "40": Form("Set a message's rate", (Column("Message"), *(number(f"On {p}") for p in _PORTS))),
    "41": Form(
        "Set a port",
        (
            coded("Port", {str(at): name for at, name in enumerate(_PORTS)}),
            *(bits("Input", _PROTOCOLS), bits("Output", _PROTOCOLS)),
            *(number("Speed", "baud"), number("Automatic speed")),
        ),
    ),
}


def describe(fields: list[str]) -> Description | None:
    if fields[0] != "PUBX" or len(fields) < 2 or fields[1] not in _FORMS:
        return None
    title, rows = _FORMS[fields[1]].describe(fields[2:])
    return Description(f"PUBX,{fields[1]} {title if fields[2:] else 'Poll'}", rows)
