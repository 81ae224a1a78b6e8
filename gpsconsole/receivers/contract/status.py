"""What a receiver has said about itself, asked or not."""

import math
from datetime import datetime
from typing import NamedTuple

from gpsconsole.model.outcome import Fact
from gpsconsole.model.signal import Signal

IDENTITY, HEALTH = "Identity", "Health"
"""The groups of facts that still hold after a restart."""


class StoredAlmanac(NamedTuple):
    """What a receiver says of the almanac that it holds."""

    date: datetime | None
    prns: tuple[int, ...]
    unhealthy: tuple[int, ...] = ()


class Status:
    def __init__(self) -> None:
        self.protocol = "nmea"
        self.product: str | None = None
        self.firmware: str | None = None
        self.serial: str | None = None
        """Only a number that no other unit has: the history tells units apart by it."""
        self.facts: dict[str, Fact] = {}
        """By label."""
        self.unknown_items: dict[str, str] = {}
        """What the receiver reports among its settings that no manual explains."""
        self.almanac: StoredAlmanac | None = None
        self.restarted: Signal[None] = Signal()
        self.warned: Signal[str] = Signal()
        """Something that the user should know, and that is no failure."""
        self.receipts: dict[int, bool] = {}
        """By type, whether it used the latest RTCM message, where it says so."""
        self.restarted_at = -math.inf

    def note(self, group: str, label: str, text: str, warning: bool = False) -> None:
        self.facts[label] = Fact(group, label, text, warning)

    def forget_state(self) -> None:
        """Drop all that a restart may have changed."""
        self.almanac = None
        self.facts = {k: f for k, f in self.facts.items() if f.group in (IDENTITY, HEALTH)}

    def forget_unit(self) -> None:
        """Drop everything, because another unit may be on the line."""
        self.product = self.firmware = self.serial = self.almanac = None
        self.facts, self.unknown_items = {}, {}
