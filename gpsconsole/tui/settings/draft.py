"""The form's edits, kept apart from what the receiver has, and their outcomes."""

from gpsconsole.control.connection.session import Session
from gpsconsole.control.settings.listing import port_loads, shown_reading
from gpsconsole.control.settings.plan import has_already
from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Value, Values
from gpsconsole.model.outcome import Reading, Result
from gpsconsole.model.setting import Setting
from gpsconsole.receivers.contract.abilities import Load
from gpsconsole.receivers.contract.fix_rates import FIX_INTERVAL
from gpsconsole.tui.dialogs.arguments import next_value


def why_inapplicable(session: Session, edits: Values, setting: Setting) -> str:
    """Why the setting would mean nothing once the edits are applied; empty if it would apply."""
    if not session.model.is_plain(setting.key):
        return ""  # only some of its values may be refused, which the plan says
    wanted = {key: value for key, value in edits.items() if session.model.is_plain(key)}
    return session.inapplicable({setting.key: setting.kind.ends[0], **wanted}).get(setting.key, "")


class Draft:
    def __init__(self, session: Session) -> None:
        self.edits: dict[str, Value] = {}
        self.retyped: dict[str, Value] = {}
        """Values that were typed although the form showed them. Apply checks them afresh."""
        self.results: dict[str, Result] = {}
        self.version = 0
        """Goes up with anything that changes how the form looks."""
        self._session = session
        self.model, self._units_seen = session.model, session.units_seen
        self._judged_by: dict[str, Reading | None] = {}
        session.changed.add(self._follow_session)
        session.concluded.add(self._add_result)

    def value(self, key: str) -> Value | None:
        """The edited value, or else the receiver's."""
        return self.edits.get(key, self.held(key))

    def held(self, key: str) -> Value | None:
        reading = shown_reading(self._session, key)
        return reading.value if reading else None

    def edit(self, key: str, value: Value | None, *, typed: bool = False) -> None:
        """Set an edit. None, or the value that the receiver has, drops it."""
        for known in (self.results, self.edits, self.retyped):
            known.pop(key, None)
        if value is not None and self._takes(key, value):
            if not has_already(shown_reading(self._session, key), value):
                self.edits[key] = value
            elif typed:
                self.retyped[key] = value
        self.version += 1

    def step(self, setting: Setting, by: int) -> bool:
        """Edit to the next value up or down. False for a kind whose values have no order."""
        value = next_value(setting, self.value(setting.key), by, self.value(FIX_INTERVAL))
        if value is not None:
            self.edit(setting.key, value)
        return value is not None

    def take_for_applying(self) -> dict[str, Value]:
        """The edits, which stay until they are proved, and the retyped values, which do not."""
        retyped, self.retyped = self.retyped, {}
        return retyped | self.edits

    def discard(self) -> None:
        self.edits, self.retyped = {}, {}
        self.version += 1

    def load(self) -> Load | None:
        """What the output would need of the line. None until some rate is known."""
        session = self._session
        if not any(key.startswith("rate.") for key in session.known_values()):
            return None
        return port_loads(session, self.edits).get(session.model.port)

    def _takes(self, key: str, value: Value) -> bool:
        """False if the model has changed, and no longer has this setting or this value."""
        try:
            self._session.model.setting(key).parse(value)
        except InputError:
            return False
        return True

    def _add_result(self, result: Result) -> None:
        self.results[result.key] = result
        self._judged_by[result.key] = self._session.readings.get(result.key)
        if not result.outcome.failed and self.edits.get(result.key) == result.wanted:
            self.edits.pop(result.key, None)
        self.version += 1

    def _follow_session(self, nothing: None) -> None:
        session = self._session
        if session.units_seen != self._units_seen:
            self._units_seen, self.results = session.units_seen, {}
        if session.model is not self.model:
            if session.model.name != self.model.name:
                self.discard()
            self.model, self.retyped = session.model, {}
            self.edits = {key: new for key, new in self.edits.items() if self._takes(key, new)}
        readings = session.readings
        self.edits = {k: v for k, v in self.edits.items() if not has_already(readings.get(k), v)}
        self.results = {key: each for key, each in self.results.items() if self._stands(each)}
        self.version += 1

    def _stands(self, result: Result) -> bool:
        """An outcome is shown only as long as the reading that it was judged by."""
        then, now = self._judged_by[result.key], self._session.readings.get(result.key)
        if result.actual is not None:
            return has_already(now, result.actual)
        if now is None:
            return then is None
        return now.value is None or (then is not None and then.value == now.value)
