"""Figures with their targets, and ways to take them on a machine that others use too."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

GPSCONSOLE = (sys.executable, "-m", "gpsconsole")
ROOT = Path(__file__).resolve().parents[1]
# A child's peak memory starts from its parent's, so a small parent stands between.
_ACCOUNTANT = """
import os, sys
quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet)
_, status, used = os.wait4(child, 0)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Figure(NamedTuple):
    """`ours / against` is to be at most `limit`."""

    what: str
    ours: float
    against: float
    unit: str
    limit: float = 1.0

    @property
    def met(self) -> bool:
        return self.ours <= self.limit * self.against


class MissingPeerError(Exception):
    """The other side of a ratio is not installed. The message says how to get it."""


class Usage(NamedTuple):
    cpu_s: float
    peak_mb: float


def best_of(rounds: int, *sides: Callable[[], float]) -> list[float]:
    """The least of each side. They take turns, so that a busy spell falls on all alike."""
    taken = [[side() for side in sides] for _ in range(rounds)]
    return [min(column) for column in zip(*taken, strict=True)]


def cpu_time(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def usage(command: Sequence[str | Path], stdin: Path | None = None) -> Usage:
    """Of one whole process, whose output is thrown away."""
    with (stdin or Path("/dev/null")).open("rb") as source:
        words = [sys.executable, "-S", "-c", _ACCOUNTANT, *command]
        done = subprocess.run(words, stdin=source, capture_output=True, text=True)
    require(done.returncode == 0, f"{command} failed: {done.stderr}")
    return Usage(*map(float, done.stdout.split()))


def require(holds: object, otherwise: str) -> None:
    """A figure counts only if the work was really done."""
    if not holds:
        raise RuntimeError(otherwise)
