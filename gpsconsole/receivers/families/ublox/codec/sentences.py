"""What $PUBX and TXT sentences add to epochs."""

from typing import Any

from gpsconsole.wire import nmea
from gpsconsole.wire.binary import Fields
from gpsconsole.wire.codec import SentenceReader

# The navigation status of $PUBX,00: the fix and its quality. NF, and any other, is no fix.
_STATUSES = {
    "DR": ("2d", "estimated"),
    "G2": ("2d", "gps"),
    "G3": ("3d", "gps"),
    "D2": ("2d", "dgps"),
    "D3": ("3d", "dgps"),
    "RK": ("3d", "gps"),
    "TT": ("3d", "time-only"),
}


def read_notice(text: str) -> Fields | None:
    has_started = "www.u-blox.com" in text or text.startswith("Resetting GNSS")
    return {"announced_start": True} if has_started else None


def _position(f: list[str]) -> Fields:
    position = nmea.position(*f[3:7])
    if f[8] not in _STATUSES or position is None or position == (0, 0):
        return {"fix": "none"}
    fix, quality = _STATUSES[f[8]]
    speed_kmh, down = nmea.number(f[11]), nmea.number(f[13])
    fields: dict[str, Any] = {
        "fix": fix,
        "quality": quality,
        "lat": position[0],
        "lon": position[1],
        "altitude_hae": nmea.number(f[7]),
        "horizontal_error": nmea.number(f[9]),
        "vertical_error": nmea.number(f[10]),
        "speed": speed_kmh and round(speed_kmh / 3.6, 4),
        "course": nmea.number(f[12]),
        "climb": down and -down,
        "dgps_age": nmea.number(f[14]),
        "hdop": nmea.dop(f[15]),
        "vdop": nmea.dop(f[16]),
        "satellites_used": nmea.integer(f[18]),
    }
    return {name: value for name, value in fields.items() if value is not None}


def _time(f: list[str]) -> Fields:
    """The leap seconds end in D while they are only the firmware's default."""
    fields: dict[str, Any] = {"date": nmea.short_date(f[3])}
    if len(f) > 6 and (leap_s := nmea.integer(f[6].removesuffix("D"))) is not None:
        is_default = f[6].endswith("D")
        fields |= {"leap_seconds": leap_s, "utc_valid": not is_default}
        fields["leap_source"] = "firmware" if is_default else "satellites"
    return fields


def _sky(f: list[str]) -> Fields | None:
    from gpsconsole.receivers.families.ublox.codec.satellites import from_pubx

    satellites = from_pubx(f[3:])
    return {"satellites": satellites} if satellites else None


SENTENCES = {
    "PUBX,00": SentenceReader(_position, min_fields=19, time_field=2),
    "PUBX,03": SentenceReader(_sky, min_fields=9),
    "PUBX,04": SentenceReader(_time, min_fields=4),
}
