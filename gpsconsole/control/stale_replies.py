"""Which values could be an old reply rather than the receiver's present state.

Replies carry nothing that ties them to their question, and one can come late or twice. So a
value that was reported shortly before a change is no evidence for a while after it.
"""

import math
from collections.abc import Collection, Mapping

from gpsconsole.host.clock import Clock
from gpsconsole.model.kinds import Value
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.conversation import LATE_REPLY_S


class StaleReplyGuard:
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
