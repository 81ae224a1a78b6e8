"""How soon a u-blox is named, read and changed, in line time: the worst unit and start phase."""

from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks.measuring import Figure, require
from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.reading import read_settings
from tests.rig import Rig

_GENERATIONS = ("6", "6t", "7", "m8", "m8t", "m8p", "m9", "f9", "f9t", "m10")
_PHASES = (0.0, 0.1, 0.3, 0.6, 0.9)
# One of each kind of command. Constellations are left out: their restart is waited out for 2 s.
_CHANGES: dict[str, object] = {"elevation_mask": 20, "signal_mask": 12, "nmea_version": "2.1"}
_CHANGES |= {"pps_length": 0.2, "rate.zda": 2, "fix_interval": 0.5, "nmea_output": False}
_CHANGES |= {"baud": 230400}


def _seconds(
    rig: Rig, phase: float, work: Callable[[Session], Awaitable[None]], **options: None
) -> float:
    """From opening the port, so identifying the unit is included."""
    rig.clock.run(rig.clock.sleep(2 + phase))
    rig.run(work, **options)
    return float(rig.clock.now() - 2 - phase)


async def _change(key: str, session: Session) -> None:
    (result,) = (await apply(session, session.model.parse({key: _CHANGES[key]}))).results
    require(result.outcome == "verified", f"not proved: {result}")


async def _read_all(session: Session) -> None:
    readings = await read_settings(session)
    require(all(each.value is not None for each in readings.values()), f"not read: {readings}")


async def _named(session: Session) -> None:
    require(session.model.name == "ublox", f"it was taken for {session.model.name}")


def times(folder: Path) -> Iterator[Figure]:
    changes, reads, namings = [], [], []
    for generation, phase in product(_GENERATIONS, _PHASES):
        unit = partial(Rig, "ublox", generation=generation)
        reads.append((_seconds(unit(baud=115200), phase, _read_all), generation))
        for key in _CHANGES:
            seconds = _seconds(unit(baud=115200), phase, partial(_change, key))
            changes.append((seconds, f"{generation}, {key}"))
        for baud, output in product((9600, 38400, 115200), ("nmea", "ubx", "none")):
            seconds = _seconds(unit(baud=baud, output=output), phase, _named, model=None, baud=None)
            namings.append((seconds, f"{generation}, {baud}, {output}"))
    for what, found, limit_s in (
        ("one setting proved", changes, 1),
        ("all settings read", reads, 2),
        ("named", namings, 6),
    ):
        seconds, worst = max(found)
        yield Figure(f"u-blox, {what} (worst: {worst})", seconds, limit_s, "s")
