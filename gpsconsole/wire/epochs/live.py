"""Epochs from a live line, each as soon as its cycle ends rather than when the next begins.

A pause on the line ends a cycle. A message that has been the last of several cycles in a row ends
the next at once, without the pause. If more of a cycle comes after it was ended, the rule that
ended it is made stricter: a longer pause, or more cycles in a row.
"""

from collections.abc import Callable

from gpsconsole.model.epoch import DAY_MS, Epoch
from gpsconsole.wire.binary import BinaryFrame
from gpsconsole.wire.codec import PLAIN, Codecs, Dialect
from gpsconsole.wire.epochs.assembler import Assembler, kind_of
from gpsconsole.wire.epochs.cycle import Cycle
from gpsconsole.wire.epochs.talkers import SATELLITE_TALKERS

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 0.8
_CYCLES_TO_TRUST = 3
_MOST_DOUBTED = 1000
_TELLING = frozenset({"GGA", "RMC", "GLL", "GNS", "GSA", "GSV", "VTG", "ZDA", "GST", "TXT"})


class LiveAssembler(Assembler):
    def __init__(
        self,
        dialect: Dialect | None = None,
        codecs: Codecs = PLAIN,
        talker: str | None = None,
        eager: bool = True,
    ) -> None:
        """Without `eager`, only a pause ends a cycle early, so a piped log reads as a file."""
        super().__init__(dialect, codecs, talker)
        self._eager = eager
        self.pause_s = _FIRST_PAUSE_S
        """How long the line must be quiet before `pause` is called."""
        self._last: object = None
        self._closer: object = None
        self._closed_times = self._judgements = self._boundaries = 0
        self._run_needed: dict[object, int] = {}
        self._paused_at_ms: int | None = None
        self._paused_seen: frozenset[str] = frozenset()
        self._straggled = False
        """Sentences without a position have come between two pauses."""

    def pause(self) -> list[Epoch]:
        """The line has gone quiet."""
        cycle = self.cycles.text
        if cycle.reports_fix:
            self._paused_at_ms, self._paused_seen = cycle.time_ms, frozenset(cycle.seen)
        elif cycle.seen:
            self._straggled = True
        epochs = self.cycles.end()
        self.cycles.boundaries += 1
        return epochs

    def _reader_for(self, address: str) -> Callable[[list[str]], None]:
        read = super()._reader_for(address)

        def read_and_note(f: list[str]) -> None:
            judgements = self._judgements
            read(f)
            # A sentence that had to be judged is left out, or has come through here a second time.
            if judgements == self._judgements:
                self._note(f)

        return read_and_note

    def _judge(self, f: list[str], time_ms: int | None) -> None:
        self._judgements += 1
        super()._judge(f, time_ms)
        if self.cycles.text.late is f:
            self._note(f)

    def _note(self, f: list[str]) -> None:
        kind = kind_of(f[0])
        # Only what adds to an epoch counts. Replies to commands come at any time.
        if not kind:
            name = self.codecs.sentence_name(f)
            if (reader := self.codecs.sentences.get(name)) and reader.periodic:
                self._heard(name)
        elif kind in ("HDT", "THS") and f[0][:2] in SATELLITE_TALKERS:
            self._heard(f[0])  # a compass has a rhythm of its own
        elif kind not in _TELLING or len(f) < 4:
            return
        elif kind == "GSV":
            self._heard((f[0], f[1] == f[2], f[-1] if len(f) % 4 else ""))
        elif kind == "GSA":
            self._heard((f[0], len(self.cycles.text.gsas)))
        else:
            self._heard(f[0])

    def _binary_frame(self, frame: BinaryFrame) -> None:
        if self.cycles.add_binary(frame):
            self._heard(frame.name if frame.framing.cycles_are_regular else object())

    def _heard(self, message: object) -> None:
        """Put out the cycle if this message is the one that has been closing them."""
        self._follow_boundaries()
        if self._last is not None and self._last == self._closer:
            self._doubt_closer()
        self._last = message
        needed = self._run_needed.get(message, _CYCLES_TO_TRUST)
        if self._eager and message == self._closer and self._closed_times >= needed:
            text, binary = self.cycles.text, self.cycles.binary
            if text.reports_fix or (binary and binary.reports_fix):
                self.cycles.show_all()

    def _doubt_closer(self) -> None:
        """More came after the closing message, so it must close twice as many to be trusted."""
        needed = 2 * self._closed_times + _CYCLES_TO_TRUST
        if len(self._run_needed) < _MOST_DOUBTED:
            self._run_needed[self._closer] = max(needed, self._run_needed.get(self._closer, 0))
        self._closed_times = 0

    def _cycle_for(self, f: list[str], time_ms: int | None) -> Cycle | None:
        cycle = super()._cycle_for(f, time_ms)
        straggled, self._straggled = self._straggled, False
        if time_ms is None or self._paused_at_ms is None:
            return cycle
        step_ms = (time_ms - self._paused_at_ms) % DAY_MS
        resumed = time_ms == self._paused_at_ms and f[0] not in self._paused_seen
        if resumed:
            self.cycles.text.shown = True
        elif step_ms:
            self._paused_at_ms = None
        # Within one second, the stragglers cannot have been a cycle of their own.
        if resumed or (straggled and 0 < step_ms <= 1000):
            self.pause_s = min(2 * self.pause_s, _LONGEST_PAUSE_S)
        return cycle

    def _follow_boundaries(self) -> None:
        """If a cycle has ended since the last message was heard, that message closed it."""
        if self._boundaries != self.cycles.boundaries and self._last is not None:
            self._closed_times = self._closed_times + 1 if self._last == self._closer else 1
            self._closer, self._last = self._last, None
        self._boundaries = self.cycles.boundaries
