"""Filling the form from the receiver, a group at a time, so that values show as they come."""

from functools import partial
from itertools import groupby

from gpsconsole.control.settings.reading import read_settings
from gpsconsole.tui.background import BackgroundReader
from gpsconsole.tui.context import Context
from gpsconsole.tui.prompts import Confirm
from gpsconsole.tui.settings.draft import inapplicable


class SettingsReader(BackgroundReader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.pending: frozenset[str] = frozenset()
        self._session = context.session
        self._receiver = self._session.model, self._session.units_seen
        self._inapplicable: set[str] | None = None
        self._session.changed.add(self._allow_retry)

    def read_missing(self) -> None:
        """Start reading the settings that have no reading, if the line is free."""
        session = self._session
        if not self.may_start or session.silent or session.presence.resumed:
            return  # after a silence, `keep_connected` first finds out what has changed
        keys = set(inapplicable(session, {}))
        if self._inapplicable is not None and keys != self._inapplicable:
            session.forget_settings(self._inapplicable ^ keys)  # they were read in another mode
        self._inapplicable = keys
        self.tried -= session.readings.keys()
        if unread := session.model.by_key.keys() - session.readings.keys() - self.tried:
            self.tried |= unread
            self.run(partial(self._read_by_group, frozenset(unread)))

    def _allow_retry(self, nothing: None) -> None:
        """A failed read is worth another try on another receiver, and after a silence."""
        session = self._session
        receiver = session.model, session.units_seen
        if receiver != self._receiver:
            self._inapplicable = None
        if receiver != self._receiver or session.presence.resumed or session.port.lost:
            self._receiver, self.tried, self.problem = receiver, set(), ""

    @property
    def hidden(self) -> list[str]:
        return [key for key, reading in self._session.readings.items() if reading.hidden]

    async def read_everything(self) -> None:
        """Read all settings. If that will interrupt the output, ask the user first."""
        session, any_hidden = self._session, bool(self.hidden)
        if any_hidden and not await self._may_disturb():
            return
        self.pending, self.problem = frozenset(session.model.by_key), ""
        try:
            readings = await read_settings(session, disturb=any_hidden)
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
