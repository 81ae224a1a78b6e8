"""The two cycles in progress, one of sentences and one of binary messages, and when each is out.

Binary messages form cycles of their own, by their tags, so that neither kind can split the other.
Two cycles with the same time are put out as one epoch.
"""

from gpsconsole.model.epoch import Epoch
from gpsconsole.wire.binary import BinaryFrame, EpochReader, Fields, Framing, PartialEpoch
from gpsconsole.wire.codec import Codecs, Dialect
from gpsconsole.wire.cycle import Cycle
from gpsconsole.wire.merging import BinaryCycle, lasting, same_fix, stated
from gpsconsole.wire.solution import EpochBuilder

_MOST_NOTICES = 16


class CyclePairing:
    """The half of an `Assembler` that does not read sentences."""

    def __init__(self, dialect: Dialect | None, codecs: Codecs) -> None:
        self.codecs = codecs
        self.boundaries = 0
        """How often one fix's messages have given way to the next one's."""
        self._builder = EpochBuilder(dialect, codecs)
        self._cycle = self._previous = Cycle()
        self._binary: BinaryCycle | None = None
        self._readers: dict[Framing, EpochReader | None] = {}
        self._cycles_begun = 0
        self._text_shown_ms: int | None = None
        self._out: list[Epoch] = []

    def use_dialect(self, dialect: Dialect | None) -> None:
        self._builder.dialect = dialect

    def _take(self) -> list[Epoch]:
        out, self._out = self._out, []
        return out

    def _end_cycle(self) -> list[Epoch]:
        self._close()
        self._show_all()
        return self._take()

    def _add_status(self, fields: Fields) -> None:
        """Fields that bear no time belong to the latest cycle, or else hold from the next."""
        fields, cycle, binary, builder = stated(fields), self._cycle, self._binary, self._builder
        if "datum" in fields:
            builder.datum, builder.datum_at_s = (fields.pop("datum"), None), builder.elapsed_s
            if cycle.reports_fix and not cycle.datum:  # a second reply is about the next position
                cycle.datum = builder.datum
        if fields.pop("announced_start", False):
            builder.announced_start = True
        if "notices" in fields:
            cycle.notices = (*cycle.notices, *fields.pop("notices"))[:_MOST_NOTICES]
        if binary and not binary.shown and self._binary_is_newer():
            binary.fields |= lasting(fields)
        elif cycle.shown:
            builder.states |= lasting(fields)
        elif fields:
            cycle.extra = cycle.extra | fields if cycle.extra else fields

    def _binary_frame(self, frame: BinaryFrame) -> None:
        try:
            read = self._readers[frame.framing]
        except KeyError:
            read = self._readers[frame.framing] = frame.framing.epoch_reader()
        if read is None or (partial := read(frame)) is None:
            return
        if partial.tag is None:
            self._add_status(partial.fields)
        else:
            self._partial(frame, partial)

    def _partial(self, frame: BinaryFrame, partial: PartialEpoch) -> None:
        binary, fields, tag = self._binary, partial.fields, (frame.framing, partial.tag)
        is_new = binary is None or binary.tag != tag
        if binary is None or is_new:
            self._pair()
            self._show_binary()
            self._cycles_begun += 1
            binary = self._binary = BinaryCycle(tag, self._cycles_begun)
        binary.deferred = partial.deferred or binary.deferred
        if fields:
            binary.add(fields)
            if fields.get("satellites"):
                self._builder.binary_sky = self._builder.elapsed_s, fields["satellites"]
        if self._cycle.seen:
            self._pair()
        if is_new and not binary.paired:
            self._boundary()
        if partial.last:
            self._show_all()

    def _pair(self) -> None:
        """Tie the two cycles in progress together, unless their times show two fixes."""
        cycle, binary = self._cycle, self._binary
        if binary is None or not cycle.seen:
            return
        if cycle.binary is binary and cycle.time_ms == binary.time_ms:
            return
        same_time = same_fix(cycle.time_ms, binary.time_ms)
        may_fit = same_time or cycle.time_ms is None or binary.time_ms is None
        if cycle.binary is binary:
            if not may_fit:
                cycle.binary, binary.paired = None, False
                binary.shown = False
        elif cycle.binary or binary.paired:
            return
        elif same_time or (may_fit and not binary.shown and not cycle.shown):
            cycle.binary, binary.paired = binary, True
            cycle.shown |= binary.shown and binary.reports_fix

    def _binary_is_newer(self) -> bool:
        """True if the binary messages have gone on to a fix that no sentence has reported yet."""
        binary = self._binary
        return binary is not None and not binary.paired and binary.number > self._cycle.number

    def _boundary(self) -> None:
        self.boundaries += 1

    def _close(self) -> Cycle:
        """End the cycle of sentences, and return the next."""
        cycle = self._cycle
        if cycle.seen:
            if cycle.shown and self._builder.sky.fresh:
                self._builder.sky.commit(self._builder.elapsed_s)
            self._show()
            if not (self._binary and self._binary_is_newer()):
                self._boundary()
            self._previous = cycle
            cycle = self._cycle = Cycle()
        return cycle

    def _show_all(self) -> None:
        self._show()
        self._show_binary()

    def _show(self) -> None:
        """Put out the cycle of sentences in progress, unless that has been done."""
        cycle = self._cycle
        if self._binary:
            self._pair()
            if self._binary.number < cycle.number:
                self._show_binary()
        if cycle.shown or not cycle.seen:
            return
        cycle.shown, self._text_shown_ms = True, cycle.time_ms
        if cycle.binary:
            cycle.binary.shown = True
        if epoch := self._builder.build(cycle):
            self._out.append(epoch)

    def _show_binary(self) -> None:
        """Put out the binary cycle in progress, if no sentences go with it."""
        binary = self._binary
        if binary is None or binary.shown or binary.paired:
            return
        if not binary.reports_fix or same_fix(binary.time_ms, self._text_shown_ms):
            self._builder.states |= lasting(binary.fields)
            return
        alone = self._cycle
        if alone.seen:
            if self._binary_is_newer():
                self._show()
            if binary.shown:
                return
            alone = Cycle()
        else:  # it can hold only notices and states
            self._cycle = Cycle()
        alone.binary, binary.shown = binary, True
        if epoch := self._builder.build(alone, not self._cycle.seen):
            self._out.append(epoch)
