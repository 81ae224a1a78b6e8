"""Epochs as a GPX 1.1 track, which is always in WGS 84."""

from collections.abc import Callable

from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import InputError

HEADER = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<gpx version="1.1" creator="gpsconsole" xmlns="http://www.topografix.com/GPX/1/1">\n'
    "<trk><trkseg>\n"
)
FOOTER = "</trkseg></trk>\n</gpx>\n"
# GPX has no word for RTK, which is a kind of differential fix.
_FIX_OF_QUALITY = {"pps": "pps", "dgps": "dgps", "rtk-fixed": "dgps", "rtk-float": "dgps"}


class Track:
    def __init__(
        self, known_datum: Callable[[], str | None], warn: Callable[[str], object]
    ) -> None:
        self._known_datum, self._warn = known_datum, warn
        self._warned = False
        self._has_points = self._fix_was_lost = False

    def line(self, e: Epoch) -> str:
        """A point; empty without a fix. The first point after a lost fix opens a new segment."""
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
        opening = "</trkseg><trkseg>\n" if self._fix_was_lost else ""
        self._has_points, self._fix_was_lost = True, False
        return opening + point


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
