"""Kinds of value and actions that several families declare alike."""

import math
import re
from dataclasses import dataclass

from gpsconsole.model.coordinates import parse_position
from gpsconsole.model.geodesy import Vector, from_ecef, to_ecef
from gpsconsole.model.kinds import Interval, Kind, Number, Value, Values, one_of, plain, to_number
from gpsconsole.model.setting import Action, Field
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.receivers.contract.model import LAT, LON, TIME, PositionUse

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
class ZeroOr(Number):
    """A number from `least` to `high`, or 0, which has a meaning of its own. Give `low` as 0."""

    least: float = 0
    zero_means: str = "off"

    @property
    def allowed(self) -> str:
        return f"0 ({self.zero_means}), or {plain(self.least)} to {plain(self.high)} {self.unit}"

    def parse(self, typed: object) -> Value:
        number = super().parse(typed)
        if 0 < to_number(number) < self.least:
            raise ValueError
        return number


@dataclass(frozen=True)
class EveryNthFix(Interval):
    """The rate of a message that comes with every first to `most`th fix."""

    step: float = 0.001
    most: int = 1

    @property
    def allowed(self) -> str:
        times = f"1 to {self.most} times" if self.most > 1 else "the same as"
        return f"0 (off), or {times} {FIX_INTERVAL}"


def restart_action(help: str, modes: tuple[str, ...], of_modes: str, *more: Field) -> Action:
    """The first mode is the default."""
    mode = Field("mode", "Mode", one_of(*modes), of_modes, modes[0])
    return Action("restart", "Restart", help, (mode, *more))


def seed_action(*more: Field) -> Action:
    help = "Tell it where and when it is, for a quicker fix."
    return Action("seed", "Seed position and time", help, (LAT, LON, TIME, *more))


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
