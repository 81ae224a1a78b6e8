"""Loading and storing whole files: bounded on the way in, all or nothing on the way out."""

import os
import re
from pathlib import Path

from gpsconsole.model.errors import InputError, StorageError

SIZE_LIMIT = 1_000_000  # bytes; the largest real file, a YUMA almanac, has about 18,000
WINDOWS_PORT = re.compile(r"(\\\\\.\\)?COM[0-9]+", re.IGNORECASE)
_HARMLESS_DEVICES = re.compile("/dev/(null|zero|full|stdin|stdout|stderr|fd/[0-9]+)")


def refuse_port(path: Path) -> None:
    """With its arguments swapped, a command would else pour a file into a receiver."""
    try:
        is_device = path.is_char_device() and not _HARMLESS_DEVICES.fullmatch(str(path))
    except OSError:
        is_device = False
    if is_device or WINDOWS_PORT.fullmatch(str(path)):
        raise InputError(f"{path} is a port, not a file. SOURCE comes first, then FILE.")


def read_whole(path: Path, what: str) -> bytes:
    refuse_port(path)
    try:
        with path.open("rb") as file:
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
    """Fail before long work rather than after it."""
    refuse_port(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(
            f"Cannot write in {path.parent}. Choose a folder that exists and is yours."
        )


def write_whole(path: Path, data: bytes) -> None:
    """Replace `path` in one step, so that a kill or a full disk leaves the old file whole."""
    refuse_port(path)
    target = path.resolve()  # write through a link rather than replace it
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}.part")
    try:
        if target.exists() and not target.is_file():
            path.write_bytes(data)  # a device or a pipe must not be replaced
            return
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror}. Free some space or choose another place."
        ) from error
