"""A link to a pseudo-terminal of ours, under a name that the user has chosen. POSIX only."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gpsconsole.host.places import state_folder
from gpsconsole.model.errors import InputError


@contextmanager
def linked(link: Path, device: str) -> Iterator[None]:
    """Make the link, and remove it at the end.

    A run that is killed leaves its link behind. To know that link from anyone else's, each run
    describes its link in a file that it keeps locked. Without that proof nothing is replaced.
    """
    with ExitStack() as cleanup:
        record = _locked_record(link, cleanup)
        try:
            if record is not None and _describe(link) == os.pread(record, 999, 0):
                link.unlink()
            link.symlink_to(device)
        except FileExistsError:
            raise InputError(
                f"{link} exists already, and may be in use. Remove it, or give another path."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot make the link {link}: {error.strerror}. "
                "Give a path in a folder that you can write to."
            ) from None
        ours = _describe(link)
        if record is not None and ours:
            with suppress(OSError):
                os.ftruncate(record, 0)
                os.pwrite(record, ours, 0)
        try:
            yield
        finally:
            with suppress(OSError):
                if _describe(link) == ours:
                    link.unlink()


def _locked_record(link: Path, cleanup: ExitStack) -> int | None:
    """None if a running program has it, or it cannot be kept."""
    folder = state_folder() / "links"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        name = hashlib.sha256(os.fsencode(link)).hexdigest()[:16]
        record = os.open(folder / name, os.O_RDWR | os.O_CREAT, 0o600)
        cleanup.callback(os.close, record)
        fcntl.flock(record, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return None
    return record


def _describe(link: Path) -> bytes | None:
    """What tells this link from any that is made later. None if it is no link."""
    try:
        status = link.lstat()
        return os.fsencode(f"{link.readlink()} {status.st_ino} {status.st_mtime_ns}")
    except OSError:
        return None
