"""The almanac that a simulated receiver holds, as the integers that satellites broadcast."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from gpsconsole.almanac.broadcast import SCALES, TOA_STEP_S, make_orbit, page_health, to_steps
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.simulator.engine import Engine

_SECONDS_PER_RECORD = 24  # the whole almanac is broadcast in 12.5 minutes


class AlmanacRecord(NamedTuple):
    prn: int
    week: int
    """The full GPS week."""
    toa: int
    """In steps of 4096 s."""
    health: int
    """The eight bits of the broadcast page."""
    steps: Mapping[str, int]
    """The other integers, signed where the quantity is, under the names in `SCALES`."""

    @classmethod
    def from_fields(cls, prn: int, week: int, fields: Mapping[str, int]) -> "AlmanacRecord":
        """`fields` are toa, health and those of `SCALES`, whose high bits are dropped."""
        steps = {name: scale.wrap(fields[name]) for name, scale in SCALES.items()}
        return cls(prn, week, fields["toa"], fields["health"], steps)

    def orbit(self) -> Orbit:
        values = {name: SCALES[name].value(steps) for name, steps in self.steps.items()}
        head = {"prn": self.prn, "health": self.health, "week": self.week}
        return make_orbit({**head, "toa_s": self.toa * TOA_STEP_S, **values})


class AlmanacStore:
    """It is filled by the host, or slowly from the sky while the receiver has a fix."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._broadcast = broadcast_records(engine.orbits)
        self._seconds_with_fix = 0
        self.records = {each.prn: each for each in self._broadcast if engine.memory.almanac}

    def clear(self) -> None:
        self.records.clear()
        self._engine.memory.almanac = False

    def put(self, record: AlmanacRecord, now: float) -> None:
        """Store a record from the host. Once enough are current, the search gets shorter."""
        self.records[record.prn] = record
        orbits = [each.orbit() for each in self.records.values()]
        self._engine.memory.almanac = self._engine.load_almanac(now, orbits)

    def collect(self, replace: bool) -> None:
        """Call once a second during a fix. With `replace`, held records are overwritten too."""
        self._seconds_with_fix += 1
        turn, rest = divmod(self._seconds_with_fix, _SECONDS_PER_RECORD)
        if rest == 0 and self._broadcast:
            record = self._broadcast[(turn - 1) % len(self._broadcast)]
            if replace or record.prn not in self.records:
                self.records[record.prn] = record


@lru_cache(maxsize=4)
def broadcast_records(orbits: tuple[Orbit, ...]) -> tuple[AlmanacRecord, ...]:
    """The almanac that the GPS satellites among `orbits` send."""

    def record(orbit: Orbit) -> AlmanacRecord:
        fields = {"toa": int(orbit.toa_s // TOA_STEP_S), "health": page_health(orbit)}
        return AlmanacRecord.from_fields(orbit.prn, orbit.week, fields | to_steps(orbit))

    return tuple(record(orbit) for orbit in orbits if orbit.prn <= 32)
