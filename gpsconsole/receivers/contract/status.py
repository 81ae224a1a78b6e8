"""What a receiver has said about itself, asked or not."""

import math
from datetime import datetime
from typing import NamedTuple

from gpsconsole.model.outcome import Fact, Reading
from gpsconsole.model.signal import Signal

IDENTITY, HEALTH = "Identity", "Health"
"""The groups of facts that still hold after a restart."""


class StoredAlmanac(NamedTuple):
    """What a receiver says of the almanac that it holds."""

    date: datetime | None
    prns: tuple[int, ...]
    unhealthy: tuple[int, ...] = ()


class Survey(NamedTuple):
    """A receiver's own averaging of its position. In seconds, metres and degrees."""

    done: bool
    running: bool
    seconds: int
    accuracy: float | None
    lat: float | None = None
    lon: float | None = None
    altitude_hae: float | None = None


class Spectrum(NamedTuple):
    """What a receiver hears in one band."""

    centre_hz: int
    span_hz: int
    levels: bytes
    """Evenly spaced from the low end up. They are relative: no document gives their unit."""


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
        self.state: dict[str, object] = {}
        """Its answers to a status poll, under the names and with the values of `Epoch`'s fields."""
        self.first_readings: dict[str, Reading] = {}
        """What a slow identification has shown of the settings so far. It is only for display."""
        self.survey: Survey | None = None
        self.spectra: tuple[Spectrum, ...] = ()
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
        self.almanac = self.survey = None
        self.state, self.spectra, self.first_readings = {}, (), {}
        self.facts = {k: f for k, f in self.facts.items() if f.group in (IDENTITY, HEALTH)}

    def forget_unit(self) -> None:
        """Drop everything, because another unit may be on the line."""
        self.forget_state()
        self.product = self.firmware = self.serial = None
        self.facts, self.unknown_items = {}, {}
