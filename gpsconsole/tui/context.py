"""What the tabs of one connection share, and the one piece of work that may run on it."""

import asyncio
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from gpsconsole.analysis.run import Analysis
from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.analysing import Monitor, analyse_log
from gpsconsole.control.observing.captures import Captures
from gpsconsole.model.errors import GpsConsoleError, InputError
from gpsconsole.model.signal import Progress, Signal
from gpsconsole.model.units import position_to_paste
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.base_dialog import Confirm, Dialog
from gpsconsole.tui.findings import Findings
from gpsconsole.tui.themes import Look

if TYPE_CHECKING:  # importing it would delay the first frame
    from gpsconsole.almanac.contents import Almanac
    from gpsconsole.almanac.formats import AlmanacFile

T = TypeVar("T")
Work = Coroutine[Any, Any, object]
_BUSY = "Other work is under way. Wait for it, or stop it with Escape."
_OUT_OF_DATE = (
    "Nothing was sent: the receiver fell silent or restarted while the dialog was open, so what "
    "it showed was out of date. Try again when the receiver is back."
)


class Context:
    def __init__(self, app: BaseApp, session: Session) -> None:
        self.app = app
        self.say = app.say
        self.session = session
        self.clock = session.clock
        self.preferences = app.preferences
        self.almanac_path: Path | None = app.options.almanac
        """The almanac that was named at the start. The Almanac tab loads it."""
        self.almanac_changed: Signal[None] = Signal()
        self.ready = False
        """True once detection is over, whether or not it found the model."""
        self.tab_requested: Signal[tuple[str, Callable[[], object] | None]] = Signal()
        self.tab = ""
        """The name of the tab on the screen."""
        self.progress = Progress("")
        self.problem = ""
        """Why no receiver was found."""
        self.advice = ""
        """What to check, while a line on which nothing has been heard is being searched."""
        self.cost_of_stopping = ""
        """What would be lost by stopping the running work. If anything, Escape asks first."""
        self.cancelling = False
        """True while cancelled work puts the receiver back as it was."""
        self.closing = False
        self.in_background = False
        """True if the console began the running work by itself."""
        self.ended = False
        """True once a pipe has reached its end."""
        self.captures = Captures(session)
        self.analysis = Analysis()
        self.monitor = None if session.replay else Monitor(session, self.analysis)
        """Feeds the analysis as the data comes. A log is read ahead instead."""
        if session.replay:
            analyse_log(session, session.replay, self.analysis)
        self.findings = Findings(session, self.analysis, self.monitor)
        self.almanac_file: AlmanacFile | None = None
        """What is open on the Almanac tab."""
        self._task: asyncio.Task[None] | None = None
        self._model, self._units_seen = session.model, session.units_seen
        self._was_swapped = False
        session.ask_consent = self._ask_consent
        session.progress.add(self._set_progress)
        session.changed.add(self._cancel_if_swapped)
        session.port.ended.add(self._note_end)

    @property
    def look(self) -> Look:
        """The theme's colours. It is a new object after a change of theme."""
        return self.app.look

    @property
    def almanac(self) -> "Almanac | None":
        return self.almanac_file.almanac if self.almanac_file else None

    @property
    def working(self) -> bool:
        return self._task is not None

    @property
    def at_end(self) -> bool:
        """True if a log or a pipe has no more data."""
        return self.ended or bool(self.session.replay and self.session.replay.finished)

    @property
    def stale(self) -> bool:
        """True if a live receiver has fallen silent. A log that stands still is not stale."""
        return self.session.feed.stale and not (self.session.replay or self.ended)

    @property
    def is_free(self) -> bool:
        """True if commands can be sent, and nothing else is using the line."""
        return not (self.working or self.closing or self.session.busy or self.why_not_ready())

    def require_receiver(self) -> None:
        """Raises InputError unless the model is known and commands can be sent to it."""
        session = self.session
        if session.port.read_only:
            raise InputError("The console is read-only, so it sends nothing to the receiver.")
        session.require_writable()
        session.port.check_open()
        if not self.ready:
            raise InputError("The receiver is still being detected. Try again in a moment.")
        if session.identity and session.identity.doubt:
            raise InputError("The model is not certain. Name it: ctrl+p, Choose the model.")

    def why_not_ready(self) -> str:
        """The message of `require_receiver`; empty if commands can be sent."""
        try:
            self.require_receiver()
        except GpsConsoleError as error:
            return error.without_hint
        return ""

    def work(self, work: Work, in_background: bool = False) -> bool:
        """Start a workflow, and show any GpsConsoleError of it. False if another is running.

        Escape cancels it, and so does another receiver on the line. Work `in_background` is what
        the console starts by itself: it gives way to the user's, and quitting asks nothing.
        """
        if self.closing or (self.working and not self.in_background):
            work.close()
            self.say(_BUSY, "warning", lambda: self.working and not self.in_background)
            return False
        if not in_background:
            self.app.messages.dismiss_all()  # they are about what came before
        self.cancel()
        self.in_background, self.cancelling, self._was_swapped = in_background, False, False
        # Not a Textual worker: those are cancelled when the screen goes, even while they put the
        # receiver back as it was.
        task = self._task = asyncio.create_task(self._run(work, after=self._task))
        task.add_done_callback(lambda task: self._finish(task, work))
        return True

    def stop_background_work(self) -> None:
        if self.in_background:
            self.cancel()

    def cancel(self) -> None:
        """Cancel the running work, once. A second time would stop it restoring the receiver."""
        if self._task and not self.cancelling:
            self.cancelling = True
            self._task.cancel()

    async def cancel_if_agreed(self) -> None:
        """Cancel the running work, after asking if that has a cost. The question ends with it."""
        if (task := self._task) and self.cost_of_stopping and not self.cancelling:
            question = Confirm("Stop it?", self.cost_of_stopping, "Stop", "Go on")
            task.add_done_callback(lambda task: question.dismiss())
            if not await self.app.ask(question):
                return
        if task is self._task:
            self.cancel()

    @contextmanager
    def costly_to_stop(self, cost: str) -> Iterator[None]:
        self.cost_of_stopping = cost
        try:
            yield
        finally:
            self.cost_of_stopping = ""

    def resume_after_escape(self) -> bool:
        """Let cancelled work go on to show a dialog. False unless Escape was what cancelled it."""
        if not self._task or self.closing or self._was_swapped or not self.cancelling:
            return False
        self._task.uncancel()
        self.cancelling = False
        return True

    async def stop_work(self) -> None:
        """Cancel the running work, and wait until it has ended."""
        if task := self._task:
            self.cancel()
            await asyncio.wait([task])

    async def confirm(self, dialog: Dialog[T]) -> T | None:
        """Ask for permission to send something. The dialog closes if it stops being true."""
        model, read = self.session.model, set(self.session.readings)
        if self.session.feed.stale:
            read.clear()  # its output may be switched off, and then silence is no news

        def close_if_outdated(nothing: None) -> None:
            outdated = self.session.model is not model or not read <= self.session.readings.keys()
            if outdated and not self.cancelling:
                self.say(_OUT_OF_DATE, "warning")
                self.cancel()

        with self.session.changed.calling(close_if_outdated):
            return await self.app.ask(dialog)

    def complain(self, problem: str) -> None:
        """Say why something failed. If the receiver was not ready, that goes once it is."""
        is_passing = problem == self.why_not_ready()
        self.say(problem, "error", lambda: not is_passing or problem == self.why_not_ready())

    def show(self, tab: str, then: Callable[[], object] | None = None) -> None:
        """Go to a tab by its name in lower case, and call `then` once it is on the screen."""
        self.tab_requested.send((tab, then))

    def copy_position(self, lat: float | None, lon: float | None, remark: str = "") -> None:
        if lat is None or lon is None:
            self.say("There is no position to copy.", "warning")
        else:
            text = position_to_paste(lat, lon, self.preferences.coordinates)
            self.app.copy_to_clipboard(text)
            self.say(f"Copied {text}{remark}")

    async def _ask_consent(self, warning: str) -> bool:
        return bool(await self.app.ask(Confirm("Go on?", warning, "Go on")))

    async def _run(self, work: Work, after: asyncio.Task[None] | None) -> None:
        try:
            if after:
                await asyncio.wait([after])
            await work
        except GpsConsoleError as error:
            self.complain(error.without_hint)

    def _finish(self, task: asyncio.Task[None], work: Work) -> None:
        work.close()  # in case it was cancelled before its first step
        if task is self._task:
            self._task, self.cancelling, self.progress = None, False, Progress("")
        if not task.cancelled() and task.exception():
            self.app.call_next(task.result)  # a bug: let Textual restore the terminal and show it

    def _cancel_if_swapped(self, nothing: None) -> None:
        before, self._model = self._model, self.session.model
        swapped = self._units_seen != self.session.units_seen
        self._units_seen = self.session.units_seen
        if swapped and before.settings and self.working:
            self._was_swapped = True
            if not (self.in_background or self.cancelling):
                self.say(
                    f"The work was cancelled: it was meant for the {before.title} that has gone.",
                    "warning",
                )
            self.cancel()

    def _note_end(self, error: GpsConsoleError | None) -> None:
        self.ended = error is None and not self.session.replay
        if error and self.session.replay:
            self.say(error.without_hint, "error")

    def _set_progress(self, progress: Progress) -> None:
        self.progress = progress
