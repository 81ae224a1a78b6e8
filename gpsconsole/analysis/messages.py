"""How many of each message a stream has held."""

from collections import Counter
from collections.abc import Sequence

from gpsconsole.wire.codec import Codecs, Frame

_MOST_NAMES = 200
_SAMPLE = 200


class MessageTally:
    def __init__(self, codecs: Codecs) -> None:
        self.counts: Counter[str] = Counter()
        self.first_frames: list[Frame] = []
        """Enough to tell the receiver by."""
        self._name_of = codecs.name_of

    def add(self, frames: Sequence[Frame]) -> None:
        self.counts.update(map(self._name_of, frames))
        if len(self.counts) > 2 * _MOST_NAMES:  # only noise has so many
            self.counts = Counter(dict(self.counts.most_common(_MOST_NAMES)))
        if len(self.first_frames) < _SAMPLE:
            self.first_frames += frames
