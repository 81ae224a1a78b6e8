"""Reading that a tab starts by itself. It is cancelled as soon as the user asks for other work."""

from collections.abc import Callable, Coroutine
from typing import Any

from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.tui.context import Context
from gpsconsole.tui.workflows import why_not_ready

Work = Callable[[], Coroutine[Any, Any, object]]


class BackgroundReader:
    def __init__(self, context: Context) -> None:
        self.problem = ""
        """Why the last read failed. The tab shows it quietly, since the user did not ask."""
        self.tried: set[str] = set()
        """Reads that have been started. One that failed or was cancelled is not started again."""
        self._context = context
        self._handing_over = False

    @property
    def may_start(self) -> bool:
        context = self._context
        taken = context.working or context.closing or context.session.busy or self._handing_over
        return not taken and not why_not_ready(context)

    @property
    def _running(self) -> bool:
        return self._context.working and self._context.in_background

    def run(self, work: Work) -> None:
        async def quietly() -> None:
            try:
                await work()
            except GpsConsoleError as error:
                self.problem = error.without_hint

        self.problem = ""
        self._context.work(quietly(), in_background=True)

    def stop(self) -> None:
        """Cancel the read, if one is running, and allow it to start again later."""
        if self._running:
            self.tried.clear()
            self._context.cancel()

    def stop_then_run(self, work: Work) -> None:
        """Start work that the user asked for, as soon as any background read has stopped."""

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
