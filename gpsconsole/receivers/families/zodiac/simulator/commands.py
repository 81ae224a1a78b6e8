"""What the host can ask for, whichever protocol it uses."""

from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from gpsconsole.datums.tables import Datum
from gpsconsole.receivers.families.zodiac.simulator.configuration import Port
from gpsconsole.receivers.families.zodiac.simulator.eeprom import Block


class RefusedError(Exception):
    """The input breaks a rule of the manual, so the receiver does nothing."""


def require(condition: object) -> None:
    if not condition:
        raise RefusedError


class Change(NamedTuple):
    block: Block | None
    """Where it is stored; None for RAM alone."""
    values: Mapping[str, object]


class DefineDatum(NamedTuple):
    number: int
    datum: Datum


class EnterAltitude(NamedTuple):
    height_m: float | None
    """Above the ellipsoid; None clears it."""
    in_ram: bool
    in_eeprom: bool


class LaterNavigation(NamedTuple):
    """The part of 1221 that only later firmware has."""

    jamming_bit: bool


class SetPorts(NamedTuple):
    host: Port | None
    aux: Port | None


class SetProtocol(NamedTuple):
    protocol: str


class SetLog(NamedTuple):
    """None leaves a part as it is."""

    message: str
    enabled: bool | None = None
    on_update: bool | None = None
    interval: int | None = None
    offset: int | None = None


class Silence(NamedTuple):
    """Turn off every message."""


class Query(NamedTuple):
    message: str


class Seed(NamedTuple):
    position: tuple[float, float] | None = None
    height_m: float | None = None
    velocity: tuple[float, float] | None = None
    """Speed in m/s, and course in degrees."""
    magnetic: bool = False
    climb: float | None = None
    utc: datetime | None = None
    force_time: bool = True


class Restart(NamedTuple):
    clear_ram: bool = False
    clear_eeprom: bool = False
    clear_clock: bool = False
    cold: bool = False


class SelfTest(NamedTuple):
    """Run the built-in test."""


class Corrections(NamedTuple):
    arrived: bool
    """False empties the receiver's store of them."""


Command = (
    Change
    | DefineDatum
    | EnterAltitude
    | LaterNavigation
    | SetPorts
    | SetProtocol
    | SetLog
    | Silence
    | Query
    | Seed
    | Restart
    | SelfTest
    | Corrections
)
