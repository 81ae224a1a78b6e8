"""Standard output for a command that prints lines until it is stopped."""

import os
import stat
import sys

from gpsconsole.cli.signals import stopping
from gpsconsole.cli.terminal import output_failed, tell

_GRACE_S = 1.0


class OutputClosedError(Exception):
    """Nothing more can be printed. The cause is reported when the command ends."""


class LogOutput:
    """Waits for the reader, since a log can be read at any pace."""

    def __init__(self, flush_each_line: bool) -> None:
        self._flush_each_line = flush_each_line

    def write(self, text: str) -> None:
        try:
            sys.stdout.write(text)
            if self._flush_each_line:
                sys.stdout.flush()
        except OSError as error:
            output_failed(error)
            raise OutputClosedError from error

    def finish(self, footer: str) -> None:
        self.write(footer)


class LiveOutput:
    """Never waits, since a receiver does not. A reader that falls far behind misses lines."""

    def __init__(self) -> None:
        from gpsconsole.host.background_writer import BackgroundWriter

        self._writer = BackgroundWriter(lambda: os.dup(sys.stdout.fileno()))
        self._reported = 0

    def write(self, text: str) -> None:
        if self._writer.error:
            raise OutputClosedError
        self._writer.write(_encode(text))
        # Standard error may be the same blocked pipe, so speak only once the reader is back.
        if self._writer.dropped_pieces > self._reported and self._writer.drain(0.01):
            self._report_dropped()

    def finish(self, footer: str) -> None:
        """Wait for the reader to take the rest, but only briefly after a signal."""
        try:
            self._writer.write(_encode(footer), essential=True)
            while not self._writer.drain(_GRACE_S) and not stopping():
                pass
        finally:
            self._writer.close()
            if self._writer.error:
                output_failed(self._writer.error)
            else:
                self._report_dropped()

    def _report_dropped(self) -> None:
        if count := self._writer.dropped_pieces - self._reported:
            self._reported += count
            tell(f"Lines dropped because the output was not being read: {count:,}.")


def live_output() -> LiveOutput | LogOutput:
    """A plain file never blocks, so it needs no thread."""
    if sys.__stdout__ is sys.stdout and not stat.S_ISREG(os.fstat(1).st_mode):
        return LiveOutput()
    return LogOutput(flush_each_line=True)


def _encode(text: str) -> bytes:
    return text.replace("\n", os.linesep).encode(sys.stdout.encoding, "replace")
