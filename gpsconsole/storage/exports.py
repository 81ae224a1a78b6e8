"""Epochs as lines of text, JSON, CSV or GPX, one at a time."""

from collections.abc import Callable
from typing import NamedTuple

from gpsconsole.model.epoch import Epoch, Satellite
from gpsconsole.model.text import visible
from gpsconsole.storage.gpx import FOOTER, HEADER, Track
from gpsconsole.wire.lookup import Lookup, learn


class Format(NamedTuple):
    line: Callable[[Epoch], str]
    """With its line end; empty for an epoch that the format has no place for."""
    header: str = ""
    footer: str = ""


def _json(value: object) -> str:
    import json  # only a datum or a notice needs it

    return json.dumps(value)


def _word(value: object) -> str:
    return "null" if value is None else f'"{value}"'


def _figure(value: float | None) -> str:
    return "null" if value is None else str(value)


# The spellings of values that have few: DOPs, counts, dates and names.
_WORD, _DATUM = Lookup(_word), Lookup[str | None, str](lambda code: _json(code) if code else "null")
_DOP, _COUNT = Lookup(_figure), Lookup(_figure)
_MINUTE = Lookup[int, str](lambda minute: f'"{minute // 60:02}:{minute % 60:02}:')
_SECOND = Lookup[int, str](lambda ms: f'{ms // 1000:02}.{ms % 1000:03}"')
_FIGURES: dict[float | None, str] = {}
_TRUTH = {None: "null", True: "true", False: "false"}


def _sky(satellites: tuple[Satellite, ...]) -> str:
    try:
        return ", ".join([
            f'{{"system": "{system}", "prn": {_FIGURES[prn]}, "azimuth": {_FIGURES[azimuth]}, '
            f'"elevation": {_FIGURES[elevation]}, "cn0": {_FIGURES[cn0]}, "used": {_TRUTH[used]}}}'
            for system, prn, azimuth, elevation, cn0, used in satellites
        ])  # fmt: skip
    except KeyError:
        learn(_FIGURES, _short_figure, [value for each in satellites for value in each[1:5]])
        return _sky(satellites)


def _short_figure(value: float | None) -> str:
    """12.0 and 12 are one key of a dict, so they must have one spelling."""
    return _figure(value).removesuffix(".0")


def _degrees(value: float) -> str:
    text = f"{value:.10f}".rstrip("0")
    return text if text[-1] != "." else text + "0"


