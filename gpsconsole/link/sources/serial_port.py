"""A port that pyserial drives, read by a thread so that the screen never waits.

`PyserialPort` holds what a local port shares with one behind rfc2217://.
"""

import asyncio
import os
import sys
import threading
import time
from abc import abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import TypeVar

import serial

from gpsconsole.link.sources import ports
from gpsconsole.link.transport import Sink, Transport
from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat
from gpsconsole.model.errors import InputError, SourceError

T = TypeVar("T")

POLL_S = 0.1
_GATHER_BYTES = 2000  # half of the kernel's buffer
_WRITE_TIMEOUT_S = 5
_WRITE_BYTES = 64  # even at 300 baud, these leave well within the timeout
_DRAIN_S = 1
_OPEN_S = 30
_CONFIGURE_S = 15
_CLOSE_S = 3


async def in_thread(call: Callable[[], T], seconds: float) -> T:
    """Call a port's driver, which may never return. Raises TimeoutError after `seconds`.

    Unlike with `asyncio.to_thread`, a call that is stuck does not keep the program from ending.
    """
    outcome: Future[T] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        async with asyncio.timeout(seconds):
            return await asyncio.wrap_future(outcome)
    finally:
        if outcome.done():
            thread.join()


class _Reader(threading.Thread):
    """Hands the port's bytes to the event loop."""

    def __init__(self, owner: "PyserialPort", port: serial.Serial, sink: Sink) -> None:
        super().__init__(daemon=True)
        self.stopping = False
        self._owner, self._port, self._sink = owner, port, sink
        self._loop = asyncio.get_running_loop()
        self._reading = threading.Lock()
        self._next_turn = threading.Lock()  # else the reader could take `_reading` straight back

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Keep the reader off the port.

        If the input is flushed under a read, pyserial raises the same error as for an unplug.
        """
        with self._next_turn:
            with suppress(AttributeError, OSError):  # not every kind of port can do this
                self._port.cancel_read()
            with self._reading:
                yield

    def run(self) -> None:
        with suppress(RuntimeError):  # the loop has closed
            try:
                while not self.stopping:
                    with self._next_turn:
                        self._reading.acquire()
                    try:
                        if data := self._gather():
                            self._loop.call_soon_threadsafe(self._sink.data, data)
                    finally:
                        self._reading.release()
            except Exception:
                self._loop.call_soon_threadsafe(self._report_loss)

    def _gather(self) -> bytes:
        """One wake-up for many bytes. A slow line can be full, and is then timed closely."""
        port, baud = self._port, self._owner.baud
        waiting = port.in_waiting
        data = port.read(waiting or 1)
        if data and waiting < _GATHER_BYTES:
            time.sleep(0.02 if baud <= 38_400 else min(0.05, _GATHER_BYTES * 10 / baud))
            with suppress(Exception):  # the next read reports it, after these bytes
                data += port.read(port.in_waiting)
        return data

    def _report_loss(self) -> None:
        if not self.stopping:
            self._sink.ended(self._owner.gone())


class PyserialPort(Transport):
    sets_baud = True
    baud: int

    def __init__(self, name: str, baud: int, form: CharacterFormat = FORMAT_8N1) -> None:
        self.name = name
        self.baud = baud
        self.character_format = form
        self._port: serial.Serial | None = None
        self._reader: _Reader | None = None

    @abstractmethod
    def _connect(self) -> serial.Serial:
        """Runs in a thread. Raises SourceError."""

    async def open(self, sink: Sink) -> None:
        opening = asyncio.ensure_future(in_thread(self._connect, _OPEN_S))
        try:
            self._port = await asyncio.shield(opening)
        except TimeoutError:
            raise self._stuck() from None
        except asyncio.CancelledError:
            with suppress(SourceError, TimeoutError):
                self._port = await opening  # the thread cannot be stopped; `close` needs its port
            raise
        self._reader = _Reader(self, self._port, sink)
        self._reader.start()

    async def write(self, data: bytes) -> None:
        try:
            await self._write(data)
        except (serial.SerialTimeoutException, TimeoutError) as error:
            raise self._stuck() from error
        except SourceError:
            raise
        except Exception as error:
            raise self.gone() from error

    async def _write(self, data: bytes) -> None:
        port, pieces = self._open_port(), range(0, len(data), _WRITE_BYTES)

        def write_pieces() -> None:
            for start in pieces:
                port.write(data[start : start + _WRITE_BYTES])

        wire_s = len(data) / self.character_format.bytes_per_second(self.baud)
        await in_thread(write_pieces, wire_s + _WRITE_TIMEOUT_S + 1)

    async def set_baud(self, baud: int) -> None:
        if not await self._try_settings(baud, self.character_format):
            raise InputError(f"{self.name} cannot run at {baud} baud. Choose another.")

    async def set_character_format(self, form: CharacterFormat) -> None:
        if not await self._try_settings(self.baud, form):
            raise InputError(f"{self.name} cannot use the framing {form}. Choose another.")

    async def _try_settings(self, baud: int, form: CharacterFormat) -> bool:
        """False if the port refuses them.

        Each system reports a refusal with another exception, and some use the one for an unplug.
        So the test is whether the port takes its old settings back.
        """
        port, reader = self._open_port(), self._reader
        assert reader

        def attempt() -> bool:
            with reader.paused():
                try:
                    self._configure(port, baud, form)
                except Exception:
                    self._configure(port, self.baud, self.character_format)
                    return False
                self.baud, self.character_format = baud, form  # even if the caller is cancelled
                return True

        try:
            return await in_thread(attempt, _CONFIGURE_S)
        except Exception as error:
            raise self.gone() from error

    def _configure(self, port: serial.Serial, baud: int, form: CharacterFormat) -> None:
        port.apply_settings(
            {
                "baudrate": baud,
                "bytesize": form.data_bits,
                "parity": form.parity,
                "stopbits": form.stop_bits,
            }
        )
        port.reset_input_buffer()

    async def close(self) -> None:
        port, reader, self._port, self._reader = self._port, self._reader, None, None
        if port is None:
            return
        if reader:
            reader.stopping = True

        def finish() -> None:
            if reader:
                reader.join()  # closing under a read is an error in pyserial
            self._before_close(port)
            port.close()

        with suppress(Exception):
            await in_thread(finish, _CLOSE_S)

    def _before_close(self, port: serial.Serial) -> None:
        """Runs in a thread, and raises nothing."""

    def _open_port(self) -> serial.Serial:
        if self._port is None:
            raise self.gone()
        return self._port

    def _stuck(self) -> SourceError:
        return SourceError(f"{self.name} takes no more bytes. Replug it.")


class SerialPort(PyserialPort):
    """A port of this machine. A USB device is found again by its identity, under any name."""

    _usb: ports.UsbDevice | None = None

    @property
    def identity(self) -> str:
        return self._usb.identity if self._usb else ports.canonical_name(self.name)

    def _connect(self) -> serial.Serial:
        if self._usb:
            # The old name may be another device's by now, which the user did not choose.
            device = self._usb.find()
            if device is None:
                raise SourceError(f"{self.name} is unplugged. Plug it in again.")
            if ports.canonical_name(self.name) != ports.canonical_name(device):
                self.name = device
        # The lock is only advisory, and two readers would each get half of the bytes.
        if held_by := ports.holders(self.name):
            raise ports.busy_error(self.name, held_by)
        form = self._settable(self.character_format)
        try:
            port = serial.Serial(
                self.name,
                self.baud,
                bytesize=form.data_bits,
                parity=form.parity,
                stopbits=form.stop_bits,
                timeout=POLL_S,
                write_timeout=_WRITE_TIMEOUT_S,
                exclusive=True,
            )
        except Exception as error:  # pyserial lets termios.error and others through
            settings = f"{self.baud} baud, {self.character_format}"
            raise ports.open_error(self.name, error, settings) from error
        _keep_dtr_up(port)
        self._usb = self._usb or ports.usb_device(self.name)
        return port

    def _settable(self, form: CharacterFormat) -> CharacterFormat:
        """A pseudo-terminal carries whole bytes, and Linux refuses to give it a parity."""
        if ports.canonical_name(self.name).startswith("/dev/pts/"):
            return CharacterFormat(stop_bits=form.stop_bits)
        return form

    def _configure(self, port: serial.Serial, baud: int, form: CharacterFormat) -> None:
        super()._configure(port, baud, self._settable(form))
        if form != self.character_format and not _has_format(port, self._settable(form)):
            raise ValueError(f"the driver dropped {form}")

    async def _write(self, data: bytes) -> None:
        if sys.platform == "win32":
            await super()._write(data)
            return
        # pyserial spins on a port that takes nothing, and cannot be interrupted meanwhile.
        deadline = time.monotonic() + _WRITE_TIMEOUT_S
        while data:
            port = self._open_port()
            try:
                data = data[os.write(port.fileno(), data) :]
                deadline = time.monotonic() + _WRITE_TIMEOUT_S
            except BlockingIOError:
                if time.monotonic() > deadline:
                    port.reset_output_buffer()  # a command that we gave up must not leave later
                    raise TimeoutError from None
                await asyncio.sleep(0.02)

    def _before_close(self, port: serial.Serial) -> None:
        """Drop output that does not leave, for which the system would wait half a minute."""
        deadline = time.monotonic() + _DRAIN_S
        with suppress(Exception):
            while port.out_waiting and time.monotonic() < deadline:
                time.sleep(0.02)
            if port.out_waiting:
                port.reset_output_buffer()


def _has_format(port: serial.Serial, form: CharacterFormat) -> bool:
    """A POSIX driver that lacks a format may accept it all the same, and keep another."""
    if sys.platform == "win32":
        return True
    import termios

    flags = termios.tcgetattr(port.fileno())[2]
    parity = "N" if not flags & termios.PARENB else "O" if flags & termios.PARODD else "E"
    data_bits = 7 if flags & termios.CSIZE == termios.CS7 else 8
    return (data_bits, parity, 2 if flags & termios.CSTOPB else 1) == form


def _keep_dtr_up(port: serial.Serial) -> None:
    """Leave DTR up when the port closes, since some receivers reset when it drops.

    Windows has no such setting.
    """
    if sys.platform != "win32":
        import termios

        with suppress(Exception):
            modes = termios.tcgetattr(port.fileno())
            if modes[2] & termios.HUPCL:
                modes[2] &= ~termios.HUPCL
                termios.tcsetattr(port.fileno(), termios.TCSANOW, modes)
                port.baudrate = port.baudrate  # tcsetattr can lose a speed that has no constant
