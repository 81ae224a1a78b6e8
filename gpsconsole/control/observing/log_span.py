"""A span of a log's time: zooming and panning it, and its charts down to single cycles."""

from contextlib import aclosing
from typing import NamedTuple

from gpsconsole.analysis.events import Event
from gpsconsole.analysis.run import Analysis
from gpsconsole.analysis.series import Bucket, Series
from gpsconsole.control.observing.analysing import cycle_near, time_of_cycle
from gpsconsole.link.logs.replay import Replay
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.units import duration

EVENT_MARGIN_S = 30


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
