"""Regenerates screenshots/ from the real console, on simulators with a fixed seed and clock.

python -m tests.screenshots
"""

import os
import tempfile
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

from gpsconsole.almanac.contents import Almanac
from gpsconsole.almanac.formats import write_almanac
from gpsconsole.simulator.constellation import made_up_orbits
from gpsconsole.simulator.virtual_clock import DEFAULT_START
from tests.tui.driving import drive
from tests.tui.pictures import take_steps
from tests.tui.svg import svg_of

FOLDER = Path(__file__).resolve().parents[1] / "screenshots"
SIZE = (100, 30)
ALMANAC = Path("simulated.alm")
_RAISE_MASK = "3 +30 enter =15 enter"
# Source, steps as in tests/tui/pictures.py, and options.
SCENES = {
    "live": ("sim://gn80", f"{_RAISE_MASK} a +9 y +20 1 +1500 escape", {}),
    "plan": ("sim://gn80", f"{_RAISE_MASK} down enter =30 enter a +9", {}),
    "settings": ("sim://gn80", f"{_RAISE_MASK} down enter =30 enter a +9 y +20 up", {}),
    "trends": ("sim://gn80", "+1800 2", {}),
    "almanac": ("sim://gn80", "4 +20 right right right right right", {"almanac": ALMANAC}),
    "receiver": ("sim://gn80?rollover=on", "+30 5 r +20", {}),
    "traffic": ("sim://zodiac?protocol=binary", "+20 6 p up", {}),
    "night": ("sim://orion", "+1800", {"theme": "night"}),
}


def screenshot(name):
    source, steps, options = SCENES[name]

    async def scene(console):
        await console.ready()
        await take_steps(console, steps.split())
        await console.wait(2)
        await console.settle()
        return svg_of(console.app)

    with (
        tempfile.TemporaryDirectory() as home,
        patch.dict(os.environ, GPSCONSOLE_HOME=home),
        chdir(home),
    ):
        os.environ.pop("NO_COLOR", None)
        ALMANAC.write_bytes(write_almanac(Almanac(made_up_orbits(DEFAULT_START)), "yuma"))
        return drive(source, scene, SIZE, **options)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in SCENES:
        path = FOLDER / f"{name}.svg"
        path.write_text(screenshot(name), encoding="utf-8")
        print(path)
