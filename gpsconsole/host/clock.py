"""The one source of time, injected so that tests and simulations need not wait."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from datetime import UTC, datetime
from typing import Any, Protocol, TypeVar

T = TypeVar("T")


class Timer(Protocol):
    def cancel(self) -> None: ...


class Clock:
    """Real time on the running event loop."""

    def now(self) -> float:
        """Seconds on a scale that never steps. Safe to call from any thread."""
        return time.monotonic()

    def utc(self) -> datetime:
        return datetime.now(UTC)

    def call_later(self, seconds: float, callback: Callable[[], object]) -> Timer:
        return asyncio.get_running_loop().call_later(seconds, callback)

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run(work)

    async def sleep(self, seconds: float) -> None:
        if seconds > 0:
            await self.wait(asyncio.get_running_loop().create_future(), seconds)

    async def wait(self, wakeup: "asyncio.Future[None]", seconds: float) -> None:
        """Return when someone resolves `wakeup`, or resolve it after `seconds`."""
        timer = self.call_later(seconds, lambda: wake(wakeup))
        try:
            await wakeup
        finally:
            timer.cancel()


def wake(wakeup: "asyncio.Future[None] | None") -> None:
    if wakeup is not None and not wakeup.done():
        wakeup.set_result(None)
