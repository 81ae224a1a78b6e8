"""Whether the receiver's time is good: by its own account, and against this computer's clock.

We see when messages arrive, never the pulse, and we never set a clock.
"""

import math
from collections import deque
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from statistics import fmean, median
from typing import Any

from gpsconsole.analysis.events import EventLog
from gpsconsole.analysis.series import Series
from gpsconsole.analysis.timeline import Timeline
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.outcome import Fact
from gpsconsole.model.units import duration

_DAY_S = 86_400
_SAMPLES_KEPT, _SAMPLES_OF_LATE = 600, 5
_OUTLINE_POINTS = 60
_MOST_AHEAD_S, _MOST_BEHIND_S = 0.5, 1.5
"""Messages leave after the moment that they tell of: some receivers take over a second."""
_MOST_LEAP_ERROR_S = 20
_DEVIATIONS_PER_MEDIAN = 1.4826  # in a normal distribution
_SHORTEST_FAULT_S = 3
STOOD_STILL = "The time stood still."
_NOT_VALID = "The receiver said that its UTC was not valid."
_GROUP = "Time"
_UNITS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_VALIDITY = {True: "valid", False: "NOT valid", None: "the receiver does not say if it is valid"}
_LEAP_SOURCES = {
    "firmware": ", the firmware's default. The true number comes from the satellites, within "
    "13 minutes of a fix.",
    "satellites": ", from the satellites",
    "aiding": ", from aiding data",
    "configuration": ", as configured",
}


