"""Which binary message carries each setting, and how 1012 reports them."""

from collections.abc import Mapping
from typing import Any

from gpsconsole.model.kinds import Number, Value, Values, prn_bits, prns_in
from gpsconsole.receivers.families.zodiac.models import MODEL, PLATFORMS

FILTERING = "measurement_filtering"
_VALIDITY = ("require_3d", "require_dgps", "min_satellites")
BLOCKS = {
    1211: ("datum",),
    1212: ("elevation_mask",),
    1213: ("excluded_satellites",),
    1214: ("dgps", "dgps_timeout"),
    1216: ("cold_start", "cold_start_timeout"),
    1217: (*_VALIDITY, "max_horizontal_error", "max_vertical_error"),
    1218: ("active_antenna",),
    1220: ("platform",),
    1221: ("held_altitude", "track_smoothing", "position_pinning", FILTERING),
}
IN_1012 = tuple(key for message, keys in BLOCKS.items() if message != 1211 for key in keys)
_INVERTED = ("dgps", "cold_start", *BLOCKS[1221])
_ALL_PRNS = 0xFFFF_FFFF


def fields_for(message: int, values: Values) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key in BLOCKS[message]:
        value = values[key]
        if key in _INVERTED:
            fields[f"{key}_off"] = not value
        elif key == "excluded_satellites":
            fields |= {"candidates": prn_bits(value) ^ _ALL_PRNS, "store": True}
        else:
            fields[key] = PLATFORMS.index(str(value)) if key == "platform" else value
    return fields


def settings_in(report: Mapping[str, Any]) -> dict[str, Value]:
    """From a decoded 1012."""
    values: dict[str, Value] = {}
    for key in IN_1012:
        kind = MODEL.by_key[key].kind
        if key in _INVERTED:
            values[key] = not report[f"{key}_off"]
        elif key == "excluded_satellites":
            values[key] = prns_in(report["candidates"] ^ _ALL_PRNS)
        elif key == "platform":
            values[key] = dict(enumerate(PLATFORMS)).get(report[key], f"class {report[key]}")
        else:
            values[key] = kind.snap(report[key]) if isinstance(kind, Number) else report[key]
    return values
