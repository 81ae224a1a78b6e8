"""Writing what a receiver sends to a file, as it comes. A full disk never stops the watching."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from gpsconsole.host.files import refuse_port
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import InputError
from gpsconsole.storage.exports import Format


class Recorder:
    """The raw bytes, with nothing added, so that gpsd's tools read them."""

    def __init__(
        self, path: Path, on_failure: Callable[[str], object], replace: bool = False
    ) -> None:
        refuse_port(path)
        self.path = path
        self.size = 0
        self.failed = False
        self._on_failure = on_failure
        try:
            # Only a plain file can be lost by writing to it.
            keep = not replace and (path.is_file() or not path.exists())
            self._file = path.open("xb" if keep else "wb", buffering=0)
        except FileExistsError:
            raise InputError(f"{path} exists. Choose another name.") from None
        except OSError as error:
            raise InputError(
                f"Cannot write {path}: {error.strerror}. Choose another place."
            ) from error

    def write(self, data: bytes) -> None:
        try:
            while data and not self.failed:
                written = self._file.write(data)
                self.size, data = self.size + written, data[written:]
        except OSError as error:
            self._fail(f"{error.strerror}. Free some space and start again.")

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def _fail(self, why: str) -> None:
        self.failed = True
        self.close()
        self._on_failure(f"Writing {self.path} stopped after {self.size:,} bytes: {why}")


class Exporter(Recorder):
    """Epochs in a format. The file is whole after each, even if the program is killed."""

    def __init__(
        self, path: Path, form: Format, on_failure: Callable[[str], object], replace: bool = False
    ) -> None:
        super().__init__(path, on_failure, replace)
        self._form = form
        self._append(form.header)

    def add(self, epoch: Epoch) -> None:
        try:
            if not self.failed:
                self._append(self._form.line(epoch))
        except InputError as error:
            self._fail(str(error))

    def _append(self, text: str) -> None:
        footer = self._form.footer.encode()
        self.write(text.encode() + footer)
        if footer and not self.failed:
            try:
                self.size = self._file.seek(-len(footer), 1)
            except OSError as error:
                self._fail(f"{error.strerror}. Choose a plain file.")
