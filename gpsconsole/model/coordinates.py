"""Latitudes and longitudes as people type them, and as we display them."""

import re
from contextlib import suppress
from dataclasses import dataclass

from gpsconsole.model.kinds import Number, Value, to_number

_LONGEST = 120
_MARKS = str.maketrans("º˚*′’‘´″”“−–", "°°°''''\"\"\"--")  # noqa: RUF001
_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW+-]?)\ ?(?P<degrees>{_NUMBER})
    (?:(?:\ ?[°D:]\ ?|\ )(?P<minutes>{_NUMBER})
        (?:(?:\ ?[':]\ ?|\ )(?P<seconds>{_NUMBER})\ ?"?|\ ?')?
    |\ ?[°D])?
    \ ?(?P<after>[NSEW]?)""",
    re.VERBOSE,
)
_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+|(?<=[NS])")


def parse_angle(typed: object, hemispheres: str) -> float:
    """Degrees from -50.8, 50.8S, 50°47.8'S, 50°47'48" S and the like. Raises ValueError.

    `hemispheres` is NS for a latitude, and EW for a longitude.
    """
    try:
        degrees = to_number(typed)
    except ValueError:
        degrees = _from_parts(_tidied(typed), hemispheres)
    if abs(degrees) > (90 if hemispheres == "NS" else 180):
        raise ValueError("Latitude is -90 to 90 and longitude -180 to 180, in degrees.")
    return degrees


def parse_position(typed: object) -> tuple[float, float]:
    """A latitude, then a longitude. Raises ValueError unless there is just one way to read it."""
    text, readings = _tidied(typed), set()
    if text.count(",") == 1:  # then the fault can be named
        lat, lon = text.split(",")
        return parse_angle(lat, "NS"), parse_angle(lon, "EW")
    for cut in _SEPARATOR.finditer(text):
        with suppress(ValueError):
            lat, lon = text[: cut.start()], text[cut.end() :]
            readings.add((parse_angle(lat, "NS"), parse_angle(lon, "EW")))
    if len(readings) != 1:
        raise ValueError("Give the latitude, a comma, and the longitude.")
    return readings.pop()


def _tidied(typed: object) -> str:
    if not isinstance(typed, str) or len(typed) > _LONGEST:
        raise ValueError
    return " ".join(typed.translate(_MARKS).replace("''", '"').upper().split())


def _from_parts(text: str, hemispheres: str) -> float:
    match = _ANGLE.fullmatch(text)
    if not match:
        raise ValueError(f"Forms such as 50.8{hemispheres[0]} and 50°47.8'{hemispheres[0]} do too.")
    side = match["before"] + match["after"]
    if len(side) > 1:
        raise ValueError("Give a sign or a letter, not both.")
    if side not in ("", "+", "-", *hemispheres):
        raise ValueError(f"Its letter is {' or '.join(hemispheres)}. Are the two swapped?")
    parts = [each for each in match.group("degrees", "minutes", "seconds") if each]
    if any("." in each for each in parts[:-1]):
        raise ValueError("Only the last part may have a fraction.")
    if any(float(each) >= 60 for each in parts[1:]):
        raise ValueError("Minutes and seconds are less than 60.")
    size = sum(float(each) / 60.0**index for index, each in enumerate(parts))
    return -size if side in ("-", hemispheres[1]) else size


@dataclass(frozen=True)
class Coordinate(Number):
    """A latitude or a longitude in degrees, in any form that `parse_angle` takes."""

    hemispheres: str = "NS"

    def parse(self, typed: object) -> Value:
        return super().parse(parse_angle(typed, self.hemispheres))
