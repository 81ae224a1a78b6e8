"""`provision` as a real process on real pseudo-terminals, each with a simulator behind it."""

import json
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from benchmarks.measuring import GPSCONSOLE, Figure, require
from gpsconsole.receivers.simulators import simulated_models
from tests.link.real import simulated_port


def _timed(profile: Path, model: str, count: int, verdict: str, *flags: str, **switches) -> float:
    with ExitStack() as running:
        ports = [
            running.enter_context(simulated_port(model, seed=n, **switches))[0]
            for n in range(count)
        ]
        started = time.monotonic()
        (profile.parent / "state" / "adapters.json").unlink(missing_ok=True)  # each unit is new
        command = [*GPSCONSOLE, "provision", profile, *ports, "--json", *flags]
        done = subprocess.run(command, capture_output=True, text=True)
        seconds = time.monotonic() - started
    verdicts = [unit["verdict"] for unit in json.loads(done.stdout)["units"]]
    require(verdicts == [verdict] * count, f"{model}: {done.stdout}")
    return seconds


def provision(folder: Path) -> Iterator[Figure]:
    profile = folder / "units.toml"
    profile.write_text("[settings]\nelevation_mask = 15\nrate.gll = 1\nrate.gsv = 0\n")
    for model in ("gn80", "ublox"):
        ten, one = (_timed(profile, model, count, "pass") for count in (10, 1))
        yield Figure(f"Ten of {model}, against one", ten, one, "s", 1.3)
    dead = [_timed(profile, m, 1, "fail", "--model", m, silent=1) for m in simulated_models()]
    yield Figure("A dead unit of a given model, slowest", max(dead), 8, "s")
