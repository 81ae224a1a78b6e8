"""A receiver behind a TCP port."""

import asyncio
import os
import ssl
from contextlib import suppress

from gpsconsole.link.sources.address import Source
from gpsconsole.link.transport import Sink, Transport
from gpsconsole.model.character_format import FORMAT_8N1, CharacterFormat
from gpsconsole.model.errors import LinkLostError, SourceError

_CONNECT_S = 10
_WRITE_TIMEOUT_S = 5


class Socket(Transport):
    served = True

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
        self._reading = asyncio.create_task(self._read(await self._connect(), sink))

    async def _connect(self, tls: ssl.SSLContext | None = None) -> asyncio.StreamReader:
        host, port = self._source.target, self._source.port
        try:
            async with asyncio.timeout(_CONNECT_S):
                reader, self._writer = await asyncio.open_connection(host, port, ssl=tls)
        except ssl.SSLCertVerificationError as error:
            raise SourceError(
                f"The certificate of {host} is not trusted: {error.verify_message.rstrip('.')}. "
                "Check the host's name. For a private authority, name its file in SSL_CERT_FILE."
            ) from error
        except ssl.SSLError as error:
            raise SourceError(f"{host} speaks no TLS on port {port}. Check the port.") from error
        except OSError as error:
            known = error.errno is not None and error.errno > 0
            cause = os.strerror(error.errno or 0) if known else error.strerror or "no connection"
            raise SourceError(
                f"Cannot reach {host} on port {port}: {cause}. "
                "Check the address, and that the server is running."
            ) from error
        return reader

    async def _read(self, reader: asyncio.StreamReader, sink: Sink) -> None:
        with suppress(OSError):
            while data := await reader.read(16_384):
                sink.data(self._unwrap(data))
                await asyncio.sleep(0)  # a full buffer must not starve the keys
        sink.ended(self.gone())

    def _unwrap(self, data: bytes) -> bytes:
        return data

    async def write(self, data: bytes) -> None:
        writer = self._writer
        if writer is None:
            raise self.gone()
        try:
            writer.write(data)
            async with asyncio.timeout(_WRITE_TIMEOUT_S):
                await writer.drain()
        except TimeoutError as error:
            writer.transport.abort()  # a command that we gave up must not leave later
            raise LinkLostError(f"{self.name} takes no more bytes. Check the server.") from error
        except OSError as error:
            raise self.gone() from error

    async def close(self) -> None:
        if self._reading:
            self._reading.cancel()
        if self._writer:
            self._writer.transport.abort()  # `close` would wait for a server that reads nothing
        self._reading = self._writer = None

    def gone(self) -> LinkLostError:
        return LinkLostError(f"{self.name} closed the connection. Check the server.")
