"""Epochs from a live line, each as soon as its cycle ends rather than when the next begins.

A pause on the line ends a cycle. Once the same sentence has closed several cycles, it does so
itself, without the wait. Both are unlearned when more of the same cycle turns up after all.
"""

from gpsconsole.model.epoch import Epoch
from gpsconsole.wire.cycle import Dialect
from gpsconsole.wire.epochs import Assembler, Reader
from gpsconsole.wire.zodiac import Packet

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 0.8
_CYCLES_TO_TRUST = 3
_TELLING = frozenset({"GGA", "RMC", "GLL", "GNS", "GSA", "GSV", "VTG", "ZDA", "GST"})


class LiveAssembler(Assembler):
    def __init__(self, dialect: Dialect | None = None) -> None:
        super().__init__(dialect)
        self.pause_s = _FIRST_PAUSE_S
        """How long the line must be quiet before `pause` is called."""
        self._last: object = None
        self._closer: object = None
        self._closed_times = 0
        self._not_closers: set[object] = set()
        self._paused_at_ms: int | None = None
        self._paused_seen: frozenset[str] = frozenset()

    def pause(self) -> list[Epoch]:
        """The line has gone quiet."""
        self._paused_at_ms, self._paused_seen = self._cycle.time_ms, frozenset(self._cycle.seen)
        return self.flush()

    def _sentence(self, f: list[str]) -> None:
        kind = f[0][2:]
        if kind not in _TELLING or f[0][0] == "P" or len(f) < 4:
            super()._sentence(f)
            return
        cycle, before = self._cycle, self._last
        super()._sentence(f)
        if self._cycle is cycle and before is not None and len(self._not_closers) < 1000:
            self._not_closers.add(before)
        self._last = f[0]
        if kind == "GSV":
            self._last = f[0], f[1] == f[2], f[-1] if len(f) % 4 == 1 else ""
        elif kind == "GSA":
            self._last = f[0], len(self._cycle.used_lists)
        trusted = self._closed_times >= _CYCLES_TO_TRUST and self._last not in self._not_closers
        if trusted and self._last == self._closer and self._cycle.reports_fix:
            self._show()

    def _position(self, f: list[str], read: Reader, time_ms: int | None) -> None:
        super()._position(f, read, time_ms)
        if time_ms is not None and time_ms == self._paused_at_ms and f[0] not in self._paused_seen:
            self._cycle.shown = True
            self.pause_s = min(2 * self.pause_s, _LONGEST_PAUSE_S)

    def _packet(self, packet: Packet) -> None:
        self._last = None
        super()._packet(packet)

    def _close(self) -> None:
        if self._cycle.seen:
            self._closed_times = self._closed_times + 1 if self._last == self._closer else 1
            self._closer, self._last = self._last, None
        super()._close()
