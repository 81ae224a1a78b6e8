"""What has been read of a receiver's settings, and how far it can still be trusted."""

from collections.abc import Collection, Mapping

from gpsconsole.control.stale_replies import StaleReplyGuard
from gpsconsole.host.clock import Clock
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Reading


class KnownSettings:
    def __init__(self, clock: Clock) -> None:
        self.stale_replies = StaleReplyGuard(clock)
        self.readings: dict[str, Reading] = {}
        """A key that is absent has not been read."""
        self.doubted: dict[str, Value] = {}
        """What the receiver had before a silence, until it has been read again."""
        self.lost: dict[str, Value] = {}
        """What the receiver had before a restart, and no longer has."""
        self.unsaved: dict[str, Value | None] = {}
        """On a receiver that must be told to save: each unsaved key, with its value before."""

    def values(self) -> dict[str, Value]:
        return values_of(self.readings)

    def add(self, readings: Mapping[str, Reading]) -> None:
        self.stale_replies.heard(readings)
        self.readings |= {
            key: reading
            for key, reading in readings.items()
            if not (reading.hidden and key in self.readings)
        }

    def forget(self, keys: Collection[str]) -> None:
        self.stale_replies.changed(keys)
        self.readings = {key: each for key, each in self.readings.items() if key not in keys}
        self.doubted = {key: each for key, each in self.doubted.items() if key not in keys}

    def drop_unsaved(self, keys: Collection[str]) -> None:
        self.unsaved = {key: old for key, old in self.unsaved.items() if key not in keys}

    def doubt(self, keys: Collection[str]) -> None:
        """They count as not read, but their values are kept to compare with."""
        doubted = self.doubted | self.values()
        self.forget(keys)
        self.doubted = doubted

    def start_over(self) -> None:
        """Another receiver is on the line, so what the last one had means nothing."""
        self.readings, self.doubted, self.lost, self.unsaved = {}, {}, {}, {}


def values_of(readings: Mapping[str, Reading]) -> dict[str, Value]:
    return {key: each.value for key, each in readings.items() if each.value is not None}
