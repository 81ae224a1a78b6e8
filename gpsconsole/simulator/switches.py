"""What can be varied in a simulator: `sim://MODEL?ignore=elevation_mask&delay=1.5`.

A switch is a field of a frozen dataclass, declared with one of the functions here.
"""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import Field, dataclass, field, fields
from functools import cached_property
from typing import Any, TypeVar

from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import nearest

T = TypeVar("T")
_TAKES = {bool: "on or off", int: "a whole number", float: "a number", str: "text"}
_FLAGS = {"": True, "1": True, "true": True, "yes": True, "on": True}
_FLAGS |= {"0": False, "false": False, "no": False, "off": False}


def switch(default: T, help: str, choices: Collection[T] = (), **rules: Any) -> T:
    """Declare a switch. Its type is that of `default`: bool, int, float, str or frozenset.

    The `rules` are `limits` for a number, or a `pattern` that a text or each name in a set must
    match, with `takes` to say the same in words.
    """
    takes = ", ".join(map(str, choices)) or _TAKES.get(type(default), "names with commas between")
    if limits := rules.get("limits"):
        takes = f"{limits[0]:g} to {limits[1]:g}"
    metadata = {"help": help, "choices": tuple(choices), "takes": takes, **rules}
    return field(default=default, metadata=metadata)


def choice(words: str, help: str) -> str:
    """A switch that takes one of these words. The first is the default."""
    return switch(words.split()[0], help, words.split())


def number(default: T, low: float, high: float, help: str) -> T:
    return switch(default, help, limits=(low, high))


def names(help: str, among: Collection[str] = (), **rules: Any) -> frozenset[str]:
    """A switch that takes several names, and has none by default."""
    if among:
        rules |= {"pattern": "|".join(map(re.escape, among)), "takes": f"any of {', '.join(among)}"}
    return switch(frozenset[str](), help, **rules)


def prns(help: str) -> frozenset[str]:
    return names(help, pattern="[1-9]|[12][0-9]|3[0-2]", takes="numbers from 1 to 32")


def setting_keys(help: str) -> frozenset[str]:
    """A switch that takes keys of `settings()`. `make_simulator` checks them."""
    return names(help, takes="keys of settings", are_keys=True)


def landing_speed(speeds: Collection[int]) -> int:
    return switch(0, "The speed that any speed change ends up at; 0 is as asked.", (0, *speeds))


@dataclass(frozen=True)
class Switches:
    """The switches of every model. A model adds its own in a subclass."""

    seed: int = switch(1, "Seeds the wander, the signal levels and the faults.")
    lat: float = number(50.7964, -89, 89, "Latitude of the antenna.")
    lon: float = number(-1.1077, -180, 180, "Longitude of the antenna.")
    start: str = choice("fix hot warm cold", "Begin with a fix, or with this kind of start.")
    almanac: str = switch("", "An almanac file to take the sky from, instead of a made-up one.")
    blocked: int = number(0, 0, 360, "Degrees of azimuth, from north, hidden by a wall.")
    rollover: bool = switch(False, "Report dates 1024 weeks early.")
    ignore: frozenset[str] = setting_keys("Settings that it silently does not take.")
    clamp: frozenset[str] = setting_keys("Numbers that it takes only halfway.")
    deaf: bool = switch(False, "Hear nothing, as with a broken transmit wire.")
    silent: bool = switch(False, "Say nothing at all.")
    boot: float = switch(
        0.0,
        "Seconds for which the line is dead once the port opens, as behind an Arduino that DTR "
        "resets. A pseudo-terminal has no DTR, so there they count from the start.",
        limits=(0, 60),
    )
    delay: float = number(0.0, 0, 60, "Seconds before every reply.")
    late: float = number(0.0, 0, 1, "Chance that a reply comes up to 6 s later still.")
    lose: float = number(0.0, 0, 1, "Chance that a reply is lost.")
    corrupt: float = number(0.0, 0, 1, "Chance that a reply has a damaged byte.")
    duplicate: float = number(0.0, 0, 1, "Chance that a reply comes again up to 3 s later.")
    stale: float = number(0.0, 0, 1, "Chance that the last reply of its kind comes again first.")
    noise: float = number(0.0, 0, 1, "Chance that a periodic message is damaged.")

    @cached_property
    def sky(self) -> list[Orbit]:
        """The orbits of the file `almanac`, put here by `make_simulator`, which can read it."""
        return []


S = TypeVar("S", bound=Switches)


def parse_switches(kind: type[S], typed: Mapping[str, str]) -> S:
    declared = {each.name: each for each in fields(kind)}
    values: dict[str, Any] = {}
    for name, text in typed.items():
        if name not in declared:
            raise InputError(
                f"The simulator has no switch {name!r}.{nearest(name, declared)} "
                f"It has: {', '.join(declared)}."
            )
        try:
            values[name] = _convert(text, declared[name])
        except (KeyError, ValueError):
            takes = declared[name].metadata["takes"]
            raise InputError(f"The switch {name} takes {takes}, not {text!r}.") from None
    return kind(**values)


def describe_switches(kind: type[Switches]) -> list[dict[str, str]]:
    """Each switch's name, default as it would be typed, legal values and meaning."""
    return [
        {
            "name": each.name,
            "default": _as_typed(each.default),
            "takes": each.metadata["takes"],
            "help": each.metadata["help"],
        }
        for each in fields(kind)
    ]


def _as_typed(value: object) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, frozenset):
        return ",".join(sorted(value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _convert(text: str, declared: Field[Any]) -> object:
    default, rules = declared.default, declared.metadata
    if isinstance(default, bool):
        return _FLAGS[text.lower()]
    value: Any
    if isinstance(default, int | float):
        value = type(default)(text)
        low, high = rules.get("limits", (-math.inf, math.inf))
        legal = low <= value <= high
    else:
        value = text if isinstance(default, str) else frozenset(filter(None, text.split(",")))
        parts = [text] if isinstance(default, str) else value
        legal = all(re.fullmatch(rules.get("pattern", "(?s).*"), part) for part in parts)
    if not legal or (rules["choices"] and value not in rules["choices"]):
        raise ValueError(text)
    return value
