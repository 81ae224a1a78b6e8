"""Putting back the settings that an almanac transfer makes a receiver lose, however it ends."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar

from gpsconsole.control.actions import guarding_settings
from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.control.report import Report
from gpsconsole.control.settings.undo import restore_lost
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.receivers.contract.abilities import AlmanacTransfer

T = TypeVar("T")
_LONGEST_SILENCE_S = 60
_FINISHING = (
    "Interrupted. The transfer resets some settings, and has to end before they can be put back."
)


class TransferGuard:
    def __init__(self, session: Session, ability: AlmanacTransfer, label: str) -> None:
        self.report = Report()
        self.begun = False
        """The work sets this just before it sends what restarts the receiver."""
        self.interrupted = False
        """True while the work goes on after a cancellation."""
        self._session, self._ability, self._label = session, ability, label
        settings = session.model.settings if ability.restarts else ()
        self._at_risk = [setting.key for setting in settings if not setting.persistent]

    async def run(self, work: Callable[[], Awaitable[T]]) -> T:
        """Where settings are at risk, a first cancellation waits until they are back."""
        if not self._at_risk:
            return await self._run_and_restore(work)
        running = asyncio.ensure_future(self._run_and_restore(work))
        try:
            return await asyncio.shield(running)
        except asyncio.CancelledError:
            self.interrupted, caller = True, asyncio.current_task()
            if self.begun and not (caller and caller.cancelling() > 1):
                self._session.notices.send(Notice(_FINISHING, "warning"))
            else:
                running.cancel()
            await asyncio.gather(running, return_exceptions=True)
            raise

    async def _run_and_restore(self, work: Callable[[], Awaitable[T]]) -> T:
        session, report, failure = self._session, self.report, None
        before: dict[str, object] = {}
        try:
            async with guarding_settings(
                session, report, self._label, self._at_risk, self._ability.restarts
            ):
                known = session.known_values()
                before = {key: known[key] for key in self._at_risk if key in known}
                try:
                    result = await work()
                except GpsConsoleError as error:
                    if not self._at_risk:
                        raise
                    failure = error  # the receiver may restart all the same
                    await self._await_answer()
            if report.lost:
                restored = await restore_lost(session, report.lost)
                report.results += restored.results
                report.lost = dict(session.lost_settings)
        except GpsConsoleError as error:
            failure = failure or error
        finally:
            self._tell_if_not_back(before)
        if failure:
            raise failure
        return result

    async def _await_answer(self) -> None:
        now = self._session.clock.now
        deadline = now() + _LONGEST_SILENCE_S
        with suppress(GpsConsoleError):
            while self.begun and now() < deadline and not await self._ability.holdings():
                self._session.show_progress("Waiting for the receiver, to put its settings back")

    def _tell_if_not_back(self, before: dict[str, object]) -> None:
        known = self._session.known_values()
        keys = [key for key, old in before.items() if known.get(key) != old]
        if keys and self.begun:
            text = f"The transfer may have reset {', '.join(keys)}. Undo puts them back."
            self.report.problems.append(text)
            self._session.notices.send(Notice(text, "error"))
