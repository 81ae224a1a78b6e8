"""Reading that a tab does by itself. It gives way to whatever the user asks for."""

from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Any

from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.tui.workflows import obstacle

if TYPE_CHECKING:
    from gpsconsole.tui.context import Context

Work = Callable[[], Coroutine[Any, Any, object]]


class Unasked:
    def __init__(self, context: "Context") -> None:
        self.problem = ""
        """Why the last reading failed. Nobody asked for it, so it is no cause for an alarm."""
        self.tried: set[str] = set()
        """What is not to be tried again: after a failure or Escape, that is for the user to ask."""
        self._context = context
        self._running = self._yielding = False

    @property
    def has_turn(self) -> bool:
        context = self._context
        taken = context.working or context.closing or context.session.busy or self._yielding
        return not taken and not obstacle(context)

    def run(self, work: Work) -> None:
        async def quietly() -> None:
            try:
                await work()
            except GpsConsoleError as error:
                self.problem = str(error)
            finally:
                self._running = False

        self.problem = ""
        self._running = self._context.work(quietly(), unasked=True)

    def give_way(self) -> None:
        if self._running:
            self.tried.clear()
            self._context.cancel()

    def make_way_for(self, work: Work) -> None:
        async def afterwards() -> None:
            await self._context.stop_work()
            self._yielding = False
            self._context.work(work())

        if self._running and not self._yielding:
            self._yielding = True
            self.give_way()
            self._context.app.run_worker(afterwards())
        else:
            self._context.work(work())
