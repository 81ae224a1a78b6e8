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
from gpsconsole.simulator.engine import made_up_orbits
from tests.tui.driving import drive
from tests.tui.logs import night
from tests.tui.pictures import take_steps
from tests.tui.svg import svg_of
from tests.virtual_clock import DEFAULT_START

FOLDER = Path(__file__).resolve().parents[1] / "screenshots"
SIZE = (100, 30)
ALMANAC = Path("simulated.alm")
LOG = Path("night.log")
_RAISE_MASK = f"3 +30 {'down ' * 6}enter =15 enter"
_TWO_CHANGES = f"{_RAISE_MASK} down enter =20 enter a +9"
_F9 = "sim://ublox?generation=f9"
_SET_UART2 = "+9 slash =uart2.baud enter +20 enter down down enter"
_RADIO = "pagedown pagedown enter down down enter down down enter"
# Source, steps as in tests/tui/pictures.py, and options.
SCENES = {
    "live": ("sim://ublox", f"{_RAISE_MASK} a +9 y +20 1 +1500 escape", {}),
    "plan": ("sim://ublox?generation=m10", _TWO_CHANGES, {}),
    "settings": ("sim://ublox?generation=m10", f"{_TWO_CHANGES} y +20 up", {}),
    "keys": (_F9, f"{_SET_UART2} a +9 y +20 slash =cfg-uart2 enter +20 down down down", {}),
    "ports": (_F9, f"3 +9 O +9 right down down {_RADIO}", {}),
    "trends": (str(LOG), "2 ?from_all end up enter", {}),
    "almanac": ("sim://gn80", "4 +20 right right right right right", {"almanac": ALMANAC}),
    "receiver": ("sim://ublox?generation=f9t&antenna=open", "+30 5 +20", {}),
    "traffic": ("sim://zodiac?protocol=binary", "+20 6 space up", {}),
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
        if source == str(LOG):
            LOG.write_bytes(b"".join(night(step_s=2)))
        return drive(source, scene, SIZE, **options)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in SCENES:
        path = FOLDER / f"{name}.svg"
        path.write_text(screenshot(name), encoding="utf-8")
        print(path)
