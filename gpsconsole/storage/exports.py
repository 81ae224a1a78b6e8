"""Epochs as lines of text, JSON, CSV or GPX, one at a time."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from gpsconsole.model.epoch import Epoch, Satellite
from gpsconsole.model.text import not_a_formula, visible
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
# For satellites, the spellings include the text that follows them.
_PRNS: dict[Any, str] = {}
_AZIMUTHS: dict[Any, str] = {}
_ELEVATIONS: dict[Any, str] = {}
_LEVELS: dict[Any, str] = {}
_FOLLOWING = (_PRNS, "azimuth"), (_AZIMUTHS, "elevation"), (_ELEVATIONS, "cn0"), (_LEVELS, "used")
_ALL_UNKNOWN = (None,) * 8
_NOTHING_RARE = (
    '"dgps_age": null, "dgps_station": null, "horizontal_error": null, "vertical_error": null, '
    '"date_corrected": null, "climb": null, "antenna": null, "jamming": null'
)
_TRUTH = {None: "null", True: "true", False: "false"}


def _sky(satellites: tuple[Satellite, ...]) -> str:
    try:
        inner = '}, {"system": "'.join([
            f'{system}{_PRNS[prn]}{_AZIMUTHS[azimuth]}{_ELEVATIONS[elevation]}{_LEVELS[cn0]}'
            f'{_TRUTH[used]}'
            for system, prn, azimuth, elevation, cn0, used in satellites
        ])  # fmt: skip
    except KeyError:
        for index, (table, name) in enumerate(_FOLLOWING, 1):
            spell = partial(_between, '", "prn": ' if table is _PRNS else "", f', "{name}": ')
            learn(table, spell, [each[index] for each in satellites])
        return _sky(satellites)
    return inner and f'{{"system": "{inner}}}'


def _between(before: str, after: str, value: Any) -> str:
    """12.0 and 12 are one key of a dict, so they get one spelling."""
    return before + _figure(value).removesuffix(".0") + after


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
            antenna, jamming, _,
        ) = e
        # fmt: on
        if satellites is not self._satellites:  # they are carried over a cycle without GSV
            self._satellites, self._sky = satellites, _sky(satellites)
        if ms is None or ms >= 86_400_000:
            time = _word(e.time)
        else:
            time = _MINUTE[ms // 60_000] + _SECOND[ms % 60_000]
        rare = _NOTHING_RARE
        if (age, station, across, up, corrected, climb, antenna, jamming) != _ALL_UNKNOWN:
            rare = (
                f'"dgps_age": {_figure(age)}, "dgps_station": {_COUNT[station]}, '
                f'"horizontal_error": {_figure(across)}, "vertical_error": {_figure(up)}, '
                f'"date_corrected": {_WORD[corrected]}, "climb": {_figure(climb)}, '
                f'"antenna": {_WORD[antenna]}, "jamming": {_WORD[jamming]}'
            )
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
            f'{rare}, "magnetic_variation": {_DOP[variation]}, '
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
    text = not_a_formula(text)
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
