"""The simulators by model name."""

from collections.abc import Mapping
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpsconsole.model.errors import InputError
from gpsconsole.model.text import nearest
from gpsconsole.receivers.registry import families, family_of
from gpsconsole.simulator.switches import Switches, parse_switches

if TYPE_CHECKING:
    from gpsconsole.receivers.registry import SimulatorClasses
    from gpsconsole.simulator.base import Simulator


def simulated_models() -> tuple[str, ...]:
    """Every model of a family has a simulator."""
    return tuple(model.name for family in families() for model in family.models)


def switches_of(model: str) -> type[Switches]:
    return _classes(model)[1]


def make_simulator(model: str, switches: Mapping[str, str], started: datetime) -> "Simulator[Any]":
    simulator_class, switches_class = _classes(model)
    chosen = parse_switches(switches_class, switches)
    if chosen.almanac:
        from gpsconsole.receivers.almanac_files import load_almanac

        chosen.sky.extend(load_almanac(Path(chosen.almanac), started).orbits)
    simulator: Simulator[Any] = simulator_class(chosen, started)  # type: ignore[call-arg]
    known = simulator.settings()
    named = [getattr(chosen, s.name) for s in fields(chosen) if s.metadata.get("are_keys")]
    for key in sorted(set().union(*named) - known.keys()):
        raise InputError(f"The {model} simulator has no setting {key!r}.{nearest(key, known)}")
    return simulator


def _classes(model: str) -> "SimulatorClasses":
    family = family_of(model)
    if family is None:
        choices = ", ".join(simulated_models())
        raise InputError(f"There is no simulator {model!r}. Choose one of: {choices}.")
    return family.simulators[model]
