"""What the tabs of one connection share."""

import asyncio
from collections.abc import Coroutine
from pathlib import Path
from typing import TYPE_CHECKING, Any

from textual.notifications import SeverityLevel
from textual.worker import Worker

from gpsconsole.control.capturing import Captures
from gpsconsole.control.findings import Findings
from gpsconsole.control.session import Session
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.look import Look

if TYPE_CHECKING:
    from gpsconsole.almanac.contents import Almanac


class Context:
    def __init__(self, app: BaseApp, session: Session) -> None:
        self.app = app
        self.session = session
        self.clock = session.clock
        self.preferences = app.preferences
        self.almanac_path: Path | None = app.options.almanac
        """Named on the command line. The Almanac tab loads it."""
        self.almanac_changed: Signal[None] = Signal()
        self.ready = False
        """Detection is over, so the model is as well known as it will be."""
        self.became_ready: Signal[None] = Signal()
        self.shown: Signal[str] = Signal()
        """The name of the tab that is asked for."""
        self.progress = Progress("")
        self.problem = ""
        """Why no receiver was found."""
        self.cancelling = self.closing = self.in_background = False
        self.ended = False
        """A pipe has reached its end."""
        self.captures = Captures(session)
        self.findings = Findings(session)
        self._idle = asyncio.Event()
        self._idle.set()
        self._almanac: Almanac | None = None
        self._worker: Worker[None] | None = None
        session.progress.add(self._progressed)
        session.line.ended.add(self._ended)

    @property
    def look(self) -> Look:
        """The theme's colours. It is a new object after a change of theme."""
        return self.app.look

    @property
    def almanac(self) -> "Almanac | None":
        return self._almanac

    @almanac.setter
    def almanac(self, almanac: "Almanac | None") -> None:
        self._almanac = almanac
        self.almanac_changed.send(None)

    @property
    def working(self) -> bool:
        return not self._idle.is_set()

    @property
    def at_end(self) -> bool:
        """A log or a pipe has no more to give."""
        return self.ended or bool(self.session.replay and self.session.replay.finished)

    @property
    def stale(self) -> bool:
        """A log is old by its nature, and says so itself."""
        return self.session.feed.stale and not (self.session.replay or self.ended)

    def work(self, work: Coroutine[Any, Any, object], in_background: bool = False) -> bool:
        """Run one piece of work, which Escape cancels. False if another is still running.

        It runs in a Textual worker, so it may wait for dialogs with `app.push_screen_wait`.
        The functions of `workflows` are all run this way. Leaving cancels what is `in_background`
        without a question.
        """
        if self.working or self.closing:
            work.close()
            self.say("Other work is under way. Wait for it, or press Escape.", "warning")
            return False
        self._idle.clear()
        self.in_background = in_background
        self._worker = self.app.run_worker(self._guarded(work), group="receiver")
        return True

    def cancel(self) -> None:
        """Only once: a second cancellation would cut short the putting back of the receiver."""
        if self._worker and self.working and not self.cancelling:
            self.cancelling = True
            # A task that is cancelled before its first step never runs its `finally`.
            asyncio.get_running_loop().call_soon(self._worker.cancel)

    async def stop_work(self) -> None:
        self.cancel()
        await self._idle.wait()

    def say(self, text: str, severity: SeverityLevel = "information") -> None:
        self.app.say(text, severity)

    def show(self, tab: str) -> None:
        """live, trends, settings, almanac, receiver or traffic."""
        self.shown.send(tab)

    async def _guarded(self, work: Coroutine[Any, Any, object]) -> None:
        try:
            await work
        except GpsConsoleError as error:
            self.say(str(error), "error")
        finally:
            self.cancelling = False
            self.progress = Progress("")
            self._idle.set()

    def _ended(self, error: GpsConsoleError | None) -> None:
        self.ended = error is None and not self.session.replay
        if error and self.session.replay:
            self.say(str(error), "error")

    def _progressed(self, progress: Progress) -> None:
        self.progress = progress
