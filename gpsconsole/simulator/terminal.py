"""A simulator on a pseudo-terminal, in real time, for any program that opens a serial port.

A pseudo-terminal neither paces nor garbles. The simulator does both, from the speed that the
other program has set. It does not keep data bits or parity, so those always count as right.
We keep the slave open ourselves, so that programs may come and go.
"""

import os
import select
import struct
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

from gpsconsole.model.errors import SourceError
from gpsconsole.simulator.base import Simulator

try:
    import fcntl
    import termios
    import tty

    from gpsconsole.host.links import linked
except ImportError:
    _HAS_TERMINALS = False
else:
    _HAS_TERMINALS = True

_LONGEST_WAIT_S = 0.1  # how soon a request to stop is seen
_INPUT_AHEAD_S = 1.0  # a host that writes faster than the line carries must wait, as on a UART
_UNREAD_BYTES = 4000  # just under the kernel's line buffer
# Linux has no constant for 14400 or 76800: those go through struct termios2.
_TCGETS2, _TCSETS2, _BOTHER, _CBAUD = 0x802C542A, 0x402C542B, 0o10000, 0o10017
_TERMIOS2 = struct.Struct("4I20s2I")
_LINUX = sys.platform == "linux"


class SimulatedPort:
    def __init__(self, simulator: Simulator[Any], link: Path | None = None) -> None:
        self._simulator = simulator
        self._origin = time.monotonic() - simulator.now
        with ExitStack() as cleanup:
            self._master, self._slave = _open_pty()
            cleanup.callback(os.close, self._master)
            cleanup.callback(os.close, self._slave)
            os.set_blocking(self._master, False)
            tty.setraw(self._slave)
            _set_speed(self._slave, simulator.baud)
            device = os.ttyname(self._slave)
            if link is not None:
                cleanup.enter_context(linked(link.absolute(), device))
            self._cleanup = cleanup.pop_all()
        self._host_baud = simulator.baud
        self.path = device if link is None else str(link)
        """What the other program opens."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def serve(self, stop: threading.Event) -> None:
        """Run the receiver until `stop` is set."""
        simulator = self._simulator
        while not stop.is_set():
            listening = [self._master] if simulator.input_backlog_s < _INPUT_AHEAD_S else []
            wait_s = min(max(0.0, simulator.next_due() - self._now()), _LONGEST_WAIT_S)
            ready, _, _ = select.select(listening, [], [], wait_s)
            before, self._host_baud = self._host_baud, _speed(self._slave)
            simulator.host_format = simulator.character_format
            self._write(simulator.advance(self._now(), self._host_baud))
            if ready:
                # Nothing tells whether these bytes came before or after a change of speed, and
                # draining a pseudo-terminal does not wait. The host has the benefit of the doubt.
                baud = before if before == simulator.baud else self._host_baud
                with suppress(BlockingIOError):
                    simulator.receive(os.read(self._master, 1024), baud)

    def _now(self) -> float:
        return time.monotonic() - self._origin

    def _write(self, data: bytes) -> None:
        """What nobody reads is lost, as on a wire."""
        if not data:
            return
        [unread] = struct.unpack("i", fcntl.ioctl(self._slave, termios.FIONREAD, bytes(4)))
        if unread > _UNREAD_BYTES:
            termios.tcflush(self._slave, termios.TCIFLUSH)
        with suppress(BlockingIOError):
            os.write(self._master, data)


def _open_pty() -> tuple[int, int]:
    cause = "This system has no pseudo-terminals"
    if _HAS_TERMINALS:
        try:
            return os.openpty()
        except OSError as error:
            cause = f"Cannot open a pseudo-terminal: {error.strerror}"
    raise SourceError(f"{cause}. Use sim://MODEL as the source instead.")


def _speed(terminal: int) -> int:
    if _LINUX:
        return int(_TERMIOS2.unpack(fcntl.ioctl(terminal, _TCGETS2, bytes(_TERMIOS2.size)))[-1])
    return int(termios.tcgetattr(terminal)[5])  # the BSDs' constants are the speeds themselves


def _set_speed(terminal: int, baud: int) -> None:
    code = getattr(termios, f"B{baud}", None)
    if code is None and _LINUX:
        fields = list(_TERMIOS2.unpack(fcntl.ioctl(terminal, _TCGETS2, bytes(_TERMIOS2.size))))
        fields[2] = fields[2] & ~_CBAUD | _BOTHER
        fcntl.ioctl(terminal, _TCSETS2, _TERMIOS2.pack(*fields[:5], baud, baud))
    else:
        modes = termios.tcgetattr(terminal)
        modes[4] = modes[5] = code or baud
        termios.tcsetattr(terminal, termios.TCSANOW, modes)
