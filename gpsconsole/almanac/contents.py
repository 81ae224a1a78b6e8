"""What an almanac holds, which era its week belongs to, and how a family declares its dumps."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import ERA_WEEKS, WEEK_S, gps_seconds, utc_from_gps

GPS_PRNS = range(1, 33)
OLD_DAYS = 90
"""An almanac that is further than this from the time in use is of little help."""
LAST_ERA = 4  # it ends in 2078; a later week is damage
LAST_WEEK = (LAST_ERA + 1) * ERA_WEEKS - 1
_MOST_WEEKS_AHEAD = 6  # an almanac is published days early, and the host's clock may be behind


class Ionosphere(NamedTuple):
    """The Klobuchar coefficients, in seconds per semicircle to the power of their index."""

    alpha: tuple[float, ...]
    beta: tuple[float, ...]


class UtcParameters(NamedTuple):
    """How GPS time relates to UTC (IS-GPS-200 20.3.3.5.2.4). Weeks are modulo 256, as broadcast."""

    a0_s: float
    a1: float
    reference_s: int
    reference_week: int
    leap_s: int
    leap_week: int
    leap_day: int
    future_leap_s: int


class Vehicle(NamedTuple):
    """What only SEM says about a satellite."""

    prn: int
    svn: int
    ura: int
    configuration: int


@dataclass(frozen=True, slots=True)
class Almanac:
    orbits: tuple[Orbit, ...]
    """Sorted by PRN."""
    format: str = "yuma"
    """yuma, sem, or the name of a receiver's dump format."""
    ionosphere: Ionosphere | None = None
    utc: UtcParameters | None = None
    notes: tuple[str, ...] = ()
    """Whole sentences for the user: what was guessed or left out in reading."""
    vehicles: tuple[Vehicle, ...] = ()
    title: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "orbits", tuple(sorted(self.orbits, key=lambda o: o.prn)))

    @property
    def week(self) -> int:
        """The full GPS week."""
        return _typical(self.orbits).week

    @property
    def toa_s(self) -> float:
        return _typical(self.orbits).toa_s

    @property
    def era(self) -> int:
        return self.week // ERA_WEEKS

    @property
    def reference(self) -> datetime:
        """The reference time, in UTC, that most of the satellites share."""
        return utc_from_gps(_typical(self.orbits).reference_gps_s)

    @property
    def missing_prns(self) -> tuple[int, ...]:
        """The GPS PRNs without an orbit; none for another system's almanac."""
        present = {orbit.prn for orbit in self.orbits}
        if present.isdisjoint(GPS_PRNS):
            return ()
        return tuple(prn for prn in GPS_PRNS if prn not in present)

    def noting(self, note: str) -> "Almanac":
        return replace(self, notes=(*self.notes, note))

    def age_days(self, at: datetime) -> float:
        """Negative at first: an almanac is published some days before its reference time."""
        return (at - self.reference).total_seconds() / 86_400


def era_years(era: int) -> str:
    first, last = (utc_from_gps((era + n) * ERA_WEEKS * WEEK_S).year for n in (0, 1))
    return f"{first} to {last}"


def _typical(orbits: Sequence[Orbit]) -> Orbit:
    """A receiver collects page by page, so its orbits can have several reference times."""
    shares = Counter(orbit.reference_gps_s for orbit in orbits)
    return max(orbits, key=lambda orbit: (shares[orbit.reference_gps_s], orbit.reference_gps_s))


