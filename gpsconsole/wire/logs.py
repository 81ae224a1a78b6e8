"""A log's bytes as the receiver sent them, whatever the program that saved it did to them."""

import codecs
import re

from gpsconsole.model.text import WIDE_SAMPLE_BYTES, may_be_wide, wide_encoding

_LONGEST_COMMENT = 4096
# Some receivers begin a message with a #, which its name and a comma follow.
_COMMENT = rb"#(?![A-Z][A-Z0-9]+,\w)[^\r\n]{0,%d}+[\r\n]" % _LONGEST_COMMENT
_HEADING = re.compile(rb"\A(?:\xef\xbb\xbf|[\r\n]|%s)*+" % _COMMENT)
COMPRESSION_MARKS = {
    b"\x1f\x8b\x08": "gzip",
    b"BZh": "bzip2",
    b"\xfd7zXZ\0": "xz",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",  # an empty one
    b"\x1f\x9d": "compress",
    b"\x28\xb5\x2f\xfd": "Zstandard",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!\x1a": "RAR",
}


def compression_of(start: bytes) -> str | None:
    """The name of the method with which a file that begins like this was packed."""
    return next((name for mark, name in COMPRESSION_MARKS.items() if start.startswith(mark)), None)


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
            if len(data) < (WIDE_SAMPLE_BYTES if may_be_wide(data) else 4) and not final:
                self._head = data
                return b""
            self._head = None
            if codec := wide_encoding(data):
                self._wide = codecs.getincrementaldecoder(codec)("replace")
        if self._wide:
            data = self._wide.decode(data, final).encode("latin-1", "ignore")
        return data if self._comment is None else self._after_comments(self._comment + data)

    def _after_comments(self, data: bytes) -> bytes:
        rest = _HEADING.sub(b"", data, count=1)
        if codecs.BOM_UTF8.startswith(rest) or (
            re.fullmatch(rb"#[^\r\n]*", rest) and len(rest) <= _LONGEST_COMMENT + 1
        ):
            self._comment = rest
            return b""
        self._comment = None
        return rest
