"""Survey-in and the fixed position, on timing and RTK units."""

from gpsconsole.model.errors import InputError
from gpsconsole.model.geodesy import Vector, from_ecef, to_ecef
from gpsconsole.model.kinds import Values
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.families.ublox.sections.base import Items, Plain, PlainSection
from gpsconsole.receivers.kit.settings import NO_POSITION, position_text

POSITION = "fixed_position"
MODE, IS_GEODETIC = "TMODE-MODE", "TMODE-POS_TYPE"
MODES = {0: "off", 1: "survey", 2: "fixed"}
ECEF = ("TMODE-ECEF_X", "TMODE-ECEF_Y", "TMODE-ECEF_Z")
GEODETIC = ("TMODE-LAT", "TMODE-LON", "TMODE-HEIGHT")
_POSITION_ITEMS = (IS_GEODETIC, *(name + end for name in ECEF + GEODETIC for end in ("", "_HP")))
# Each coordinate is a coarse item and a fine one, which counts hundredths of the coarse step.
_FINE_PER_METRE = 10_000
_FINE_STEPS = {ECEF: (_FINE_PER_METRE,) * 3, GEODETIC: (10**9, 10**9, _FINE_PER_METRE)}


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
    return position_text(place if geodetic else from_ecef(place))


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
