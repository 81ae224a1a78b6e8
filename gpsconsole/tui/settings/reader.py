"""Filling the form from the receiver: the rows in view first, then the other plain settings."""

from collections.abc import Callable

from gpsconsole.control.settings import listing
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.errors import GpsConsoleError
from gpsconsole.model.setting import Setting
from gpsconsole.tui.base_dialog import Confirm
from gpsconsole.tui.context import Context
from gpsconsole.tui.settings.draft import why_inapplicable

_EVERY_KEY = "*"


async def may_disturb(context: Context) -> bool:
    """Ask the user before a read that interrupts the receiver's output."""
    question = Confirm("Read everything?", context.session.disturbance_warning, "Read")
    return bool(await context.app.ask(question))


class SettingsReader:
    def __init__(self, context: Context) -> None:
        self.problem = ""
        """Why the last read failed. The tab shows it quietly, since the user did not ask."""
        self._failed: set[str] = set()
        """The keys of that read, which is not started again by itself."""
        self.keys: dict[str, Setting] = {}
        """The maker's own keys, once they have been listed."""
        self.differing_keys: set[str] = set()
        """Those that differed then. They stay listed while their values are read again."""
        self._context = context
        self.pending: frozenset[str] = frozenset()
        self._session = context.session
        self._receiver = self._session.model, self._session.units_seen
        self._inapplicable: set[str] | None = None
        self._session.changed.add(self._allow_retry)

    @property
    def lacks_keys(self) -> bool:
        """True while the receiver's own keys, or their values, are yet to be listed."""
        return listing.lists_keys(self._session) and not self._session.settings.key_states

    def further_settings(self) -> list[Setting]:
        """Those of the ports that have no plain key, then the maker's keys."""
        model = self._session.model
        by_port = (each for settings in model.port_settings.values() for each in settings)
        ports = [each for each in by_port if model.plain_key(each.key) == each.key]
        return [*ports, *self.keys.values()]

    def read_missing(self, in_view: Callable[[], list[str]], wants_keys: bool) -> None:
        """Read what has no reading, if the line is free. `in_view` gives the visible keys.

        The maker's keys fill the line for many seconds, so they are read only when wanted.
        """
        session = self._session
        if not self._context.is_free or session.silent or session.presence.resumed:
            return  # after a silence, `keep_connected` first finds out what has changed
        keys = {each.key for each in session.model.settings if why_inapplicable(session, {}, each)}
        if self._inapplicable is not None and keys != self._inapplicable:
            session.forget_settings(self._inapplicable ^ keys)  # they were read in another mode
        self._inapplicable = keys
        self._failed -= session.readings.keys()
        if self._unread([*in_view(), *session.model.by_key]):
            self._context.work(self._read(in_view), in_background=True)
        elif wants_keys and self.lacks_keys and _EVERY_KEY not in self._failed:
            self._context.work(self._list_keys(), in_background=True)

    async def _list_keys(self) -> None:
        session, self.problem = self._session, ""
        try:
            states = await listing.read_key_states(session)
        except GpsConsoleError as error:
            self.problem, self._failed = error.without_hint, self._failed | {_EVERY_KEY}
            return
        if states.keys() != self.keys.keys():
            self.keys = {key: session.model.by_key[key] for key in states}
        self.differing_keys = {key for key in states if listing.differs(session, key)}

    def _unread(self, keys: list[str]) -> list[str]:
        known, skipped = self._session.model.by_key, self._failed | self._session.readings.keys()
        return [key for key in dict.fromkeys(keys) if key in known and key not in skipped]

    def _allow_retry(self, nothing: None) -> None:
        """A failed read is worth another try on another receiver, and after a silence."""
        session = self._session
        receiver = session.model, session.units_seen
        if receiver != self._receiver:
            self._inapplicable, self.keys, self.differing_keys = None, {}, set()
        if receiver != self._receiver or session.presence.resumed or session.port.lost:
            self._receiver, self._failed, self.problem = receiver, set(), ""

    @property
    def hidden(self) -> list[str]:
        return [key for key, reading in self._session.readings.items() if reading.hidden]

    async def read_everything(self) -> None:
        """Read all settings. If that will interrupt the output, ask the user first."""
        session, any_hidden = self._session, bool(self.hidden)
        if any_hidden and not await may_disturb(self._context):
            return
        self.pending, self.problem = frozenset(session.every_key()), ""
        self._failed, session.settings.key_states = set(), {}
        try:
            keys = session.model.in_order(self.pending)
            readings = await read_settings(session, keys, disturb=any_hidden)
            hidden = [key for key, reading in readings.items() if reading.hidden]
            if hidden and await may_disturb(self._context):
                readings |= await read_settings(session, hidden)
        finally:
            self.pending = frozenset()
        count = sum(reading.value is not None for reading in readings.values())
        self._context.say(f"Read {count} settings.")

    async def _read(self, in_view: Callable[[], list[str]]) -> None:
        """One request for the rows in view, and one for the rest.

        Rates that can only be found by timing the output take seconds, so they come last.
        """
        session, asked, self.problem = self._session, set[str](), ""
        try:
            while unread := self._unread([*in_view(), *session.model.by_key]):
                self.pending = frozenset(unread)
                quick = [key for key in unread if not session.model.by_key[key].timed]
                shown = set(in_view())
                keys = [key for key in quick if key in shown] or quick or unread
                if asked.issuperset(keys):
                    break  # they were forgotten as soon as they were read, so try later
                asked.update(keys)
                await read_settings(session, keys, disturb=False)
        except GpsConsoleError as error:
            self.problem, self._failed = error.without_hint, self._failed | self.pending
        finally:
            self.pending = frozenset()
