"""The page docs/simulator-switches.md, made from the declarations of the switches."""

from dataclasses import Field, fields
from typing import Any, NamedTuple

from gpsconsole.receivers.simulators import simulated_models, switches_of
from gpsconsole.simulator.switches import describe_switch

_OPENING = """\
# Simulator switches

<!-- Made by `make docs` from the declarations of the switches. Do not edit. -->

Give them as `sim://MODEL?SWITCH=VALUE&...`. [Simulators](simulators.md) says what is modelled.
"""


class _Row(NamedTuple):
    name: str
    values: str
    default: str
    meaning: str


def reference_page() -> str:
    return "\n".join([_OPENING, *switch_tables()])


def switch_tables() -> list[str]:
    """One table for each set of models that share switches, so that no row stands twice."""
    owners: dict[_Row, list[str]] = {}
    for model in simulated_models():
        for switch in fields(switches_of(model)):
            owners.setdefault(_row(switch), []).append(model)
    groups: dict[tuple[str, ...], list[_Row]] = {}
    for row, models in owners.items():
        groups.setdefault(tuple(models), []).append(row)
    return [_table(models, rows) for models, rows in groups.items()]


def _row(switch: Field[Any]) -> _Row:
    default, rules = switch.default, switch.metadata
    values = describe_switch(default, rules["choices"], rules["limits"])
    if isinstance(default, bool):
        shown = "on" if default else "off"
    elif isinstance(default, frozenset):
        shown = ",".join(sorted(default))
    else:
        shown = f"{default:g}" if isinstance(default, float) else str(default)
    return _Row(f"`{switch.name}`", values, shown, rules["help"])


def _table(models: tuple[str, ...], rows: list[_Row]) -> str:
    whose = "every model" if models == simulated_models() else " and ".join(models)
    lines = [f"## Switches of {whose}", "", "| Switch | Values | Default | Meaning |"]
    lines += ["|---|---|---|---|", *(f"| {' | '.join(row)} |" for row in rows)]
    return "".join(f"{line}\n" for line in lines)


if __name__ == "__main__":
    print(reference_page(), end="")
