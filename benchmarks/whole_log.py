"""Opening a whole log in the real console, against `watch --json` on the same log."""

import gzip
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from benchmarks import logs, ubx
from benchmarks.measuring import GPSCONSOLE, Figure, best_of, usage
from benchmarks.terminal import on_a_terminal

_SIZE = 30_000_000
_READ = "from all"  # below the events, once the last cycle has been read


def opening(folder: Path) -> Iterator[Figure]:
    from tests.tui.logs import night

    kinds = {
        "8 h at 1 Hz": b"".join(night()),
        "8 h at 1 Hz, gzip": gzip.compress(b"".join(night())),
        "30 MB, 4 constellations": logs.write_log(folder / "whole.log", _SIZE).read_bytes(),
        "1 h of UBX at 10 Hz": b"".join(islice(ubx.cycles(hertz=10), 36_000)),
    }
    log = folder / "whole.log"
    for name, data in kinds.items():
        log.write_bytes(data)
        times = best_of(3, partial(_console_s, log), partial(_watch_s, log))
        yield Figure(f"Log read whole, Trends open, {name} / watch --json", *times, "s", 2)
    log.write_bytes(kinds["30 MB, 4 constellations"] * 10)
    tabs, quits = zip(*(_delays_while_reading(log) for _ in range(3)), strict=True)
    yield Figure("While reading 300 MB: slowest of 6 changes of tab", 1000 * min(tabs), 250, "ms")
    yield Figure("While reading 300 MB: quitting", 1000 * min(quits), 500, "ms")


def _watch_s(log: Path) -> float:
    return usage([*GPSCONSOLE, "watch", log, "--json"]).cpu_s


def _console_s(log: Path) -> float:
    """CPU time from the first frame, at which the log is opened."""
    with on_a_terminal([*GPSCONSOLE, log], log.parent) as console:
        console.until("Satellites")
        started_s = console.cpu_s()
        console.press("2")
        console.until(_READ)
        return console.cpu_s() - started_s


def _delays_while_reading(log: Path) -> tuple[float, float]:
    with on_a_terminal([*GPSCONSOLE, log], log.parent) as console:
        console.until("reading")
        delays = []
        for key, answer in (("2", "reading the log"), ("6", "log's UTC"), ("1", "Latitude")) * 2:
            console.wait(0.3)
            console.press(key)
            delays.append(console.until(answer))
        console.press("q")
        return max(delays), console.until("\x1b[?1049l")  # it leaves the alternate screen
