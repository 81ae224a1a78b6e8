"""What a Zodiac keeps without power, and the record of writes that 1135 and 1136 report."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from enum import IntEnum
from typing import Any

from gpsconsole.receivers.families.zodiac.simulator.configuration import Configuration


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
