"""The form's state: the edits, kept apart from what the receiver has, and their outcomes."""

from gpsconsole.control.plan import has_already
from gpsconsole.control.session import Session
from gpsconsole.model.kinds import Number, TimeZone, Value, Values, zone_minutes, zone_text
from gpsconsole.model.outcome import Result
from gpsconsole.model.setting import Setting
from gpsconsole.receivers.abilities import Load
from gpsconsole.tui.dialogs.arguments import choices_of


def inapplicable(session: Session, edits: Values) -> dict[str, str]:
    """The settings that would mean nothing once the edits are applied, and why."""
    found = {}
    for setting in session.model.settings:
        asked = {setting.key: setting.kind.ends[0], **edits}
        if why := session.inapplicable(asked).get(setting.key):
            found[setting.key] = why
    return found


class Draft:
    def __init__(self, session: Session) -> None:
        self.edits: dict[str, Value] = {}
        self.results: dict[str, Result] = {}
        self.version = 0
        """Goes up with anything that changes how the form looks."""
        self._session = session
        self._model = session.model
        session.changed.add(self._reconsider)
        session.concluded.add(self._conclude)

    def value(self, key: str) -> Value | None:
        """The edit, or else the receiver's."""
        reading = self._session.readings.get(key)
        return self.edits.get(key, reading.value if reading else None)

    def edit(self, key: str, value: Value | None) -> None:
        """None, or the receiver's own value, takes the edit back."""
        self.results.pop(key, None)
        self.edits.pop(key, None)
        if value is not None and not has_already(self._session.readings.get(key), value):
            self.edits[key] = value
        self.version += 1

    def step(self, setting: Setting, by: int) -> bool:
        """To the next value. False for a kind whose values have no order."""
        kind, value = setting.kind, self.value(setting.key)
        start = setting.default if value is None else value
        if options := choices_of(kind):
            at = options.index(value) + by if value in options else 0
            self.edit(setting.key, options[at % len(options)])
        elif isinstance(kind, Number):
            whole = round(start) if isinstance(start, int | float) else kind.low
            self.edit(setting.key, kind.snap(min(max(whole + by, kind.low), kind.high)))
        elif isinstance(kind, TimeZone):
            minutes = zone_minutes(str(start or 0)) + 60 * by
            self.edit(setting.key, zone_text(min(max(minutes, kind.low_min), kind.high_min)))
        else:
            return False
        return True

    def discard(self) -> None:
        self.edits.clear()
        self.version += 1

    def load(self) -> Load | None:
        """None until something is known of the output, which would else look free."""
        values = self._session.known_values() | self.edits
        known = any(key.startswith("rate.") for key in self._session.known_values())
        return self._session.load(values) if known else None

    def _conclude(self, result: Result) -> None:
        self.results[result.key] = result
        if not result.outcome.failed and self.edits.get(result.key) == result.wanted:
            del self.edits[result.key]
        self.version += 1

    def _reconsider(self, nothing: None) -> None:
        """An outcome stands only as long as the reading that it rests on."""
        if self._session.model is not self._model:
            self._model, self.edits, self.results = self._session.model, {}, {}
        readings = self._session.readings
        self.edits = {k: v for k, v in self.edits.items() if not has_already(readings.get(k), v)}
        self.results = {
            key: result
            for key, result in self.results.items()
            if result.actual is None or (key in readings and readings[key].value == result.actual)
        }
        self.version += 1
