"""Reading logs: against peers, at ten times the size, and through input that is no log."""

import random
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from benchmarks import logs
from benchmarks.measuring import (
    GPSCONSOLE,
    Figure,
    MissingPeerError,
    Usage,
    best_of,
    cpu_time,
    require,
    usage,
)
from gpsconsole import read_log
from gpsconsole.receivers.families.zodiac.codec import packet as zodiac

_MB = 1_000_000
_LINEAR = 1.2  # the leeway for "in proportion"
_FLAT = 1.1
_CUT_PACKET = zodiac.encode(1102, bytes(494))[: zodiac.HEADER_BYTES]
_FALSE_STARTS = (b"$", b"$GPGGA,1", b"$GPRMC,*00", b"!AIVDM,", b"\xff\x81", b"ASTRA", _CUT_PACKET)


@cache
def _log(folder: Path, megabytes: int) -> Path:
    return logs.write_log(folder / f"{megabytes}.nmea", megabytes * _MB)


def epochs(folder: Path) -> Iterator[Figure]:
    try:
        import pynmea2
    except ImportError:
        raise MissingPeerError("pynmea2 is not installed: pip install --group bench") from None
    log = _log(folder, 5)
    positions: dict[str, set[object]] = {}

    def ours() -> None:
        positions["ours"] = {(e.time_ms, e.lat, e.lon) for e in read_log(log) if e.satellites}

    def theirs() -> None:
        found = positions["theirs"] = set()
        with log.open() as lines:
            for line in lines:
                with suppress(pynmea2.ParseError):
                    sentence = pynmea2.parse(line, check=True)
                    if line[3:6] in ("GGA", "RMC", "GLL", "GNS"):
                        found.add((sentence.timestamp, sentence.latitude, sentence.longitude))

    times = best_of(5, lambda: cpu_time(ours), lambda: cpu_time(theirs))
    # Each of a cycle's three position sentences has last digits of its own.
    require(3.1 * len(positions["ours"]) > len(positions["theirs"]), "we decoded too few epochs")
    yield Figure("Bytes to whole epochs / pynmea2, position and time", *times, "s")


def _watch(log: Path) -> Usage:
    return usage([*GPSCONSOLE, "watch", log, "--json"])


def _gpsdecode_reports(log: Path) -> int:
    with log.open("rb") as source:
        return subprocess.run(["gpsdecode"], stdin=source, capture_output=True).stdout.count(b"TPV")


def watch(folder: Path) -> Iterator[Figure]:
    """Every real capture that both programs read, each extended to 5 MB, and then their total."""
    if not shutil.which("gpsdecode"):
        raise MissingPeerError("gpsdecode is not installed: it comes with gpsd's clients")
    totals, log = [0.0, 0.0], folder / "extended.log"

    def against_gpsdecode() -> list[float]:
        return best_of(3, lambda: _watch(log).cpu_s, lambda: usage(["gpsdecode"], log).cpu_s)

    for capture in sorted(logs.CAPTURES.glob("*.log")):
        if not (reports := _gpsdecode_reports(capture)) or not (
            cycles := len(list(read_log(capture)))
        ):
            continue
        logs.extend_capture(capture, log, 5 * _MB)
        laps = 0.8 * 5 * _MB / capture.stat().st_size  # at least, in the extended log
        require(sum(1 for _ in read_log(log)) > laps * cycles, f"too few epochs: {capture.name}")
        require(_gpsdecode_reports(log) > laps * reports, f"gpsdecode gave up: {capture.name}")
        ours_s, theirs_s = against_gpsdecode()
        totals = [totals[0] + ours_s, totals[1] + theirs_s]
        yield Figure(f"watch --json / gpsdecode: {capture.stem}", ours_s, theirs_s, "s", 2)
    if not totals[0]:
        logs.write_log(log, 5 * _MB)
        totals = against_gpsdecode()
    yield Figure("watch --json / gpsdecode, in total", *totals, "s", 1.3)


def scaling(folder: Path) -> Iterator[Figure]:
    yield from _tenfold("watch", _log(folder, 50), _log(folder, 5))


def _tenfold(what: str, large: Path, small: Path) -> Iterator[Figure]:
    _watch(small)  # the first run compiles the modules, which takes memory of its own
    rounds = [(_watch(large), _watch(small)) for _ in range(2)]
    times = (min(each.cpu_s for each in side) for side in zip(*rounds, strict=True))
    peaks = (max(each.peak_mb for each in side) for side in zip(*rounds, strict=True))
    sizes = " / ".join(f"{path.stat().st_size / _MB:.0f} MB" for path in (large, small))
    yield Figure(f"{what}, {sizes}: time", *times, "s", 10 * _LINEAR)
    yield Figure(f"{what}, {sizes}: peak memory", *peaks, "MB", _FLAT)


def junk(folder: Path) -> Iterator[Figure]:
    chance = random.Random(1)
    in_a_line = bytes(b"0123456789,.ABCD"[n % 16] for n in range(256))

    def false_starts(size: int) -> bytes:
        return b"".join(chance.choices(_FALSE_STARTS, k=size // 5))[:size]

    kinds: list[tuple[str, int, Callable[[int], bytes]]] = [
        ("Noise", 5, chance.randbytes),
        ("One line", 5, lambda size: b"$GPGGA," + chance.randbytes(size).translate(in_a_line)),
        ("False frame starts", 1, false_starts),
    ]
    good = next(logs.cycles(hertz=1))
    for what, megabytes, make in kinds:
        large, small = folder / "large.junk", folder / "small.junk"
        large.write_bytes(make(10 * megabytes * _MB) + good)
        small.write_bytes(make(megabytes * _MB) + good)
        printed = subprocess.check_output(
            [*GPSCONSOLE, "watch", large, "--json"], stderr=subprocess.DEVNULL
        )
        require(b'"course": 4' in printed, f"{what} hid the next good sentence")
        yield from _tenfold(what, large, small)
