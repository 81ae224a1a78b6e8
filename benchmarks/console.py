"""The real console on a pseudo-terminal: its cost, its start, and how it bears a full line."""

import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from benchmarks import logs, ubx
from benchmarks.measuring import GPSCONSOLE, ROOT, Figure, best_of, require
from benchmarks.terminal import Program, SerialLine, on_a_terminal

_NAIVE = (sys.executable, ROOT / "benchmarks" / "naive_app.py")
_FULL_SPEED = 921_600
# Each tab's key, and words that only that tab draws.
_TABS = {
    "2": "Mean signal",
    "3": "No settings",
    "4": "In the receiver",
    "5": "Findings",
    "6": "received",
    "1": "Latitude",
}


@contextmanager
def _listening(folder: Path, baud: int) -> Iterator[tuple[Program, SerialLine]]:
    with closing(SerialLine(baud)) as line:
        command = [*GPSCONSOLE, line.path, "--model", "nmea", "--baud", str(baud)]
        with on_a_terminal(command, folder) as console:
            console.until("NO DATA")
            yield console, line


def cpu(folder: Path) -> Iterator[Figure]:
    yield _cpu(folder, "Console CPU, 10 Hz, 40 satellites / naive app", logs.cycles(hertz=10))


def cpu_with_ubx(folder: Path) -> Iterator[Figure]:
    what = "Console CPU, 10 Hz, NAV-PVT and NAV-SAT of 40 / naive app"
    yield _cpu(folder, what, ubx.cycles(hertz=10))


def _cpu(folder: Path, what: str, cycles: Iterator[bytes]) -> Figure:
    def ours() -> float:
        with (
            _listening(folder, 230_400) as (console, line),
            line.sending(cycles, period_s=0.1),
        ):
            console.until("Galileo")
            console.wait(1)
            return console.share_of_a_core(10)

    def naive() -> float:
        with on_a_terminal(_NAIVE, folder) as app:
            app.until("Elevation")
            app.wait(1)
            return app.share_of_a_core(5)

    shares = best_of(3, ours, naive)
    return Figure(what, *shares, "%", 1 / 3)


def start(folder: Path) -> Iterator[Figure]:
    """In wall time, since that is what one waits."""
    log = logs.write_log(folder / "start.nmea", 100_000)

    def until(text: str, *command: str | Path) -> float:
        with on_a_terminal(command, folder) as program:
            return program.until(text)

    def watch_live() -> float:
        """Until it has connected. From there on the receiver sets the pace."""
        with socket.create_server(("127.0.0.1", 0)) as server:
            server.settimeout(30)
            source, started = f"socket://127.0.0.1:{server.getsockname()[1]}", time.monotonic()
            with on_a_terminal([*GPSCONSOLE, "watch", source], folder), server.accept()[0]:
                return time.monotonic() - started

    console, naive, usage, watch_log, live = best_of(
        9,
        partial(until, "Satellites", *GPSCONSOLE, "sim://gn80"),
        partial(until, "Elevation", *_NAIVE),
        partial(until, "simulate", *GPSCONSOLE, "--help"),
        partial(until, "sats", *GPSCONSOLE, "watch", log),
        watch_live,
    )
    yield Figure("Console's first frame / naive app's", console, naive, "s", 2)
    yield Figure("--help / console's first frame", usage, console, "s", 0.5)
    yield Figure("watch FILE, first line / console's first frame", watch_log, console, "s", 0.5)
    yield Figure("watch live, connected / console's first frame", live, console, "s", 0.5)


def _flood(folder: Path) -> tuple[int, int, float]:
    """Bytes sent, bytes in the console's own recording, and the slowest answer to a key."""
    with _listening(folder, _FULL_SPEED) as (console, line):
        for key, answer in (("w", "raw bytes"), ("\r", "into this file"), ("\r", "REC")):
            console.press(key)
            console.until(answer)
            console.wait(0.3)
        delays, started = [], time.monotonic()
        with line.sending(logs.cycles(hertz=100)):
            console.wait(2)
            for key, answer in [*_TABS.items()] * 3:
                console.press(key)
                delays.append(console.until(answer))
                console.wait(0.6)
        load = 10 * len(line.sent) / _FULL_SPEED / (time.monotonic() - started)
        require(load > 0.99, f"the line was only {load:.0%} full")
        console.wait(1)
        for key, answer in (("w", "Stop recording"), ("\r", "Wrote")):
            console.press(key)
            console.until(answer)
            console.wait(0.3)
    [recording] = folder.glob("gps-*.log")
    kept = recording.read_bytes()
    recording.unlink()
    require(len(kept) < len(line.sent) or kept == line.sent, "the recording is not what was sent")
    return len(line.sent), len(kept), max(delays)


def flood(folder: Path) -> Iterator[Figure]:
    sent, kept, delays = zip(*(_flood(folder) for _ in range(3)), strict=True)
    what = f"921600 baud, full: sent / recorded ({sum(sent) - sum(kept)} bytes lost)"
    yield Figure(what, sum(sent) / 1e6, sum(kept) / 1e6, "MB")
    yield Figure("921600 baud, full: slowest of 18 changes of tab", 1000 * min(delays), 100, "ms")


def connect(folder: Path) -> Iterator[Figure]:
    """Once in real time, against `simulate`. From the first frame, when the port is opened."""
    fixes, names = [], []
    for title, *simulated in (
        ("GN-80", "gn80"),
        ("FV-18", "fv18"),
        ("Zodiac", "zodiac", "protocol=binary"),
        ("Orion", "orion", "baud=9600"),
    ):
        (folder / "state" / "adapters.json").unlink(missing_ok=True)  # the path is used again
        command = [*GPSCONSOLE, "simulate", *simulated]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
            try:
                assert server.stdout
                port = server.stdout.readline().decode().strip()
                with on_a_terminal([*GPSCONSOLE, port], folder) as console:
                    opened_s = console.until("Satellites")
                    fixes.append(console.until("3D FIX") - opened_s)
                    names.append(console.until(title) - opened_s)
            finally:
                server.terminate()
    yield Figure("First fix on a real screen, 4 simulators on ptys", max(fixes), 3, "s")
    yield Figure("Model named on a real screen, the same", max(names), 8, "s")


def long_form(folder: Path) -> Iterator[Figure]:
    """Keys in an F9's form with all of its maker's keys: search, show all, last row, first row."""
    steps = [("/", "Show all"), ("c", "found"), ("fg-", "Stored"), ("nmea-h", "HIGHPREC")]
    steps += [("\x1b", "Find"), ("\x1b[F", "0x50F"), ("\x1b[H", "Fix interval")]
    source = "sim://ublox?generation=f9&baud=921600"
    with on_a_terminal([*GPSCONSOLE, source], folder) as console:
        console.until("ZED-F9P")

        def slowest_s() -> float:
            delays = []
            for keys, answer in steps:
                console.press(keys)
                delays.append(console.until(answer))
                console.wait(0.6)
            return max(delays)

        console.press("3")
        console.wait(3)
        slowest_s()  # the keys are read during this round
        [best_s] = best_of(3, slowest_s)
    yield Figure("Slowest answer in a form with every key of an F9", 1000 * best_s, 250, "ms")
