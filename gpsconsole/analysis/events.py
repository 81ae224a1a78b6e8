"""Events. A condition that returns within 30 s continues the same event."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

from gpsconsole.model.units import duration

Kind = Literal[
    "no-fix",
    "gap",
    "jump",
    "weak",
    "antenna",
    "jamming",
    "restart",
    "unplug",
    "geometry",
    "estimated",
    "spoofing",
    "time",
    "quality",
    "corrections",
]
TITLES: dict[Kind, str] = {
    "no-fix": "No fix",
    "gap": "No data",
    "jump": "Position jump",
    "weak": "Weak signals",
    "antenna": "Antenna fault",
    "jamming": "Jamming",
    "restart": "Restart",
    "unplug": "Unplugged",
    "geometry": "Poor geometry",
    "estimated": "Dead reckoning",
    "spoofing": "Spoofing",
    "time": "Wrong time",
    "quality": "Lower quality",
    "corrections": "No corrections",
}
MOST_EVENTS = 1000
_SAME_EPISODE_S = 30


@dataclass(eq=False, slots=True)
class Event:
    """It is updated for as long as its episode lasts. Times are on the `Timeline`."""

    kind: Kind
    at_s: float
    place: int
    """Where the caller said that the stream was, at the start."""
    what: str
    """One sentence, without the time or the length."""
    seconds: float = 0.0
    ongoing: bool = True
    times: int = 1
    """How often the condition set in during the episode."""
    clear_s: float = 0.0
    """How much of the episode was free of it."""
    size: float = 0.0
    """How bad it got, in a measure that depends on the kind. `what` describes that moment."""

    @property
    def end_s(self) -> float:
        return self.at_s + self.seconds

    @property
    def title(self) -> str:
        return TITLES[self.kind]

    @property
    def text(self) -> str:
        if self.times == 1:
            return self.what
        in_all = duration(self.seconds - self.clear_s)
        return f"{self.what} It happened {self.times:,} times, for {in_all} in all."


class EventLog:
    """The events in order of their start. When there are too many, the shortest are dropped."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self.dropped: Counter[Kind] = Counter()
        self.ongoing: dict[Kind, Event] = {}
        self.latest: dict[Kind, Event] = {}
        self.pending: dict[Kind, tuple[float, int]] = {}
        """The conditions that `hold` has been told of: the time and place at which each began."""

    def begin(self, kind: Kind, at_s: float, place: int, what: str, size: float = 0.0) -> Event:
        """The condition holds. It goes on with the last event of its kind, if that is recent."""
        event = self.latest.get(kind)
        if event and not event.ongoing and at_s - event.end_s <= _SAME_EPISODE_S:
            event.times += 1
            event.clear_s += max(at_s - event.end_s, 0)
            event.ongoing = True
        elif not (event and event.ongoing):
            event = self.latest[kind] = Event(kind, at_s, place, what, size=size)
            self._insert(event)
        if size > event.size:
            event.what, event.size = what, size
        self.ongoing[kind] = event
        return event

    def hold(
        self, kind: Kind, at_s: float, place: int, what: str, least_s: float, size: float = 0.0
    ) -> None:
        """The condition holds. It is an event, from its start, once it has lasted `least_s`."""
        since = self.pending.setdefault(kind, (at_s, place))
        if at_s - since[0] >= least_s:
            self.begin(kind, *since, what, size)

    def resume(self, kind: Kind, at_s: float) -> None:
        """Reopen the last event of a kind, however long ago it ended."""
        if event := self.latest.get(kind):
            event.seconds, event.ongoing, self.ongoing[kind] = at_s - event.at_s, True, event

    def end(self, kind: Kind, at_s: float) -> None:
        self.pending.pop(kind, None)
        if event := self.ongoing.pop(kind, None):
            event.seconds, event.ongoing = max(round(at_s - event.at_s, 3), 0.0), False

    def extend_to(self, at_s: float) -> None:
        for event in self.ongoing.values():
            event.seconds = max(round(at_s - event.at_s, 3), 0.0)

    def withdraw(self, kind: Kind, since_s: float) -> None:
        """Remove the events of a kind from that time on, because they have proved false."""
        while (event := self.latest.get(kind)) and event.at_s >= since_s:
            self.events.remove(event)
            self.ongoing.pop(kind, None)
            del self.latest[kind]
            if earlier := next((e for e in reversed(self.events) if e.kind == kind), None):
                self.latest[kind] = earlier

    def _insert(self, event: Event) -> None:
        self.events.append(event)
        self.events.sort(key=lambda each: each.at_s)
        if len(self.events) > MOST_EVENTS:
            tenth = MOST_EVENTS // 10
            old = [each for each in self.events[:-tenth] if each is not self.latest[each.kind]]
            shortest = set(sorted(old, key=lambda each: each.seconds)[:tenth])
            self.dropped.update(each.kind for each in shortest)
            self.events = [each for each in self.events if each not in shortest]