class EraRule(NamedTuple):
    """How to complete a week that was written modulo 1024."""

    near: datetime
    era: int | None = None
    """If given, it decides, even for a week that was written in full."""
    nearest: bool = False
    """Take the era nearest to `near`, a time that the user named. Otherwise `near` is the present,
    and the era is the latest that puts the almanac no more than a few weeks ahead of it."""

    def check(self) -> None:
        if self.era is not None and not 0 <= self.era <= LAST_ERA:
            raise InputError(
                f"There is no week era {self.era}. Give 0 to {LAST_ERA}: era 0 began in 1980, "
                "era 1 in August 1999 and era 2 in April 2019."
            )

    def full_week(self, week: int, toa_s: float, modulus: int = ERA_WEEKS) -> int:
        self.check()
        if week < modulus:
            behind = (gps_seconds(self.near) - toa_s) / WEEK_S - week
            ahead = modulus / 2 if self.nearest else _MOST_WEEKS_AHEAD
            turns = int((behind + ahead) // modulus)
            week += modulus * min(max(turns, 0), LAST_WEEK // modulus)
        return week if self.era is None else self.era * ERA_WEEKS + week % ERA_WEEKS

    def full_weeks(self, orbits: Sequence[Orbit], modulus: int = ERA_WEEKS) -> tuple[Orbit, ...]:
        """Complete all weeks together, so that orbits on both sides of a rollover stay adjacent."""
        anchor = _typical(orbits)
        full = self.full_week(anchor.week, anchor.toa_s, modulus)
        return tuple(
            replace(orbit, week=full + weeks_apart(orbit.week, anchor.week, modulus))
            for orbit in orbits
        )


def weeks_apart(week: int, other: int, modulus: int = ERA_WEEKS) -> int:
    """`week` less `other`, the short way round a counter that rolls over."""
    return (week - other + modulus // 2) % modulus - modulus // 2


def six_bit_health(health: int) -> int:
    """Fold the three data bits of an almanac page's health into the one bit that files have."""
    return health & 0x1F | (0x20 if health >> 5 else 0)


# IS-GPS-200 table 20-VIII: codes 1 to 27 are three faults for each of nine groups of signals.
_SIGNALS = (
    "all signals",
    "L1 P",
    "L2 P",
    "L1 C/A",
    "L2 C",
    "L1 and L2 P",
    "L1 and L2 C",
    "L1",
    "L2",
)
_FAULTS = ("weak", "dead", "without data")
_SIGNAL_HEALTH = (
    "",
    *(f"{signal} {fault}" for signal in _SIGNALS for fault in _FAULTS),
    *("out of service for now", "soon out of service", "signals deformed", "several faults"),
)


def health_words(health: int) -> str:
    """A health code in a few words."""
    code = six_bit_health(health)
    if code == 0:
        return "healthy"
    if code == 0x3F:
        return "unusable"
    faults = ("bad data" if code & 0x20 else "", _SIGNAL_HEALTH[code & 0x1F])
    return ", ".join(filter(None, faults))


class DumpFormat:
    """One layout of dump, as a receiver's almanac bytes are called. See `almanac.FORMATS`.

    Every method raises InputError, with the cause and the cure, for data that it cannot use.
    """

    name: str
    """Lower-case letters, digits and hyphens. It is stored in files, so it never changes."""
    model: str
    """The name of the model that sends or takes it."""
    title: str
    """The receiver or the message, as it reads before the word "dump"."""
    opaque = False
    """Its contents are not documented. It is neither decoded nor encoded, and goes only back into
    the model that sent it."""
    inferred = False
    """The layout is our reading of a manual, so the user is asked before we upload one that we
    encoded. `almanac convert` writes such a dump to a file too, so that it can be looked at."""
    uses_template = False
    """`encode` follows the style of a dump that the same receiver sent."""

    def find(self, log: bytes) -> bytes | None:
        """The dump in a file that another program saved; None if the file holds none."""
        return None

    def decode(self, data: bytes, rule: EraRule) -> Almanac:
        raise InputError(
            f"This {self.title} dump is not documented. It can go back into the same model, but "
            "not be shown or converted: for that, use a YUMA or SEM file."
        )

    def encode(self, almanac: Almanac, template: bytes | None = None) -> bytes:
        """The bytes to upload, with the broadcast integers unchanged."""
        raise InputError(f"No almanac can be converted to the {self.title} dump.")
