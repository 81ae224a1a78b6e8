"""Which messages are due in this second (manual 1.2.6)."""

from collections import Counter

from gpsconsole.receivers.families.zodiac.simulator.configuration import Log

SEQUENCE_WRAP = 32768
# The others carry a second's measurements, so every second updates them.
_SELDOM_UPDATED = {"GSV", "RID", "BIT", "1003", "1005", "1011", "1012", "1100"}
_SELDOM_UPDATED |= {"1130", "1135", "1136"}


class Schedule:
    def __init__(self) -> None:
        self.queried: set[str] = set()
        self.cycle = 0
        """Seconds of output so far."""
        self._next: dict[str, int] = {}
        self._fresh: set[str] = set()
        self._updates: Counter[str] = Counter()

    def updated(self, *messages: str) -> None:
        self._fresh.update(messages)
        self._updates.update(messages)

    def sequence(self, message: str) -> int:
        count = self._updates[message] if message in _SELDOM_UPDATED else self.cycle
        return count % SEQUENCE_WRAP

    def rearm(self, message: str) -> None:
        """Its timing has changed: start again from the offset."""
        self._next.pop(message, None)
        self._fresh.discard(message)

    def due(self, message: str, log: Log, second_of_minute: int, line_free: bool) -> bool:
        """Call once a cycle. A full line drops a timed message, but only delays an update."""
        if not log.enabled:
            return False
        if log.on_update:
            due = line_free and (message in self._fresh or message not in _SELDOM_UPDATED)
            if due:
                self._fresh.discard(message)
            return due
        if message not in self._next:
            wait = (log.offset - second_of_minute) % 60 if log.offset else 0
            self._next[message] = self.cycle + wait
        if self.cycle < self._next[message]:
            return False
        self._next[message] = self.cycle + log.interval
        return line_free