class ClockCheck:
    """An offset is a cycle's stamp less this computer's clock at the cycle's first byte."""

    def __init__(self, log: EventLog, timeline: Timeline) -> None:
        self.series = Series()
        """The offsets in seconds, for a chart."""
        self._log, self._timeline = log, timeline
        self._offsets: deque[float] = deque(maxlen=_SAMPLES_KEPT)
        self._had_fix = self._had_undisturbed = False

    @property
    def offset_s(self) -> float | None:
        """The median of the last 600 cycles. Below 0 for messages that come late, as all do."""
        return median(self._offsets) if self._offsets else None

    @property
    def jitter_s(self) -> float | None:
        """A standard deviation that ignores outliers, such as the cycles that our polls delay."""
        if len(self._offsets) < 2:
            return None
        middle = median(self._offsets)
        return _DEVIATIONS_PER_MEDIAN * median(abs(each - middle) for each in self._offsets)

    @property
    def whole_seconds(self) -> str:
        """What is wrong and why, if the offset of late is more than a message's delay."""
        if not self._offsets:
            return ""
        offset_s = median(islice(reversed(self._offsets), _SAMPLES_OF_LATE))
        if -_MOST_BEHIND_S <= offset_s <= _MOST_AHEAD_S:
            return ""
        side = "ahead of" if offset_s > 0 else "behind"
        if abs(offset_s) > _MOST_LEAP_ERROR_S:
            causes = "Most likely this computer's clock is wrong."
        else:
            causes = "Either its leap seconds are stale, or this computer's clock is wrong."
        return (
            f"The receiver's time was {duration(abs(offset_s))} {side} this computer's clock. "
            f"{causes}"
        )

    def outline(self) -> list[float]:
        """The offsets of the whole run, as the means of at most 60 equal parts."""
        offsets = [offset_s for _, offset_s in self.series.points()]
        size = math.ceil(len(offsets) / _OUTLINE_POINTS) or 1
        return [fmean(offsets[at : at + size]) for at in range(0, len(offsets), size)]

    def measure(self, epoch: Epoch, first_byte: datetime, disturbed: bool = False) -> None:
        """Until the first fix, the receiver's own rough time is all there is to measure.

        A cycle is `disturbed` if replies to us may have held it up. It counts only until one that
        is not has come.
        """
        if disturbed and self._had_undisturbed:
            return
        if epoch.time_ms is None or (self._had_fix and not epoch.has_fix):
            self.series.add(self._timeline.now_s, None)
            return
        if epoch.has_fix and (stamp := epoch.datetime):
            offset_s = (stamp - first_byte).total_seconds()
        else:
            offset_s = epoch.time_ms / 1000 - first_byte.timestamp()
            offset_s = (offset_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2
            if not epoch.has_fix and abs(offset_s) > _MOST_LEAP_ERROR_S:
                return  # it has only a default time so far
        if (epoch.has_fix and not self._had_fix) or not (disturbed or self._had_undisturbed):
            self._had_fix, self._had_undisturbed = epoch.has_fix, not disturbed
            self.series = Series()
            self._offsets.clear()
        self._offsets.append(offset_s)
        # After a step, as when the leap seconds arrive, the older offsets no longer count.
        late = list(islice(reversed(self._offsets), _SAMPLES_OF_LATE))
        if abs(median(late) - self._offsets[0]) > 0.9 and max(late) - min(late) < 0.5:
            self._offsets = deque(reversed(late), maxlen=_SAMPLES_KEPT)
        self.series.add(self._timeline.now_s, offset_s)

    def add(self, at_s: float, place: int, epoch: Epoch) -> None:
        """Keep the events of the kind `time`."""
        log, timeline = self._log, self._timeline
        if jump_s := timeline.jump_s:
            way = "jumped ahead" if jump_s > 0 else "went back"
            text = f"The time {way} by {duration(abs(jump_s))}"
            text += ", as when a log starts again." if jump_s < -20 else "."
            log.begin("time", at_s, place, text, size=3)
        if timeline.still_since_s is not None:
            log.begin("time", timeline.still_since_s, place, STOOD_STILL, size=4)
            return
        faults = [self.whole_seconds]
        if epoch.utc_valid is False and epoch.time_ms is not None and (epoch.has_fix or faults[0]):
            faults.append(_NOT_VALID)
        if faults := [each for each in faults if each]:
            log.hold("time", at_s, place, " ".join(faults), _SHORTEST_FAULT_S, len(faults))
        else:
            log.end("time", at_s)


def describe_time(clock: dict[str, Any]) -> Iterator[Fact]:
    """`clock` is as in `report --json`. A fact without a label continues the one before it."""
    accuracy_s, coming, valid = clock["time_accuracy"], clock["next_leap"], clock["utc_valid"]
    what = "GPS time" if valid is False else "by its own estimate"
    accuracy = f"; {what} within {_small_time(accuracy_s)}" if accuracy_s else ""
    yield Fact(_GROUP, "UTC", _VALIDITY[valid] + accuracy, valid is False)
    if (count := clock["leap_seconds"]) is not None:
        text = f"{count}{_LEAP_SOURCES.get(clock['leap_source'], '')}"
        yield Fact(_GROUP, "Leap seconds", text, clock["leap_source"] == "firmware")
    if coming:
        kind = "added" if coming["change"] > 0 else "left out"
        yield Fact(_GROUP, "Next leap", f"a second is {kind} in {duration(coming['seconds'])}")
    if pulse := clock["pulse"]:
        state = "locked, to judge by the fix" if clock["pulse_locked"] else "not locked"
        yield Fact(_GROUP, "Pulse", state, not clock["pulse_locked"])
        settings = ", ".join(f"{key} {value}" for key, value in pulse.items())
        yield Fact(_GROUP, "", settings.replace("µ", "u"))
    if clock["offset"] is None:
        return
    jitter = "" if clock["jitter"] is None else f", jitter {_small_time(clock['jitter'])}"
    yield Fact(_GROUP, "Offset", f"{clock['offset']:+.3f} s from this computer's clock{jitter}")
    yield Fact(_GROUP, "", "That is the arrival of the messages. We cannot see the pulse.")
    if clock["finding"]:
        yield Fact(_GROUP, "", clock["finding"], True)
    if (delay_s := clock["refclock_offset"]) is not None:
        yield Fact(_GROUP, "", "If this computer's clock is right, start from one of these:")
        yield Fact(_GROUP, "", f"chrony: {chrony_line(delay_s)}")
        yield Fact(_GROUP, "", f"ntpd: fudge 127.127.28.0 time1 {delay_s:.3f}")


def chrony_line(delay_s: float) -> str:
    return f"refclock SHM 0 refid NMEA offset {delay_s:.3f}"


def _small_time(seconds: float) -> str:
    unit, size = next((u, s) for u, s in _UNITS.items() if seconds >= s or u == "ns")
    return f"{seconds / size:.3g} {unit}" if seconds else "0 ms"
