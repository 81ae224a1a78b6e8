"""A session's life in the console: open, detect, ask if unsure, stay connected, close."""

import asyncio
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from textual.worker import Worker

from gpsconsole.analysis.verdict import JUDGED_SETTINGS
from gpsconsole.control.connection.session import Notice
from gpsconsole.control.reconnect import keep_connected
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.errors import GpsConsoleError, LinkLostError
from gpsconsole.receivers.registry import models
from gpsconsole.tui.context import Context
from gpsconsole.tui.text import lost_in_words

_SHOWN_LIVE = (*JUDGED_SETTINGS, "datum")
_RETRY_S = 3


class Connection:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._session = context.session
        self._reconnector: Worker[None] | None = None
        self._detector: Worker[None] | None = None
        self._closer: asyncio.Task[None] | None = None

    async def open(self) -> None:
        """Open the source, or raise GpsConsoleError. Detection goes on in the background."""
        self._session.notices.add(self._show_notice)
        await self._session.open()
        self._reconnector = self._start(self._stay_connected)
        self.detect()

    def detect(self, again: bool = False) -> None:
        self._replace_detector(partial(self._detect, again))

    def choose_model(self) -> None:
        self._replace_detector(partial(self._finish_detection, ask_model=True))

    def stop_detecting(self) -> None:
        if self._session.busy and not self._context.ready:
            if self._detector:
                self._detector.cancel()
            self._context.ready = True
            stopped = "Detection stopped. The command palette starts it again."
            self._context.say(stopped, holds=lambda: self._context.ready)

    def start_closing(self) -> asyncio.Task[None]:
        """Cancel the work, let it put the receiver back as it was, and then release the port."""
        if self._closer is None:
            self._context.closing = True
            self._context.cancel()
            self._closer = asyncio.create_task(self._close())
        return self._closer

    async def close(self) -> None:
        """Wait for the closing. It goes on even if the caller is cancelled."""
        await asyncio.shield(self.start_closing())

    def unfinished_state(self) -> str:
        """How the receiver would be left by `close_at_once`; empty if as it was found."""
        if self._session.busy and not self._context.in_background:
            return self._session.left_as or "Work on the receiver was cut short. Check its state."
        return self._session.left_as

    async def close_at_once(self) -> None:
        """Release the port without waiting for the receiver to be put back."""
        self._context.closing = True
        self._context.captures.stop_all()
        await self._session.close(at_once=True)

    async def _close(self) -> None:
        for worker in (self._detector, self._reconnector):
            if worker and not worker.is_cancelled:
                worker.cancel()
        await self._context.stop_work()
        await self._session.close()
        self._context.captures.stop_all()

    def _start(self, work: Callable[[], Coroutine[Any, Any, None]]) -> Worker[None]:
        return self._context.app.run_worker(work, group="connection")

    def _replace_detector(self, work: Callable[[], Coroutine[Any, Any, None]]) -> None:
        if self._detector and not self._detector.is_cancelled:
            self._detector.cancel()
        self._detector = self._start(work)

    async def _stay_connected(self) -> None:
        while self._session.port.live and not self._context.closing:
            try:
                await keep_connected(self._session)
            except GpsConsoleError as error:
                self._context.say(error.without_hint, "error")
                await self._session.clock.sleep(_RETRY_S)

    async def _detect(self, again: bool) -> None:
        context, session = self._context, self._session
        context.ready = False
        while not await self._found(again):
            await self._await_bytes()
        doubt = session.identity.doubt if session.identity else ""
        if doubt and session.port.unwritable:
            text = f"{doubt} The command palette lets you choose the model."
            context.say(text, "warning", lambda: session.identity and session.identity.doubt)
        await self._finish_detection(ask_model=bool(doubt) and not session.port.unwritable)

    async def _finish_detection(self, ask_model: bool) -> None:
        if ask_model:
            await self._ask_model()
        self._context.ready = True
        await self._read_for_live_tab()

    async def _found(self, again: bool) -> bool:
        context = self._context
        try:
            await self._session.detect(always=again)
        except LinkLostError:
            return False  # `keep_connected` reports it, and reconnects
        except GpsConsoleError as error:
            if error.without_hint != context.problem:
                context.say(error.without_hint, "error", lambda: context.problem)
            context.problem = error.without_hint
            return False
        context.problem = ""
        return True

    def _show_notice(self, notice: Notice) -> None:
        """Show a notice for as long as the line stays in the state that it speaks of."""
        context, session = self._context, self._session

        def state() -> object:
            return bool(session.port.lost), session.diagnosis.heard_receiver

        if notice.text == session.disturbance_warning:
            context.say(notice.text, holds=lambda: session.busy)
        elif notice.topic != "lost-settings":
            if notice.topic == "dead-line":
                context.advice = notice.text
            then = state()
            context.say(
                notice.text, notice.severity, lambda: not session.port.live or state() == then
            )
        elif context.tab not in ("settings", "receiver"):  # those two say it themselves
            lost = lost_in_words(len(session.lost_settings))
            context.say(f"{lost} Press l to restore.", "warning", lambda: session.lost_settings)

    async def _await_bytes(self) -> None:
        """Wait until bytes arrive, so that a silent line is not searched again and again."""
        clock, port = self._session.clock, self._session.port
        await clock.sleep(_RETRY_S)
        since = clock.now() - 1
        while port.lost or port.last_byte_at < since:
            await clock.sleep(1)

    async def _ask_model(self) -> None:
        from gpsconsole.tui.dialogs.picker import Choose

        identity = self._session.identity
        names = list(dict.fromkeys([*(identity.candidates if identity else ()), *models()]))
        doubt = identity.doubt if identity else ""
        text = f"{doubt} Settings can be changed only once the model is known.".strip()
        question = Choose("Which model is it?", text, [models()[name].title for name in names])
        chosen = await self._context.app.ask(question)
        if chosen is not None:
            async with self._session.exclusive():
                self._session.choose_model(names[chosen])

    async def _read_for_live_tab(self) -> None:
        """Identify the unit, and read the few settings that the Live tab shows."""
        session = self._session
        if session.port.unwritable or (session.identity and session.identity.doubt):
            return
        try:
            await session.identify()  # it narrows the model to what this unit has
            shown = (*_SHOWN_LIVE, *session.model.first_output)
            keys = [k for k in shown if k in session.model.by_key.keys() - session.readings]
            if keys and self._context.tab != "settings":  # the form reads them with its own
                await read_settings(session, keys, disturb=False)
        except LinkLostError:
            pass  # `keep_connected` reports it
        except GpsConsoleError as error:
            self._context.say(error.without_hint, "warning")
