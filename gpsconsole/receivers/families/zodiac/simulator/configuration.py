"""Everything that the host can set, its values in ROM, and the EEPROM that keeps it.

Values are in the units of the wire.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple

from gpsconsole.datums.tables import Datum
from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat, Parity

BAUDS = (300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 76800, 115200)
"""In the order of their codes, from 1."""
DEFAULT_BAUD = {"nmea": 4800, "binary": 9600}
PLATFORMS = ("default", "static", "pedestrian", "marine-lakes", "marine-sea", "land", "air")
USER_DATUMS = range(300, 305)
PRNS = range(1, 33)
PARITIES: tuple[Parity, ...] = ("N", "O", "E")
"""In the order of their codes, from 0."""

_PLAIN_KEYS = (
    *("protocol", "datum", "excluded_satellites", "dgps", "dgps_timeout", "cold_start"),
    *("cold_start_timeout", "require_3d", "require_dgps", "min_satellites", "active_antenna"),
    *("platform", "held_altitude", "track_smoothing", "position_pinning", "measurement_filtering"),
)
_LATER = ("VTG", "1009")
_RATED = ("GGA", "GSA", "GSV", "RMC", "VTG", "ZCH")
_RATED_IDS: tuple[str, ...] = ("1000", "1001", "1002", "1003", "1005", "1007", "1009", "1011")
_RATED_IDS += ("1012", "1100", "1102", "1108", "1130", "1135", "1136")


class Port(NamedTuple):
    baud: int = 9600
    framing: CharacterFormat = FORMAT_8N1


class Log(NamedTuple):
    """When a message goes out. Turning it off keeps its timing (manual 1.2.4)."""

    enabled: bool = False
    on_update: bool = False
    interval: int = 1
    offset: int = 0

    @property
    def rate(self) -> int | str:
        if not self.enabled:
            return 0
        return "update" if self.on_update else self.interval


@dataclass(frozen=True)
class Configuration:
    """A field that is a setting is named by its key. Most defaults are guesses."""

    logs: Mapping[str, Log]
    protocol: str = "binary"
    host_port: Port = field(default_factory=Port)
    aux_port: Port = field(default_factory=Port)
    elevation_mask: int = 87  # milliradians
    datum: int = 0
    user_datums: Mapping[int, Datum] = field(default_factory=dict)
    excluded_satellites: tuple[int, ...] = ()
    dgps: bool = True
    dgps_timeout: int = 45
    cold_start: bool = True
    cold_start_timeout: int = 300
    require_3d: bool = False
    require_dgps: bool = False
    min_satellites: int = 0
    max_horizontal_error: int = 10_000  # centimetres
    max_vertical_error: int = 15_000
    active_antenna: bool = False
    entered_height_m: float | None = None
    platform: str = "default"
    held_altitude: bool = True
    track_smoothing: bool = True
    position_pinning: bool = True
    measurement_filtering: bool = True
    jamming_bit: bool = False
    """This field and the next two exist only in later firmware, and are as 1012 reports them."""
    dead_reckoning: int = 0
    cn0_threshold: int = 30

    @property
    def elevation_mask_deg(self) -> float:
        return math.degrees(self.elevation_mask / 1000)

    def with_protocol(
        self, protocol: str, baud: int = 0, framing: CharacterFormat = FORMAT_8N1
    ) -> "Configuration":
        port = Port(baud or DEFAULT_BAUD[protocol], framing)
        return replace(self, protocol=protocol, host_port=port)

    def settings(self) -> dict[str, object]:
        rated = [name for name in _RATED + _RATED_IDS if name in self.logs or name not in _LATER]
        return {
            **{key: getattr(self, key) for key in _PLAIN_KEYS},
            "baud": self.host_port.baud,
            "aux_baud": self.aux_port.baud,
            "framing": str(self.host_port.framing),
            "aux_framing": str(self.aux_port.framing),
            "elevation_mask": self.elevation_mask_deg,
            "max_horizontal_error": self.max_horizontal_error / 100,
            "max_vertical_error": self.max_vertical_error / 100,
            **{rate_key(name): self.logs.get(name, Log()).rate for name in rated},
        }


def rate_key(message: str) -> str:
    return f"rate.{message.lower()}"


def default_logs(protocol: str, later: bool) -> dict[str, Log]:
    """Every message of a protocol that the firmware has, in the order of a second's burst."""
    on, off, idle = Log(True), Log(), Log(on_update=True)
    if protocol == "nmea":
        logs = {"GGA": on, "GSA": on, "GSV": Log(True, interval=2), "RMC": on, "VTG": on}
        logs |= {"ZCH": on, "RID": idle, "BIT": idle}
    else:
        logs = {"1000": on, "1001": off, "1002": on, "1003": Log(True, True), "1005": off}
        logs |= {"1007": off, "1009": off, "1011": idle, "1012": off, "1100": idle, "1102": off}
        logs |= {"1108": Log(later), "1130": off, "1135": Log(True, True), "1136": off}
    lacking = ("1001", "1102") if later else _LATER
    return {name: log for name, log in logs.items() if name not in lacking}


def silenced(logs: Mapping[str, Log]) -> dict[str, Log]:
    return {name: log._replace(enabled=False) for name, log in logs.items()}


class Block(IntEnum):
    """The data IDs of table II-14."""

    HOST_PORT = 4
    AUX_PORT = 5
    VALIDITY = 7
    DATUM = 9
    PLATFORM = 10
    COLD_START = 11
    ELEVATION_MASK = 12
    CANDIDATES = 13
    ANTENNA = 14
    ALTITUDE = 15
    DGPS = 16
    PROTOCOL = 17
    MESSAGES = 19
    USER_DATUMS = 21
    ALMANAC = 23
    NAVIGATION = 25


class Eeprom:
    """What is kept without power, and the record of writes that 1135 and 1136 report."""

    def __init__(self, present: bool, contents: Configuration, almanacs: Iterable[int] = ()):
        self.present = present
        self.contents = contents
        self.almanacs = set(almanacs if present else ())
        self.blocks: set[Block] = set()
        """Those written at least once."""
        self.last_write = (0, 0)
        """Block and PRN."""
        self.unreported: list[tuple[int, int]] = []

    def store(self, block: Block, values: Mapping[str, Any]) -> None:
        if self.present:
            self.contents = replace(self.contents, **values)
            self.blocks.add(block)
            self._wrote(block, 0)

    def collect_almanac(self, prns: frozenset[int]) -> None:
        """Store the next one that is missing."""
        if self.present and (missing := prns - self.almanacs):
            self.almanacs.add(min(missing))
            self._wrote(Block.ALMANAC, min(missing))

    def _wrote(self, block: Block, prn: int) -> None:
        self.last_write = (block, prn)
        if self.last_write not in self.unreported:
            self.unreported.append(self.last_write)
