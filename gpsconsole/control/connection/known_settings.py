"""What has been read of a receiver's settings, and how far it can still be trusted."""

import math
from collections.abc import Collection, Mapping

from gpsconsole.host.clock import Clock
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Reading, values_of
from gpsconsole.receivers.contract.abilities import KeyState
from gpsconsole.receivers.contract.conversation import LATE_REPLY_S


class StaleReplyGuard:
    """Tells which values could be an old reply rather than the receiver's present state.

    Replies carry nothing that ties them to their question, and one can come late or twice. So a
    value that was reported shortly before a change is no evidence for a while after it.
    """

    def __init__(self, clock: Clock) -> None:
        self._now = clock.now
        self._heard_at: dict[tuple[str, Value], float] = {}
        self._doubtful_until: dict[tuple[str, Value], float] = {}

    def heard(self, readings: Mapping[str, Reading]) -> None:
        now = self._now()
        self._heard_at = {k: at for k, at in self._heard_at.items() if at > now - LATE_REPLY_S}
        for key, reading in readings.items():
            if reading.value is not None and not reading.live:
                self._heard_at[key, reading.value] = now

    def changed(self, keys: Collection[str]) -> None:
        now = self._now()
        self._doubtful_until = {k: at for k, at in self._doubtful_until.items() if at > now - 600}
        for (key, value), at in self._heard_at.items():
            if key in keys:
                self._doubtful_until[key, value] = at + LATE_REPLY_S

    def doubtful_until(self, key: str, reading: Reading) -> float:
        """Only an answer to a question that is asked after this time counts."""
        if reading.live or reading.value is None:
            return -math.inf
        return self._doubtful_until.get((key, reading.value), -math.inf)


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
        self.key_states: dict[str, KeyState] = {}
        """All of the maker's keys, from when they were listed until anything changes."""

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
        self.key_states = {}
        self.readings = {key: each for key, each in self.readings.items() if key not in keys}
        self.doubted = {key: each for key, each in self.doubted.items() if key not in keys}

    def drop_unsaved(self, keys: Collection[str]) -> None:
        self.key_states = {}
        self.unsaved = {key: old for key, old in self.unsaved.items() if key not in keys}

    def doubt(self, keys: Collection[str]) -> None:
        """They count as not read, but their values are kept to compare with."""
        doubted = self.doubted | self.values()
        self.forget(keys)
        self.doubted = doubted

    def start_over(self) -> None:
        """Another receiver is on the line, so what the last one had means nothing."""
        self.readings, self.doubted, self.lost, self.unsaved = {}, {}, {}, {}
        self.key_states = {}


class Presence:
    """Which unit is on the line, and whether it has been away since it was last checked."""

    def __init__(self, clock: Clock) -> None:
        self.units_seen = 0
        """Goes up whenever another receiver is found on the line."""
        self.serial: str | None = None
        self.checked_at = -math.inf
        """When the settings were last compared with what they had been."""
        self.is_silent = False
        self.expects_silence = False
        self.resumed = False
        """It talks again after a silence, and has not been identified since."""
        self._now = clock.now

    def found_another_unit(self) -> None:
        self.units_seen += 1
        self.serial = None

    def sent_command(self) -> None:
        """The output may stop for a while, and that is then no sign of a restart or a swap."""
        self.expects_silence = True

    def output_continues(self) -> None:
        self.expects_silence = False

    def fell_silent(self) -> None:
        self.is_silent = True

    def heard_epoch(self) -> None:
        self.resumed |= self.is_silent and not self.expects_silence
        self.is_silent = False

    def found_at_another_speed(self) -> None:
        self.resumed = True

    def identified(self) -> None:
        self.resumed = False

    def settings_checked(self) -> None:
        self.checked_at = self._now()
