"""Noticing that a line carries more than its speed allows, as native USB does."""

import math

_WINDOW_S = 1.5
_MARGIN = 1.1
_WINDOWS = 2  # a buffer that empties after a stall overfills one window, but not the next


class PaceCheck:
    def __init__(self) -> None:
        self._since = -math.inf
        self._count = 0
        self._overfull = 0

    @property
    def exceeded(self) -> bool:
        """Once true, it stays true."""
        return self._overfull >= _WINDOWS

    def on_bytes(self, size: int, now: float, capacity: float) -> None:
        self._count += size
        elapsed = now - self._since
        if elapsed >= _WINDOW_S and not self.exceeded:
            overfull = self._count > _MARGIN * capacity * elapsed
            self._overfull = self._overfull + 1 if overfull else 0
            self._since, self._count = now, 0
