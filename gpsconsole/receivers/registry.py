"""Every family of receivers that we know, and what its package must hold.

A new family is one more line in `_families`. Each part of a package is imported when it is first
needed, so reading a log loads no driver, and talking to one family loads no other family's.

A part stands in `protocol`, `models` or `driver`. Where it is large, it may have a module of its
own, which is then looked at first.
"""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from gpsconsole.model.errors import InputError
from gpsconsole.model.text import nearest

if TYPE_CHECKING:
    from gpsconsole.receivers.contract.detection import Detection
    from gpsconsole.receivers.contract.driver import Driver
    from gpsconsole.receivers.contract.model import Model
    from gpsconsole.receivers.contract.raw import RawCommands
    from gpsconsole.receivers.contract.trials import Trials
    from gpsconsole.simulator.base import Simulator
    from gpsconsole.simulator.switches import Switches
    from gpsconsole.wire.codec import Codec, Codecs

    SimulatorClasses = tuple[type[Simulator[Any]], type[Switches]]


class Family(NamedTuple):
    package: str
    several_models: tuple[str, ...] = ()
    """The models' names, unless there is just one and it is named like the package."""

    @property
    def model_names(self) -> tuple[str, ...]:
        """Known without importing anything, for help texts."""
        return self.several_models or (self.package.rpartition(".")[2],)

    @property
    def codec(self) -> "Codec | None":
        """`codec.CODEC`: what its output holds besides plain NMEA, if anything."""
        module = self.optional_part("codec")
        return cast("Codec", module.CODEC) if module else None

    @property
    def models(self) -> "tuple[Model, ...]":
        """`models.MODELS`: the settings and actions of each model."""
        return cast("tuple[Model, ...]", self.part("models").MODELS)

    @property
    def trials(self) -> "Trials | None":
        """`models.TRIALS` or `checkup.TRIALS`: what a check-up may try."""
        module = self.optional_part("checkup") or self.part("models")
        return getattr(module, "TRIALS", None)

    @property
    def detection(self) -> "Detection":
        """`protocol.DETECTION` or `detect.DETECTION`: how to tell one of these receivers."""
        return cast("Detection", (self.optional_part("detect") or self.part("protocol")).DETECTION)

    @property
    def raw(self) -> "RawCommands":
        """`protocol.RAW` or `raw.RAW`: which raw commands are dangerous, and how one is refused."""
        return cast("RawCommands", (self.optional_part("raw") or self.part("protocol")).RAW)

    @property
    def driver(self) -> "type[Driver]":
        """`driver.DRIVER`: how to read and change its settings."""
        return cast("type[Driver]", self.part("driver").DRIVER)

    @property
    def simulators(self) -> "Mapping[str, SimulatorClasses]":
        """`simulator.SIMULATORS`: for each model, the simulator and its switches."""
        return cast("Mapping[str, SimulatorClasses]", self.part("simulator").SIMULATORS)

    def part(self, module: str) -> ModuleType:
        return import_module(f"{self.package}.{module}")

    def optional_part(self, module: str) -> ModuleType | None:
        return self.part(module) if _find_spec(f"{self.package}.{module}") else None


_find_spec = cache(find_spec)
_families = [
    Family("gpsconsole.receivers.families.furuno", several_models=("gn80", "fv18")),
    Family("gpsconsole.receivers.families.zodiac"),
    Family("gpsconsole.receivers.families.orion"),
    Family("gpsconsole.receivers.families.ublox"),
    Family("gpsconsole.receivers.families.garmin"),
    Family("gpsconsole.receivers.families.mediatek"),
    Family("gpsconsole.receivers.families.casic"),
    Family("gpsconsole.receivers.families.unicore"),
]


def families() -> tuple[Family, ...]:
    return tuple(_families)


def codecs() -> "Codecs":
    """What the framer and the assembler need to read every family's output."""
    return _codecs_of(families())


@cache
def _codecs_of(known: tuple[Family, ...]) -> "Codecs":
    from gpsconsole.receivers.foreign import FOREIGN_FORMATS
    from gpsconsole.wire.codec import Codecs

    return Codecs(filter(None, (family.codec for family in known)), FOREIGN_FORMATS)


def model_names() -> list[str]:
    """The keys of `models()`, without the time that it takes to import them."""
    return [*(name for family in _families for name in family.model_names), "nmea"]


def models() -> "Mapping[str, Model]":
    """By name, with the plain NMEA receiver last."""
    return _models_of(families())


@cache
def _models_of(known: tuple[Family, ...]) -> "Mapping[str, Model]":
    from gpsconsole.receivers.contract.model import NMEA

    return {model.name: model for family in known for model in family.models} | {NMEA.name: NMEA}


def model_named(name: str) -> "Model":
    known = models()
    if found := known.get(name.lower().replace("-", "")):
        return found
    raise InputError(
        f"There is no model {name!r}.{nearest(name, known)} Choose one of: {', '.join(known)}."
    )


def family_of(model_name: str) -> Family | None:
    """None for the plain NMEA receiver."""
    return next((f for f in _families if any(m.name == model_name for m in f.models)), None)
