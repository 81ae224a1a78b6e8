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

    async def open(self) -> None:
        """Raises GpsConsoleError. What follows the opening goes on in the background."""
        self._session.notices.add(lambda notice: self._context.say(*notice))
        await self._session.open()
        self._reconnector = self._start(self._stay_connected())
        self.detect()

    def detect(self, again: bool = False) -> None:
        self._replace_detector(self._detect(again))

    def choose_model(self) -> None:
        self._replace_detector(self._choose_and_read())

    def stop_detecting(self) -> None:
        if self._session.busy and not self._context.ready:
            self._replace_detector(self._give_up())
            self._context.say("Detection stopped. The command palette starts it again.")

    async def close(self) -> None:
        """Waits for the receiver to be put back as it was."""
        self._context.closing = True
        for worker in (self._detector, self._reconnector):
            if worker and not worker.is_cancelled:
                worker.cancel()
        await self._context.stop_work()
        await self._session.close()
        self._context.captures.stop_all()

    async def drop(self) -> None:
        """Release the port at once."""
        self._context.captures.stop_all()
        if not self._context.closing:
            self._context.closing = True
            await self._session.line.close()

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
        self._become_ready()
        await self._read_basics()

    async def _found(self, again: bool) -> bool:
        context = self._context
        try:
            await self._session.detect(always=again)
        except LinkLostError:
            return False  # the keeper says so, and reconnects
        except GpsConsoleError as error:
            if str(error) != context.problem:
                context.say(str(error), "error")
            context.problem = str(error)
            await self._restore_baud()
            return False
        context.problem = ""
        return True

    async def _give_up(self) -> None:
        self._become_ready()
        async with self._session.working():
            await self._restore_baud()

    async def _restore_baud(self) -> None:
        """A search that found nothing must not leave the port at whatever it tried last."""
        if self._first_baud and not self._session.diagnosis.heard_receiver:
            with suppress(GpsConsoleError):
                await self._session.line.set_baud(self._first_baud)

    async def _await_bytes(self) -> None:
        """A silent line is not asked again and again: we wait for a sign of life."""
        clock, line = self._session.clock, self._session.line
        await clock.sleep(_RETRY_S)
        since = clock.now() - 1
        while line.lost or line.last_byte_at < since:
            await clock.sleep(1)

    async def _choose_and_read(self) -> None:
        await self._ask_model()
        self._become_ready()
        await self._read_basics()

    async def _ask_model(self) -> None:
        from gpsconsole.tui.prompts import Choose

        identity = self._session.identity
        names = list(dict.fromkeys([*(identity.candidates if identity else ()), *models()]))
        text = f"{identity.doubt if identity else ''} Nothing is set up on a guess.".strip()
        question = Choose("Which model is it?", text, [models()[name].title for name in names])
        chosen = await self._context.app.push_screen_wait(question)
        if chosen is not None:
            async with self._session.working():
                self._session.choose_model(names[chosen])

    def _become_ready(self) -> None:
        self._context.ready = True
        self._context.became_ready.send(None)

    async def _read_basics(self) -> None:
        """What the Live tab draws with. A tab that reads all the settings goes first."""
        session = self._session
        await asyncio.sleep(0)
        async with session.working():
            keys = [k for k in _SHOWN_LIVE if k in session.model.by_key.keys() - session.readings]
        if keys and not session.line.unwritable:
            try:
                await read_settings(session, keys, disturb=False)
            except LinkLostError:
                pass  # the keeper says so
            except GpsConsoleError as error:
                self._context.say(str(error), "warning")
