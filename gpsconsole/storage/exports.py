"""Epochs as lines of text, JSON, CSV or GPX, one at a time."""

from collections import deque
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from gpsconsole.model.epoch import DAY_MS, EXPORTED, Epoch
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import not_a_formula, visible
from gpsconsole.storage.json_lines import JsonLines

HEADER = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<gpx version="1.1" creator="gpsconsole" xmlns="http://www.topografix.com/GPX/1/1">\n'
    "<trk><trkseg>\n"
)
FOOTER = "</trkseg></trk>\n</gpx>\n"
# GPX has no word for RTK, which is a kind of differential fix.
_FIX_OF_QUALITY = {"pps": "pps", "dgps": "dgps", "rtk-fixed": "dgps", "rtk-float": "dgps"}


class Track:
    """Epochs as the points of a GPX 1.1 track, which is always in WGS 84."""

    def __init__(
        self, known_datum: Callable[[], str | None], warn: Callable[[str], object]
    ) -> None:
        self._known_datum, self._warn = known_datum, warn
        self._warned = False
        self._has_points = self._fix_was_lost = False
        self._last: Epoch | None = None
        self._steps_s: deque[float] = deque(maxlen=3)

    def line(self, e: Epoch) -> str:
        """A point; empty without a fix. After a lost fix or a gap, it opens a new segment."""
        if e.lat is None or e.lon is None:
            self._fix_was_lost = self._has_points
            return ""
        lat, lon = in_wgs84(e, e.lat, e.lon, self._known_datum())
        lat = min(max(lat, -90), 90)  # a datum's offset can carry it past the pole
        day, time = e.date_corrected or e.date, e.time
        if time and time[6:8] == "60":
            time = f"{time[:6]}59.999"  # XML has no leap second
        if not ((day and time) or self._warned):
            self._warned = True
            missing = "the date (RMC or ZDA has it)" if time else "the time"
            self._warn(f"Some points have no time, because the receiver had not sent {missing}.")
        fields = (
            ("ele", _decimal(e.altitude_msl)),
            ("time", day and time and f"{day}T{time}Z"),
            ("fix", _FIX_OF_QUALITY.get(e.quality or "", e.fix)),
            ("sat", e.satellites_used),
            *((name, _decimal(getattr(e, name))) for name in ("hdop", "vdop", "pdop")),
        )
        inner = "".join(f"<{tag}>{value}</{tag}>" for tag, value in fields if value is not None)
        lon = (round(lon, 9) + 180) % 360 - 180
        point = f'<trkpt lat="{lat:.9f}" lon="{lon:.9f}">{inner}</trkpt>\n'
        opening = "</trkseg><trkseg>\n" if self._follows_gap(e) or self._fix_was_lost else ""
        self._has_points, self._fix_was_lost = True, False
        return opening + point

    def _follows_gap(self, e: Epoch) -> bool:
        """True if the time has gone back, or on by much more than in the last few steps."""
        last, self._last = self._last, e
        if last is None or last.time_ms is None or e.time_ms is None:
            return False
        step_ms = (e.time_ms - last.time_ms + DAY_MS // 2) % DAY_MS - DAY_MS // 2
        # At midnight, a date may be a cycle out.
        at_midnight = abs(step_ms) < 120_000 and not 120_000 < e.time_ms < DAY_MS - 120_000
        if e.date and last.date and not at_midnight:
            step_ms = (e.date - last.date).days * DAY_MS + e.time_ms - last.time_ms
        usual_s = sorted(self._steps_s)[(len(self._steps_s) - 1) // 2] if self._steps_s else 60
        if step_ms > 0:
            self._steps_s.append(step_ms / 1000)
        return not -1 <= step_ms / 1000 <= max(2.5 * usual_s, usual_s + 2.5)


def _decimal(value: float | None) -> str | None:
    """XML's decimals have no exponent."""
    if value is None:
        return None
    text = str(value)
    return f"{value:.10f}".rstrip("0").rstrip(".") if "e" in text else text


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
        angle, height = (".9f", ".3f") if e.quality == "rtk-fixed" else (".6f", ".1f")
        parts.append(f"{abs(e.lat):{angle}} {'NS'[e.lat < 0]}")
        parts.append(f"{abs(e.lon):{angle}} {'EW'[e.lon < 0]}")
        if e.altitude_msl is not None:
            parts.append(f"{e.altitude_msl:{height}} m")
        elif e.altitude_hae is not None:
            parts.append(f"{e.altitude_hae:{height}} m above ellipsoid")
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
    for name, state in (("antenna", e.antenna), ("jamming", e.jamming), ("spoofing", e.spoofing)):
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


JSON = Format(json_line)
CSV = Format(
    csv_line, ",".join([*_FIRST_COLUMNS, "satellites_in_view", "datum", *_LATER_COLUMNS]) + "\n"
)
