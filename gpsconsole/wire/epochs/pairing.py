"""The two cycles in progress, one of sentences and one of binary messages, and when each is out.

Binary messages form cycles of their own, by their tags, so that neither kind can split the other.
Two cycles with the same time are put out as one epoch.
"""

import re
from typing import Any

from gpsconsole.model.epoch import Epoch
from gpsconsole.wire.binary import BinaryFrame, EpochReader, Fields, Framing, PossibleReply
from gpsconsole.wire.epochs.builder import EpochBuilder
from gpsconsole.wire.epochs.cycle import BinaryCycle, Cycle, lasting, same_fix, stated

_MOST_NOTICES = 16
_ANTENNA_NOTICE = re.compile(r"ANT(?:ENNA|STATUS)\W*(OK|OPEN|SHORT)", re.IGNORECASE)
_SPECIAL_FIELDS = {"datum", "announced_start", "signal_sky", "unread", "heading", "notices"}


class CyclePairing:
    def __init__(self, builder: EpochBuilder) -> None:
        self.builder = builder
        self.boundaries = 0
        """How often one fix's messages have given way to the next one's."""
        self.text = self.previous = Cycle()
        """The cycle of sentences in progress, and the one before it."""
        self.binary: BinaryCycle | None = None
        self._readers: dict[Framing, EpochReader | None] = {}
        self.begun = 0
        """How many cycles, of either kind, have begun. That is the number of the latest."""
        self.shown_number = 0
        """The number of the cycle with which the latest epoch began."""
        self._text_shown_ms: int | None = None
        self._out: list[Epoch] = []

    @property
    def has_open_cycle(self) -> bool:
        """False if the last message ended its own cycle, rather than began the next."""
        text, binary = self.text, self.binary
        return bool((text.seen and not text.shown) or (binary and not binary.shown))

    def next_number(self) -> int:
        """The number for a cycle, of either kind, that begins now."""
        self.begun += 1
        return self.begun

    def take(self) -> list[Epoch]:
        """The epochs that have been put out since the last call."""
        out, self._out = self._out, []
        return out

    def end(self) -> list[Epoch]:
        self.close()
        self.show_all()
        return self.take()

    def add_status(self, fields: Fields) -> None:
        """Fields that bear no time belong to the latest cycle, or else hold from the next."""
        fields, cycle, binary, builder = stated(fields), self.text, self.binary, self.builder
        if not _SPECIAL_FIELDS.isdisjoint(fields):
            self._take_special(fields)
        if binary and not binary.shown and self._binary_is_newer():
            binary.fields |= lasting(fields)
        elif cycle.shown:
            builder.states |= lasting(fields)
        elif fields:
            cycle.extra = cycle.extra | fields if cycle.extra else fields

    def _take_special(self, fields: dict[str, Any]) -> None:
        """Remove the fields that do not simply go into the cycle in progress."""
        cycle, builder = self.text, self.builder
        if "datum" in fields:
            builder.datum, builder.datum_at_s = (fields.pop("datum"), None), builder.elapsed_s
            if cycle.reports_fix and not cycle.datum:  # a second reply is about the next position
                cycle.datum = builder.datum
        if fields.pop("announced_start", False):
            builder.announced_start = True
        if "signal_sky" in fields:
            builder.signal_sky = builder.elapsed_s, fields.pop("signal_sky")
        if "unread" in fields:
            builder.unread.add("length", fields.pop("unread"))
        if "heading" in fields:
            builder.heading = {k: fields.pop(k) for k in ("heading", "baseline") if k in fields}
        for text in fields.pop("notices", ()):
            cycle.notices = (*cycle.notices, text)[:_MOST_NOTICES]
            if state := _ANTENNA_NOTICE.search(text):
                fields["antenna"] = state[1].lower()

    def add_binary(self, frame: BinaryFrame) -> bool:
        """Returns True if the message is a part of a fix."""
        try:
            read = self._readers[frame.framing]
        except KeyError:
            read = self._readers[frame.framing] = frame.framing.epoch_reader()
        if read is None or (partial := read(frame)) is None:
            return False
        if partial.tag is None:
            self.add_status(partial.fields)
            return "heading" in partial.fields
        if type(partial) is PossibleReply and self._has_sentences():
            self.add_status(lasting(partial.fields))
            return False
        binary, fields, tag = self.binary, partial.fields, (frame.framing, partial.tag)
        is_new = binary is None or binary.tag != tag
        if binary is None or is_new:
            self.pair()
            self._show_binary()
            binary = self.binary = BinaryCycle(tag, self.next_number())
        binary.deferred = partial.deferred or binary.deferred
        if fields:
            binary.add(fields)
            # Without a time, it could not be told from the fix that the sentences report.
            if "assumed" in binary.fields:
                assumed = binary.fields.pop("assumed")
                if binary.time_ms is not None or not self._has_sentences():
                    binary.assumed, binary.reports_fix = assumed, True
            if fields.get("satellites") is not None:
                self.builder.binary_sky = self.builder.elapsed_s, fields["satellites"]
        if self.text.seen:
            self.pair()
        if is_new and not binary.paired:
            self.boundaries += 1
        if partial.last:
            self.show_all()
        return True

    def pair(self) -> None:
        """Tie the two cycles in progress together, unless their times show two fixes."""
        cycle, binary = self.text, self.binary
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

    def _has_sentences(self) -> bool:
        return self.text.reports_fix or self.previous.reports_fix

    def _binary_is_newer(self) -> bool:
        """True if the binary messages have gone on to a fix that no sentence has reported yet."""
        binary = self.binary
        return binary is not None and not binary.paired and binary.number > self.text.number

    def close(self) -> Cycle:
        """End the cycle of sentences, and return the next."""
        cycle = self.text
        if cycle.seen:
            if cycle.shown and self.builder.sky.fresh:
                self.builder.sky.commit(self.builder.elapsed_s)
            self._show()
            if not (self.binary and self._binary_is_newer()):
                self.boundaries += 1
            self.previous, self.text = cycle, Cycle()
            self.text.notices = cycle.notices  # those that came after it was put out
        return self.text

    def show_all(self) -> None:
        self._show()
        self._show_binary()

    def _show(self) -> None:
        """Put out the cycle of sentences in progress, unless that has been done."""
        cycle = self.text
        if self.binary:
            self.pair()
            if self.binary.number < cycle.number:
                self._show_binary()
        if cycle.shown or not cycle.seen:
            return
        cycle.shown, self._text_shown_ms = True, cycle.time_ms
        if cycle.binary:
            cycle.binary.shown = True
        if epoch := self.builder.build(cycle):
            self._out.append(epoch)
            self.shown_number = min(cycle.number, (cycle.binary or cycle).number)
        cycle.notices = ()

    def _show_binary(self) -> None:
        """Put out the binary cycle in progress, if no sentences go with it."""
        binary = self.binary
        if binary is None or binary.shown or binary.paired:
            return
        if not binary.reports_fix or same_fix(binary.time_ms, self._text_shown_ms):
            self.builder.states |= lasting(binary.fields)
            return
        alone = self.text
        if alone.seen:
            if self._binary_is_newer():
                self._show()
            if binary.shown:
                return
            alone = Cycle()
        else:  # it can hold only notices and states
            self.text = Cycle()
        alone.binary, binary.shown = binary, True
        if epoch := self.builder.build(alone, not self.text.seen):
            self._out.append(epoch)
            self.shown_number = binary.number
