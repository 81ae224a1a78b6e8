"""Opening the files that a user names for output, so that nothing in them is lost unasked.

`check_output` refuses early what cannot work, and a front end then asks for consent if the file
exists. `open_output` relies on neither: it creates exclusively unless it has consent, and locks the
file, so it is also right about a file that has appeared or come into use since.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import IO, Any, BinaryIO, Literal, NamedTuple

from gpsconsole.host.files import drafting, open_if_read, refuse_port, write_errors_explained
from gpsconsole.model.errors import InputError, StorageError

_READER_WAIT_S = 2
_OTHER_NAME = "Choose another name."


class Output(NamedTuple):
    path: Path
    may_replace: bool = False
    """The user has agreed to lose what the file holds."""


def check_output(path: Path, *inputs: Path | None) -> None:
    """Raise InputError if `path` cannot be written, so that long work is not begun in vain.

    It may be none of `inputs`, nor the file on standard input.
    """
    refuse_port(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    is_input = any(is_same_file(path, each) for each in (*inputs, sys.stdin) if each)
    if is_input and not path.is_char_device():
        raise InputError(f"{path} is an input too. {_OTHER_NAME}")
    if path.exists() and not path.is_file():
        return
    if not os.access(folder := path.resolve().parent, os.W_OK) or not folder.is_dir():
        raise InputError(f"Cannot write in {folder}. Choose a folder that exists and is yours.")
    if not path.exists():
        return
    try:
        with FileIO(path, "r+") as file:
            _lock(file, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. {_OTHER_NAME}") from error


def is_same_file(path: Path, other: Path | IO[Any]) -> bool:
    try:
        status = other.stat() if isinstance(other, Path) else os.fstat(other.fileno())
        return os.path.samestat(path.stat(), status)
    except (OSError, ValueError, AttributeError):  # missing, or a stream that is closed
        return False


@contextmanager
def open_output(
    output: Output, how: Literal["whole", "growing", "append"] = "whole"
) -> Iterator[BinaryIO]:
    """Raises InputError if the file exists or is in use, and StorageError if it cannot be written.

    A "whole" file takes its name in one step when the block ends well. A "growing" one has it
    from the start. "append" keeps what the file holds, so it needs no consent.
    """
    path = output.path
    refuse_port(path)
    with write_errors_explained(path):
        if path.exists() and not path.is_file():
            with _open_pipe_or_device(path, patient=how == "growing") as file:
                yield file
            return
        path = path.resolve()  # write through a link rather than replace it
        if how == "whole":
            with _replacing(path, output.may_replace) as file:
                yield file
            return
        if how == "growing" and output.may_replace:
            # A new file, so that a program that still reads the old one gets all of it.
            with _replacing(path, may_exist=True):
                pass
        with _claim(path, may_exist=output.may_replace or how == "append") as file:
            yield file


def write_output(output: Output, data: bytes) -> None:
    with open_output(output) as file:
        file.write(data)


@contextmanager
def _replacing(path: Path, may_exist: bool) -> Iterator[BinaryIO]:
    def put_in_place(draft: Path, target: Path) -> None:
        with _claim(target, may_exist) as old:
            if sys.platform == "win32":  # where an open file cannot be replaced
                old.close()
            draft.replace(target)

    with drafting(path, put_in_place) as file:
        yield file


@contextmanager
def _claim(path: Path, may_exist: bool) -> Iterator[FileIO]:
    """The file, created if need be and locked. What it holds is untouched."""
    flags = os.O_RDWR | os.O_CREAT | (0 if may_exist else os.O_EXCL) | getattr(os, "O_BINARY", 0)
    try:
        descriptor = os.open(path, flags, 0o666)
    except FileExistsError:
        raise InputError(f"{path} exists, so it was left alone. {_OTHER_NAME}") from None
    with FileIO(descriptor, "r+") as file:
        _lock(file, path)
        yield file


def _lock(file: FileIO, path: Path) -> None:
    """Held until `file` is closed. Windows needs none, as it lets nobody replace an open file."""
    if sys.platform == "win32":
        return
    import fcntl

    is_free = True
    with suppress(OSError):  # not every file system has locks
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            is_free = False
    # Another writer may have replaced the file between our opening and locking it.
    if not (is_free and is_same_file(path, file)):
        raise InputError(f"{path} is being written already. {_OTHER_NAME}")


def _open_pipe_or_device(path: Path, patient: bool) -> BinaryIO:
    if patient:
        return FileIO(path, "w")
    deadline = time.monotonic() + _READER_WAIT_S
    while (descriptor := open_if_read(path)) is None:
        if time.monotonic() > deadline:
            raise StorageError(f"No program reads the pipe {path}. Start its reader first.")
        time.sleep(0.05)
    return os.fdopen(descriptor, "wb")
