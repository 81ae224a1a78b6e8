"""Filling the form from the receiver, a group at a time, so that values show as they come."""

from functools import partial
from itertools import groupby

from gpsconsole.control.reading import read_settings
from gpsconsole.tui.background import BackgroundReader
from gpsconsole.tui.context import Context
from gpsconsole.tui.prompts import Confirm
from gpsconsole.tui.settings.draft import inapplicable


class SettingsReader(BackgroundReader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.pending: frozenset[str] = frozenset()
        self._session = context.session
        self._model = self._session.model
        self._inapplicable: set[str] | None = None

    def read_missing(self) -> None:
        session = self._session
        if not self.may_start:
            return
        if session.model is not self._model:
            self._model, self.tried, self.problem = session.model, set(), ""
        keys = set(inapplicable(session, {}))
        if self._inapplicable is not None and keys != self._inapplicable:
            session.forget_settings(self._inapplicable ^ keys)  # they were read in another mode
        self._inapplicable = keys
        self.tried -= session.readings.keys()
        if unread := session.model.by_key.keys() - session.readings.keys() - self.tried:
            self.tried |= unread
            self.run(partial(self._read_by_group, frozenset(unread)))

    @property
    def hidden(self) -> list[str]:
        return [key for key, reading in self._session.readings.items() if reading.hidden]

    async def read_everything(self) -> None:
        """The user is asked before the output is disturbed, as soon as that is known to be due."""
        session, foreseen = self._session, bool(self.hidden)
        if foreseen and not await self._may_disturb():
            return
        self.pending, self.problem = frozenset(session.model.by_key), ""
        try:
            readings = await read_settings(session, disturb=foreseen)
            hidden = [key for key, reading in readings.items() if reading.hidden]
            if hidden and await self._may_disturb():
                readings |= await read_settings(session, hidden)
        finally:
            self.pending = frozenset()
        count = sum(reading.value is not None for reading in readings.values())
        self._context.say(f"Read {count} settings.")

    async def _may_disturb(self) -> bool:
        question = Confirm("Read everything?", self._session.disturbance_warning, "Read")
        return bool(await self._context.app.ask(question))

    async def _read_by_group(self, keys: frozenset[str]) -> None:
        session, self.pending = self._session, keys
        try:
            for _, settings in groupby(session.model.settings, lambda setting: setting.group):
                group = [s.key for s in settings if s.key in keys and s.key not in session.readings]
                if group:
                    await read_settings(session, group, disturb=False)
        finally:
            self.pending = frozenset()
