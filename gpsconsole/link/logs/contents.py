"""What a log holds, for telling the user why it gave no cycle."""

from collections import Counter
from collections.abc import Iterable, Mapping

from gpsconsole.wire.binary import BinaryFrame
from gpsconsole.wire.codec import Codecs, ForeignFormat, Frame, single_frames
from gpsconsole.wire.epochs.completeness import Fault, listed
from gpsconsole.wire.rtcm import is_rtcm
from gpsconsole.wire.runs import Run, UncheckedRun

_SAMPLE_BYTES = 16_384
_MOST_NAMES = 200


class LogContents:
    def __init__(self, name: str, codecs: Codecs) -> None:
        self._name = name
        self._codecs = codecs
        self._sample = b""
        self._names = Counter[str]()
        self._only_corrections = True
        self._framed_only: ForeignFormat | None = None
        """A protocol whose messages a family frames, but takes no fix from."""

    def add_bytes(self, data: bytes) -> None:
        if len(self._sample) < _SAMPLE_BYTES:
            self._sample += data[: _SAMPLE_BYTES - len(self._sample)]

    def add_frames(self, frames: Iterable[Frame | Run | UncheckedRun]) -> None:
        for frame in single_frames(frames):
            name = self._codecs.name_of(frame)
            if name in self._names or len(self._names) < _MOST_NAMES:
                self._names[name] += 1
            self._only_corrections &= is_rtcm(frame)
            if isinstance(frame, BinaryFrame) and (cure := frame.framing.cure_for_log):
                self._framed_only = ForeignFormat(frame.framing.name, b"", cure, cure)

    def foreign(self) -> ForeignFormat | None:
        return self._framed_only or self._codecs.foreign_in(self._sample, from_start=True)

    def explain(self, bad_checksums: int, unread: Mapping[Fault, str]) -> str:
        """Why the log gave no cycle, and what to do."""
        name, foreign = self._name, self.foreign()
        if not self._sample:
            return f"{name} is empty. Check that it is the right file."
        names = listed(self._names)
        if self._names and self._only_corrections:
            return f"{name} holds RTCM 3, a correction stream with no fix in it: {names}."
        if foreign and not (self._names and foreign.name == "RTCM 3"):
            return (
                f"{name} holds {foreign.name}, which gpsconsole does not read as a log. "
                f"{foreign.cure_for_file}"
            )
        if faults := [unread[each] for each in ("cut", "position", "length") if each in unread]:
            return (
                f"{name} holds no position that could be read. {' '.join(faults)} Record the "
                "receiver's own bytes, as `gpsconsole record` does."
            )
        if self._names:
            return (
                f"{name} holds no position, only {names}. Record it again with a position "
                "message switched on, such as RMC or GGA."
            )
        if bad_checksums:
            return (
                f"Every message in {name} has a wrong checksum ({bad_checksums:,} in all). Check "
                "that the file has not been edited, or record it again."
            )
        return (
            f"{name} holds no NMEA sentence and no known binary message. Check that it is a "
            "receiver's log, made at the right speed."
        )
