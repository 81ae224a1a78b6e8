"""A log's bytes as the receiver sent them, whatever the program that saved it did to them."""

import codecs
import re

from gpsconsole.model.files import wide_encoding

_SNIFF_BYTES = 64
_COMMENT = re.compile(rb"(?:\xef\xbb\xbf)?#[^\r\n]*[\r\n]+")
_LONGEST_COMMENT = 4096


class LogDecoder:
    """Undoes UTF-16 and UTF-32, and drops the `#` lines that head gpsd's logs.

    Time stamps, tag blocks and banners need no help: to the framer they are junk.
    """

    def __init__(self) -> None:
        self._head: bytes | None = b""
        self._wide: codecs.IncrementalDecoder | None = None
        self._comment: bytes | None = b""

    def feed(self, data: bytes, final: bool = False) -> bytes:
        if self._head is not None:
            data = self._head + data
            plain = len(data) >= 4 and 0 not in data[:4]
            if len(data) < _SNIFF_BYTES and not (plain or final):
                self._head = data
                return b""
            self._head = None
            if codec := wide_encoding(data):
                self._wide = codecs.getincrementaldecoder(codec)("replace")
        if self._wide:
            data = self._wide.decode(data, final).encode("latin-1", "ignore")
        return data if self._comment is None else self._after_comments(self._comment + data)

    def _after_comments(self, data: bytes) -> bytes:
        at = 0
        while match := _COMMENT.match(data, at):
            at = match.end()
        rest = data[at:].lstrip(b"\r\n")
        if rest[:1] in (b"", b"#") and len(rest) < _LONGEST_COMMENT:
            self._comment = rest
            return b""
        self._comment = None
        return rest
