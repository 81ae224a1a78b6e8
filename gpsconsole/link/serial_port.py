"""A serial port, or one behind rfc2217://, read by a thread so that the screen never waits."""

import asyncio
import os
import threading
import time
from contextlib import suppress

import serial

from gpsconsole.link import ports
from gpsconsole.link.transport import Sink, Transport
from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat
from gpsconsole.model.errors import InputError, LinkLostError, SourceError

_POLL_S = 0.1
_GATHER_BYTES = 2000  # half of the kernel's buffer
_WRITE_TIMEOUT_S = 5


class SerialPort(Transport):
    sets_baud = True

    def __init__(self, name: str, baud: int, form: CharacterFormat = FORMAT_8N1) -> None:
        self.name = name
        self.baud = baud
        self.character_format = form
        self._remote = "://" in name
        self._usb: str | None = None
        self._port: serial.SerialBase | None = None
        self._reader: threading.Thread | None = None
        self._stop = threading.Event()

    @property
    def identity(self) -> str:
        return self._usb or (self.name if self._remote else os.path.realpath(self.name))

    @property
    def _gather_s(self) -> float:
        """One wake-up for many bytes. A slow line can be full, and is then timed closely."""
        baud = self.baud or 0
        return 0.02 if baud <= 38_400 else min(0.05, _GATHER_BYTES * 10 / baud)

    async def open(self, sink: Sink) -> None:
        opening = asyncio.ensure_future(asyncio.to_thread(self._open))
        try:
            await asyncio.shield(opening)
        except asyncio.CancelledError:
            with suppress(SourceError):
                await opening  # the thread cannot be stopped, and `close` must find its port
            raise
        self._stop = threading.Event()
        arguments = self._port, sink, asyncio.get_running_loop(), self._stop
        self._reader = threading.Thread(target=self._read, args=arguments, daemon=True)
        self._reader.start()

    def _open(self) -> None:
        if self._usb:
            # The old name may be another device's by now, which the user did not choose.
            same = [port.device for port in ports.list_ports() if port.identity == self._usb]
            if not same:
                raise SourceError(f"{self.name} is unplugged. Plug it in again.")
            if os.path.realpath(self.name) not in same:
                self.name = same[0]
        # The lock is only advisory, and two readers would each get half of the bytes.
        if not self._remote and (held_by := ports.holders(self.name)):
            raise SourceError(ports.busy_message(self.name, held_by))
        local = {} if self._remote else {"exclusive": True, "write_timeout": _WRITE_TIMEOUT_S}
        try:
            self._port = serial.serial_for_url(
                self.name, self.baud, *self.character_format, timeout=_POLL_S, **local  # type: ignore[arg-type]
            )
        except Exception as error:  # pyserial lets termios.error and others through
            raise SourceError(ports.explain_failure(self.name, error)) from error
        if not self._remote:
            self._usb = ports.identity_of(self.name)

    def _read(
        self,
        port: serial.Serial,
        sink: Sink,
        loop: asyncio.AbstractEventLoop,
        stop: threading.Event,
    ) -> None:
        with suppress(RuntimeError):  # the loop has closed
            try:
                while not stop.is_set():
                    waiting = port.in_waiting
                    data = port.read(waiting or 1)
                    if data and waiting < _GATHER_BYTES:
                        time.sleep(self._gather_s)
                        with suppress(Exception):  # the next read reports it, after these bytes
                            data += port.read(port.in_waiting)
                    if data:
                        loop.call_soon_threadsafe(sink.data, data)
            except Exception:
                if not stop.is_set():
                    loop.call_soon_threadsafe(sink.ended, self._gone())

    async def write(self, data: bytes) -> None:
        if self._port is None:
            raise self._gone()
        try:
            await asyncio.to_thread(self._port.write, data)
        except serial.SerialTimeoutException as error:
            raise SourceError(f"{self.name} takes no more bytes. Replug it.") from error
        except Exception as error:
            raise self._gone() from error

    async def set_baud(self, baud: int) -> None:
        if self._port is None:
            raise self._gone()
        try:
            await asyncio.to_thread(self._retune, self._port, baud)
        except (ValueError, NotImplementedError, OverflowError) as error:
            with suppress(Exception):
                await asyncio.to_thread(self._retune, self._port, self.baud or baud)
            raise InputError(f"{self.name} cannot run at {baud} baud. Choose another.") from error
        except Exception as error:
            raise self._gone() from error
        self.baud = baud

    async def set_character_format(self, form: CharacterFormat) -> None:
        if self._port is None:
            raise self._gone()
        settings = dict(zip(("bytesize", "parity", "stopbits"), form, strict=True))
        try:
            await asyncio.to_thread(self._port.apply_settings, settings)
        except Exception as error:
            raise InputError(f"{self.name} cannot use {form}. Choose another framing.") from error
        self.character_format = form

    @staticmethod
    def _retune(port: serial.SerialBase, baud: int) -> None:
        port.baudrate = baud
        port.reset_input_buffer()  # type: ignore[attr-defined]

    async def close(self) -> None:
        port, reader, self._port, self._reader = self._port, self._reader, None, None
        self._stop.set()
        if port is not None:
            await asyncio.to_thread(self._close, port, reader)

    @staticmethod
    def _close(port: serial.SerialBase, reader: threading.Thread | None) -> None:
        if reader:
            reader.join()  # closing under a read is an error in pyserial
        with suppress(Exception):
            port.close()

    def _gone(self) -> LinkLostError:
        return LinkLostError(f"{self.name} has gone away. Check the cable.")
