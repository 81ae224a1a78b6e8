"""Filling the form from the receiver, a group at a time, so that values show as they come."""

from collections.abc import Collection
from itertools import groupby
from typing import TYPE_CHECKING

from gpsconsole.control.reading import read_settings
from gpsconsole.model.errors import GpsConsoleError, SourceError
from gpsconsole.tui.prompts import Confirm
from gpsconsole.tui.settings.draft import inapplicable

if TYPE_CHECKING:
    from gpsconsole.tui.context import Context


class Reader:
    def __init__(self, context: "Context") -> None:
        self.pending: frozenset[str] = frozenset()
        self.unasked = False
        """The read that is under way was our own idea, so it gives way to the user's work."""
        self.problem = ""
        self._context, self._session = context, context.session
        self._tried: set[str] = set()
        self._dormant: set[str] = set()

    def read_the_unread(self) -> None:
        """Each is tried once: after a failure or Escape, it is for the user to ask again."""
        context, session = self._context, self._session
        if context.working or session.busy or session.line.lost:
            return
        dormant = set(inapplicable(session, {}))
        if turned := (self._dormant ^ dormant) & session.readings.keys():
            session.forget_settings(turned)  # what was read of them belongs to another mode
        self._dormant = dormant
        self._tried -= session.readings.keys()
        if unread := session.model.by_key.keys() - session.readings.keys() - self._tried:
            self._tried |= unread
            context.work(self._read_quietly(unread))

    def give_way(self) -> None:
        self._tried.clear()
        self._context.cancel()

    async def read_everything(self) -> None:
        context, session = self._context, self._session
        self.pending, self.problem = frozenset(session.model.by_key), ""
        try:
            readings = await read_settings(session, disturb=False)
            if hidden := [key for key, reading in readings.items() if reading.hidden]:
                question = Confirm("Read the rest?", session.driver.forewarn(), "Read")
                if await context.app.push_screen_wait(question):
                    await read_settings(session, hidden)
        except SourceError as error:
            self.problem = str(error)
            raise
        finally:
            self.pending = frozenset()
        context.say(f"Read {len(session.known_values())} settings.")

    async def _read_quietly(self, keys: Collection[str]) -> None:
        session = self._session
        self.pending, self.problem, self.unasked = frozenset(keys), "", True
        try:
            for _, settings in groupby(session.model.settings, lambda setting: setting.group):
                group = [s.key for s in settings if s.key in keys and s.key not in session.readings]
                if group:
                    await read_settings(session, group, disturb=False)
        except GpsConsoleError as error:
            self.problem = str(error)
        finally:
            self.pending, self.unasked = frozenset(), False
