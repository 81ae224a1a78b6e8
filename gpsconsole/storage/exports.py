"""Epochs as lines of text, JSON, CSV or GPX, one at a time."""

import json
from collections.abc import Callable
from typing import NamedTuple

from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import visible


class Format(NamedTuple):
    line: Callable[[Epoch], str]
    """With its line end; empty for an epoch that the format has no place for."""
    header: str = ""
    footer: str = ""


_TRUTH = {None: "null", True: "true", False: "false"}


def json_line(e: Epoch) -> str:
    """Built by hand, at a third of the cost. All but the receiver's own text is ours to spell."""
    ours = (
        f'{{"date": "{e.date}", "time": "{e.time}", "fix": "{e.fix}", '
        f'"lat": {e.lat and round(e.lat, 10)}, "lon": {e.lon and round(e.lon, 10)}, '
        f'"altitude_msl": {e.altitude_msl}, "altitude_hae": {e.altitude_hae}, '
        f'"speed": {e.speed}, "course": {e.course}, '
        f'"hdop": {e.hdop}, "vdop": {e.vdop}, "pdop": {e.pdop}, '
        f'"satellites_used": {e.satellites_used}, "quality": "{e.quality}", '
        f'"dgps_age": {e.dgps_age}, "dgps_station": {e.dgps_station}, '
        f'"horizontal_error": {e.horizontal_error}, "vertical_error": {e.vertical_error}, '
        f'"date_corrected": "{e.date_corrected}", '
        f'"climb": {e.climb}, "magnetic_variation": {e.magnetic_variation}, '
        f'"antenna": "{e.antenna}", "jamming": "{e.jamming}", '
    )
    ours = ours.replace('"None"', "null").replace("None", "null")
    satellites = [
        f'{{"system": "{system}", "prn": {prn}, '
        f'"azimuth": {"null" if azimuth is None else azimuth!s}, '
        f'"elevation": {"null" if elevation is None else elevation!s}, '
        f'"cn0": {"null" if cn0 is None else cn0!s}, "used": {_TRUTH[used]}}}'
        for system, prn, azimuth, elevation, cn0, used in e.satellites
    ]
    ours += f'"satellites": [{", ".join(satellites)}]'
    datum = json.dumps(e.datum) if e.datum else "null"
    notices = json.dumps(e.notices) if e.notices else "[]"
    return f'{ours}, "datum": {datum}, "notices": {notices}}}\n'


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


def gpx(known_datum: Callable[[], str | None] = lambda: None) -> Format:
    """`known_datum` gives the code of the receiver's datum, where its output does not."""

    def line(e: Epoch) -> str:
        if e.lat is None or e.lon is None:
            return ""
        lat, lon = in_wgs84(e, e.lat, e.lon, known_datum())
        lat = min(max(lat, -90), 90)  # a datum's offset can carry it past the pole
        day, time = e.date_corrected or e.date, e.time
        if time and time[6:8] == "60":
            time = f"{time[:6]}59.999"  # XML has no leap second
        fields = (
            ("ele", e.altitude_msl),
            ("time", day and time and f"{day}T{time}Z"),
            ("fix", "dgps" if e.quality == "dgps" else e.fix),
            ("sat", e.satellites_used),
            *((name, getattr(e, name)) for name in ("hdop", "vdop", "pdop")),
        )
        inner = "".join(f"<{tag}>{value}</{tag}>" for tag, value in fields if value is not None)
        return f'<trkpt lat="{lat:.9f}" lon="{(lon + 180) % 360 - 180:.9f}">{inner}</trkpt>\n'

    header = (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx version="1.1" creator="gpsconsole" xmlns="http://www.topografix.com/GPX/1/1">\n'
        "<trk><trkseg>\n"
    )
    return Format(line, header, "</trkseg></trk>\n</gpx>\n")


def in_wgs84(e: Epoch, lat: float, lon: float, known_datum: str | None) -> tuple[float, float]:
    if e.datum_offset and any(e.datum_offset):
        return lat - e.datum_offset[0], lon - e.datum_offset[1]
    code = known_datum or e.datum
    if code in (None, "WGS84"):
        return lat, lon
    from gpsconsole.datums.tables import datum_by_code, to_wgs84

    datum = datum_by_code(code or "")
    if datum is None or datum.shift is None or datum.semi_major is None:
        raise InputError(
            f"GPX is always in WGS 84, but the positions are in the datum {code!r}, whose figures "
            "we do not have. Set datum=WGS84, or export CSV."
        )
    return to_wgs84(datum, lat, lon, e.altitude_hae or 0)[:2]


TEXT = Format(text_line)
JSON = Format(json_line)
CSV = Format(csv_line, ",".join([*_COLUMNS, "satellites_in_view", "datum"]) + "\n")
