"""Moving through a log's time: spans to zoom, pan and chart, and times that the user types."""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import aclosing
from typing import NamedTuple

from gpsconsole.analysis.events import Event
from gpsconsole.analysis.run import Analysis
from gpsconsole.analysis.series import Bucket, Series
from gpsconsole.analysis.timeline import Stamp
from gpsconsole.control.observing.analysing import cycle_near, time_of_cycle
from gpsconsole.link.logs.index import Stretch, has_date
from gpsconsole.link.logs.replay import Replay
from gpsconsole.model.epoch import DAY_MS, Epoch
from gpsconsole.model.errors import InputError
from gpsconsole.model.units import duration

EVENT_MARGIN_S = 30
_TYPED = re.compile(
    r"(?:(?P<date>\d{4}-\d\d-\d\d)(?:T|\s+))?"
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.(?P<part>\d{1,3}))?)?\s*(?:Z|UTC)?",
    re.ASCII | re.IGNORECASE,
)
_FORMS = "Type a time in UTC, as 22:15, 22:15:30 or 2025-03-14 22:15."
_STRETCHES_NAMED = 3


class Span(NamedTuple):
    """Times on the axis of the analysis."""

    start_s: float
    end_s: float

    @property
    def seconds(self) -> float:
        return self.end_s - self.start_s

    def covers(self, other: "Span") -> bool:
        return self.start_s <= other.start_s and other.end_s <= self.end_s

    def scaled(self, factor: float, fixed_s: float) -> "Span":
        """So many times as long, with the time `fixed_s` at the same place in it."""
        return Span(*(fixed_s + (each - fixed_s) * factor for each in self))

    def moved(self, by_s: float) -> "Span":
        return Span(self.start_s + by_s, self.end_s + by_s)

    def within(self, whole: "Span") -> "Span":
        """Moved as little as it takes to lie in `whole`, or that one if it is no longer."""
        if self.seconds >= whole.seconds:
            return whole
        return self.moved(max(whole.start_s - self.start_s, 0) - max(self.end_s - whole.end_s, 0))

    def cycles(self, analysis: Analysis) -> range:
        first, end = (cycle_near(analysis, each) for each in self)
        return range(first, end + (time_of_cycle(analysis, end) < self.end_s))

    def in_words(self, analysis: Analysis) -> str:
        start = analysis.stamp(self.start_s)
        return f"{duration(self.seconds)} from {start} UTC" if start else duration(self.seconds)


def span_around(event: Event, analysis: Analysis) -> Span:
    """The event, with what led up to it and what followed."""
    end_s = min(event.end_s + EVENT_MARGIN_S, analysis.elapsed_s + analysis.timeline.interval_s)
    return Span(max(event.at_s - EVENT_MARGIN_S, 0), end_s)


def charted_values(epoch: Epoch, analysis: Analysis) -> list[float | None]:
    """The satellites used, the mean signal, the DOP and the altitude, as `analysis` charts them."""
    levels = [each.cn0 for each in epoch.satellites if each.cn0]
    dop = epoch.hdop if analysis.dop_name == "HDOP" else epoch.pdop
    altitude = epoch.altitude_msl if analysis.altitude_name == "MSL" else epoch.altitude_hae
    return [
        epoch.satellites_used if epoch.has_fix else 0,
        sum(levels) / len(levels) if levels else None,
        *((dop, altitude) if epoch.fix != "none" else (None, None)),
    ]


class _FineSeries(Series):
    """It counts in milliseconds inside, since a `Series` is no finer than its unit of time."""

    def add(self, at_s: float, value: float | None) -> None:
        super().add(round(at_s * 1000), value)

    def buckets(self) -> list[Bucket]:
        return [each._replace(at_s=each.at_s / 1000) for each in super().buckets()]


async def read_span(replay: Replay, analysis: Analysis, span: Span) -> list[Series]:
    """Read that part of the log again, for a series of each of the `charted_values`."""
    series: list[Series] = [_FineSeries() for _ in range(4)]
    wanted, timeline, last_s = span.cycles(analysis), analysis.timeline, span.end_s
    async with aclosing(replay.index.cycles_from(wanted.start)) as cycles:
        async for cycle in cycles:
            if cycle.place.cycle >= wanted.stop:
                break
            if cycle.epoch:
                at_s = time_of_cycle(analysis, cycle.place.cycle)
                for each, value in zip(series, charted_values(cycle.epoch, analysis), strict=True):
                    if at_s - last_s > timeline.longest_step_s:
                        each.add(last_s + timeline.interval_s, None)
                    each.add(at_s, value)
                last_s = at_s
    return series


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
