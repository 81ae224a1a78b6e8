"""A session's life in the console: open, detect, ask if unsure, stay connected, close."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

from textual.worker import Worker

from gpsconsole.control.reading import read_settings
from gpsconsole.control.reconnect import keep_connected
from gpsconsole.model.errors import GpsConsoleError, LinkLostError
from gpsconsole.receivers.registry import models
from gpsconsole.tui.context import Context

_SHOWN_LIVE = ("elevation_mask", "signal_mask", "excluded_satellites", "datum")
_RETRY_S = 3


class Connection:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._session = context.session
        self._first_baud = self._session.line.baud
        self._reconnector: Worker[None] | None = None
        self._detector: Worker[None] | None = None
        self._closer: asyncio.Task[None] | None = None

    async def open(self) -> None:
        """Open the source, or raise GpsConsoleError. Detection goes on in the background."""
        self._session.notices.add(lambda notice: self._context.say(*notice[:2]))
        await self._session.open()
        self._reconnector = self._start(self._stay_connected())
        self.detect()

    def detect(self, again: bool = False) -> None:
        self._replace_detector(self._detect(again))

    def choose_model(self) -> None:
        self._replace_detector(self._choose_and_read())

    def stop_detecting(self) -> None:
        if self._session.busy and not self._context.ready:
            self._replace_detector(self._cancel_search())
            self._context.say("Detection stopped. The command palette starts it again.")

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
        if not self._session.busy:
            return ""
        return f"The receiver was left in {self._session.protocol} mode."

    async def close_at_once(self) -> None:
        """Release the port without waiting for the receiver to be put back."""
        self._context.closing = True
        self._context.captures.stop_all()
        await self._session.line.close()

    async def _close(self) -> None:
        for worker in (self._detector, self._reconnector):
            if worker and not worker.is_cancelled:
                worker.cancel()
        await self._context.stop_work()
        await self._session.close()
        self._context.captures.stop_all()

    def _start(self, work: Coroutine[Any, Any, None]) -> Worker[None]:
        return self._context.app.run_worker(work, group="connection")

    def _replace_detector(self, work: Coroutine[Any, Any, None]) -> None:
        if self._detector and not self._detector.is_cancelled:
            self._detector.cancel()
        self._detector = self._start(work)

    async def _stay_connected(self) -> None:
        while self._session.line.transport.live and not self._context.closing:
            try:
                await keep_connected(self._session)
            except GpsConsoleError as error:
                self._context.say(str(error), "error")
                await self._session.clock.sleep(_RETRY_S)

    async def _detect(self, again: bool) -> None:
        context, session = self._context, self._session
        context.ready = False
        while not await self._found(again):
            await self._await_bytes()
        if session.identity and session.identity.doubt:
            if session.line.unwritable:
                doubt = session.identity.doubt
                context.say(f"{doubt} The command palette lets you choose the model.", "warning")
            else:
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
            if str(error) != context.problem:
                context.say(str(error), "error")
            context.problem = str(error)
            await self._restore_baud()
            return False
        context.problem = ""
        return True

    async def _cancel_search(self) -> None:
        self._context.ready = True
        async with self._session.working():
            await self._restore_baud()

    async def _restore_baud(self) -> None:
        """Put the port back to its first speed after a search that found nothing."""
        if self._first_baud and not self._session.diagnosis.heard_receiver:
            with suppress(GpsConsoleError):
                await self._session.line.set_baud(self._first_baud)

    async def _await_bytes(self) -> None:
        """Wait until bytes arrive, so that a silent line is not searched again and again."""
        clock, line = self._session.clock, self._session.line
        await clock.sleep(_RETRY_S)
        since = clock.now() - 1
        while line.lost or line.last_byte_at < since:
            await clock.sleep(1)

    async def _choose_and_read(self) -> None:
        await self._ask_model()
        self._context.ready = True
        await self._read_for_live_tab()

    async def _ask_model(self) -> None:
        from gpsconsole.tui.prompts import Choose

        identity = self._session.identity
        names = list(dict.fromkeys([*(identity.candidates if identity else ()), *models()]))
        doubt = identity.doubt if identity else ""
        text = f"{doubt} Settings can be changed only once the model is known.".strip()
        question = Choose("Which model is it?", text, [models()[name].title for name in names])
        chosen = await self._context.app.ask(question)
        if chosen is not None:
            async with self._session.working():
                self._session.choose_model(names[chosen])

    async def _read_for_live_tab(self) -> None:
        """Read the few settings that the Live tab shows, unless another tab has by then."""
        session = self._session
        await asyncio.sleep(0)
        async with session.working():
            keys = [k for k in _SHOWN_LIVE if k in session.model.by_key.keys() - session.readings]
        if keys and not session.line.unwritable:
            try:
                await read_settings(session, keys, disturb=False)
            except LinkLostError:
                pass  # `keep_connected` reports it
            except GpsConsoleError as error:
                self._context.say(str(error), "warning")
