"""The fields of PGRMC and PGRMC1: what they may hold, and how replies write them."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from gpsconsole.receivers.families.garmin.simulator.switches import (
    SPEED_CODES,
    UNITS,
    GarminSwitches,
)
from gpsconsole.simulator.host_input import require

USER_DATUM, WGS84 = 96, 100
Values = dict[str, Any]
"""Settings by key. Most are as users see them; `user_settings` converts the rest."""


class Codes(NamedTuple):
    key: str
    meanings: Mapping[str, object]

    def read(self, text: str) -> object:
        require(text in self.meanings)
        return self.meanings[text]

    def write(self, value: object, padded: bool) -> str:
        return next(code for code, meaning in self.meanings.items() if meaning == value)


class Number(NamedTuple):
    """A whole number, or one with up to `decimals` decimals. The formats are those of replies."""

    key: str
    low: float
    high: float
    plain_format: str = "d"
    padded_format: str = "d"
    decimals: int = 0

    def read(self, text: str) -> float:
        fraction = rf"(\.[0-9]{{1,{self.decimals}}})?" if self.decimals else ""
        require(re.fullmatch("-?[0-9]+" + fraction, text) and self.low <= float(text) <= self.high)
        return float(text) if self.decimals else int(text)

    def write(self, value: object, padded: bool) -> str:
        return format(value, self.padded_format if padded else self.plain_format)


BIT_RATES = (0, 25, 50, 100, 200)
_OFF_ON = {"1": False, "2": True}
_FIX_MODES = {"A": "auto", "2": "2d", "3": "3d"}
_USER_FIGURES = (
    Number("semi_major", 6_360_000, 6_380_000, ".3f", "011.3f", decimals=3),
    Number("inverse_flattening", 285, 310, ".9f", "013.9f", decimals=9),
    *(Number(axis, -5000, 5000, ".1f", "04d") for axis in ("dx", "dy", "dz")),
)
_FIGURE_KEYS = tuple(each.key for each in _USER_FIGURES)
_WGS84_FIGURES = (6378137.0, 298.257223563, 0, 0, 0)
_PGRMC: tuple[Codes | Number, ...] = (
    Codes("fix_mode", _FIX_MODES),
    Number("altitude_2d", -1500, 18_000, ".1f", "07.1f", decimals=1),
    Number("datum", 0, 109),
    *_USER_FIGURES,
    Codes("require_dgps", {"A": False, "D": True}),
    Codes("baud", {str(code): baud for baud, code in SPEED_CODES.items()}),
    Number("velocity_filter", 0, 255),
    Codes("pps", _OFF_ON),
    Number("pps_length", 0, 48, padded_format="02d"),  # held as the code n: (n + 1) * 20 ms
    Number("dead_reckoning", 1, 30, padded_format=".1f"),
)
_PGRMC1: tuple[Codes | Number, ...] = (
    Number("fix_interval", 1, 900),
    Codes("protocol", {"1": "nmea", "2": "binary"}),
    Codes("position_averaging", _OFF_ON),
    Number("beacon_frequency", 0, 325, ".1f", ".1f", decimals=1),
    Codes("beacon_bit_rate", {str(rate): rate for rate in BIT_RATES}),
    Codes("beacon_scan", _OFF_ON),
    Codes("nmea_version", {"1": "2.2", "2": "2.3"}),
    Codes("sbas", {code: code for code in "WNAR"}),  # held as the letter
    Codes("power_mode", {"P": "save", "N": "full"}),
    *(Codes(f"field {number}", _OFF_ON) for number in (10, 11, 12)),
    Codes("pps_auto_off", _OFF_ON),
)
# Later models ignore field 3, and have a low velocity threshold in its place.
_LONG_PGRMC1 = (
    *_PGRMC1[:2],
    Codes("field 3", _OFF_ON),
    *_PGRMC1[3:],
    Codes("field 14", _OFF_ON),
    Codes("position_averaging", _OFF_ON),
)


class Layout:
    """The two sentences as one unit has them."""

    def __init__(self, switches: GarminSwitches) -> None:
        self._switches = switches
        self._unit = unit = UNITS[switches.unit]
        self._padded = unit.padded if switches.padding == "unit" else switches.padding == "zeros"
        self.speeds = (1200, 2400, 4800, 9600) if switches.early else unit.speeds
        self.fields = {"PGRMC": _PGRMC[:11] if switches.early else _PGRMC}
        self._factory_texts = unit.pgrmc1.split(",")
        if unit.pgrmc1 and not switches.early:
            count = len(self._factory_texts)
            self.fields["PGRMC1"] = _LONG_PGRMC1 if count > len(_PGRMC1) else _PGRMC1[:count]

    def initial_values(self) -> Values:
        switches = self._switches
        values: Values = {"fix_mode": "auto", "altitude_2d": 18.0, "datum": WGS84}
        values |= {"user_datum": None, "require_dgps": False, "velocity_filter": 1}
        values |= {"baud": switches.baud or self._unit.baud}
        if not switches.early:
            values |= {"pps": True, "pps_length": 4, "dead_reckoning": 30}
        if switches.unit == "16x":  # as in the real replies of these two
            values |= {"velocity_filter": 0} | ({} if switches.early else {"dead_reckoning": 1})
        if switches.unit == "25":
            values |= {"altitude_2d": 218.8} | ({} if switches.early else {"pps": False})
        if "PGRMC1" in self.fields:
            pairs = zip(self.fields["PGRMC1"], self._factory_texts, strict=True)
            values |= {field.key: field.read(text) for field, text in pairs if text}
            values |= {"fix_interval": switches.interval, "protocol": switches.protocol}
            values |= {} if switches.dgps_mode == "unit" else {"sbas": switches.dgps_mode}
        return values

    def report(self, address: str, values: Values) -> list[str]:
        figures = values["user_datum"] or ((0, 0, 0, 0, 0) if self._padded else _WGS84_FIGURES)
        values = values | dict(zip(_FIGURE_KEYS, figures, strict=True))
        return [
            field.write(values[field.key], self._padded) if field.key in values else ""
            for field in self.fields[address]
        ]

    def changes(self, address: str, texts: list[str], old: Values) -> Values:
        """The values in a command's fields that are not empty."""
        asked: Values = {
            field.key: field.read(text)
            for field, text in zip(self.fields[address], texts, strict=False)
            if text and (field.key in old or field.key in _FIGURE_KEYS)
        }
        require(self._switches.extra_fields == "ignored" or len(asked) == sum(map(bool, texts)))
        figures = tuple(asked.pop(key) for key in _FIGURE_KEYS if key in asked)
        require(len(figures) == (len(_FIGURE_KEYS) if asked.get("datum") == USER_DATUM else 0))
        if "datum" in asked:
            asked["user_datum"] = figures or None
        frequency = asked.get("beacon_frequency", 0)
        require(frequency == 0 or (frequency >= 283.5 and frequency % 0.5 == 0))
        require(asked.get("fix_mode", "auto") in self._unit.fix_modes)
        require(asked.get("baud", self.speeds[0]) in self.speeds)
        require(asked.get("sbas", "N") in ("W", "N", self.initial_values().get("sbas")))
        return asked


def user_settings(values: Values) -> dict[str, object]:
    settings = {key: value for key, value in values.items() if not key.startswith("field ")}
    if "pps_length" in values:
        settings["pps_length"] = (values["pps_length"] + 1) / 50
    if "sbas" in values:
        settings["sbas"] = values["sbas"] in ("W", "A")
    return settings
