"""Reopening a network connection that has gone silent without closing.

Nothing tells a dead connection from a receiver whose output is off. So the connection is replaced
without reporting a loss, and never while an answer may be on its way. The old one is closed
first, because many servers take one client at a time.
"""

import asyncio
import math

from gpsconsole.host.clock import Clock
from gpsconsole.link.transport import Sink, Transport
from gpsconsole.model.character_format import CharacterFormat
from gpsconsole.model.errors import LinkLostError, SourceError

SILENCE_S = 40.0
_ANSWER_S = 10.0  # how long a command can put the reopening off
_RETRY_S = 5.0
_PAUSES_S = (0.5, 2.0)  # before each attempt, for the server to let go of the old connection
_TRIAL_S = 1.0  # a server that still counts the old connection turns the new one away at once


class ReopenWhenSilent(Transport):
    def __init__(self, inner: Transport, clock: Clock) -> None:
        self.name = inner.name
        self.baud = inner.baud
        self.character_format = inner.character_format
        self.sets_baud = inner.sets_baud
        self.unwritable = inner.unwritable
        self.served = inner.served
        self.through_gpsd = inner.through_gpsd
        inner.notices.add(self.notices.send)
        self._inner = inner
        self._clock = clock
        self._sink = Sink(lambda data: None, lambda error: None)
        self._heard_at = self._written_at = -math.inf
        self._reopening = asyncio.Lock()
        self._failure: SourceError | None = None
        """Why the last attempt to reopen failed, until one succeeds."""
        self._watching: asyncio.Task[None] | None = None

    @property
    def identity(self) -> str:
        return self._inner.identity

    async def open(self, sink: Sink) -> None:
        self._sink, self._failure = sink, None
        await self._inner.open(Sink(self._on_data, self._on_end))
        self._on_data(b"")
        self._heard_at = self._clock.now()
        self._watching = asyncio.create_task(self._watch())

    async def close(self) -> None:
        watching, self._watching = self._watching, None
        if watching:
            watching.cancel()
            await asyncio.wait([watching])
        await self._inner.close()

    async def settle(self) -> None:
        await self._inner.settle()

    async def write(self, data: bytes) -> None:
        await self._ready()
        await self._inner.write(data)

    async def set_baud(self, baud: int) -> None:
        await self._ready()
        await self._inner.set_baud(baud)
        self.baud = baud

    async def set_character_format(self, form: CharacterFormat) -> None:
        await self._ready()
        await self._inner.set_character_format(form)
        self.character_format = form

    async def _ready(self) -> None:
        """Wait out a reopening. If it failed, the line is now lost, since someone needs it."""
        async with self._reopening:
            self._written_at = self._clock.now()
        if self._failure:
            lost = LinkLostError(str(self._failure))
            self._on_end(lost)
            raise lost

    def _on_data(self, data: bytes) -> None:
        self.baud, self.unwritable = self._inner.baud, self._inner.unwritable  # gpsd changes both
        if data:
            self._heard_at = self._clock.now()
            self._sink.data(data)

    def _on_end(self, error: LinkLostError | None) -> None:
        if self._reopening.locked():
            self._failure = error
            return
        if self._watching:
            self._watching.cancel()
        self._sink.ended(error)

    async def _watch(self) -> None:
        while True:
            due = self._heard_at + SILENCE_S
            due = min(max(due, self._written_at + _ANSWER_S), due + _ANSWER_S)
            if due - self._clock.now() > 1e-6:
                await self._clock.sleep(due - self._clock.now())
                continue
            await self._reopen()
            if self._failure:
                self.notices.send(f"The connection went silent. {self._failure} Trying again.")
                while self._failure:
                    await self._clock.sleep(_RETRY_S)
                    await self._reopen()
                self.notices.send(f"Connected to {self.name} again.")
            self._heard_at = self._clock.now()

    async def _reopen(self) -> None:
        async with self._reopening:
            for pause_s in _PAUSES_S:
                await self._inner.close()
                await self._clock.sleep(pause_s)
                self._failure = None
                try:
                    await self._inner.open(Sink(self._on_data, self._on_end))
                    await self._clock.sleep(_TRIAL_S)
                except SourceError as error:
                    self._failure = error
                if not self._failure:
                    return
