"""Reading that a tab does by itself. It gives way to whatever the user asks for."""

from collections.abc import Callable, Coroutine
from typing import Any

from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.tui.context import Context
from gpsconsole.tui.workflows import why_not_ready

Work = Callable[[], Coroutine[Any, Any, object]]


class BackgroundReader:
    def __init__(self, context: Context) -> None:
        self.problem = ""
        """Why the last reading failed. Nobody asked for it, so it is no cause for an alarm."""
        self.tried: set[str] = set()
        """What is not to be tried again: after a failure or Escape, that is for the user to ask."""
        self._context = context
        self._running = self._handing_over = False

    @property
    def may_start(self) -> bool:
        context = self._context
        taken = context.working or context.closing or context.session.busy or self._handing_over
        return not taken and not why_not_ready(context)

    def run(self, work: Work) -> None:
        async def quietly() -> None:
            try:
                await work()
            except GpsConsoleError as error:
                self.problem = str(error)
            finally:
                self._running = False

        self.problem = ""
        self._running = self._context.work(quietly(), in_background=True)

    def stop(self) -> None:
        if self._running:
            self.tried.clear()
            self._context.cancel()

    def stop_then_run(self, work: Work) -> None:
        async def afterwards() -> None:
            await self._context.stop_work()
            self._handing_over = False
            self._context.work(work())

        if self._running and not self._handing_over:
            self._handing_over = True
            self.stop()
            self._context.app.run_worker(afterwards())
        else:
            self._context.work(work())
