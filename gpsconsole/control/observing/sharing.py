"""Keeping other programs fed with the receiver's output while we hold its port.

The outlets only listen to the line and have no way to write to it. They do not belong to a
session, so their clients stay connected when the receiver is unplugged or another is chosen.
"""

import asyncio
import sys
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import ExitStack, asynccontextmanager, closing

from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.host.clock import Clock
from gpsconsole.link.share.cutter import MessageCutter, Piece
from gpsconsole.link.share.network import TcpOutlet, UdpOutlet
from gpsconsole.link.share.outlet import Address, Outlet, parse_address
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.model.geodesy import distance_from
from gpsconsole.model.signal import Signal
from gpsconsole.model.text import counted
from gpsconsole.wire.rtcm import is_rtcm, station_position

FARTHEST_FROM_FIX_M = 50
_FIRST_EPOCH_S = 2.5
_RTCM_DUE_S, _POSITION_DUE_S = 20, 35
_NO_RTCM = "The receiver sends no RTCM, so none is shared yet. Apply preset:base."
_NO_FIX = (
    "The base has no fix. If it hears satellites, its fixed_position is far from where the "
    "antenna is: survey again."
)
_NO_POSITION = (
    "The base does not send its position (RTCM 1005), so no rover can use it yet. Its survey may "
    "not have ended."
)


class BaseOutput:
    """Picks a base's RTCM out of its output, and checks its position before that goes out."""

    def __init__(self, session: Session, tell: Callable[[Notice], None]) -> None:
        self._session, self._tell = session, tell
        self._began_at = self._position_at = session.clock.now()
        self._held: list[Piece] = []
        self._own_fix: Epoch | None = None
        self._has_rtcm = False
        self._told: set[str] = set()

    def pick(self, pieces: list[Piece]) -> list[Piece]:
        """The RTCM that may go out now. At the start it waits for an epoch to be checked by."""
        now, epoch = self._session.clock.now(), self._session.feed.latest
        self._held += [each for each in pieces if is_rtcm(each.frame)]
        if not epoch and now - self._began_at < _FIRST_EPOCH_S:
            return []
        # A receiver that holds a position reports just that, without a DOP. A measured fix is kept.
        is_measured = epoch and epoch.quality != "time-only" and (epoch.hdop or epoch.pdop)
        if epoch and epoch.lat is not None and (is_measured or not self._own_fix):
            self._own_fix = epoch
        ready, self._held = self._held, []
        for piece in ready:
            self._check_position(piece)
        self._has_rtcm |= bool(ready)
        if not self._has_rtcm and now - self._began_at > _RTCM_DUE_S:
            self._warn_once(_NO_RTCM)
        elif ready and epoch and not epoch.has_fix:
            self._warn_once(_NO_FIX)
        elif ready and now - self._position_at > _POSITION_DUE_S:
            self._warn_once(_NO_POSITION)
        return ready

    def _check_position(self, piece: Piece) -> None:
        if position := station_position(piece.frame):
            self._position_at = self._session.clock.now()
            away_m = (self._own_fix and distance_from(self._own_fix, position)) or 0
            if away_m > FARTHEST_FROM_FIX_M:
                self._warn_once(
                    f"The base's RTCM gives a position {away_m:,.0f} m from its own fix, and every "
                    "rover would be out by as much. If the antenna has moved, survey again.",
                    topic="far",
                )

    def _warn_once(self, text: str, topic: str = "") -> None:
        if (topic or text) not in self._told:
            self._told.add(topic or text)
            self._tell(Notice(text, "warning"))


class Sharing:
    def __init__(self, clock: Clock | None = None) -> None:
        self.changed: Signal[None] = Signal()
        """The outlets, or the numbers of their clients, are different."""
        self.notices: Signal[Notice] = Signal()
        self.failed: Signal[GpsConsoleError] = Signal()
        """A caster has refused us, and its outlet is closed."""
        self._clock = clock or Clock()
        self._outlets: dict[str, Outlet] = {}
        self._session: Session | None = None
        self._followed: Session | None = None
        self._following = ExitStack()
        self._base: BaseOutput | None = None

    @property
    def clients(self) -> dict[str, int | None]:
        """For each address, how many are connected. None for UDP, which cannot tell."""
        return {address: outlet.clients for address, outlet in self._outlets.items()}

    @property
    def summary(self) -> str:
        """A few words for a status line; empty if nothing is shared."""
        counts, others = [], []
        for outlet in self._outlets.values():
            if outlet.address.kind == "caster":
                others.append("caster" if outlet.clients else "caster (waiting)")
            elif outlet.clients is None:
                others.append("UDP")
            else:
                counts.append(outlet.clients)
        clients = [counted(sum(counts), "client")] if counts else []
        return " + ".join(dict.fromkeys(clients + others))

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
            self._update_following()
            self.changed.send(None)

    async def raise_failure(self) -> None:
        """Wait until a caster refuses us, for a command that then ends."""
        failures: asyncio.Queue[GpsConsoleError] = asyncio.Queue()
        with self.failed.calling(failures.put_nowait):
            raise await failures.get()

    def close(self) -> None:
        self._following.close()
        for address in list(self._outlets):
            self.stop(address)

    def follow(self, session: Session) -> None:
        """From now on, pass on what this session's receiver sends, instead of any other's."""
        self._session = session
        self._update_following()

    def _update_following(self) -> None:
        """The line is cut into messages only while there is an outlet for them."""
        session = self._session if self._outlets else None
        if session is not self._followed:
            self._following.close()
            self._followed, self._base = session, None
            if session:
                self._following.enter_context(MessageCutter(session.line, self._send).running())

    async def _open(self, address: Address) -> None:
        if str(address) in self._outlets:
            raise InputError(f"{address} is shared already. Name each address once.")
        outlet = _make_outlet(address, self._clock)
        await outlet.open()
        outlet.changed.add(self.changed.send)
        outlet.notices.add(lambda text: self.notices.send(Notice(text, "warning")))
        outlet.news.add(lambda text: self.notices.send(Notice(text)))
        outlet.failed.add(lambda error: self.stop(str(address)))
        outlet.failed.add(self.failed.send)
        self._outlets[str(address)] = outlet
        self._update_following()
        self.changed.send(None)

    def _send(self, pieces: list[Piece]) -> None:
        outlets, corrections = list(self._outlets.values()), []
        if self._followed and any(each.address.only_rtcm for each in outlets):
            self._base = self._base or BaseOutput(self._followed, self.notices.send)
            corrections = self._base.pick(pieces)
        for outlet in outlets:
            if theirs := corrections if outlet.address.only_rtcm else pieces:
                outlet.send(theirs)


@asynccontextmanager
async def shared(session: Session, addresses: Iterable[str]) -> AsyncIterator[Sharing]:
    """Share one session's receiver for the length of the block."""
    with closing(Sharing(session.clock)) as sharing:
        sharing.notices.add(session.notices.send)
        sharing.follow(session)
        await sharing.start(*addresses)
        yield sharing


def _make_outlet(address: Address, clock: Clock) -> Outlet:
    if address.kind == "caster":
        from gpsconsole.link.share.caster import CasterOutlet

        return CasterOutlet(address, clock)
    if address.kind != "pty":
        return TcpOutlet(address) if address.kind == "tcp" else UdpOutlet(address)
    if sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals. Share to tcp://:PORT instead.")
    from gpsconsole.link.share.pty import PtyOutlet

    return PtyOutlet(address)
