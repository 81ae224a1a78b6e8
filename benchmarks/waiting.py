"""How long a user waits: for a second command, for the demo's form, and for advice."""

import shutil
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import count
from pathlib import Path

from benchmarks.measuring import GPSCONSOLE, Figure, MissingPeerError, best_of, require
from benchmarks.terminal import SerialLine, on_a_terminal
from tests.link.real import simulated_port

_UNITS = (("m8", 9600), ("m8", 115200), ("m10", 38400), ("f9", 38400), ("f9", 230400))
_PLATFORMS = (("static", 2), ("land", 4))


def _seconds(*commands: Sequence[str]) -> float:
    started = time.monotonic()
    for command in commands:
        done = subprocess.run(command, capture_output=True, text=True)
        require(done.returncode == 0, f"{command} failed: {done.stderr}")
    return time.monotonic() - started


def _second_set(generation: str, baud: int) -> Figure:
    """Each side changes the platform. Only ubxtool is told the speed and the protocol."""
    with simulated_port("ublox", generation=generation, baud=baud) as (path, simulator):
        turns = (_PLATFORMS[n % 2] for n in count())
        protocol = "18" if generation == "m8" else "27"
        ubxtool = ["ubxtool", "-f", path, "-s", str(baud), "-P", protocol]

        def ours() -> float:
            return _seconds([*GPSCONSOLE, "set", path, f"platform={next(turns)[0]}"])

        def theirs() -> float:
            name, code = next(turns)
            words = ("-z", f"CFG-NAVSPG-DYNMODEL,{code}"), ("-g", "CFG-NAVSPG-DYNMODEL")
            if generation == "m8":
                words = ("-p", f"MODEL,{code}"), ("-p", "CFG-NAV5")
            seconds = _seconds(*([*ubxtool, *each] for each in words))
            require(simulator.settings()["platform"] == name, "ubxtool changed nothing")
            return seconds

        ours()
        taken = [(ours(), theirs()) for _ in range(3)]
    mean_s, against_s = (sum(side) / len(side) for side in zip(*taken, strict=True))
    what = f"Second `set`, {generation} at {baud}, against ubxtool's set and get"
    return Figure(what, mean_s, against_s, "s", 0.7)


def waiting(folder: Path) -> Iterator[Figure]:
    def form_filled(last_to_come: str) -> float:
        with on_a_terminal([*GPSCONSOLE, "sim://ublox"], folder) as console:
            opened_s = console.until("Satellites")
            console.press("3")
            return opened_s + console.until(last_to_come)

    def advice() -> float:
        with closing(SerialLine(9600)) as line:  # noqa: SIM117
            with on_a_terminal([*GPSCONSOLE, line.path], folder) as console:
                return console.until("power")

    # The status line says "Reading the settings" once each of them has been shown a first time.
    in_view, whole = partial(form_filled, "gps,glonass"), partial(form_filled, "Reading the")
    in_view_s, whole_s, advised_s = best_of(2, in_view, whole, advice)
    yield Figure("The rows in view of the demo's form are filled, from starting", in_view_s, 7, "s")
    yield Figure("All of its rows, likewise", whole_s, 7, "s")
    yield Figure("Advice on a silent line, from starting", advised_s, 10, "s")
    if not shutil.which("ubxtool"):
        raise MissingPeerError("install gpsd's ubxtool")
    for generation, baud in _UNITS:
        yield _second_set(generation, baud)
