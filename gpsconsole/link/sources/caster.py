"""One connection to a caster: for its table, for a mount's stream, or as a mount's base."""

import asyncio
import socket
import ssl
from base64 import b64encode
from contextlib import suppress
from typing import Literal

from gpsconsole.link.sources.address import Source
from gpsconsole.link.sources.caster_address import PASSWORD_VARIABLE, Caster
from gpsconsole.link.sources.network import Socket
from gpsconsole.link.transport import Sink
from gpsconsole.model.errors import InputError, LinkLostError, SourceError
from gpsconsole.wire.ntrip import TABLE_END, Mount, Reply, ReplyError, parse_table

LARGEST_TABLE = 4_000_000
FIRST_RETRY_S, LONGEST_RETRY_S = 10.0, 300.0
_LASTING_S = 60
_REPLY_S, _TABLE_S = 10, 60
_SEND_BUFFER = 8192  # a larger one would hide a stalled caster for minutes
_AGENT = "NTRIP gpsconsole/1.0"  # some casters refuse an agent that begins otherwise


class LoginError(InputError):
    """Trying again would get the user banned."""


class MountError(InputError):
    """The mount is unknown, off, or taken. That may pass."""


def no_such_mount(caster: Caster) -> MountError:
    return MountError(
        f"{caster.server} has no mount {caster.mount}, or its base is off. Check the name.",
        command_line_hint=f"`gpsconsole mounts {caster._replace(mount='')}` lists them.",
    )


class Backoff:
    """The waits between attempts. Casters ban an address that tries often."""

    def __init__(self) -> None:
        self._wait_s = 0.0

    def next_s(self, data_lasted_s: float) -> float:
        """It starts afresh only after lasting data, as a caster may accept and drop each time."""
        before_s = 0 if data_lasted_s >= _LASTING_S else self._wait_s
        self._wait_s = min(max(2 * before_s, FIRST_RETRY_S), LONGEST_RETRY_S)
        return self._wait_s


class CasterConnection(Socket):
    """`open` raises LinkLostError where the caster was reached, and may do better next time."""

    def __init__(
        self,
        caster: Caster,
        method: Literal["GET", "POST", "SOURCE"] = "GET",
        login_of: Caster | None = None,
    ) -> None:
        """A base uses POST in version 2 of NTRIP, and SOURCE in version 1."""
        super().__init__(Source("socket", str(caster), caster.host, caster.port))
        self.reply = Reply()
        self.was_reached = False
        self._caster, self._method, self._login_of = caster, method, login_of or caster
        self._fault = "closed the connection"

    async def open(self, sink: Sink) -> None:
        is_secure = self._caster.scheme == "ntrip+tls"
        reader = await self._connect(ssl.create_default_context() if is_secure else None)
        assert self._writer is not None
        self.was_reached = True
        try:
            with suppress(OSError):
                connection = self._writer.get_extra_info("socket")
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
            self._writer.transport.set_write_buffer_limits(_SEND_BUFFER)
            self._writer.write(self._request())
            body = await self._await_reply(reader)
            self._check_reply()
        except BaseException:
            await self.close()
            raise
        self._reading = asyncio.create_task(self._read(reader, sink))
        sink.data(body)

    async def write(self, data: bytes) -> None:
        await super().write(b"%X\r\n%s\r\n" % (len(data), data) if self._method == "POST" else data)

    def _request(self) -> bytes:
        caster, method = self._caster, self._method
        user, password = self._login_of.login(as_base=method != "GET")
        if method == "SOURCE":
            word = "".join((password or "").splitlines())
            lines = [f"SOURCE {word} {caster.path}", f"Source-Agent: {_AGENT}"]
        else:
            lines = [f"{method} {caster.path} HTTP/1.1", f"Host: {caster.server}"]
            lines += ["Ntrip-Version: Ntrip/2.0", f"User-Agent: {_AGENT}", "Connection: close"]
            if user or password:
                login = f"{user}:{password or ''}".encode(errors="surrogateescape")
                lines.append(f"Authorization: Basic {b64encode(login).decode()}")
            if method == "POST":
                lines.append("Transfer-Encoding: chunked")
        return "\r\n".join([*lines, "", ""]).encode(errors="surrogateescape")

    async def _await_reply(self, reader: asyncio.StreamReader) -> bytes:
        """Returns the start of the body."""
        body = b""
        try:
            async with asyncio.timeout(_REPLY_S):
                while self.reply.code is None:
                    data = await reader.read(4096)
                    body = self.reply.feed(data or b"\n")  # a last line may lack its end
                    if not data and self.reply.code is None:
                        raise ConnectionResetError
        except ReplyError as error:
            if not data:
                raise self.gone() from None
            raise SourceError(f"{self.name} {error}. Check the address and the port.") from None
        except TimeoutError:
            raise LinkLostError(f"{self.name} does not answer.") from None
        except OSError:
            raise self.gone() from None
        return body

    def _check_reply(self) -> None:
        caster, code, is_base = self._caster, self.reply.code or 0, self._method != "GET"
        if code in (401, 403):
            what = "user, the password and the mount" if is_base else "user and the password"
            was_given = self._login_of.login(is_base)[1] is not None
            if self._login_of == caster:
                caster.forget_password()
            if not was_given:
                hint = f"Put it in the address, in {PASSWORD_VARIABLE} or in ~/.netrc."
                text = f"{self.name} wants a login, and no password was given."
                raise LoginError(text, command_line_hint=hint)
            raise LoginError(f"{self.name} refused the login. Check the {what}.")
        if code == 409:
            raise MountError(
                f"{self.name} is taken by another base, or is not set up. Check the mount's name."
            )
        if caster.mount and (code == 404 or self.reply.is_table):
            raise no_such_mount(caster)
        if code >= 500 or code == 429:
            raise LinkLostError(f"{self.name} cannot serve us now (code {code}).")
        if code != 200 or self.reply.headers.get(b"content-type", b"").startswith(b"text/html"):
            raise SourceError(
                f"{self.name} does not answer like an NTRIP caster (code {code}). "
                "Check the port, and whether it needs ntrip+tls://."
            )

    def _unwrap(self, data: bytes) -> bytes:
        try:
            return self.reply.feed(data)
        except ReplyError as error:
            self._fault = str(error)
            raise ConnectionAbortedError from None

    def gone(self) -> LinkLostError:
        return LinkLostError(f"{self.name} {self._fault}.")


async def fetch_mounts(caster: Caster) -> list[Mount]:
    """In the caster's own order."""
    whole, table, done = caster._replace(mount=""), bytearray(), asyncio.Event()

    def take(data: bytes) -> None:
        table.extend(data)
        if len(table) > LARGEST_TABLE or TABLE_END in table[-len(data) - len(TABLE_END) :]:
            done.set()

    connection = CasterConnection(whole, login_of=caster)
    await connection.open(Sink(take, lambda error: done.set()))
    try:
        stated = connection.reply.headers.get(b"content-length", b"")
        size = int(stated[:20]) if stated.isdigit() else 0
        with suppress(TimeoutError):
            await asyncio.wait_for(done.wait(), _TABLE_S if size <= LARGEST_TABLE else 0)
    finally:
        await connection.close()
    if max(size, len(table)) > LARGEST_TABLE:
        raise SourceError(
            f"{whole} sends a table of more than {LARGEST_TABLE // 10**6} MB. Check the address."
        )
    if TABLE_END not in table:
        raise SourceError(f"{whole} sent no whole table of mounts. Check the address; try again.")
    return parse_table(bytes(table.partition(TABLE_END)[0]))
