"""How busy the line is, how often each message comes, and whether it outruns its speed."""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

from gpsconsole.wire.codec import Codecs, Frame
from gpsconsole.wire.nmea import Sentence

_WINDOW_S = 5
_MAX_MESSAGES = 64
_ARRIVALS = 9
_LONGEST_SENTENCE_S = 0.4  # at 2400 baud


class MessageRate(NamedTuple):
    name: str
    total: int
    interval_s: float | None
    """The usual time between two; None until it has come twice."""
    age_s: float


class Health:
    def __init__(self, codecs: Codecs) -> None:
        self._name_of = codecs.name_of
        self.bytes_received = 0
        self._seconds: deque[list[int]] = deque(maxlen=_WINDOW_S + 1)
        self._first_second: int | None = None
        self._arrivals: dict[str, deque[float]] = {}
        self._totals: dict[str, int] = {}
        self._last = "", 0.0

    def take(self, size: int, frames: list[Frame], now: float) -> None:
        self.bytes_received += size
        second = int(now)
        if self._first_second is None:
            self._first_second = second
        if not self._seconds or self._seconds[-1][0] != second:
            self._seconds.append([second, 0])
        self._seconds[-1][1] += size
        for frame in frames:
            name = self._name_of(frame)
            if name not in self._totals:
                if len(self._totals) == _MAX_MESSAGES:
                    continue
                self._totals[name], self._arrivals[name] = 0, deque(maxlen=_ARRIVALS)
            self._totals[name] += 1
            arrivals = self._arrivals[name]
            # The parts of a GSV group, a GSA for each system, and what comes in one piece, count
            # as one arrival.
            follows = name == self._last[0] and now - self._last[1] < _LONGEST_SENTENCE_S
            later_part = (follows and name.endswith(("GSA", "GSV"))) or (
                name.endswith("GSV") and not _opens_group(frame)
            )
            self._last = name, now
            if not later_part and (not arrivals or now - arrivals[-1] > 0.04):
                arrivals.append(now)

    def forget_times(self) -> None:
        """After a seek in a log, the earlier arrivals say nothing of the rates."""
        self._seconds.clear()
        self._first_second = None
        for arrivals in self._arrivals.values():
            arrivals.clear()

    def bytes_per_second(self, now: float) -> float:
        """The mean over the last few whole seconds."""
        first = max(int(now) - _WINDOW_S, (self._first_second or 0) + 1)
        total = sum(size for second, size in self._seconds if first <= second < int(now))
        return total / max(int(now) - first, 1)

    def rates(self, now: float) -> list[MessageRate]:
        rates = []
        for name, arrivals in self._arrivals.items():
            times = list(arrivals)
            gaps = sorted(later - earlier for earlier, later in pairwise(times))
            # A mean, since a longer cycle now and then makes every other gap long.
            steady = [gap for gap in gaps if gap <= 3 * gaps[len(gaps) // 2]]
            usual = sum(steady) / len(steady) if steady else None
            rates.append(
                MessageRate(name, self._totals[name], usual, now - max(times, default=now))
            )
        return sorted(rates)


def _opens_group(frame: Frame) -> bool:
    return isinstance(frame, Sentence) and frame.fields[2:3] in (["1"], ["01"])


_PACE_WINDOW_S = 1.5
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
        if elapsed >= _PACE_WINDOW_S and not self.exceeded:
            overfull = self._count > _MARGIN * capacity * elapsed
            self._overfull = self._overfull + 1 if overfull else 0
            self._since, self._count = now, 0
