"""UBX: reading real logs against pyubx2, and made-up cycles for the console."""

import itertools
import random
import struct
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.measuring import ROOT, Figure, MissingPeerError, best_of, cpu_time, require
from gpsconsole import read_log
from gpsconsole.receivers.families.ublox.codec.frames import encode

_LOGS = ROOT.parent / "shared" / "exchanges" / "ublox"
_TIMES_FASTER = 15
_BYTES_A_ROUND = 60_000  # one read of a small log is too short to time


def decoding(folder: Path) -> Iterator[Figure]:
    """Each real log as it is; without them, one made-up log."""
    logs = sorted(_LOGS.glob("*.log"))
    if not logs:
        logs = [folder / "made-up.ubx"]
        logs[0].write_bytes(b"".join(itertools.islice(cycles(hertz=1), 100)))
    for log in logs:
        require(_ours(log) and _theirs(log), f"nothing was decoded from {log.name}")
        reads = max(1, _BYTES_A_ROUND // log.stat().st_size)
        times = best_of(7, *(partial(_time, side, log, reads) for side in (_ours, _theirs)))
        what = f"UBX to epochs / pyubx2, {log.name} ({times[1] / times[0]:.1f} times its rate)"
        yield Figure(what, 1000 * times[0], 1000 * times[1], "ms", 1 / _TIMES_FASTER)


def _time(read: Callable[[Path], int], log: Path, reads: int) -> float:
    """Of one read. Each starts afresh, from opening the file."""
    return cpu_time(lambda: [read(log) for _ in range(reads)]) / reads


def _ours(log: Path) -> int:
    return sum(1 for _ in read_log(log))


def _theirs(log: Path) -> int:
    try:
        from pyubx2 import UBXReader
    except ImportError:
        raise MissingPeerError("pyubx2 is not installed: pip install --group bench") from None
    with log.open("rb") as file:
        return sum(1 for _ in UBXReader(file, quitonerror=0))


def cycles(hertz: int) -> Iterator[bytes]:
    """NAV-PVT and a NAV-SAT of 40 satellites, with fresh figures in each cycle."""
    chance = random.Random(1)
    sky = [
        (system, number, chance.randint(5, 85), chance.randrange(360))
        for system in (0, 2, 3, 6)
        for number in range(1, 11)
    ]
    for count in itertools.count():
        seconds, millis = divmod(count * 1000 // hertz, 1000)
        tow_ms = 3 * 86_400_000 + (seconds + 18) * 1000 + millis
        clock = seconds // 3600 % 24, seconds // 60 % 60, seconds % 60
        time = struct.pack("<IHBB3BBIi", tow_ms, 2025, 4, 2, *clock, 7, 20, millis * 10**6)
        place = (each + chance.randrange(100) for each in (51_300_000, 520_600_000, 55_000, 8000))
        fix = struct.pack("<BBxB4iII", 3, 1, 32, *place, 1500, 2500)
        motion = struct.pack(
            "<12xii8xH14x", chance.randrange(900), chance.randrange(360) * 10**5, 120
        )
        blocks = b"".join(
            struct.pack(
                "<BBBbh2xI",
                *(system, number, chance.randint(25, 50), elevation),
                *((azimuth + seconds // 60) % 360, 8 if number <= 8 else 0),
            )
            for system, number, elevation, azimuth in sky
        )
        head = struct.pack("<IBB2x", tow_ms, 1, len(sky))
        yield encode("NAV-PVT", time + fix + motion) + encode("NAV-SAT", head + blocks)
