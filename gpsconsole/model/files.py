"""Loading and storing whole files: bounded on the way in, all or nothing on the way out."""

import codecs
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


def wide_encoding(head: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec that the first bytes of a text file call for, if any."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    sample = head[:256]
    for codec, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        mark = "\ufeff".encode(codec)
        body = sample.removeprefix(mark)
        zeros, letters = body[high::2].count(0), sum(9 <= byte < 127 for byte in body[low::2])
        # Noise can look like a mark, so the text after it must look wide too.
        if (
            len(body) >= 8
            and min(zeros, letters) >= (0.5 if body != sample else 0.9) * len(body) / 2
        ):
            return codec
    return None


def decode_text(data: bytes) -> str:
    """Text as editors on any system save it, with every line ending in LF."""
    codec = wide_encoding(data)
    try:
        text = data.decode(codec or "utf-8", "replace" if codec else "strict")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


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
