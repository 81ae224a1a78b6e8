"""Work that must not stop halfway at the first Ctrl-C, and work that stops with its helpers."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Coroutine
from contextlib import asynccontextmanager
from typing import Any, TypeVar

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


@asynccontextmanager
async def running(*works: Coroutine[Any, Any, T]) -> AsyncIterator[list[asyncio.Task[T]]]:
    """Tasks that end with the block. A failure is raised only where the block asks for it."""
    tasks = [asyncio.create_task(each) for each in works]
    try:
        yield tasks
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


@asynccontextmanager
async def alongside(*helpers: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    """Run `helpers` for the length of the block. If one fails, the block ends with its error."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(each) for each in helpers]
            try:
                yield
            finally:
                for task in tasks:
                    task.cancel()
    except ExceptionGroup as failures:
        raise failures.exceptions[0] from failures.exceptions[0].__cause__
