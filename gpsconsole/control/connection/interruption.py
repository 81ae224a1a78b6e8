"""Work that must not stop halfway at the first Ctrl-C."""

import asyncio
from collections.abc import Awaitable
from typing import TypeVar

T = TypeVar("T")


async def despite_one_interruption(work: Awaitable[T]) -> T:
    """Finish `work` before a first cancellation is passed on. A second one gives it up."""
    finishing, caller = asyncio.ensure_future(work), asyncio.current_task()
    try:
        return await asyncio.shield(finishing)
    except asyncio.CancelledError:
        if caller and caller.cancelling() > 1:
            finishing.cancel()
        await asyncio.gather(finishing, return_exceptions=True)
        raise
