"""The position that a base station or a timing receiver is told to hold."""

import math
import re
from dataclasses import dataclass

from gpsconsole.model.coordinates import parse_position
from gpsconsole.model.geodesy import Vector, from_ecef, to_ecef
from gpsconsole.model.kinds import Kind, Value, Values, plain, to_number
from gpsconsole.receivers.contract.model import PositionUse

NO_POSITION = "none"
_LOWEST_M, _HIGHEST_M = -1000, 20_000
HOLD_POSITION = PositionUse(
    "Fixed position",
    "Hold this position, for timing or as a base station.",
    "fixed_position",
    lambda site: {"fixed_position": (site.lat, site.lon, site.height), "time_mode": "fixed"},
    height="ellipsoid",
    needs_wgs84=True,
)


@dataclass(frozen=True)
class Position(Kind):
    grid_m: float = 0
    """For a unit that keeps earth-centred coordinates: their step, to which a value is moved."""

    allowed = (
        "lat,lon,height above the ellipsoid in metres, such as 50.7964,-1.1077,59.1; "
        "ECEF x,y,z in metres; or none"
    )

    @property
    def ends(self) -> tuple[Value, ...]:
        places = ("-33.123456789,-179.123456789,-99.1234", "64.123456789,179.123456789,8848.1234")
        return tuple(map(self.parse, places))

    def parse(self, typed: object) -> Value:
        text = ",".join(map(str, typed)) if isinstance(typed, list | tuple) else str(typed)
        if text.strip().lower() == NO_POSITION:
            return NO_POSITION
        lat, lon, height = _from_earth_centred(text) or _from_geodetic(text)
        if not _LOWEST_M <= round(height) <= _HIGHEST_M:
            raise ValueError(f"The height is {_LOWEST_M} to {_HIGHEST_M} m.")
        if position_text((lat, lon, height)) == "0,0,0":
            raise ValueError("0,0,0 means no position to the receiver. Give the antenna's.")
        if not self.grid_m:
            return position_text((lat, lon, height))
        x, y, z = (round(each / self.grid_m) * self.grid_m for each in to_ecef(lat, lon, height))
        return position_text(from_ecef((x, y, z)))


def _from_geodetic(text: str) -> Vector:
    place, _, height = text.rpartition(",")
    return (*parse_position(place), to_number(height.strip().removesuffix("m")))


def _from_earth_centred(text: str) -> Vector | None:
    """No latitude, longitude and height lie anywhere near the earth's radius from zero."""
    try:
        x, y, z = map(
            to_number, re.split(r"\s*[,;\s]\s*", text.lower().removeprefix("ecef").strip(" :="))
        )
    except ValueError:
        return None
    return from_ecef((x, y, z)) if 1e6 < math.hypot(x, y, z) < 1e8 else None


def held_position(values: Values) -> tuple[float, float] | None:
    position = str(values.get("fixed_position", NO_POSITION))
    if position == NO_POSITION or values.get("time_mode", "fixed") != "fixed":
        return None
    lat, lon, _ = map(float, position.split(","))
    return lat, lon


def position_text(place: Vector) -> str:
    return ",".join(plain(round(each, n)) for each, n in zip(place, (9, 9, 4), strict=True))
