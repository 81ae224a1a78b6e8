"""The page docs/simulators.md, with its tables made from the declarations of the switches."""

from dataclasses import Field, fields
from typing import Any, NamedTuple

from gpsconsole.receivers.simulators import simulated_models, switches_of
from gpsconsole.simulator.switches import describe_switch

_INTRODUCTION = """\
<!-- Generated: python -m gpsconsole.receivers.simulator_reference > docs/simulators.md -->
# Simulators

Each receiver has a simulator: {models}.
They follow the manuals and, for the Zodiac, the output of two real units. None was compared with
hardware. Where a behaviour is unknown, a switch selects it.

## Using one

`sim://MODEL?SWITCH=VALUE&...` is a source for any command. The receiver lives as long as that
command does. Quote it for the shell.

```sh
gpsconsole sim://gn80
gpsconsole watch 'sim://zodiac?protocol=binary&start=warm'
gpsconsole set 'sim://gn80?ignore=elevation_mask' elevation_mask=15   # mismatch, exit 1
```

`gpsconsole simulate MODEL [--link PATH] [SWITCH=VALUE...]` puts one on a pseudo-terminal until you
stop it. It keeps its state between commands, and any program can open it as a serial port.

```sh
gpsconsole simulate orion --link /tmp/gps baud=9600 lose=0.2
gpsconsole get /tmp/gps                                               # in another terminal
```

- `--link` makes a symbolic link to the port and removes it at exit. It replaces a link to a
  pseudo-terminal that is gone, and nothing else.
- The port starts raw at the receiver's speed. Output that nobody reads is dropped.
- Only Linux was tried. Windows has no pseudo-terminals: use `sim://` there.

## What is modelled

- **The line.** Bytes take ten bit times each way, and are noise at a wrong speed. Parity and the
  modem lines are not modelled.
- **The sky.** 31 made-up satellites, or those of an almanac file, move on their orbits. The antenna
  stands still, and the fix wanders by a few metres unless the receiver pins it.
- **Settings.** They keep to the manual's ranges, and masks, datums, rates and speeds have their
  effect. Each model keeps across a restart what its manual says.
- **Acquisition.** A fix takes 5 s from hot, 12 s from warm, 45 s with only an almanac and 150 s
  from cold.
- **Faults.** Replies can be late, lost, damaged, doubled or stale. The same `seed` repeats them.

Corrections change the reported state, not the position. The FV-18's almanac dump is a stand-in that
means nothing to a real unit. The Zodiac's raw measurements are geometric ranges without navigation
data; its custom speeds and the Jupiter-T's Motorola protocol are absent.

The u-blox answers recorded commands as the real units did, and `dump=FILE` rebuilds a unit from a
u-center configuration file. It also tracks GLONASS, Galileo, BeiDou, QZSS and SBAS. Its raw
measurements and RTCM ranges are too coarse to navigate by, its subframes hold only the almanac, and
a datum has no effect. A reset does not take its USB port away.
"""


class _Row(NamedTuple):
    name: str
    values: str
    default: str
    meaning: str


def reference_page() -> str:
    models = ", ".join(f"`{model}`" for model in simulated_models())
    return "\n".join([_INTRODUCTION.format(models=models), *switch_tables()])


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
