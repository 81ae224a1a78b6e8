"""Opening a log that may be compressed. It is unpacked as it is read, so memory stays flat."""

import io
import os
import select
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, cast

from gpsconsole.model.errors import InputError, SourceError
from gpsconsole.wire.logs import LogDecoder, compression_of

_UNPACKED = ("gzip", "bzip2", "xz", "zip")
CHUNK = 8192  # the fastest for frames: few enough at once to stay in the processor's cache
_XZ_MEMORY = 256 * 2**20  # bytes; `xz -9` needs 65 MB


def log_bytes(path: Path, on_read: Callable[[float], object] | None = None) -> Iterator[bytes]:
    """The bytes as the receiver sent them: unpacked, and without a text editor's encoding.

    `on_read` is told after each piece how much of the file has been read, from 0 to 1.
    """
    decoder = LogDecoder()
    with open_log(path) as (file, share_read):
        while data := file.read1(CHUNK):
            if on_read:
                on_read(share_read())
            yield decoder.feed(data)
    yield decoder.feed(b"", final=True)


def piped_bytes(fd: int, pause_s: Callable[[], float]) -> Iterator[bytes | None]:
    """A pipe's bytes, unpacked. None stands for a silence of `pause_s`, except on Windows."""
    with (
        io.BufferedReader(io.FileIO(fd, closefd=False), CHUNK) as pipe,
        _unpacked(pipe, "The input") as log,
    ):
        while data := log.read1(CHUNK):
            yield data
            if log is pipe and os.name == "posix" and not select.select([fd], [], [], pause_s())[0]:
                yield None


@contextmanager
def open_log(path: Path) -> Iterator[tuple[io.BufferedIOBase, Callable[[], float]]]:
    """The unpacked file, and a function that tells how much has been read, from 0 to 1.

    A fault in reading it becomes a SourceError or an InputError.
    """
    try:
        with path.open("rb") as file, _unpacked(file, str(path)) as log:
            size = os.fstat(file.fileno()).st_size or 1
            yield log, lambda: min(file.tell() / size, 1.0) if file.seekable() else 0.0
    except OSError as error:
        raise SourceError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


@contextmanager
def _unpacked(file: "io.BufferedReader[Any]", name: str) -> Iterator[io.BufferedIOBase]:
    kind = compression_of(file.peek(6))
    if kind not in _UNPACKED:
        yield file
        return
    import bz2
    import gzip
    import lzma
    import zipfile
    import zlib

    try:
        with ExitStack() as stack:
            if kind == "zip":
                yield _only_member(file, name, stack)
            elif kind == "gzip":
                yield stack.enter_context(gzip.GzipFile(fileobj=file))
            else:
                yield stack.enter_context(bz2.BZ2File(file) if kind == "bzip2" else _Xz(file))
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if isinstance(error, OSError) and error.errno:
            raise
        if isinstance(error, lzma.LZMAError) and "limit" in str(error):
            raise InputError(
                f"{name} needs over {_XZ_MEMORY // 2**20} MB of memory to unpack. Unpack it first."
            ) from error
        raise InputError(
            f"{name} is a damaged or unfinished {kind} file, and cannot be read to its end. "
            "Copy it again."
        ) from error


class _Xz(io.BufferedIOBase):
    """Unlike lzma.LZMAFile, it limits the memory that a file may ask for, which can be 4 GB."""

    def __init__(self, file: "io.BufferedReader[Any]") -> None:
        self._file, self._position = file, 0
        self._begin_stream()

    def _begin_stream(self) -> None:
        import lzma

        self._stream = lzma.LZMADecompressor(memlimit=_XZ_MEMORY)

    def tell(self) -> int:
        return self._position

    def read1(self, size: int = -1) -> bytes:
        while True:
            packed = b""
            if self._stream.eof:  # another stream may follow, after a padding of zeros
                packed = self._stream.unused_data.lstrip(b"\0")
                while not packed and (more := self._file.read1()):
                    packed = more.lstrip(b"\0")
                if not packed:
                    return b""
                self._begin_stream()
            elif self._stream.needs_input and not (packed := self._file.read1()):
                raise EOFError
            if data := self._stream.decompress(packed, size):
                self._position += len(data)
                return data


def _only_member(file: "io.BufferedReader[Any]", name: str, stack: ExitStack) -> io.BufferedIOBase:
    import zipfile

    if not file.seekable():
        raise InputError("A zip file cannot be read from a pipe. Give its path instead.")
    try:
        archive = stack.enter_context(zipfile.ZipFile(file))
        members = [
            each
            for each in archive.infolist()
            if not each.filename.endswith(("/", ".DS_Store"))
            and not each.filename.startswith("__MACOSX/")
        ]
        if len(members) != 1:
            raise InputError(f"{name} holds {len(members)} files. Unpack it, and name the log.")
        # With any other method, zipfile unpacks a block whole, however large it grows.
        if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name} is packed by an unusual method. Unpack it first.")
        if members[0].flag_bits & 1:
            raise InputError(f"{name} is encrypted. Unpack it first.")
        return cast(io.BufferedIOBase, stack.enter_context(archive.open(members[0])))
    except (NotImplementedError, ValueError) as error:
        raise zipfile.BadZipFile from error
