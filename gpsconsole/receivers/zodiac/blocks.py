"""Which binary message carries each setting, and how 1012 and 1130 report them."""

from collections.abc import Mapping
from typing import Any

from gpsconsole.model.kinds import Number, Value, prn_bits, prns_in
from gpsconsole.receivers.zodiac.codec.messages import PORT_FIELDS
from gpsconsole.receivers.zodiac.codec.packet import Packet
from gpsconsole.receivers.zodiac.models import MODEL, PLATFORMS, SPEED_CODES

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
PORTS = {"baud": "port1", "aux_baud": "port2"}
BINARY_ONLY = (*IN_1012, "datum", *PORTS)
_INVERTED = ("dgps", "cold_start", *BLOCKS[1221])
_ALL_PRNS = 0xFFFF_FFFF
_RESERVED_IN_1996 = 0xFEC0  # of 1012's word 9
_EIGHT_NONE_ONE = {"eight_bits": 1}


def fields_for(message: int, values: Mapping[str, Value]) -> dict[str, Any]:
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


def fills_reserved_bits(settings: Packet) -> bool:
    """Then the bit in which later firmware reports the measurement filter means nothing."""
    return int.from_bytes(settings.data[6:8], "little") & _RESERVED_IN_1996 == _RESERVED_IN_1996


def speeds_in(report: Mapping[str, Any]) -> dict[str, int | None]:
    """From a decoded 1130. None is a custom speed."""
    by_code = dict(enumerate(SPEED_CODES, 1))
    return {key: by_code.get(report[f"{port}_speed_code"]) for key, port in PORTS.items()}


def port_fields(changes: Mapping[str, Value], report: Mapping[str, Any] | None) -> dict[str, Any]:
    """A 1330 that changes the speeds, and leaves the framing as `report` has it."""
    fields: dict[str, Any] = {}
    for key, port in PORTS.items():
        if key in changes:
            for name in PORT_FIELDS[:3]:
                field = f"{port}_{name}"
                fields[field] = report[field] if report else _EIGHT_NONE_ONE.get(name, 0)
            code = SPEED_CODES.index(int(str(changes[key]))) + 1
            fields |= {f"{port}_valid": True, f"{port}_speed_code": code}
    return fields
