"""The report of `provision`: a CSV or JSON file that grows by one entry for each unit.

Each entry is on disk before the next is begun, so a kill loses none.
"""

import csv
import io
import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from gpsconsole.host.files import check_nesting, write_errors_explained
from gpsconsole.host.output import Output, check_output, open_output, write_output
from gpsconsole.model.errors import InputError
from gpsconsole.model.text import decode_text, not_a_formula, wide_encoding

VERSION = 1
COLUMNS = (
    *("time", "source", "usb", "model", "product", "firmware", "serial"),
    *("profile", "profile_sha256", "verdict", "reason", "changed", "version"),
)
_LARGEST_JSON = 50_000_000  # bytes; an entry has about 2,000
_HEAD = 65_536
_CURE = "Choose another name."


class UnitReport:
    def __init__(self, path: Path) -> None:
        """Raises InputError unless `path` is new, or a report that can be added to."""
        self.path = path
        self._is_json = path.suffix.lower() == ".json"
        if path.suffix.lower() not in (".csv", ".json"):
            raise InputError(f"The report {path} must end in .csv or .json, which sets its format.")
        with _locked(path.parent):  # another run may be adding to it
            check_output(path)
        if path.exists() and not (path.is_file() and os.access(path, os.R_OK | os.W_OK)):
            raise InputError(f"Cannot add to {path}: it is no plain file of yours. {_CURE}")
        self._read_json() if self._is_json else self._read_header()

    def add(self, entry: Mapping[str, Any]) -> None:
        """Raises StorageError, or InputError if the file has been spoilt meanwhile."""
        with write_errors_explained(self.path), _locked(self.path.parent):
            self._add_json(entry) if self._is_json else self._add_row(entry)

    def _head(self, size: int) -> bytes:
        with suppress(FileNotFoundError), self.path.open("rb") as file:
            return file.read(size)
        return b""

    def _read_json(self) -> dict[str, Any]:
        data = self._head(_LARGEST_JSON + 1)
        if len(data) > _LARGEST_JSON:
            raise InputError(f"{self.path} is over {_LARGEST_JSON:,} bytes. {_CURE}")
        if not (text := decode_text(data).strip()):
            return {"version": VERSION, "units": []}
        try:
            report = json.loads(text)
            check_nesting(report)
        except (ValueError, RecursionError):
            report = None
        if not (isinstance(report, dict) and isinstance(report.get("units"), list)):
            raise InputError(f"{self.path} is not a report of units, so it is left alone. {_CURE}")
        if report.get("version", VERSION) != VERSION:
            raise InputError(
                f"{self.path} is from a newer gpsconsole. Upgrade, or name a new file."
            )
        return report

    def _add_json(self, entry: Mapping[str, Any]) -> None:
        report = self._read_json()
        report["units"].append(entry)
        write_output(
            Output(self.path, may_replace=True), f"{json.dumps(report, indent=1)}\n".encode()
        )

    def _read_header(self) -> tuple[list[str], str] | None:
        """The columns and the separator, which a spreadsheet may have changed. None if empty."""
        head = self._head(_HEAD)
        lines = decode_text(head).strip().split("\n")
        if not lines[0]:
            return None
        if wide_encoding(head):
            raise InputError(f"{self.path} is not in UTF-8. Save it as UTF-8 CSV. Or: {_CURE}")
        for line in lines[:10]:  # a title may stand above the header
            for separator in ",;\t":
                with suppress(csv.Error):
                    cells = next(csv.reader([line], delimiter=separator), [])
                    if {*COLUMNS} <= {*(names := [cell.strip().lower() for cell in cells])}:
                        return names, separator
        raise InputError(
            f"{self.path} lacks the columns of a report of units, so it is left alone. {_CURE}"
        )

    def _add_row(self, entry: Mapping[str, Any]) -> None:
        header, text = self._read_header(), io.StringIO()
        columns, separator = header or (list(COLUMNS), ",")
        if header is None:
            csv.writer(text).writerow(columns)
        cells = {**entry, "version": VERSION}
        row = [
            not_a_formula(str(cells.get(name) or "")) if name in COLUMNS else "" for name in columns
        ]
        # All are quoted, since a spreadsheet may split at another separator than ours.
        csv.writer(text, delimiter=separator, quoting=csv.QUOTE_ALL).writerow(row)
        _append_whole(self.path, text.getvalue().encode())


def _append_whole(path: Path, row: bytes) -> None:
    """Add all of a row or nothing. Half a row, as a full disk leaves it, would swallow the next."""
    with open_output(Output(path), "append") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - 1, 0))
        if file.read(1) not in b"\r\n":
            row = b"\r\n" + row
        try:
            while row:
                row = row[file.write(row) :]
            os.fsync(file.fileno())
        except OSError:
            file.truncate(size)
            raise


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keeps two runs from writing at once, where the system can lock a folder."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    with ExitStack() as closing:
        with suppress(OSError):  # the folder may be missing, or its file system without locks
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            closing.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
