"""Checking typed paths, reading files up to a size limit, and replacing files in one step."""

import errno
import os
import re
import select
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from gpsconsole.model.errors import InputError, StorageError

SIZE_LIMIT = 1_000_000  # bytes; the largest real file, a YUMA almanac, has about 18,000
WINDOWS_PORT = re.compile(r"(\\\\\.\\)?COM[0-9]+", re.IGNORECASE)
_WRITER_WAIT_S = 10
_DEEPEST = 20  # levels; the deepest real file, a report of units, has 6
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


def check_nesting(document: object) -> None:
    """Raise ValueError if parsed TOML or JSON nests so deeply that printing it could fail."""
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(_DEEPEST):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for each in inner for item in each if isinstance(item, dict | list)]
    if level:
        raise ValueError(f"it nests more than {_DEEPEST} levels deep")


def write_whole(path: Path, data: bytes) -> None:
    """Replace a file in our own folders in one step. For one that a user names, see `output`."""
    with write_errors_explained(path), drafting(path, Path.replace) as file:
        file.write(data)


def write_private(path: Path, data: bytes) -> None:
    """Like `write_whole`, for a file that may hold a position. Only its owner can read it."""
    with write_errors_explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with drafting(path, Path.replace) as file:
            with suppress(OSError):  # not every file system has modes
                Path(file.name).chmod(0o600)
            file.write(data)


@contextmanager
def drafting(path: Path, put_in_place: Callable[[Path, Path], object]) -> Iterator[BinaryIO]:
    """A new file beside `path`, so that a kill or a full disk leaves the old one whole.

    If the block ends well, `put_in_place` gets its path and the one that it is to replace.
    """
    target = path.resolve()  # write through a link rather than replace it
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.part")
    try:
        with draft.open("xb") as file:
            with suppress(FileNotFoundError):
                draft.chmod(target.stat().st_mode)
            yield file
            file.flush()
            os.fsync(file.fileno())
        put_in_place(draft, target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def write_errors_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(f"Cannot write {path}: {write_advice(error)}") from error
