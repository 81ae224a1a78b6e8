"""Makes the sample traces again: `python -m tests.checkup.samples [--real-time]`."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from gpsconsole.host.output import Output
from gpsconsole.storage.trace import write_trace
from tests.checkup.running import check_up, rig_for
from tests.checkup.trace_file import read_trace
from tests.link.real import simulated_port

FOLDER = Path(__file__).parents[1] / "data" / "traces"
# With little output, to keep the files small.
_SWITCHES = {
    "gn80": {"ignore": "smoothing", "rates": "GSV00,VTG00,DTM00"},
    "fv18": {"rates": "GSV00,VTG00"},
    "orion": {"mask": "11"},
    "zodiac": {},
    "garmin": {"sentences": "rmc,pgrmt", "unit": "25"},
    "mediatek": {"rates": "0,1"},
    "casic": {"sentences": "rmc"},
    "unicore": {"output": "none"},
    "ublox-m8": {"output": "none"},
    "ublox-f9": {"output": "none"},
}


def on_the_virtual_clock():
    for name, switches in _SWITCHES.items():
        with TemporaryDirectory() as os.environ["GPSCONSOLE_HOME"]:
            check_up(rig_for(name, **switches), "--trace", FOLDER / f"simulator-{name}.json")


def in_real_time(model):
    """Through a pseudo-terminal, so with the jitter of real timers. It takes two minutes."""
    path = FOLDER / f"simulator-{model}-in-real-time.json"
    with TemporaryDirectory() as os.environ["GPSCONSOLE_HOME"], simulated_port(model) as (port, _):
        words = ("checkup", port, "--model", model, "--yes", "--trace", str(path))
        subprocess.run([sys.executable, "-m", "gpsconsole", *words], check=True, timeout=600)
    trace = read_trace(path).model_copy(update={"origin": "simulator"})
    write_trace(Output(path, may_replace=True), trace)


if __name__ == "__main__":
    in_real_time("zodiac") if "--real-time" in sys.argv else on_the_virtual_clock()
