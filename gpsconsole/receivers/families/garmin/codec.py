"""What Garmin's own sentences add to an epoch."""

from gpsconsole.receivers.families.garmin.binary import BINARY
from gpsconsole.receivers.families.garmin.datum_names import datum_code
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import Fields
from gpsconsole.wire.codec import Codec, SentenceReader, late

_FIX_TYPES = {"1": "2d", "2": "3d"}


def _within(text: str, low: float, high: float) -> float | None:
    number = nmea.number(text)
    return number if number is not None and low <= number <= high else None


def _datum(fields: list[str]) -> Fields | None:
    name = fields[1].strip()
    return {"datum": datum_code(name)} if name else None


def _errors(fields: list[str]) -> Fields:
    return {
        "horizontal_error": _within(fields[1], 0, 1e5),
        "vertical_error": _within(fields[3], 0, 1e5),
    }


def _velocity(fields: list[str]) -> Fields:
    return {"climb": _within(fields[3], -1e4, 1e4)}


def _fix(fields: list[str]) -> Fields:
    """PGRMF. Its DOP is rounded to one digit, so it is left out."""
    date, position = nmea.short_date(fields[3]), nmea.position(*fields[6:10])
    if fields[11] not in _FIX_TYPES or position is None:
        return {"fix": "none", "date": date}
    speed_kmh = _within(fields[12], 0, 2000)
    return {
        "fix": _FIX_TYPES[fields[11]],
        "leap_seconds": nmea.integer(fields[5]),
        "date": date,
        "lat": position[0],
        "lon": position[1],
        "speed": None if speed_kmh is None else speed_kmh / 3.6,
        "course": _within(fields[13], 0, 360),
    }


CODEC = Codec(
    framings=(BINARY,),
    sentences={
        "PGRMM": SentenceReader(_datum),
        "PGRME": SentenceReader(_errors, min_fields=5),
        "PGRMV": SentenceReader(_velocity, min_fields=4),
        "PGRMF": SentenceReader(_fix, min_fields=14, time_field=4),
    },
    describe=late("gpsconsole.receivers.families.garmin.protocol", "describe"),
)
