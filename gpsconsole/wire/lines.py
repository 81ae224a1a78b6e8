"""Lines of text that are not NMEA: they begin otherwise, or have another kind of checksum."""

import re
from collections.abc import Callable

from gpsconsole.wire.binary import FALSE_START, NEED_MORE, BinaryFrame, Description, Framing, Row


class TextFrame(BinaryFrame):
    """`raw` is the line without its end, and `payload` is that without its checksum too."""

    __slots__ = ()

    @property
    def text(self) -> str:
        return self.payload.decode("ascii")


class LineFraming(Framing):
    """One kind of line. If `sync` begins with `$`, such a line is not taken for a sentence."""

    header_is_checked = True

    def __init__(
        self,
        name: str,
        sync: bytes,
        *,
        begun: bytes,
        whole: bytes,
        checksum: Callable[[bytes], bytes] | None = None,
    ) -> None:
        """`begun` and `whole` are regular expressions for what follows `sync`.

        `begun` matches every start of a line, only ASCII, and a limited length. In `whole`, a group
        `name` may name the message. `checksum` gives what follows the last `*`, from all before it.
        """
        self.name, self.sync, self._checksum = name, sync, checksum
        patterns = (b"%s(?:%s)" % (re.escape(sync), each) for each in (begun, whole))
        self._begun, self._whole = map(re.compile, patterns)

    def length(self, data: bytes, at: int) -> int:
        end = found.end() if (found := self._begun.match(data, at)) else at
        if end == len(data):
            return NEED_MORE
        is_whole = data[end] in b"\r\n" and self._whole.fullmatch(data, at, end)
        return end - at if is_whole else FALSE_START

    def frame(self, raw: bytes) -> TextFrame | None:
        text, _, stated = raw.rpartition(b"*") if self._checksum else (raw, b"", b"")
        if self._checksum and self._checksum(text).lower() != stated.lower():
            return None
        found = self._whole.fullmatch(raw)
        name = found and found.groupdict().get("name")
        return TextFrame(self, 0, name.decode() if name else self.name, text, raw)

    def line(self, text: bytes) -> bytes:
        """`text` with its checksum, if this kind of line has one."""
        return text + b"*" + self._checksum(text) if self._checksum else text

    def describe(self, frame: BinaryFrame) -> Description:
        fields = re.split("[,;]", frame.payload.decode().removeprefix(self.sync.decode()))
        rows = [Row(f"Field {n}", text.strip()) for n, text in enumerate(fields, 1)]
        return Description(self.title(frame), rows)
