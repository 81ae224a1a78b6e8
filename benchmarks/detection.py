"""How soon a receiver is found, in the line's own time: the worst start phase and speed."""

import math
import random
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks import logs
from benchmarks.measuring import Figure, require
from gpsconsole.control.connection.detect import SPEEDS
from gpsconsole.model.epoch import Epoch
from gpsconsole.receivers.registry import models
from gpsconsole.simulator.line import Line
from tests.families import subjects
from tests.rig import Rig
from tests.talker import rig_with

_PHASES = [n / 20 for n in range(40)]  # two seconds, since some output comes every other one
_REDRAW_S = 0.25  # the longest that the console takes to show what it has
_USUAL = (4800, 9600)


class _Case(NamedTuple):
    model: str
    baud: int
    protocol: str = ""

    def rig(self) -> Rig:
        if self.model == "nmea":
            return rig_with(_Other(self.baud))
        switches = {"baud": self.baud} if len(models()[self.model].bauds) > 1 else {}
        rig = Rig(self.model, **switches, **({"protocol": self.protocol} if self.protocol else {}))
        if subjects()[self.model].talking:  # it is silent from the factory
            rig.set({"rate.gga": 1, "rate.rmc": 1})
        return rig


class _Other:
    """A GPS-only receiver that answers nothing, so that every family's question is tried."""

    def __init__(self, baud: int) -> None:
        self.baud = baud
        self._line, self._next = Line(random.Random(1)), 0.0
        self._cycles = logs.cycles(hertz=1, talkers=1)

    def receive(self, data: bytes, host_baud: int) -> None:
        pass

    def advance(self, now: float, host_baud: int) -> bytes:
        while self._next <= now:
            cycle = next(self._cycles)
            fitting = cycle[: cycle.rindex(b"\n", 0, self.baud // 10) + 1]
            self._line.put(fitting, self.baud, self._next)
            self._next += 1
        return self._line.take(now, host_baud)

    def next_due(self) -> float:
        return min(self._next, self._line.next_due())


def _cases() -> Iterator[_Case]:
    for name, model in models().items():
        for protocol in ("nmea", "binary") if name == "zodiac" else ("",):
            yield from (_Case(name, baud, protocol) for baud in model.bauds or SPEEDS)


def _times(case: _Case, phase: float) -> tuple[float, float]:
    """Seconds from opening the port to the first fix on the screen, and to the model's name."""
    rig, fix_at = case.rig(), math.inf

    def hear(epoch: Epoch) -> None:
        nonlocal fix_at
        fix_at = min(fix_at, math.inf if epoch.fix == "none" else rig.clock.now())

    async def connect() -> tuple[float, float]:
        await rig.clock.sleep(5 + phase)
        started = rig.clock.now()
        async with rig.session() as session:
            session.feed.epochs.add(hear)
            await session.detect()
            named_at, found = rig.clock.now(), (session.model.name, session.line.baud)
            require(found == case[:2], f"{case} was taken for {found}")
            while fix_at == math.inf:
                await rig.clock.sleep(0.1)
        return fix_at - started + _REDRAW_S, named_at - started + _REDRAW_S

    return rig.clock.run(connect())


def detect(folder: Path) -> Iterator[Figure]:
    usual, others = [], []
    for case in _cases():
        if case.baud >= 2400:
            fixes, names = zip(*(_times(case, phase) for phase in _PHASES), strict=True)
            label = " ".join(filter(None, (case.model, case.protocol, f"at {case.baud}")))
            (usual if case.baud in _USUAL else others).append((max(fixes), max(names), label))
    for what, found, column, limit_s in (
        ("First fix, 4800 or 9600", usual, 0, 3),
        ("Model named, 4800 or 9600", usual, 1, 8),
        ("First fix, other speeds", others, 0, 15),
        ("Model named, other speeds", others, 1, 15),
    ):
        worst = max(found, key=lambda each: each[column])
        yield Figure(f"{what} (worst: {worst[2]})", worst[column], limit_s, "s")
