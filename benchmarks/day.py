"""The console's memory over a simulated day. It runs in a process of its own."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import ROOT, Figure
from benchmarks.terminal import SIZE

_HOURS = 24
_FLAT = 1.05
_DIALOGS = ("question_mark", "ctrl+p", "w")
_ALMANAC = ROOT / "tests" / "data" / "almanac" / "made-up.alm"


def memory(folder: Path) -> Iterator[Figure]:
    printed = subprocess.check_output([sys.executable, "-m", "benchmarks.day"], cwd=ROOT)
    peaks = [float(word) for word in printed.split()]
    yield Figure("Console's peak memory over 24 h, every screen", peaks[_HOURS - 1], 100, "MB")
    yield Figure("The same / its peak in the first hour", peaks[-1], peaks[0], "MB", _FLAT)


def peak_mb() -> float:
    status = Path(f"/proc/{os.getpid()}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def _live_a_day() -> None:
    from gpsconsole.tui.app import tune_garbage_collector
    from tests.tui.driving import Console, drive

    async def scene(console: Console) -> None:
        await console.ready()
        for _ in range(_HOURS):
            for tab in "234561":
                await console.press(tab)
                for _ in range(5):
                    await console.wait(120)
            for key in _DIALOGS:
                await console.press(key)
                assert console.app.screen is not console.app.main_screen, f"{key} opened nothing"
                await console.press("escape")
            assert "3D FIX" in console.text
            print(peak_mb(), flush=True)

    tune_garbage_collector()
    drive("sim://gn80", scene, size=SIZE, almanac=_ALMANAC)


if __name__ == "__main__":
    _live_a_day()
