"""How many of each message a stream has held, and how often each comes."""

from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from gpsconsole.wire.codec import Codecs, Frame, single_frames
from gpsconsole.wire.runs import Run, UncheckedRun

_MOST_NAMES = 200
_SAMPLE = 200


class _CycleEnd(NamedTuple):
    at_s: float
    counts: Counter[str]


class MessageTally:
    def __init__(self, codecs: Codecs) -> None:
        self.counts: Counter[str] = Counter()
        self.first_frames: list[Frame] = []
        """Enough to tell the receiver by."""
        self._codecs = codecs
        self._cycle_ends: list[_CycleEnd] = []
        """The first and the latest."""

    def add(self, frames: Sequence[Frame | Run | UncheckedRun]) -> None:
        self.counts.update(self._codecs.names_in(frames))
        if len(self.counts) > 2 * _MOST_NAMES:  # only noise has so many
            self.counts = Counter(dict(self.counts.most_common(_MOST_NAMES)))
        if len(self.first_frames) < _SAMPLE:
            self.first_frames += islice(single_frames(frames), _SAMPLE)

    def end_cycle(self, at_s: float) -> None:
        """For a run that may start or stop in mid-cycle, so that rates count only whole cycles."""
        self._cycle_ends[1:] = [_CycleEnd(at_s, self.counts.copy())]

    def per_second(self, name: str, run_s: float) -> float:
        """A message that has not come in a whole cycle is spread over all of `run_s`."""
        if len(self._cycle_ends) == 2:
            first, last = self._cycle_ends
            count = last.counts[name] - first.counts[name]
            if count > 0 and last.at_s > first.at_s:
                return count / (last.at_s - first.at_s)
        return self.counts[name] / run_s
