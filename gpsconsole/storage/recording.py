"""Writing what a receiver sends to a file or a pipe, as it comes.

Neither a full disk nor a pipe that nobody reads stops the watching.
"""

import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import BinaryIO

from gpsconsole.host.background_writer import BACKLOG_LIMIT, BackgroundWriter
from gpsconsole.host.files import can_block, open_if_read, refuse_port, write_advice
from gpsconsole.host.output import Output, open_output
from gpsconsole.link.logs.notes import NoteKeeper, Notes
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import InputError, StorageError
from gpsconsole.storage.exports import Format

Tell = Callable[[str], object]


class Recorder:
    """The raw bytes, with nothing added, so that gpsd's tools read them."""

    def __init__(
        self,
        output: Output,
        on_failure: Tell,
        *,
        on_warning: Tell = lambda text: None,
        wait_for_reader: bool = False,
    ) -> None:
        """With `wait_for_reader`, a pipe blocks the caller instead of losing data."""
        self.path = path = output.path
        refuse_port(path)
        self.failed = False
        self.reader_left = False
        """True if the failure was that the pipe's reader closed it."""
        self._on_failure = on_failure
        self._on_warning = on_warning
        self._file_size = 0
        self._closed = False
        self._closing = ExitStack()
        self._output: BinaryIO | BackgroundWriter
        try:
            if can_block(path) and not wait_for_reader:
                self._output = self._open_pipe()
            else:
                self._output = self._closing.enter_context(open_output(output, "growing"))
        except StorageError as error:
            raise InputError(str(error)) from error
        except OSError as error:
            raise InputError(f"Cannot write {path}: {write_advice(error)}") from error

    @property
    def size(self) -> int:
        """The bytes written so far."""
        if isinstance(self._output, BackgroundWriter):
            return self._output.written
        return self._file_size

    @property
    def dropped(self) -> int:
        """The bytes that a pipe's reader did not take in time."""
        return self._output.dropped if isinstance(self._output, BackgroundWriter) else 0

    def write(self, data: bytes) -> None:
        if self._closed:
            return
        if isinstance(self._output, BackgroundWriter):
            self._write_to_pipe(self._output, data)
            return
        try:
            while data:
                written = self._output.write(data)
                self._file_size, data = self._file_size + written, data[written:]
        except OSError as error:
            self._fail_with(error)

    def close(self, grace_s: float = 0.2) -> None:
        """A pipe's reader has `grace_s` to take what still waits."""
        if self._closed:
            return
        self._closed = True
        if not isinstance(self._output, BackgroundWriter):
            with suppress(StorageError):
                self._closing.close()
            return
        self._output.drain(grace_s)
        self._output.close()
        if self.failed:
            return
        if self._output.error:
            self._fail_with(self._output.error)
        elif self.dropped:
            self._on_warning(f"Dropped {self.dropped:,} bytes that nothing read from {self.path}.")

    def _open_pipe(self) -> BackgroundWriter:
        descriptor = open_if_read(self.path)
        if descriptor is not None:
            return BackgroundWriter(lambda: descriptor)
        self._on_warning(
            f"No program reads {self.path} yet. Up to {BACKLOG_LIMIT:,} bytes are kept for it."
        )
        return BackgroundWriter(lambda: open_if_read(self.path))

    def _write_to_pipe(self, pipe: BackgroundWriter, data: bytes) -> None:
        if pipe.error:
            self._fail_with(pipe.error)
        elif not pipe.write(data) and pipe.dropped_pieces == 1:
            self._on_warning(f"{self.path} is not being read, so new data is dropped until it is.")

    def _fail_with(self, error: OSError) -> None:
        self.reader_left = isinstance(error, BrokenPipeError)
        self._fail(write_advice(error))

    def _fail(self, why: str) -> None:
        self.failed = True
        self.close()
        self._on_failure(f"Writing {self.path} stopped after {self.size:,} bytes: {why}")


class LogRecorder(Recorder):
    """Also keeps beside the file what `notes` gives, which the bytes themselves do not tell."""

    def __init__(
        self,
        output: Output,
        notes: Callable[[], Notes],
        on_failure: Tell,
        *,
        on_warning: Tell,
        wait_for_reader: bool = False,
    ) -> None:
        log = output.path.resolve()  # a link such as /dev/stdout does not follow a replaced file
        super().__init__(output, on_failure, on_warning=on_warning, wait_for_reader=wait_for_reader)
        self._notes, self._keeper = notes, NoteKeeper(log, on_warning)

    def write(self, data: bytes) -> None:
        super().write(data)
        if not self._closed:
            self._keeper.keep(self._notes())


class Exporter(Recorder):
    """Epochs in a format. A plain file is whole after each, even if the program is killed."""

    def __init__(
        self,
        output: Output,
        form: Format,
        on_failure: Tell,
        *,
        on_warning: Tell = lambda text: None,
    ) -> None:
        super().__init__(output, on_failure, on_warning=on_warning)
        self._form = form
        self._append(form.header)

    def add(self, epoch: Epoch) -> None:
        try:
            if not self._closed:
                self._append(self._form.line(epoch))
        except InputError as error:
            self._fail(str(error))

    def close(self, grace_s: float = 0.2) -> None:
        if isinstance(self._output, BackgroundWriter) and not self._closed:
            self._output.write(self._form.footer.encode(), essential=True)
        super().close(grace_s)

    def _append(self, text: str) -> None:
        """A file gets the footer each time, and the next line overwrites it."""
        if isinstance(self._output, BackgroundWriter):
            self.write(text.encode())
            return
        footer = self._form.footer.encode()
        self.write(text.encode() + footer)
        if footer and not self.failed:
            try:
                self._file_size = self._output.seek(-len(footer), os.SEEK_CUR)
            except OSError as error:
                self._fail(f"{error.strerror}. Choose a plain file.")
