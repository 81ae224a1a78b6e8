"""What can be varied in a simulator: `sim://MODEL?ignore=elevation_mask&delay=1.5`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, TypeVar

from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import nearest

T = TypeVar("T")


def switch(
    default: T,
    help: str,
    *,
    choices: tuple[T, ...] = (),
    limits: tuple[float, float] | None = None,
) -> T:
    """Declare a switch. Its type is that of `default`: bool, int, float, str or frozenset."""
    return field(default=default, metadata={"help": help, "choices": choices, "limits": limits})


def _chance(help: str) -> float:
    return switch(0.0, help, limits=(0, 1))


@dataclass(frozen=True)
class Switches:
    """The switches of every model. A model adds its own in a subclass."""

    seed: int = switch(1, "Seeds the wander, the signal levels and the faults.")
    lat: float = switch(50.7964, "Latitude of the antenna.", limits=(-89, 89))
    lon: float = switch(-1.1077, "Longitude of the antenna.", limits=(-180, 180))
    start: str = switch(
        "fix",
        "Begin with a fix, or just powered up with this much remembered.",
        choices=("fix", "hot", "warm", "cold"),
    )
    almanac: str = switch("", "An almanac file to take the sky from, instead of a made-up one.")
    blocked: int = switch(0, "Degrees of azimuth, from north, hidden by a wall.", limits=(0, 360))
    rollover: bool = switch(False, "Report dates 1024 weeks early.")
    ignore: frozenset[str] = switch(frozenset[str](), "Settings that it silently does not take.")
    clamp: frozenset[str] = switch(frozenset[str](), "Numbers that it takes only halfway.")
    deaf: bool = switch(False, "Hear nothing, as with a broken transmit wire.")
    silent: bool = switch(False, "Say nothing at all.")
    boot: float = switch(
        0.0,
        "Seconds for which the line is dead once the port opens, as behind an Arduino that DTR "
        "resets. A pseudo-terminal has no DTR, so there they count from the start.",
        limits=(0, 60),
    )
    delay: float = switch(0.0, "Seconds before every reply.", limits=(0, 60))
    late: float = _chance("Chance that a reply comes up to 6 s later still.")
    lose: float = _chance("Chance that a reply is lost.")
    corrupt: float = _chance("Chance that a reply has a damaged byte.")
    duplicate: float = _chance("Chance that a reply comes again up to 3 s later.")
    stale: float = _chance("Chance that the previous reply of its kind comes again first.")
    noise: float = _chance("Chance that a periodic message is damaged.")

    @cached_property
    def sky(self) -> list[Orbit]:
        """The orbits of the file `almanac`, put here by `make_simulator`, which can read it."""
        return []


S = TypeVar("S", bound=Switches)
_FLAGS = {"": True, "1": True, "true": True, "yes": True, "on": True}
_FLAGS |= {"0": False, "false": False, "no": False, "off": False}


def parse_switches(kind: type[S], typed: Mapping[str, str]) -> S:
    declared = {each.name: each for each in fields(kind)}
    values: dict[str, Any] = {}
    for name, text in typed.items():
        if name not in declared:
            raise InputError(
                f"The simulator has no switch {name!r}.{nearest(name, declared)} "
                f"It has: {', '.join(declared)}."
            )
        default, rules = declared[name].default, declared[name].metadata
        try:
            values[name] = _convert(text, default, rules["choices"], rules["limits"])
        except (KeyError, ValueError):
            allowed = describe_switch(default, rules["choices"], rules["limits"])
            raise InputError(f"The switch {name} takes {allowed}, not {text!r}.") from None
    return kind(**values)


def describe_switch(
    default: object, choices: tuple[object, ...], limits: tuple[float, float] | None
) -> str:
    if choices:
        return ", ".join(map(str, choices))
    if limits:
        return f"{limits[0]:g} to {limits[1]:g}"
    names = {bool: "on or off", int: "a whole number", float: "a number", str: "text"}
    return names.get(type(default), "names with commas between")


def _convert(
    text: str, default: object, choices: tuple[object, ...], limits: tuple[float, float] | None
) -> object:
    value: object = text
    if isinstance(default, bool):
        value = _FLAGS[text.lower()]
    elif isinstance(default, frozenset):
        value = frozenset(filter(None, text.split(",")))
    elif isinstance(default, int | float):
        value = number = type(default)(text)
        low, high = limits or (-math.inf, math.inf)
        if not low <= number <= high:
            raise ValueError(text)
    if choices and value not in choices:
        raise ValueError(text)
    return value
