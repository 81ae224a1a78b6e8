"""A log's bytes as the receiver sent them, whatever the program that saved it did to them."""

import codecs
import re

from gpsconsole.model.text import wide_encoding

_SNIFF_BYTES = 64
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_LONGEST_COMMENT = 4096
_HEADING = re.compile(rb"\A(?:\xef\xbb\xbf|[\r\n]|#[^\r\n]{0,%d}+[\r\n])*+" % _LONGEST_COMMENT)


class LogDecoder:
    """Undoes UTF-16 and UTF-32, and drops the `#` lines that head gpsd's logs.

    Time stamps, tag blocks and banners need no help: to the framer they are junk. The result is
    the same however the bytes are split.
    """

    def __init__(self) -> None:
        self._head: bytes | None = b""
        self._wide: codecs.IncrementalDecoder | None = None
        self._comment: bytes | None = b""

    def feed(self, data: bytes, final: bool = False) -> bytes:
        if self._head is not None:
            data = self._head + data
            plain = len(data) >= 4 and 0 not in data[:4] and not data.startswith(_WIDE_MARKS)
            if len(data) < _SNIFF_BYTES and not (plain or final):
                self._head = data
                return b""
            self._head = None
            if not plain and (codec := wide_encoding(data[:_SNIFF_BYTES])):
                self._wide = codecs.getincrementaldecoder(codec)("replace")
        if self._wide:
            data = self._wide.decode(data, final).encode("latin-1", "ignore")
        return data if self._comment is None else self._after_comments(self._comment + data)

    def _after_comments(self, data: bytes) -> bytes:
        rest = _HEADING.sub(b"", data, count=1)
        if codecs.BOM_UTF8.startswith(rest) or (
            rest[:1] == b"#" and len(rest) <= _LONGEST_COMMENT + 1
        ):
            self._comment = rest
            return b""
        self._comment = None
        return rest
