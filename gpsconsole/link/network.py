"""A receiver behind a TCP port, or one that gpsd holds."""

import asyncio
import json
import os
import re
from contextlib import suppress

from gpsconsole.link.source import Source
from gpsconsole.link.transport import Sink, Transport
from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat
from gpsconsole.model.errors import LinkLostError, SourceError

_CONNECT_S = 10
_LONGEST_REPORT = 65_536


class Socket(Transport):
    def __init__(
        self, source: Source, baud: int | None = None, form: CharacterFormat = FORMAT_8N1
    ) -> None:
        self.name = source.text
        self.baud = baud
        self.character_format = form
        self._source = source
        self._writer: asyncio.StreamWriter | None = None
        self._reading: asyncio.Task[None] | None = None

    async def open(self, sink: Sink) -> None:
        host, port = self._source.target, self._source.port
        try:
            async with asyncio.timeout(_CONNECT_S):
                reader, self._writer = await asyncio.open_connection(host, port)
        except OSError as error:
            known = error.errno is not None and error.errno > 0
            cause = os.strerror(error.errno or 0) if known else error.strerror or "no connection"
            raise SourceError(
                f"Cannot reach {host} on port {port}: {cause}. "
                "Check the address, and that the server is running."
            ) from error
        self._reading = asyncio.create_task(self._read(reader, sink))

    async def _read(self, reader: asyncio.StreamReader, sink: Sink) -> None:
        with suppress(OSError):
            while data := await reader.read(16_384):
                sink.data(self._unwrap(data))
                await asyncio.sleep(0)  # a full buffer must not starve the keys
        sink.ended(self._gone())

    def _unwrap(self, data: bytes) -> bytes:
        return data

    async def write(self, data: bytes) -> None:
        if self._writer is None:
            raise self._gone()
        try:
            self._writer.write(data)
            await self._writer.drain()
        except OSError as error:
            raise self._gone() from error

    async def close(self) -> None:
        if self._reading:
            self._reading.cancel()
        if self._writer:
            self._writer.close()
        self._reading = self._writer = None

    def _gone(self) -> LinkLostError:
        return LinkLostError(f"{self.name} closed the connection. Check the server.")


class Gpsd(Socket):
    """The receiver's own bytes, as gpsd passes them on between its JSON reports."""

    unwritable = (
        "gpsd:// is for watching only. To set the receiver up, stop gpsd and open its port."
    )
    _held = b""

    async def open(self, sink: Sink) -> None:
        await super().open(sink)
        self._held = b""
        device = {"device": self._source.device} if self._source.device else {}
        watch = json.dumps({"enable": True, "raw": 2, **device})
        await super().write(f"?WATCH={watch};\n".encode())

    def _unwrap(self, data: bytes) -> bytes:
        data = re.sub(rb'\{"class":"[A-Z]+"[^\n]*\n', b"", self._held + data)
        start = data.find(b'{"class":"')
        if start < 0 or len(data) > _LONGEST_REPORT:
            start = len(data)
        self._held = data[start:]
        return data[:start]
