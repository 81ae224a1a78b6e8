"""Going to a time that the user typed, in a log."""

import datetime as dt
import re
from collections.abc import Iterator
from typing import NamedTuple

from gpsconsole.analysis.timeline import Stamp
from gpsconsole.link.logs.index import Stretch, has_date
from gpsconsole.link.logs.replay import Replay
from gpsconsole.model.epoch import DAY_MS
from gpsconsole.model.errors import InputError

_TYPED = re.compile(
    r"(?:(?P<date>\d{4}-\d\d-\d\d)(?:T|\s+))?"
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.(?P<part>\d{1,3}))?)?\s*(?:Z|UTC)?",
    re.ASCII | re.IGNORECASE,
)
_FORMS = "Type a time in UTC, as 22:15, 22:15:30 or 2025-03-14 22:15."
_STRETCHES_NAMED = 3


class TypedTime(NamedTuple):
    date: dt.date | None
    time_ms: int
    width_ms: int
    """22:15 stands for a whole minute, and 22:15:30 for a second."""


def parse_time(text: str) -> TypedTime:
    match = _TYPED.fullmatch(text.strip())
    if not match:
        raise InputError(f"That is not a time. {_FORMS}")
    hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
    is_leap_second = (hour, minute, second) == (23, 59, 60)
    if hour > 23 or minute > 59 or (second > 59 and not is_leap_second):
        raise InputError(f"There is no such time of day. {_FORMS}")
    try:
        date = dt.date.fromisoformat(match["date"]) if match["date"] else None
    except ValueError:
        raise InputError(f"There is no date {match['date']}. Give year, month and day.") from None
    part = match["part"] or ""
    time_ms = ((hour * 60 + minute) * 60 + second) * 1000 + int(part.ljust(3, "0"))
    width_ms = 10 ** (3 - len(part)) if match["second"] else 60_000
    return TypedTime(date, min(time_ms, DAY_MS - 1), width_ms)


def time_of_day(at_ms: int) -> str:
    return Stamp(None, at_ms % DAY_MS / 1000).clock


class LogTimes:
    """The times that a log covers. Dates are as the console shows them, so perhaps corrected."""

    def __init__(self, replay: Replay) -> None:
        self._replay = replay

    def coverage(self) -> str:
        """A sentence that says which times there are to go to."""
        index = self._replay.index
        if not index.stretches:
            return "The log has no times in it." if index.complete else "The log is being read."
        by_length = sorted(index.stretches, key=lambda each: each.first_cycle - each.last_cycle)
        named = sorted(by_length[:_STRETCHES_NAMED], key=lambda each: each.first_cycle)
        spans = [f"{self._words(each.first_ms)} to {self._words(each.last_ms)}" for each in named]
        if others := len(by_length) - len(named):
            spans.append(f"shorter stretches ({others})")
        subject = "The log" if index.complete else "The part that has been read"
        return f"{subject} covers {', and '.join(spans)}."

    async def go_to(self, typed: TypedTime) -> str:
        """Pause the replay at that time. Returns a remark, if there is anything to add.

        Of several such times, it takes the next after the cursor. Raises InputError for none.
        """
        replay = self._replay
        places = list(self._places(typed))
        if not places:
            await replay.indexed()
            places = list(self._places(typed))
        if not places:
            raise InputError(self._why_not(typed))
        later = (each for each in places if self._is_after_cursor(*each))
        stretch, at_ms = place = next(later, places[0])
        cycle = await replay.index.cycle_at(stretch, at_ms)
        if cycle is None or cycle.at_ms is None:
            raise InputError(f"{replay.name} has changed since it was opened. Open it again.")
        replay.pause(True)
        replay.go_to(cycle.place.cycle)
        remarks = []
        if cycle.at_ms >= at_ms + max(typed.width_ms, 1000):
            remarks.append(
                f"The log has no data at {time_of_day(at_ms)}. "
                f"This is the next cycle, at {time_of_day(cycle.at_ms)}."
            )
        if len(places) > 1:
            remarks.append(
                f"The log passes that time more than once. This is {places.index(place) + 1} of "
                f"{len(places)}; go to it again for the next."
            )
        return " ".join(remarks)

    def _is_after_cursor(self, stretch: Stretch, at_ms: int) -> bool:
        cycle = self._replay.cycle
        is_inside = stretch.first_cycle <= cycle <= stretch.last_cycle
        return at_ms > (self._replay.at_ms or 0) if is_inside else stretch.first_cycle > cycle

    def _places(self, typed: TypedTime) -> Iterator[tuple[Stretch, int]]:
        for stretch in self._replay.index.stretches:
            for day in range(stretch.first_ms // DAY_MS, stretch.last_ms // DAY_MS + 1):
                at_ms = day * DAY_MS + typed.time_ms
                is_inside = stretch.first_ms - typed.width_ms < at_ms <= stretch.last_ms
                if is_inside and (typed.date is None or typed.date == self._date(at_ms)):
                    yield stretch, at_ms

    def _why_not(self, typed: TypedTime) -> str:
        stretches = self._replay.index.stretches
        if not stretches:
            return "The log has no times in it. The keys , and . move through it."
        if typed.date and not any(has_date(each.first_ms) for each in stretches):
            return "The log has no dates, so give the time alone."
        asked = f"{typed.date or ''} {time_of_day(typed.time_ms)}".strip()
        return f"{asked} is outside the log."

    def _date(self, at_ms: int) -> dt.date | None:
        if not has_date(at_ms):
            return None
        date = dt.date.fromordinal(min(at_ms // DAY_MS, dt.date.max.toordinal()))
        return self._replay.index.annotator.corrected(date) or date

    def _words(self, at_ms: int) -> str:
        return f"{self._date(at_ms) or ''} {time_of_day(at_ms)}".strip()
