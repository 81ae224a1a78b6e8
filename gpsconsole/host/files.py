"""Checking typed paths, reading files up to a size limit, and replacing files in one step."""

import errno
import os
import re
import select
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from gpsconsole.model.errors import InputError, StorageError

SIZE_LIMIT = 1_000_000  # bytes; the largest real file, a YUMA almanac, has about 18,000
WINDOWS_PORT = re.compile(r"(\\\\\.\\)?COM[0-9]+", re.IGNORECASE)
_READER_WAIT_S = 2
_WRITER_WAIT_S = 10
_HARMLESS_DEVICES = re.compile("/dev/(null|zero|full|stdin|stdout|stderr|fd/[0-9]+)")


def typed_path(text: str) -> Path:
    """The path that a user typed, with `~` expanded. The file need not exist.

    Raises InputError for a path that the system cannot look up, so `exists`, `is_file` and
    `resolve` are safe on the result. The name may not be UTF-8: see `storable_name`.
    """
    shown = text if len(text) <= 100 else f"{text[:60]}...{text[-20:]}"
    try:
        # Unlike Path.expanduser, this leaves an unknown ~name as it is, as a shell does.
        path = Path(os.path.expanduser(text))  # noqa: PTH111
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        first, *rest = path.parts or [""]
        if first.startswith("~") and rest and not os.path.lexists(first):
            raise InputError(
                f"Cannot use {shown}: there is no user {first[1:]}. Your own folder is ~/."
            ) from None
    except ValueError:
        raise InputError(f"{shown!r} holds a character that no file name can. Retype it.") from None
    except OSError as error:
        problem = {
            errno.ELOOP: "its symbolic links form a loop. Check them with `ls -l`",
            errno.ENAMETOOLONG: "the name is too long. Choose a shorter one",
        }.get(error.errno or 0, f"{error.strerror}. Check the path")
        raise InputError(f"Cannot use {shown}: {problem}.") from None
    return path


def storable_name(name: str | Path) -> str:
    """A name as valid Unicode, to show or store. A byte that is not UTF-8 is spelled as \\xNN."""
    try:
        return str(name).encode(errors="surrogateescape").decode(errors="backslashreplace")
    except UnicodeEncodeError:  # half a UTF-16 pair, which Windows allows in a name
        return str(name).encode(errors="backslashreplace").decode()


def write_advice(error: OSError) -> str:
    """The cause of a failed write and its cure, as sentences."""
    if error.errno == errno.EPIPE:
        return "The program that read it has closed the pipe. Start the reader again."
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"{error.strerror}. Free some space or choose another place."
    return f"{error.strerror}. Choose another place."


def refuse_port(path: Path) -> None:
    """Raise InputError if `path` is a port. Swapped arguments must not send a file to one."""
    try:
        names = (str(path), os.path.realpath(path))
        is_device = path.is_char_device() and not any(map(_HARMLESS_DEVICES.fullmatch, names))
    except OSError:
        is_device = False
    if is_device or WINDOWS_PORT.fullmatch(str(path)):
        raise InputError(f"{path} is a port, not a file. SOURCE comes first, then FILE.")


def can_block(path: Path) -> bool:
    """True for a pipe or a terminal, where a write waits for a reader."""
    return path.is_fifo() or (path.is_char_device() and path.name not in ("null", "zero", "full"))


def open_if_read(path: Path) -> int | None:
    """A descriptor for writing to a pipe or a device; None while a named pipe has no reader."""
    if sys.platform == "win32":
        return os.open(path, os.O_WRONLY | os.O_BINARY)
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_NONBLOCK)
    except OSError as error:
        if error.errno == errno.ENXIO and path.is_fifo():
            return None
        raise
    os.set_blocking(descriptor, True)
    return descriptor


def _open_to_read(path: Path) -> BinaryIO:
    """A named pipe that nobody writes to would otherwise make us wait for ever."""
    if sys.platform == "win32" or not path.is_fifo():
        return path.open("rb")
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    if not select.select([descriptor], [], [], _WRITER_WAIT_S)[0]:
        os.close(descriptor)
        raise InputError(f"No program writes to the pipe {path}. Name a file instead.")
    os.set_blocking(descriptor, True)
    return os.fdopen(descriptor, "rb")


def read_whole(path: Path, what: str) -> bytes:
    refuse_port(path)
    try:
        with _open_to_read(path) as file:
            data = file.read(SIZE_LIMIT + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the {what} {path}: {error.strerror}. Check the path."
        ) from error
    if len(data) > SIZE_LIMIT:
        raise InputError(
            f"{path} is over {SIZE_LIMIT:,} bytes, far more than any {what}. Check the path."
        )
    return data


def check_writable(path: Path) -> None:
    """Raise InputError if `path` cannot be written, so that long work is not begun in vain."""
    refuse_port(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(
            f"Cannot write in {path.parent}. Choose a folder that exists and is yours."
        )


def _write_in_place(path: Path, data: bytes) -> None:
    """For a device or a pipe, which must not be replaced."""
    deadline = time.monotonic() + _READER_WAIT_S
    while (descriptor := open_if_read(path)) is None:
        if time.monotonic() > deadline:
            raise StorageError(f"No program reads the pipe {path}. Start its reader first.")
        time.sleep(0.05)
    with os.fdopen(descriptor, "wb") as file:
        file.write(data)


def write_whole(path: Path, data: bytes) -> None:
    """Replace `path` in one step, so that a kill or a full disk leaves the old file whole."""
    refuse_port(path)
    with _write_errors_explained(path), suppress(FileNotFoundError):
        if not stat.S_ISREG(path.stat().st_mode):
            _write_in_place(path, data)
            return
    with replacing(path) as file:
        file.write(data)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file, which takes the place of the plain file `path` if the block ends well."""
    with _write_errors_explained(path):
        target = path.resolve()  # write through a link rather than replace it
        draft = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.part")
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _write_errors_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(f"Cannot write {path}: {write_advice(error)}") from error
