"""Sharing with TCP clients, or to a UDP address."""

import asyncio
import errno
import os
import socket
from contextlib import suppress
from typing import Any, cast

from gpsconsole.link.share.cutter import Piece
from gpsconsole.link.share.outlet import Address, ClientStream, Outlet
from gpsconsole.model.errors import InputError

MAX_CLIENTS = 16
_SEND_BUFFER = 32_768  # the system would else hide megabytes of backlog from us
_READ_PAUSE_S = 0.1
_LONGEST_DATAGRAM = 8192
_CURES = {
    errno.EADDRINUSE: "Choose another port, or stop the program that has it.",
    errno.EACCES: "Choose a port above 1023.",
    errno.EADDRNOTAVAIL: "HOST must be an address of this machine; 0.0.0.0 stands for all.",
}


class _Client(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(self, outlet: "TcpOutlet") -> None:
        self.stream = ClientStream()
        self.may_have_left = False
        self._outlet = outlet

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        with suppress(OSError):
            connection = transport.get_extra_info("socket")
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
        self._outlet.admit(self)

    def data_received(self, data: bytes) -> None:
        """It is thrown away. The pause keeps a client that floods us from taking our time."""
        self.transport.pause_reading()
        asyncio.get_running_loop().call_later(_READ_PAUSE_S, self.transport.resume_reading)

    def eof_received(self) -> bool:
        """A client may close its half and still listen. Only a write tells which it did."""
        self.may_have_left = True
        return True

    def connection_lost(self, error: Exception | None) -> None:
        self._outlet.drop(self)


class TcpOutlet(Outlet):
    def __init__(self, address: Address) -> None:
        super().__init__(address)
        self._server: asyncio.Server | None = None
        self._clients: list[_Client] = []
        self._told_full = False

    @property
    def clients(self) -> int:
        return len(self._clients)

    async def open(self) -> None:
        loop, host, port = asyncio.get_running_loop(), self.address.target, self.address.port
        try:
            family, where = await _resolve(host, port)
            listener = socket.create_server(where, family=family)
        except OSError as error:
            raise _refusal(self.address, error) from None
        self._server = await loop.create_server(lambda: _Client(self), sock=listener)

    def admit(self, client: _Client) -> None:
        doubtful = [each for each in self._clients if each.may_have_left]
        if self.clients >= MAX_CLIENTS and doubtful:
            self.drop(doubtful[-1])
        if self._server and self.clients < MAX_CLIENTS:
            self._clients.append(client)
            self._told_full = False
            self.changed.send(None)
            return
        client.transport.abort()
        if self._server and not self._told_full:
            self._told_full = True
            self.notices.send(f"{self.address} has {MAX_CLIENTS} clients, and turns others away.")

    def drop(self, client: _Client) -> None:
        if client in self._clients:
            self._clients.remove(client)
            client.transport.abort()
            self.changed.send(None)

    def send(self, pieces: list[Piece]) -> None:
        for client in [each for each in self._clients if not each.transport.is_closing()]:
            client.transport.write(client.stream.bytes_of(pieces))
            if client.stream.is_too_slow(client.transport.get_write_buffer_size()):
                self.drop(client)
                self.notices.send(f"A client of {self.address} did not keep up, and was dropped.")

    def close(self) -> None:
        if self._server:
            self._server.close()
        self._server = None
        for client in list(self._clients):
            self.drop(client)


class UdpOutlet(Outlet):
    """One datagram for each message. A broadcast address works too."""

    _socket: socket.socket | None = None
    _failing = False
    clients = None

    async def open(self) -> None:
        try:
            family, self._where = await _resolve(self.address.target, self.address.port)
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
        except OSError as error:
            raise _refusal(self.address, error) from None
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)

    def send(self, pieces: list[Piece]) -> None:
        if self._socket is None:
            return
        try:
            for data in (piece.data for piece in pieces):
                for start in range(0, len(data), _LONGEST_DATAGRAM):
                    self._socket.sendto(data[start : start + _LONGEST_DATAGRAM], self._where)
        except BlockingIOError:
            pass  # UDP may lose datagrams anywhere on the way
        except OSError as error:
            if not self._failing:
                self.notices.send(f"Cannot send to {self.address}: {error.strerror}. Still trying.")
            self._failing = True
        else:
            self._failing = False

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None


async def _resolve(host: str, port: int) -> tuple[socket.AddressFamily, Any]:
    """IPv4 where the host has both, since that is what chart plotters listen on."""
    found = await asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_STREAM)
    family, _, _, _, where = min(found, key=lambda each: each[0] != socket.AF_INET)
    return family, where


def _refusal(address: Address, error: OSError) -> InputError:
    code = error.errno or 0
    cause = error.strerror if isinstance(error, socket.gaierror) else os.strerror(code)
    return InputError(f"Cannot share to {address}: {cause}. {_CURES.get(code, 'Check the host.')}")
