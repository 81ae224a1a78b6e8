"""The messages that the console has given the user, and which of them are still on show."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from gpsconsole.host.clock import Clock
from gpsconsole.model.signal import Signal

Severity = Literal["information", "warning", "error"]
Holds = Callable[[], object]
"""Tells whether a message is still true."""
_MOST_KEPT = 100
_LETTERS_READ_PER_S = 30


def always() -> bool:
    return True


@dataclass(eq=False)
class UserMessage:
    text: str
    severity: Severity
    at: datetime
    seconds_left: float
    """How much longer it stays on show."""
    holds: Holds


class MessageLog:
    def __init__(self, clock: Clock) -> None:
        self.history: deque[UserMessage] = deque(maxlen=_MOST_KEPT)
        """Oldest first."""
        self.added: Signal[UserMessage] = Signal()
        self.changed: Signal[None] = Signal()
        """The messages on show are different."""
        self._clock = clock
        self._aged_at = clock.now()

    @property
    def on_show(self) -> list[UserMessage]:
        return [message for message in self.history if message.seconds_left > 0]

    def add(self, text: str, severity: Severity, holds: Holds) -> None:
        """Show a message for as long as it takes to read. A repeated text is shown once."""
        for earlier in self.history:
            if earlier.text == text:
                earlier.seconds_left = 0
        reading_s = (4 if severity == "information" else 8) + len(text) / _LETTERS_READ_PER_S
        # The next call of `age` takes off the time since the last, which this message never had.
        head_start_s = self._clock.now() - self._aged_at
        message = UserMessage(text, severity, self._clock.utc(), reading_s + head_start_s, holds)
        self.history.append(message)
        self.added.send(message)
        self.changed.send(None)

    def age(self, covered: bool) -> None:
        """Drop the messages that are no longer true, or have had their time.

        Time does not count while a dialog has `covered` them.
        """
        now, shown = self._clock.now(), self.on_show
        passed_s, self._aged_at = 0 if covered else now - self._aged_at, now
        for message in shown:
            message.seconds_left = message.seconds_left - passed_s if message.holds() else 0
        if any(message.seconds_left <= 0 for message in shown):
            self.changed.send(None)

    def dismiss_all(self) -> None:
        for message in self.history:
            message.seconds_left = 0
        self.changed.send(None)
