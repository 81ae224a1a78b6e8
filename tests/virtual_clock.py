"""A clock that jumps to its next timer whenever the event loop has nothing else to do."""

import asyncio
import heapq
import itertools
import selectors
from collections.abc import Callable, Coroutine
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar

from gpsconsole.host.clock import Clock, Timer

T = TypeVar("T")
DEFAULT_START = datetime(2025, 3, 14, 10, 15, 20, tzinfo=UTC)


class _VirtualTimer:
    def __init__(self, callback: Callable[[], object]) -> None:
        self.callback: Callable[[], object] | None = callback

    def cancel(self) -> None:
        self.callback = None


class _IdleSelector(selectors.DefaultSelector):
    def __init__(self, on_idle: Callable[[], bool]) -> None:
        super().__init__()
        self._on_idle = on_idle

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        ready = super().select(0)
        if ready or timeout == 0 or self._on_idle():
            return ready
        return super().select(timeout)


class VirtualClock(Clock):
    """Time runs freely, or with `stepped` only inside `advance`.

    Step it under Textual, whose own timers stay real. A free run that passes `limit_s` is a
    hang, and raises TimeoutError.
    """

    def __init__(
        self, start: datetime = DEFAULT_START, *, stepped: bool = False, limit_s: float = 7200
    ) -> None:
        self._start = start
        self._now = 0.0
        self._stepped = stepped
        self._limit_s = limit_s
        self._horizon = 0.0
        self._timers: list[tuple[float, int, _VirtualTimer]] = []
        self._order = itertools.count()

    def now(self) -> float:
        return self._now

    def utc(self) -> datetime:
        return self._start + timedelta(seconds=self._now)

    def call_later(self, seconds: float, callback: Callable[[], object]) -> Timer:
        timer = _VirtualTimer(callback)
        heapq.heappush(self._timers, (self._now + max(seconds, 0), next(self._order), timer))
        return timer

    async def advance(self, seconds: float) -> None:
        self._horizon = max(self._horizon, self._now + seconds)
        await self.sleep(seconds)

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        def new_loop() -> asyncio.AbstractEventLoop:
            loop = asyncio.SelectorEventLoop(_IdleSelector(lambda: self._jump(loop)))
            return loop

        self._horizon = self._now + (0 if self._stepped else self._limit_s)
        with asyncio.Runner(loop_factory=new_loop) as runner:
            return runner.run(work)

    def _jump(self, loop: asyncio.AbstractEventLoop) -> bool:
        while self._timers:
            when, _, timer = self._timers[0]
            if timer.callback is not None and when > self._horizon:
                if self._stepped:
                    return False
                self._horizon += self._limit_s  # leave room to clean up
                raise TimeoutError(f"still running after {self._limit_s:g} virtual seconds")
            heapq.heappop(self._timers)
            if timer.callback is not None:
                self._now = when
                loop.call_soon(timer.callback)
                return True
        return False
