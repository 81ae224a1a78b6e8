"""Survey-in and the fixed position, on timing and RTK units."""

import math
import re
from dataclasses import dataclass

from gpsconsole.model.coordinates import parse_position
from gpsconsole.model.errors import InputError
from gpsconsole.model.geodesy import Vector, from_ecef, to_ecef
from gpsconsole.model.kinds import Kind, Value, Values, plain, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.families.ublox.sections.base import Items, Plain, PlainSection

POSITION, NO_POSITION = "fixed_position", "none"
MODE, IS_GEODETIC = "TMODE-MODE", "TMODE-POS_TYPE"
MODES = {0: "off", 1: "survey", 2: "fixed"}
ECEF = ("TMODE-ECEF_X", "TMODE-ECEF_Y", "TMODE-ECEF_Z")
GEODETIC = ("TMODE-LAT", "TMODE-LON", "TMODE-HEIGHT")
_POSITION_ITEMS = (IS_GEODETIC, *(name + end for name in ECEF + GEODETIC for end in ("", "_HP")))
# Each coordinate is a coarse item and a fine one, which counts hundredths of the coarse step.
_FINE_PER_METRE = 10_000
_FINE_STEPS = {ECEF: (_FINE_PER_METRE,) * 3, GEODETIC: (10**9, 10**9, _FINE_PER_METRE)}
_LOWEST_M, _HIGHEST_M = -1000, 20_000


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
        if _as_text((lat, lon, height)) == "0,0,0":
            raise ValueError("0,0,0 means no position to the receiver. Give the antenna's.")
        if not self.grid_m:
            return _as_text((lat, lon, height))
        x, y, z = (round(each / self.grid_m) * self.grid_m for each in to_ecef(lat, lon, height))
        return _as_text(from_ecef((x, y, z)))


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
    position = str(values.get(POSITION, NO_POSITION))
    if position == NO_POSITION or values.get("time_mode", "fixed") != "fixed":
        return None
    lat, lon, _ = map(float, position.split(","))
    return lat, lon


def _as_text(place: Vector) -> str:
    return ",".join(plain(round(each, n)) for each, n in zip(place, (9, 9, 4), strict=True))


def _coordinates(items: Items, names: tuple[str, str, str]) -> Vector:
    a, b, c = (
        (100 * items[name] + items.get(f"{name}_HP", 0)) / steps
        for name, steps in zip(names, _FINE_STEPS[names], strict=True)
    )
    return a, b, c


def _position(items: Items, geodetic: bool) -> str | None:
    names = GEODETIC if geodetic else ECEF
    if not all(name in items for name in names):
        return None
    place = _coordinates(items, names)
    if not any(place):
        return NO_POSITION
    return _as_text(place if geodetic else from_ecef(place))


def _split(place: Vector, names: tuple[str, str, str]) -> dict[str, int]:
    written = {}
    for name, value, steps in zip(names, place, _FINE_STEPS[names], strict=True):
        count = round(value * steps)
        written[name] = round(count / 100)
        written[f"{name}_HP"] = count - 100 * written[name]
    return written


class _TimeMode(PlainSection):
    def __init__(self) -> None:
        super().__init__(
            Plain("time_mode", MODE, MODES),
            Plain("survey_duration", "TMODE-SVIN_MIN_DUR"),
            Plain("survey_accuracy", "TMODE-SVIN_ACC_LIMIT", steps_per_unit=_FINE_PER_METRE),
            Plain("fixed_accuracy", "TMODE-FIXED_POS_ACC", steps_per_unit=_FINE_PER_METRE),
        )
        self.keys += (POSITION,)
        self.several_forms = (POSITION,)
        self.items += _POSITION_ITEMS

    def items_of(self, key: str) -> tuple[str, ...]:
        return _POSITION_ITEMS if key == POSITION else super().items_of(key)

    def decode(self, items: Items) -> dict[str, Reading]:
        position = _position(items, bool(items.get(IS_GEODETIC)))
        return super().decode(items) | ({POSITION: Reading(position)} if position else {})

    def encode(self, changes: Values, items: Items) -> dict[str, int]:
        written = super().encode(changes, items)
        position = changes.get(POSITION, _position(items, bool(items.get(IS_GEODETIC))))
        is_fixed = MODES.get({**items, **written}[MODE]) == "fixed"
        if is_fixed and position == NO_POSITION and changes.keys() & {"time_mode", POSITION}:
            raise InputError(
                "time_mode=fixed needs a position. Add fixed_position=LAT,LON,HEIGHT, "
                "or choose another time_mode."
            )
        return written | (_write_position(str(position), items) if POSITION in changes else {})


def _write_position(text: str, items: Items) -> dict[str, int]:
    has_both_forms = ECEF[0] in items and GEODETIC[0] in items
    if text == NO_POSITION:
        zeros = _split((0, 0, 0), ECEF) | (_split((0, 0, 0), GEODETIC) if has_both_forms else {})
        return {IS_GEODETIC: 0, **zeros}
    lat, lon, height = map(float, text.split(","))
    if not has_both_forms:
        return {IS_GEODETIC: 0, **_split(to_ecef(lat, lon, height), ECEF)}
    if _position(items, geodetic=False) == text:
        return {IS_GEODETIC: 0}  # as after an undo, the earth-centred form still holds it
    return {IS_GEODETIC: 1, **_split((lat, lon, height), GEODETIC)}


TIME_MODE = _TimeMode()
