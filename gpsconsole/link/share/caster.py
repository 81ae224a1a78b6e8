"""Pushing a base's RTCM to a caster's mount."""

import asyncio
from collections import deque

from gpsconsole.host.clock import Clock
from gpsconsole.link.share.cutter import Piece
from gpsconsole.link.share.outlet import Address, Outlet
from gpsconsole.link.sources.caster import Backoff, CasterConnection, LoginError
from gpsconsole.link.sources.caster_address import parse_caster
from gpsconsole.link.transport import Sink
from gpsconsole.model.errors import GpsConsoleError, LinkLostError, SourceError
from gpsconsole.model.units import duration

_MOST_WAITING = 64  # messages; a rover has no use for old ones


class CasterOutlet(Outlet):
    """It connects only while RTCM flows, since casters ban a base that comes without data."""

    def __init__(self, address: Address, clock: Clock) -> None:
        super().__init__(address)
        self._caster, self._clock = parse_caster(address.target), clock
        self._waiting: deque[bytes] = deque(maxlen=_MOST_WAITING)
        self._wakeup = asyncio.Event()
        self._pushing: asyncio.Task[None] | None = None
        self._connected = self._was_accepted = False
        self._lasted_s = 0.0
        self._takes_version_2 = bool(self._caster.login(as_base=True)[0])  # that needs a user

    @property
    def clients(self) -> int:
        return int(self._connected)

    async def open(self) -> None:
        self._pushing = asyncio.create_task(self._keep_pushing())

    def send(self, pieces: list[Piece]) -> None:
        self._waiting.extend(piece.data for piece in pieces)
        self._wakeup.set()

    def close(self) -> None:
        if self._pushing:
            self._pushing.cancel()

    async def _keep_pushing(self) -> None:
        backoff = Backoff()
        while True:
            await self._wakeup.wait()
            try:
                await self._push()
            except GpsConsoleError as error:
                may_pass = self._was_accepted or isinstance(error, LinkLostError)
                if isinstance(error, LoginError) or not may_pass:
                    self.failed.send(error)
                    return
                wait_s = backoff.next_s(self._lasted_s)
                self.notices.send(f"{error.without_hint} Trying again in {duration(wait_s)}.")
                await self._clock.sleep(wait_s)
                self._waiting.clear()
                self._wakeup.clear()

    async def _push(self) -> None:
        endings: list[LinkLostError | None] = []

        def end(error: LinkLostError | None) -> None:
            endings.append(error)
            self._wakeup.set()

        self._lasted_s = 0.0
        connection = await self._connect(Sink(lambda data: None, end))
        began = self._clock.now()
        try:
            self._connected = self._was_accepted = True
            self.changed.send(None)
            self.news.send(f"{self._caster} takes the base's corrections.")
            while not endings:
                self._wakeup.clear()
                while self._waiting and not endings:
                    await connection.write(self._waiting.popleft())
                    self._lasted_s = self._clock.now() - began
                if not endings:
                    await self._wakeup.wait()
            raise endings[0] or LinkLostError()
        finally:
            self._connected = False
            self.changed.send(None)
            await connection.close()

    async def _connect(self, sink: Sink) -> CasterConnection:
        """A caster of version 1 answers a POST with an error, or not at all."""
        if self._takes_version_2:
            connection = CasterConnection(self._caster, "POST")
            try:
                await connection.open(sink)
                return connection
            except SourceError:
                if self._was_accepted or not connection.was_reached:
                    raise
        connection = CasterConnection(self._caster, "SOURCE")
        await connection.open(sink)
        self._takes_version_2 = False
        return connection
