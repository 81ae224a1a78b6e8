"""Epochs as lines of text, JSON, CSV or GPX, one at a time."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from gpsconsole.model.epoch import EXPORTED, Epoch
from gpsconsole.model.text import not_a_formula, visible
from gpsconsole.storage.gpx import FOOTER, HEADER, Track
from gpsconsole.storage.json_lines import JsonLines


class Format(NamedTuple):
    line: Callable[[Epoch], str]
    """With its line end; empty for an epoch that the format has no place for."""
    header: str = ""
    footer: str = ""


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


_FIRST_COLUMNS = (
    *("date", "time", "fix", "lat", "lon", "altitude_msl", "altitude_hae", "speed", "course"),
    *("hdop", "vdop", "pdop", "satellites_used", "quality", "date_corrected"),
)
# Scripts may count columns, so any other field comes after those that CSV has always had.
_LATER_COLUMNS = [
    name for name in EXPORTED if name not in (*_FIRST_COLUMNS, "satellites", "datum", "notices")
]
_first_of, _later_of = attrgetter(*_FIRST_COLUMNS), attrgetter(*_LATER_COLUMNS)


def csv_line(e: Epoch) -> str:
    values = *_first_of(e), len(e.satellites), e.datum and _text_cell(e.datum), *_later_of(e)
    cells = ["" if v is None else str(round(v, 10) if type(v) is float else v) for v in values]
    return ",".join(cells) + "\n"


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
CSV = Format(
    csv_line, ",".join([*_FIRST_COLUMNS, "satellites_in_view", "datum", *_LATER_COLUMNS]) + "\n"
)
