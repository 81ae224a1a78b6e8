"""A program on a pseudo-terminal, and another pseudo-terminal as the serial line that feeds it."""

import os
import select
import subprocess
import termios
import threading
import time
import tty
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from benchmarks.measuring import require

SIZE = (120, 40)
_PATIENCE_S = 30
_UART_STEP_S = 0.004


class Program:
    """Its output is read all the time, as a terminal would."""

    def __init__(self, process: subprocess.Popen[bytes], screen: int, started: float) -> None:
        self._process, self._screen = process, screen
        self._since, self._seen = started, b""

    def until(self, text: str) -> float:
        """Seconds from the start, or from the last key, until `text` has been drawn."""
        while text.encode() not in self._seen:
            waited_s = time.monotonic() - self._since
            require(waited_s < _PATIENCE_S, f"never saw {text!r} in {self._seen[-500:]!r}")
            self._read(0.1)
        return time.monotonic() - self._since

    def press(self, key: str) -> None:
        self._since, self._seen = time.monotonic(), b""
        os.write(self._screen, key.encode())

    def wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left_s := end - time.monotonic()) > 0:
            self._read(left_s)

    def share_of_a_core(self, seconds: float) -> float:
        """In percent, over all of its threads."""
        before, started = self.cpu_s(), time.monotonic()
        self.wait(seconds)
        require(self._process.poll() is None, f"{self._process.args!r} has ended")
        return 100 * (self.cpu_s() - before) / (time.monotonic() - started)

    def cpu_s(self) -> float:
        fields = Path(f"/proc/{self._process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def _read(self, seconds: float) -> None:
        if select.select([self._screen], [], [], seconds)[0]:
            self._seen = self._seen[-200_000:] + os.read(self._screen, 65_536)


@contextmanager
def on_a_terminal(command: Sequence[str | Path], folder: Path) -> Iterator[Program]:
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, SIZE[::-1])
    plain = {k: v for k, v in os.environ.items() if k not in ("COLUMNS", "LINES", "NO_COLOR")}
    settings = {"TERM": "xterm-256color", "COLORTERM": "truecolor", "LC_ALL": "C.UTF-8"}
    started = time.monotonic()
    process = subprocess.Popen(
        command,
        stdin=slave,
        stdout=slave,
        stderr=slave,
        cwd=folder,
        env=plain | settings,
        start_new_session=True,
    )
    try:
        yield Program(process, master, started)
    finally:
        process.kill()
        process.wait()
        os.close(master)
        os.close(slave)


class SerialLine:
    """Like a UART it never waits for its reader: what finds no room is lost."""

    def __init__(self, baud: int) -> None:
        self.sent = bytearray()
        self._bytes_per_s = baud / 10
        self._master, slave = os.openpty()
        self.path = os.ttyname(slave)
        tty.setraw(slave)
        os.close(slave)  # the console refuses a port that another process holds
        os.set_blocking(self._master, False)

    def close(self) -> None:
        os.close(self._master)

    @contextmanager
    def sending(self, cycles: Iterator[bytes], period_s: float = 0) -> Iterator[None]:
        """A cycle each period, or back to back. It ends after a whole one."""
        stop = threading.Event()
        sender = threading.Thread(target=self._send, args=(cycles, period_s, stop))
        sender.start()
        try:
            yield
        finally:
            stop.set()
            sender.join()

    def _send(self, cycles: Iterator[bytes], period_s: float, stop: threading.Event) -> None:
        step, begins = round(self._bytes_per_s * _UART_STEP_S), time.monotonic()
        while not stop.is_set():
            cycle = next(cycles)
            for at in range(0, len(cycle), step):
                time.sleep(max(begins + at / self._bytes_per_s - time.monotonic(), 0))
                with suppress(BlockingIOError):
                    os.write(self._master, cycle[at : at + step])
            self.sent += cycle
            begins += max(period_s, len(cycle) / self._bytes_per_s)
