"""Settings as the items of GPset, GPint and GPdif, and what their output costs the line."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from gpsconsole.model.kinds import Value, prn_bits, prns_in, zone_minutes
from gpsconsole.wire import nmea

LONGEST_SENTENCE = 82
LINE_BYTES_PER_S = 480


class Item(NamedTuple):
    key: str
    name: str
    pattern: str
    write: Callable[[Any], str]
    read: Callable[[str], Value]


class Section(NamedTuple):
    """Settings that are written by one kind of sentence, and read by one query."""

    command: str
    query: str
    reply: str
    name_length: int
    most_items: int
    items: tuple[Item, ...]

    @property
    def question(self) -> bytes:
        return nmea.encode("PFEC", self.query)

    def value(self, item: Item, text: str) -> Value | None:
        return item.read(text) if re.fullmatch(item.pattern, text) else None

    def sentences(self, changes: Mapping[str, Value]) -> list[tuple[bytes, tuple[str, ...]]]:
        """As few as the limits allow, each with the keys that it carries."""
        groups: list[dict[str, str]] = []
        for item in self.items:
            if item.key in changes:
                text = item.name + item.write(changes[item.key])
                if not groups or not self._fits([*groups[-1].values(), text]):
                    groups.append({})
                groups[-1][item.key] = text
        return [(self._sentence(group.values()), tuple(group)) for group in groups]

    def _fits(self, items: list[str]) -> bool:
        return len(items) <= self.most_items and len(self._sentence(items)) <= LONGEST_SENTENCE

    def _sentence(self, items: Iterable[str]) -> bytes:
        return nmea.encode("PFEC", self.command, *items)


def _digits(key: str, name: str, width: int) -> Item:
    return Item(key, name, "[0-9]{1,3}", lambda value: f"{value:0{width}}", int)


def _tenths(tenths: float) -> Value:
    return round(tenths) // 10 if round(tenths) % 10 == 0 else round(tenths) / 10


# fmt: off
PARAMETERS = Section("GPset", query="GPsrq", reply="GPssd", name_length=1, most_items=8, items=(
    _digits("pdop_threshold", "D", 2),
    _digits("prediction_mask", "E", 2),
    _digits("datum", "G", 3),
    Item("altitude_2d", "H", r"[-+]?[0-9]{1,6}(\.[0-9])?", lambda metres: f"{metres:08.1f}",
         lambda text: _tenths(float(text) * 10)),
    _digits("elevation_mask", "M", 2),
    _digits("signal_mask", "S", 2),
    Item("pps_offset", "T", "[-+]?[0-9]{1,4}", lambda micros: f"{round(micros * 10):+05}",
         lambda text: _tenths(int(text))),
    Item("excluded_satellites", "U", "[0-9A-Fa-f]{8}", lambda prns: f"{prn_bits(prns):08X}",
         lambda text: prns_in(int(text, 16))),
    _digits("smoothing", "W", 1),
    _digits("dynamics", "X", 1),
))
# The most that each takes, with twelve satellites in view.
SIZES = {"DTM": 41, "GGA": 82, "ZDA": 36, "GLL": 47, "GSA": 69, "GSV": 210, "VTG": 46, "RMC": 77,
         "anc": 62, "acc": 49, "ast": 85, "tst": 33, "die": 27}
RATES = Section("GPint", query="GPirq", reply="GPisd", name_length=3, most_items=11,
                items=tuple(_digits(f"rate.{name.lower()}", name, 2) for name in SIZES))
# The manual gives both 0 and 2 for MSB first in the reply.
DGPS = Section("GPdif", query="GPdrq", reply="GPdsd", name_length=1, most_items=1, items=(
    Item("dgps_bit_order", "D", "[012]", lambda order: "1" if order == "lsb" else "0",
         lambda text: "lsb" if text == "1" else "msb"),
))
# fmt: on
SECTIONS = (RATES, PARAMETERS, DGPS)
AFTER_DTM = ("GGA", "GLL", "RMC", "ast")


def bytes_per_second(values: Mapping[str, Value]) -> int:
    rates = {item.name: values.get(item.key) for item in RATES.items}
    on = {name: rate for name, rate in rates.items() if isinstance(rate, int) and rate}
    dtm = on.pop("DTM", 0)
    total = sum(SIZES[name] / rate for name, rate in on.items())
    if dtm:
        total += sum(SIZES["DTM"] / max(dtm, on[name]) for name in AFTER_DTM if name in on)
    return round(total)


def poll(name: str) -> bytes:
    """One output of a sentence. It also switches the sentence off, so it must be off already."""
    return nmea.encode("PFEC", "GPint", f"{name}00")


def set_time(utc: datetime, zone: str) -> bytes:
    """The receiver subtracts its zone from UTC, so the sign is the opposite of the usual."""
    minutes = zone_minutes(zone)
    hours = f"{'-' if minutes > 0 else '+'}{abs(minutes) // 60:02}"
    return nmea.encode("GPZDA", f"{utc:%H%M%S,%d,%m,%Y}", hours, f"{abs(minutes) % 60:02}")


def set_position(lat: float, lon: float) -> bytes:
    return nmea.encode("GPGLL", nmea.format_angle(lat, "NS"), nmea.format_angle(lon, "EW"), ",,")
