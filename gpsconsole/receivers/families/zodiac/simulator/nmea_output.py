"""The NMEA output sentences (manual 3.1), with the digits of the manual's samples."""

from collections.abc import Callable

from gpsconsole.receivers.families.zodiac.simulator.navigator import VARIATION_DEG, Place
from gpsconsole.receivers.families.zodiac.simulator.status import Status
from gpsconsole.simulator.engine import CHANNELS, GEOID_M
from gpsconsole.wire.nmea import KNOT, encode, format_angle


def sentences(name: str, status: Status) -> list[bytes]:
    return _MAKERS[name](status)


def _position(place: Place) -> str:
    return f"{format_angle(place.lat, 'NS')},{format_angle(place.lon, 'EW')}"


def _course(degrees: float) -> str:
    return f"{round(degrees, 1) % 360:.1f}"


def _dop(value: float) -> str:
    return f"{min(value, 99):.2f}"


def _gga(status: Status) -> list[bytes]:
    report = status.report
    used = f"{len(report.used):02}"
    if report.invalid or not report.dop:
        # Section 3.1.2 says both that it is withheld and that its fields are null.
        withheld = status.switches.gga_without_fix == "withheld"
        return [] if withheld else [encode("GPGGA", *[""] * 5, 0, used, *[""] * 7)]
    age = report.correction_age
    quality, corrections = (1, ",") if age is None else (2, f"{age},0000")
    heights = f"{report.place.height_m - GEOID_M:.1f},M,{GEOID_M:.1f},M"
    fix = f"{report.utc:%H%M%S}", _position(report.place), quality, used
    return [encode("GPGGA", *fix, _dop(report.dop.hdop), heights, corrections)]


def _gsa(status: Status) -> list[bytes]:
    report = status.report
    mode = "M" if status.config.require_3d else "A"
    fix = 1 if report.invalid else 2 if report.altitude_held else 3
    prns = [f"{prn:02}" for prn in report.used] + [""] * (CHANNELS - len(report.used))
    dops = map(_dop, report.dop[:3]) if report.dop else ("", "", "")
    return [encode("GPGSA", mode, fix, *prns, *dops)]


def _gsv(status: Status) -> list[bytes]:
    entries = [
        f"{prn:02},{round(elevation):02},{round(azimuth) % 360:03},{'' if cn0 is None else cn0}"
        for prn, azimuth, elevation, cn0 in status.report.visible
    ]
    parts = [entries[start : start + 4] for start in range(0, len(entries) or 1, 4)]
    return [
        encode("GPGSV", len(parts), number, f"{len(entries):02}", *part)
        for number, part in enumerate(parts, 1)
    ]


def _rmc(status: Status) -> list[bytes]:
    utc, place = status.report.utc, status.report.place
    fix = f"{utc:%H%M%S}", "V" if status.report.invalid else "A", _position(place)
    motion = f"{place.speed / KNOT:.3f}", _course(place.course)
    variation = f"{abs(VARIATION_DEG):.1f}", "EW"[VARIATION_DEG < 0]
    return [encode("GPRMC", *fix, *motion, f"{utc:%d%m%y}", *variation)]


def _vtg(status: Status) -> list[bytes]:
    """Not in the 1996 manual: the standard's layout, with the digits of RMC."""
    if status.report.invalid:
        return [encode("GPVTG", ",T,,M,,N,,K")]
    place = status.report.place
    courses = _course(place.course), "T", _course(place.course - VARIATION_DEG), "M"
    return [encode("GPVTG", *courses, f"{place.speed / KNOT:.3f},N,{place.speed * 3.6:.3f},K")]


def _zch(status: Status) -> list[bytes]:
    pairs = (f"{each.prn:02},{each.status:X}" for each in status.report.channels)
    return [encode("PRWIZCH", *pairs)]


def _rid(status: Status) -> list[bytes]:
    return [encode("PRWIRID", *status.identity)]


def _bit(status: Status) -> list[bytes]:
    failures = (f"{word:04X}" for word in status.test[:6])
    return [encode("PRWIBIT", *failures, *status.test[6:], status.identity[1])]


_MAKERS: dict[str, Callable[[Status], list[bytes]]] = {
    "GGA": _gga,
    "GSA": _gsa,
    "GSV": _gsv,
    "RMC": _rmc,
    "VTG": _vtg,
    "ZCH": _zch,
    "RID": _rid,
    "BIT": _bit,
    "ERR": lambda status: [encode("PRWIERR,0,0,005BC9")],
}
