"""One time axis for a stream of epochs.

A receiver's time may be missing, wrap at midnight, start from a default after a restart, or run
backwards where two logs were joined. So the analysis counts seconds from the first epoch, which
only go forwards, and this module maps them to the receiver's UTC and back.
"""

import datetime as dt
from bisect import bisect_right
from collections import deque
from statistics import median_low
from typing import NamedTuple

from gpsconsole.model.epoch import DAY_MS, Epoch

_DAY_S = 86_400
_LONGEST_GAP_S = 1000 * 7 * _DAY_S  # any more is taken for a week rollover, which has 1024 weeks
_LONGEST_UNFIXED_GAP_S = 60 * _DAY_S  # a default date may lie years ahead
_MOST_FIXES_A_SECOND = 25
_LONGEST_UNFIXED_STEP_S = 3600
_MOST_ANCHORS = 1000
STEPS_KEPT = 7


class Stamp(NamedTuple):
    """A moment in the receiver's UTC."""

    date: dt.date | None
    seconds: float
    """Into the day."""

    @property
    def clock(self) -> str:
        minutes, seconds = divmod(int(self.seconds), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"

    @property
    def iso(self) -> str:
        """Such as 2025-03-14T21:00:00Z, or 21:00:00Z if the receiver sent no date."""
        fraction = f"{self.seconds % 1:.3f}"[1:].rstrip("0").rstrip(".")
        return f"{f'{self.date}T' if self.date else ''}{self.clock}{fraction}Z"

    def __str__(self) -> str:
        return f"{self.date} {self.clock}" if self.date else self.clock


class _Anchor(NamedTuple):
    """From `at_s` on, UTC is the time on our axis plus `offset_s`."""

    at_s: float
    offset_s: float
    dated: bool
    """If so, UTC counts from day 0 of `date.toordinal`. Otherwise only its time of day holds."""


class Timeline:
    def __init__(self) -> None:
        self.now_s = 0.0
        """The time of the latest epoch."""
        self.interval_s = 1.0
        """The usual time between epochs, of late."""
        self.longest_step_s = 3.5
        """A longer time between two epochs is a gap."""
        self.steps = 0
        self.guessed_from_s: float | None = None
        """Since when the axis has been estimated, for want of a time that can be trusted."""
        self.time_was_reset = False
        """The latest epoch has no fix, and a time that does not follow from the one before."""
        self.jump_s = 0.0
        """By how much the latest fix's time went back (below 0), or ahead by more than a gap."""
        self.still_since_s: float | None = None
        """Since when the fixes have all borne one time. The axis goes on at the usual rate."""
        self._repeats = self._usual_repeats = 0
        self._anchors: list[_Anchor] = []
        self._trusted = self._started = self._steady = False
        self._recent: deque[float] = deque(maxlen=STEPS_KEPT)
        self._last_ms: int | None = None
        self._last_date: dt.date | None = None
        self._expected_ms = self._step_ms = -1

    def advance(self, epoch: Epoch, fixed: bool, waited_s: float | None) -> float:
        """Move on to `epoch`, and return the step. `waited_s` is by the host's clock, if live."""
        time_ms = epoch.time_ms
        if time_ms == self._expected_ms and epoch.date == self._last_date and time_ms is not None:
            self._last_ms, self._expected_ms = time_ms, time_ms + self._step_ms
            if time_ms >= DAY_MS:
                self._expected_ms = -1
            self.steps += 1
            self.now_s = round(self.now_s + self.interval_s, 3)
            return self.interval_s
        self.jump_s = 0.0
        step_s = self._step_to(epoch, fixed, waited_s) if self._started else 0.0
        if fixed and self._started and time_ms is not None and time_ms == self._last_ms:
            if self._stands_still():
                return self.interval_s
        elif self._repeats:
            step_s = self._after_repeats(step_s)
        self.now_s = round(self.now_s + step_s, 3)
        if self._started:
            self._learn(step_s)
        self._started, self._last_ms, self._last_date = True, time_ms, epoch.date
        self._expected_ms = -1
        if time_ms is not None:
            if fixed or not self._trusted:
                self._anchor(epoch, time_ms, fixed)
            is_plain = self.guessed_from_s is None and not (self._repeats or self.jump_s)
            if self._steady and self._trusted and is_plain:
                self._step_ms = round(self.interval_s * 1000)
                self._expected_ms = time_ms + self._step_ms
        return step_s

    def accept_first_step(self) -> None:
        """At the end of a run with only one step, take that step for the usual interval."""
        if self.steps == 1:
            self._take_interval()

    def is_near(self, epoch: Epoch, within_s: float) -> bool:
        """False if the epoch's time of day is not within so many seconds after the latest's."""
        if epoch.time_ms is None or self._last_ms is None:
            return True
        return (epoch.time_ms - self._last_ms) % DAY_MS <= within_s * 1000

    def stamp(self, at_s: float) -> Stamp | None:
        """The receiver's UTC at a time on the axis. None if it has never sent a time."""
        if not self._anchors:
            return None
        index = bisect_right(self._anchors, at_s + 1e-6, key=lambda each: each.at_s)
        anchor = self._anchors[max(index - 1, 0)]
        day, seconds = divmod(round(at_s + anchor.offset_s, 3), _DAY_S)
        is_dated = anchor.dated and 1 <= day <= dt.date.max.toordinal()
        return Stamp(dt.date.fromordinal(int(day)) if is_dated else None, round(seconds, 3))

    def _stands_still(self) -> bool:
        """Count a fix with the last one's time. Some receivers stamp several a second alike."""
        self._repeats += 1
        most = 2 * self._usual_repeats + 3 if self.steps > 2 else _MOST_FIXES_A_SECOND
        if self._repeats <= most:
            return False
        if self.still_since_s is None:
            self.still_since_s = self.now_s
        self.now_s, self._expected_ms = round(self.now_s + self.interval_s, 3), -1
        return True

    def _after_repeats(self, step_s: float) -> float:
        """The step, less what the axis has gone on while the time stood still."""
        if self.still_since_s is None:
            self._usual_repeats = max(self._usual_repeats, self._repeats)
        else:
            step_s -= self.now_s - self.still_since_s
            is_long = step_s > (2 * self._usual_repeats + _MOST_FIXES_A_SECOND) * self.interval_s
            step_s = step_s if is_long else self.interval_s
        self._repeats, self.still_since_s = 0, None
        return step_s

    def _step_to(self, epoch: Epoch, fixed: bool, waited_s: float | None) -> float:
        told_s = self._told_step(epoch)
        self.time_was_reset = False
        leeway_s = 0
        if fixed and self.guessed_from_s is not None and epoch.time_ms is not None:
            leeway_s = 60  # the axis was only estimated
            self.guessed_from_s = None
            if self._trusted:
                told_s = self._since_anchor(epoch, epoch.time_ms)
            elif told_s is not None and told_s > self.longest_step_s:
                told_s = None  # the first fix has set the clock
        longest_s = _LONGEST_GAP_S if fixed else _LONGEST_UNFIXED_STEP_S
        if not fixed and told_s is not None and told_s > self.longest_step_s:
            if self.guessed_from_s is not None and told_s > 61:
                told_s = None  # a satellite has set the clock
            elif self._trusted and self.guessed_from_s is None and epoch.date and self._last_date:
                longest_s = _LONGEST_UNFIXED_GAP_S
        if told_s is not None and 0 <= told_s <= longest_s:
            return told_s
        if fixed and self._trusted and told_s is not None and abs(told_s) > leeway_s:
            self.jump_s = told_s
        if self.guessed_from_s is None and not (fixed and epoch.time_ms is not None):
            self.guessed_from_s = self.now_s
            self.time_was_reset = told_s is not None and abs(told_s) > 60
        if waited_s is not None and (waited_s > self.longest_step_s or self._last_ms is None):
            return waited_s
        return self.interval_s

    def _told_step(self, epoch: Epoch) -> float | None:
        """The step by the two epochs' own times. Near midnight a date may be a cycle out."""
        if epoch.time_ms is None or self._last_ms is None:
            return None
        day_ms = DAY_MS + 1000 if self._last_ms >= DAY_MS else DAY_MS
        step_s = (epoch.time_ms - self._last_ms) % day_ms / 1000
        at_midnight = not 120_000 < epoch.time_ms < DAY_MS - 120_000
        if epoch.date and self._last_date and not (at_midnight and step_s < 120):
            days = (epoch.date - self._last_date).days
            return days * _DAY_S + (epoch.time_ms - self._last_ms) / 1000
        return step_s if step_s < _DAY_S / 2 else step_s - _DAY_S

    def _since_anchor(self, epoch: Epoch, time_ms: int) -> float:
        anchor, date = self._anchors[-1], epoch.date_corrected or epoch.date
        step_s = time_ms / 1000 - self.now_s - anchor.offset_s
        if date and anchor.dated:
            return round(step_s + date.toordinal() * _DAY_S, 3)
        return round((step_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2, 3)

    def _learn(self, step_s: float) -> None:
        if step_s <= 0:
            return
        self.steps += 1
        self._recent.append(step_s)
        if self.steps > 1 or step_s <= self.longest_step_s:  # a long first step may be a gap
            self._take_interval()

    def _take_interval(self) -> None:
        usual_s = median_low(self._recent)
        # Long steps in a row are a slower rate only if they are alike. Otherwise they are gaps.
        alike = sum(abs(each - usual_s) <= usual_s / 10 for each in self._recent)
        if usual_s > self.longest_step_s and self.steps > 3 and 2 * alike <= len(self._recent):
            self._steady = False
            return
        self.interval_s = usual_s
        self._steady = self._recent.count(self.interval_s) == STEPS_KEPT
        self.longest_step_s = max(2.5 * self.interval_s, self.interval_s + 2.5)

    def _anchor(self, epoch: Epoch, time_ms: int, fixed: bool) -> None:
        """Tie the axis to UTC: by the times of fixes, or by the latest time until the first."""
        date = epoch.date_corrected or epoch.date
        offset_s = (date.toordinal() * _DAY_S if date else 0) + time_ms / 1000 - self.now_s
        anchor = _Anchor(self.now_s, offset_s, date is not None)
        if not self._trusted:
            self._anchors, self._trusted = [anchor], fixed
            self.guessed_from_s = None if fixed else 0.0
            return
        last = self._anchors[-1]
        error_s = (offset_s - last.offset_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2
        if date and not last.dated:  # the first date holds for what came before it too
            days_s = offset_s - last.offset_s - error_s
            self._anchors = [
                each if each.dated else _Anchor(each.at_s, each.offset_s + days_s, True)
                for each in self._anchors
            ]
        elif date and 120_000 < time_ms < DAY_MS - 120_000:
            error_s = offset_s - last.offset_s
        if abs(error_s) > 0.002 and time_ms < DAY_MS:
            last = self._anchors[-1]
            self._anchors.append(_Anchor(self.now_s, last.offset_s + error_s, last.dated))
            if len(self._anchors) > _MOST_ANCHORS:
                del self._anchors[1:-1:2]