class JsonLines:
    """Builds each line by hand, at a fifth of the cost of the json module."""

    def __init__(self) -> None:
        self._satellites: tuple[Satellite, ...] = ()
        self._sky = ""

    def line(self, e: Epoch) -> str:
        # fmt: off
        (
            date, ms, fix, lat, lon, msl, hae, speed, course, hdop, vdop, pdop, satellites, used,
            quality, age, station, datum, _, across, up, notices, corrected, climb, variation,
            antenna, jamming,
        ) = e
        # fmt: on
        if satellites is not self._satellites:  # they are carried over a cycle without GSV
            self._satellites, self._sky = satellites, _sky(satellites)
        if ms is None or ms >= 86_400_000:
            time = _word(e.time)
        else:
            time = _MINUTE[ms // 60_000] + _SECOND[ms % 60_000]
        return (
            f'{{"date": {_WORD[date]}, "time": {time}, "fix": "{fix}", '
            f'"lat": {"null" if lat is None else _degrees(lat)}, '
            f'"lon": {"null" if lon is None else _degrees(lon)}, '
            f'"altitude_msl": {"null" if msl is None else repr(msl)}, '
            f'"altitude_hae": {"null" if hae is None else repr(hae)}, '
            f'"speed": {"null" if speed is None else repr(speed)}, '
            f'"course": {"null" if course is None else repr(course)}, '
            f'"hdop": {_DOP[hdop]}, "vdop": {_DOP[vdop]}, "pdop": {_DOP[pdop]}, '
            f'"satellites_used": {_COUNT[used]}, "quality": {_WORD[quality]}, '
            f'"dgps_age": {"null" if age is None else repr(age)}, '
            f'"dgps_station": {"null" if station is None else station}, '
            f'"horizontal_error": {"null" if across is None else repr(across)}, '
            f'"vertical_error": {"null" if up is None else repr(up)}, '
            f'"date_corrected": {"null" if corrected is None else _WORD[corrected]}, '
            f'"climb": {"null" if climb is None else repr(climb)}, '
            f'"magnetic_variation": {_DOP[variation]}, '
            f'"antenna": {_WORD[antenna]}, "jamming": {_WORD[jamming]}, '
            f'"satellites": [{self._sky}], "datum": {_DATUM[datum]}, '
            f'"notices": {_json(notices) if notices else "[]"}}}\n'
        )


json_line = JsonLines().line


def text_line(e: Epoch) -> str:
    parts = [f"{e.date or '----------'} {e.time or '--:--:--.---'}"]
    if e.lat is None or e.lon is None:
        parts.append("time only" if e.quality == "time-only" else "no fix")
    else:
        parts += [f"{e.fix.upper()}{'' if e.quality in ('gps', None) else f' {e.quality}'}"]
        parts += [f"{abs(e.lat):.6f} {'NS'[e.lat < 0]}", f"{abs(e.lon):.6f} {'EW'[e.lon < 0]}"]
        if e.altitude_msl is not None:
            parts.append(f"{e.altitude_msl:.1f} m")
        elif e.altitude_hae is not None:
            parts.append(f"{e.altitude_hae:.1f} m above ellipsoid")
        if e.speed is not None:
            parts.append(
                f"{e.speed:.2f} m/s" + ("" if e.course is None else f" {e.course:.0f} deg")
            )
    if e.satellites or e.satellites_used:
        used = "?" if e.satellites_used is None else e.satellites_used
        parts.append(f"{used}/{len(e.satellites)} sats" if e.satellites else f"{used} sats")
    if e.hdop or e.pdop:
        parts.append(f"HDOP {e.hdop:g}" if e.hdop else f"PDOP {e.pdop:g}")
    if e.datum not in (None, "WGS84"):
        parts.append(f"datum {e.datum}")
    for name, state in (("antenna", e.antenna), ("jamming", e.jamming)):
        if state not in (None, "ok"):
            parts.append(f"{name} {state}")
    if e.date_corrected:
        parts.append(f"(week rollover: the date is {e.date_corrected})")
    return visible("  ".join([*parts, *e.notices])) + "\n"


_COLUMNS = (
    *("date", "time", "fix", "lat", "lon", "altitude_msl", "altitude_hae", "speed", "course"),
    *("hdop", "vdop", "pdop", "satellites_used", "quality", "date_corrected"),
)


def csv_line(e: Epoch) -> str:
    values = (getattr(e, column) for column in _COLUMNS)
    cells = ["" if v is None else str(round(v, 10) if type(v) is float else v) for v in values]
    return ",".join([*cells, str(len(e.satellites)), _text_cell(e.datum or "")]) + "\n"


def _text_cell(text: str) -> str:
    """A receiver's text must not become a spreadsheet's formula."""
    text = visible(text)
    if text.lstrip().startswith(("=", "+", "-", "@")):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if set(text) & set('",;') else text


def gpx(
    known_datum: Callable[[], str | None] = lambda: None,
    warn: Callable[[str], object] = lambda text: None,
) -> Format:
    """A new track. `known_datum` gives the code of the receiver's datum, if its output does not."""
    return Format(Track(known_datum, warn).line, HEADER, FOOTER)


TEXT = Format(text_line)
JSON = Format(json_line)
CSV = Format(csv_line, ",".join([*_COLUMNS, "satellites_in_view", "datum"]) + "\n")
