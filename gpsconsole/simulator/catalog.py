"""The simulators by model name."""

from collections.abc import Mapping
from datetime import datetime
from importlib import import_module
from typing import Any

from gpsconsole.model.errors import InputError
from gpsconsole.model.text import nearest
from gpsconsole.simulator.base import Simulator
from gpsconsole.simulator.switches import Switches, parse_switches

# Model: module, simulator class, switches class. Loaded on demand to keep the start quick.
_CATALOG = {
    "gn80": ("furuno.receiver", "Gn80", "Gn80Switches"),
    "fv18": ("furuno.receiver", "Fv18", "Fv18Switches"),
    "zodiac": ("zodiac.receiver", "Zodiac", "ZodiacSwitches"),
    "orion": ("orion.receiver", "Orion", "OrionSwitches"),
}
SIMULATED_MODELS = tuple(_CATALOG)


def switches_of(model: str) -> type[Switches]:
    kind: type[Switches] = _load(model, 2)
    return kind


def make_simulator(model: str, switches: Mapping[str, str], started: datetime) -> Simulator[Any]:
    chosen = parse_switches(switches_of(model), switches)
    simulator: Simulator[Any] = _load(model, 1)(chosen, started)
    known = simulator.settings()
    for key in sorted((chosen.ignore | chosen.clamp) - known.keys()):
        raise InputError(f"The {model} simulator has no setting {key!r}.{nearest(key, known)}")
    return simulator


def _load(model: str, column: int) -> Any:
    if model not in _CATALOG:
        raise InputError(f"There is no simulator {model!r}. Choose one of: {', '.join(_CATALOG)}.")
    entry = _CATALOG[model]
    return getattr(import_module(f"gpsconsole.simulator.{entry[0]}"), entry[column])
