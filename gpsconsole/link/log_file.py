"""Reading a log at full speed. Nothing here needs an event loop, so `watch FILE` starts at once."""

import os
import select
from collections.abc import Iterator
from pathlib import Path

from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import SourceError
from gpsconsole.wire.codec import Dialect
from gpsconsole.wire.epochs import Assembler
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.live_epochs import LiveAssembler
from gpsconsole.wire.logs import LogDecoder

_CHUNK = 8192  # the fastest: few enough frames at once that the garbage collector rests


def log_bytes(path: Path, chunk: int = _CHUNK) -> Iterator[bytes]:
    decoder = LogDecoder()
    try:
        with path.open("rb") as file:
            while data := file.read1(chunk):
                yield decoder.feed(data)
    except OSError as error:
        raise SourceError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    yield decoder.feed(b"", final=True)


def log_epochs(path: Path, dialect: Dialect | None, framer: Framer) -> Iterator[Epoch]:
    assembler = Assembler(dialect, framer.codecs)
    for data in log_bytes(path):
        yield from assembler.feed(framer.feed(data))
    yield from assembler.feed(framer.flush())
    yield from assembler.flush()


def piped_epochs(fd: int, dialect: Dialect | None, framer: Framer) -> Iterator[Epoch]:
    """The writer may be a live receiver, so a pause ends a cycle. Windows cannot wait for one."""
    decoder, assembler = LogDecoder(), LiveAssembler(dialect, framer.codecs, eager=False)
    while True:
        if os.name == "posix" and not select.select([fd], [], [], assembler.pause_s)[0]:
            yield from () if framer.held else assembler.pause()
        if not (data := os.read(fd, _CHUNK)):
            break
        yield from assembler.feed(framer.feed(decoder.feed(data)))
    yield from assembler.feed(framer.feed(decoder.feed(b"", final=True)) + framer.flush())
    yield from assembler.flush()
