"""The line as a front end sees it: all there is to show, and no way to write to it."""

from gpsconsole.link.worker import Worker
from gpsconsole.model.character_format import CharacterFormat


class LineView:
    def __init__(self, line: Worker) -> None:
        self._line = line
        self.live = line.transport.live
        """False for a log or a pipe."""
        self.read_only = line.read_only
        """The user has forbidden writing."""
        self.through_gpsd = line.transport.through_gpsd
        self.counts = line.framer.counts
        self.health = line.health
        self.received = line.received
        self.frames = line.frames
        self.sent = line.sent
        self.ended = line.ended
        self.check_open = line.check_open
        """Raises LinkLostError if the source has gone away."""

    @property
    def name(self) -> str:
        return self._line.transport.name

    @property
    def lost(self) -> bool:
        return bool(self._line.lost)

    @property
    def baud(self) -> int | None:
        return self._line.baud

    @property
    def character_format(self) -> CharacterFormat:
        return self._line.character_format

    @property
    def unwritable(self) -> str:
        """Why nothing may be sent; empty when it may."""
        return self._line.unwritable

    @property
    def load(self) -> float | None:
        """The share of the line's capacity that the output takes, where that is known."""
        return self._line.load

    @property
    def data_time_s(self) -> float:
        """The present on the scale of `health`: a log's own time, else the clock's."""
        return self._line.data_time_s

    @property
    def last_byte_at(self) -> float:
        return self._line.last_byte_at
