"""How soon a u-blox is named, read and changed, in line time: the worst unit and start phase."""

from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks.measuring import Figure, require
from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.receivers.families.ublox.codec.frames import as_ubx, encode
from tests.rig import Rig

_GENERATIONS = ("6", "6t", "7", "m8", "m8t", "m8p", "m9", "f9", "f9t", "m10", "f10", "x20")
_UNDER_WAY = 8  # pages, which is as many as a unit's buffer holds beside its output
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


def _all_keys_s(generation: str, baud: int, phase: float) -> tuple[float, float]:
    """Ours, and the floor: a client that knows the number of pages, and keeps the line full."""
    rig = Rig("ublox", generation=generation, baud=baud)
    names = [f"0x{key:08X}" for key in rig.simulator.store.layers["ram"]]
    starts = range(0, len(names), 64)

    async def ours(session: Session) -> None:
        readings = await read_settings(session, names)
        require(sum(each.answered for each in readings.values()) == len(names), "keys are missing")

    async def floor(session: Session) -> None:
        polls = [b"\0\0" + at.to_bytes(2, "little") + b"\xff\xff\xff\x0f" for at in starts]
        with session.line.listen(as_ubx) as inbox:
            for number in range(len(polls) + _UNDER_WAY):
                while number >= _UNDER_WAY and (await inbox.next(30)).name != "CFG-VALGET":
                    pass
                if number < len(polls):
                    await session.line.write(encode("CFG-VALGET", polls[number]))

    async def both(session: Session) -> tuple[float, float]:
        await session.identify()
        taken = []
        for work in (ours, floor):
            await rig.clock.sleep(2 + phase - rig.clock.now() % 1)
            began = rig.clock.now()
            await work(session)
            taken.append(rig.clock.now() - began)
        return taken[0], taken[1]

    return rig.run(both)


def every_key(folder: Path) -> Iterator[Figure]:
    for generation, baud in product(("f9-1.32", "m9", "x20"), (38400, 115200, 921600)):
        taken = [_all_keys_s(generation, baud, phase) for phase in _PHASES]
        ours, floor = (sum(side) / len(side) for side in zip(*taken, strict=True))
        yield Figure(
            f"Every key of an {generation} at {baud}, against the floor", ours, floor, "s", 1.3
        )
