"""A family of receivers is one package. This module says what that package must hold.

Each part is imported when it is first needed, so that reading a log loads no driver, and talking
to one family loads no other family's.
"""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple, cast

if TYPE_CHECKING:
    from collections.abc import Mapping

    from gpsconsole.receivers.declaration import Model
    from gpsconsole.receivers.detection import Detection
    from gpsconsole.receivers.driver import Driver
    from gpsconsole.simulator.base import Simulator
    from gpsconsole.simulator.switches import Switches
    from gpsconsole.wire.codec import Codec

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
    def detection(self) -> "Detection":
        """`detect.DETECTION`: how to tell one of these receivers."""
        return cast("Detection", self.part("detect").DETECTION)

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
        return self.part(module) if find_spec(f"{self.package}.{module}") else None
