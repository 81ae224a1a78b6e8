"""The items of GPset and GPint, which GPssd and GPisd spell the same way, and the output schedule.

The GN-80 manual lacks the page with D, G, H, M, S and T; they are taken from FV-18 4.5.6.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from gpsconsole.datums.tables import datum_table
from gpsconsole.model.kinds import prn_bits, prns_in
from gpsconsole.receivers.families.furuno import DATUM_TABLE

MOST_SET_ITEMS = 8
MOST_RATE_ITEMS = 11
DEFAULT_RATES = {
    **{"DTM": 1, "GGA": 1, "ZDA": 1, "GLL": 0, "GSA": 0, "GSV": 1, "VTG": 1, "RMC": 0},
    **{"anc": 0, "acc": 0, "ast": 0, "tst": 0, "die": 0},
}
"""Seconds between outputs, from the highest priority to the lowest."""
_AFTER_DTM = frozenset({"GGA", "GLL", "RMC", "ast"})


class Parameter(NamedTuple):
    key: str
    default: object
    read: Callable[[str], object | None]
    """The value in the user's units; None for a wrong width or a value out of range."""
    write: Callable[[Any], str]


def whole(key: str, default: int, width: int, low: int, high: int) -> Parameter:
    def read(text: str) -> int | None:
        fits = len(text) == width and text.isdecimal() and low <= int(text) <= high
        return int(text) if fits else None

    return Parameter(key, default, read, lambda value: f"{value:0{width}}")


def altitude(ceiling_m: float) -> Parameter:
    def read(text: str) -> float | None:
        fits = re.fullmatch(r"[-0]\d{5}\.\d", text) and -999.9 <= float(text) <= ceiling_m
        return float(text) if fits else None

    return Parameter("altitude_2d", 0.0, read, lambda metres: f"{metres:z08.1f}")


def geodetic_id(highest: int, remap: bool) -> Parameter:
    """The GPset item G, which refuses the reserved numbers."""
    plain = whole("datum", 1, 3, 1, highest)

    def read(text: str) -> int | None:
        entry = datum_table(DATUM_TABLE).get(int(text)) if plain.read(text) else None
        if entry is None:
            return None
        return entry.replaced_by if remap and entry.replaced_by else entry.number

    return plain._replace(read=read)


def _read_pps(text: str) -> float | None:
    return int(text) / 10 if re.fullmatch(r"[-+]\d{4}", text) else None


def _read_satellites(text: str) -> tuple[int, ...] | None:
    return prns_in(int(text, 16)) if re.fullmatch("[0-9A-F]{8}", text) else None


COMMON = {
    "D": whole("pdop_threshold", 6, 2, 0, 10),
    "M": whole("elevation_mask", 5, 2, 5, 90),
    "S": whole("signal_mask", 1, 2, 1, 99),
    "T": Parameter("pps_offset", 0.0, _read_pps, lambda micros: f"{round(micros * 10):+05}"),
    "U": Parameter(
        "excluded_satellites", (), _read_satellites, lambda prns: f"{prn_bits(prns):08X}"
    ),
    "W": whole("smoothing", 2, 1, 1, 3),
    "X": whole("dynamics", 2, 1, 1, 3),
}


def read_rate(item: str) -> tuple[str, int] | None:
    name, seconds = item[:3], item[3:]
    if name in DEFAULT_RATES and re.fullmatch("[0-5][0-9]|60", seconds):
        return name, int(seconds)
    return None


class Schedule:
    """Which sentences are due in a second."""

    def __init__(self) -> None:
        self.rates = dict(DEFAULT_RATES)
        self.once: set[str] = set()
        """Those of which a single copy was asked for."""
        self._wait_s = dict.fromkeys(DEFAULT_RATES, 0)

    def set_rate(self, name: str, seconds: int) -> None:
        self.rates[name], self._wait_s[name] = seconds, 0

    def restart(self) -> None:
        self._wait_s = dict.fromkeys(DEFAULT_RATES, 0)
        self.once.clear()

    def next_second(self) -> list[tuple[tuple[str, ...], bool]]:
        """Groups of sentences by priority, each with whether it is a single copy, not periodic."""
        # DTM stays due until there is a position to go in front of (inferred).
        self._wait_s["DTM"] -= 1
        with_dtm = self.rates["DTM"] > 0 and self._wait_s["DTM"] <= 0
        groups: list[tuple[tuple[str, ...], bool]] = []
        for name, seconds in self.rates.items():
            due = name != "DTM" and self._count_down(name, seconds)
            if not due and name not in self.once:
                continue
            if with_dtm and name in _AFTER_DTM:
                self._wait_s["DTM"] = self.rates["DTM"]
                groups.append((("DTM", name), not due))
            else:
                groups.append(((name,), not due))
        self.once.clear()
        return groups

    def _count_down(self, name: str, seconds: int) -> bool:
        self._wait_s[name] -= 1
        if not seconds or self._wait_s[name] > 0:
            return False
        self._wait_s[name] = seconds
        return True
