"""What `report` costs beside `watch --json`, and whether its memory grows with the log."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import logs
from benchmarks.measuring import GPSCONSOLE, Figure, best_of, usage

_MB = 1_000_000
_FLAT = 1.1


def _cpu_s(command: str, log: Path) -> float:
    return usage([*GPSCONSOLE, command, log, "--json"]).cpu_s


def report(folder: Path) -> Iterator[Figure]:
    from tests.night import bad_night, write_night

    night = write_night(folder / "night.log", bad_night(hours=8))
    inputs = {
        "an 8 h night": night,
        "5 MB, 4 systems": logs.write_log(folder / "wide.log", 5 * _MB),
    }
    if logs.REAL:  # with two sentences a cycle, the analysis has its largest share
        capture = logs.CAPTURES / "nmea-rtk.log"
        inputs["5 MB, short cycles"] = logs.extend_capture(capture, folder / "short.log", 5 * _MB)
    for name, log in inputs.items():
        times = best_of(3, partial(_cpu_s, "report", log), partial(_cpu_s, "watch", log))
        yield Figure(f"report / watch --json, {name}", *times, "s", 2)
    days = write_night(folder / "days.log", bad_night(hours=32))
    peaks = [usage([*GPSCONSOLE, "report", log]).peak_mb for log in (days, night)]
    yield Figure("Peak memory of report, 32 h / 8 h", *peaks, "MB", _FLAT)
