"""Keeping other programs fed with the receiver's output while we hold its port.

The outlets only listen to the line and have no way to write to it. They do not belong to a
session, so their clients stay connected when the receiver is unplugged or another is chosen.
"""

import sys
from collections.abc import AsyncIterator, Iterable
from contextlib import AbstractContextManager, asynccontextmanager

from gpsconsole.control.session import Notice, Session
from gpsconsole.link.share.address import Address, parse_address
from gpsconsole.link.share.cutter import MessageCutter, Piece
from gpsconsole.link.share.network import TcpOutlet, UdpOutlet
from gpsconsole.link.share.outlet import Outlet
from gpsconsole.model.errors import InputError
from gpsconsole.model.signal import Signal


class Sharing:
    def __init__(self) -> None:
        self.changed: Signal[None] = Signal()
        """The outlets, or the numbers of their clients, are different."""
        self.notices: Signal[Notice] = Signal()
        self._outlets: dict[str, Outlet] = {}

    @property
    def clients(self) -> dict[str, int | None]:
        """For each address, how many are connected. None for UDP, which cannot tell."""
        return {address: outlet.clients for address, outlet in self._outlets.items()}

    async def start(self, *texts: str) -> None:
        """Open all of these outlets, or raise InputError and open none."""
        addresses = [parse_address(text) for text in texts]
        opened: list[str] = []
        try:
            for address in addresses:
                await self._open(address)
                opened.append(str(address))
        except BaseException:
            for each in opened:
                self.stop(each)
            raise

    def stop(self, address: str) -> None:
        """`address` is a key of `clients`."""
        if outlet := self._outlets.pop(address, None):
            outlet.close()
            self.changed.send(None)

    def close(self) -> None:
        for address in list(self._outlets):
            self.stop(address)

    def following(self, session: Session) -> AbstractContextManager[None]:
        """Pass on what this session's receiver sends."""
        return MessageCutter(session.line, self._send).running()

    async def _open(self, address: Address) -> None:
        if str(address) in self._outlets:
            raise InputError(f"{address} is shared already. Name each address once.")
        outlet = _make_outlet(address)
        await outlet.open()
        outlet.changed.add(self.changed.send)
        outlet.notices.add(lambda text: self.notices.send(Notice(text, "warning")))
        self._outlets[str(address)] = outlet
        self.changed.send(None)

    def _send(self, pieces: list[Piece]) -> None:
        for outlet in list(self._outlets.values()):
            outlet.send(pieces)


@asynccontextmanager
async def shared(session: Session, addresses: Iterable[str]) -> AsyncIterator[Sharing]:
    """Share one session's receiver for the length of the block."""
    sharing = Sharing()
    sharing.notices.add(session.notices.send)
    await sharing.start(*addresses)
    try:
        with sharing.following(session):
            yield sharing
    finally:
        sharing.close()


def _make_outlet(address: Address) -> Outlet:
    if address.kind != "pty":
        return TcpOutlet(address) if address.kind == "tcp" else UdpOutlet(address)
    if sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals. Share to tcp://:PORT instead.")
    from gpsconsole.link.share.pty import PtyOutlet

    return PtyOutlet(address)
