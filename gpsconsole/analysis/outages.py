"""Times without a fix or without data, restarts and unplugs."""

import math
from typing import NamedTuple

from gpsconsole.analysis.events import EventLog
from gpsconsole.analysis.timeline import STEPS_KEPT, Timeline

_LONGEST_USUAL_SEARCH_S = 120
_LONGEST_BOOT_S = 10
_SIGN_CYCLES = 3
_RESTARTED = "The receiver restarted."
_SEEMS_RESTARTED = "The output stopped and came back without a fix, as at a restart."
_NO_DATA = "No data came."


class _LongStep(NamedTuple):
    """A recent gap. It is withdrawn if the next steps are as long: the rate was only slowed."""

    number: int
    step_s: float
    gap_at_s: float
    gap_s: float
    had_fix: bool


class OutageDetector:
    """`at_s` is an epoch's time, and `place` its place in the stream."""

    def __init__(self, log: EventLog, timeline: Timeline) -> None:
        self.first_fix_s: float | None = None
        self.fixed_s = 0.0
        """The time for which there was a fix."""
        self.missed_s = 0.0
        """The time for which there was no data."""
        self.is_busy = True
        """Something is under way, so even an ordinary epoch must be passed to `add`."""
        self._log, self._timeline = log, timeline
        self._first_place: int | None = None
        self._fixed = False
        self._long_steps: list[_LongStep] = []
        self._break: tuple[float, int, int] | None = None
        """The last loss of data or of the fix: its time, its place, and the number of the step."""
        self._sign_step: float = -math.inf
        self._untimed: tuple[float, int] | None = None

    def add(self, at_s: float, place: int, step_s: float, fixed: bool, announced: bool) -> None:
        """`announced`: the receiver has sent what it sends when it starts."""
        log, timeline = self._log, self._timeline
        if self._first_place is None:
            self._first_place = place
        self._follow_data(at_s, place, step_s, fixed)
        if self._fixed and not fixed:
            log.begin("no-fix", at_s, place, "The fix was lost.")
            if not self._is_recent_break():
                self._break = at_s, place, timeline.steps
            elif self._break and timeline.longest_step_s < step_s <= _LONGEST_BOOT_S:
                self._restart(*self._break[:2], _SEEMS_RESTARTED)  # some announce nothing
        if announced or (timeline.time_was_reset and self.first_fix_s is not None):
            self._sign_step = timeline.steps
        # A start-up message can also be a reply to a query, so it counts only next to a break.
        has_sign = timeline.steps - self._sign_step <= _SIGN_CYCLES
        if has_sign and self._break and self._is_recent_break():
            self._restart(*self._break[:2])
            self._sign_step, has_sign = -math.inf, False
        if fixed:
            self._have_fix(at_s)
        elif self.first_fix_s is None and at_s > _LONGEST_USUAL_SEARCH_S:
            self._note_no_fix_yet()
        self._fixed = fixed
        self.is_busy = has_sign or not fixed or bool(self._long_steps) or "restart" in log.ongoing

    def finish(self) -> None:
        self._timeline.accept_first_step()
        self._review_gaps()
        self._note_no_fix_yet()

    def _note_no_fix_yet(self) -> None:
        if self.first_fix_s is None and self._first_place is not None:
            self._log.begin("no-fix", 0.0, self._first_place, "There was no fix from the start.")

    def silent(self, place: int) -> None:
        if "unplug" not in self._log.ongoing:
            self._log.begin("gap", self._next_due_s(), place, _NO_DATA)
            self.is_busy = True

    def unplugged(self, place: int) -> None:
        self._log.withdraw("gap", self._next_due_s())
        self._log.end("gap", self._next_due_s())
        self._log.begin("unplug", self._next_due_s(), place, "The connection was lost.")
        self.is_busy = True

    def restarted(self, place: int) -> None:
        recent = self._break if self._is_recent_break() else None
        self._restart(*(recent[:2] if recent else (self._next_due_s(), place)))
        self.is_busy = True

    def _next_due_s(self) -> float:
        return round(self._timeline.now_s + self._timeline.interval_s, 3)

    def _is_recent_break(self) -> bool:
        return self._break is not None and self._timeline.steps - self._break[2] <= _SIGN_CYCLES

    def _restart(self, at_s: float, place: int, text: str = _RESTARTED) -> None:
        log = self._log
        gap, last = log.latest.get("gap"), log.latest.get("restart")
        if gap and gap.at_s >= at_s and not gap.ongoing:
            if gap.seconds <= _LONGEST_BOOT_S:
                log.withdraw("gap", at_s)  # the silence is a part of the restart
            else:
                at_s = gap.end_s
        if not (last and (last.ongoing or at_s < last.end_s + _SIGN_CYCLES)):
            log.begin("restart", at_s, place, text)
        if text == _RESTARTED and log.latest["restart"].what == _SEEMS_RESTARTED:
            log.latest["restart"].what = text

    def _have_fix(self, at_s: float) -> None:
        log = self._log
        if self.first_fix_s is None:
            self.first_fix_s = at_s
        log.end("no-fix", at_s)
        # The cycle that was under way at a restart still has the old fix.
        if (restart := log.ongoing.get("restart")) and (at_s > restart.at_s or not self._fixed):
            log.end("restart", at_s)

    def _follow_data(self, at_s: float, place: int, step_s: float, fixed: bool) -> None:
        log, timeline = self._log, self._timeline
        due_s = round(at_s - step_s + min(timeline.interval_s, step_s), 3)
        is_gap = step_s > timeline.longest_step_s
        if is_gap:
            self.missed_s += at_s - due_s
        if step_s > 1.5 * timeline.interval_s:
            self._break = due_s, place, timeline.steps
        untimed, self._untimed = self._untimed, None
        if timeline.guessed_from_s is not None:
            self._untimed = untimed or (due_s, place)
        if "unplug" in log.ongoing:
            log.end("unplug", at_s)
        elif is_gap and untimed and fixed and self.first_fix_s is not None:
            self._insert_gap(*untimed, at_s - due_s)
        elif is_gap:
            restart = log.ongoing.get("restart")
            if restart and at_s - restart.at_s <= _LONGEST_BOOT_S:
                log.withdraw("gap", due_s)
            else:
                log.begin("gap", due_s, place, _NO_DATA)
                self._long_steps.append(
                    _LongStep(timeline.steps, step_s, due_s, at_s - due_s, self._fixed)
                )
            log.end("gap", at_s)
        elif gap := log.ongoing.get("gap"):  # by the host's clock, though not by the receiver's
            log.end("gap", gap.end_s)
        self._review_gaps()
        if self._fixed and not is_gap:
            self.fixed_s += step_s
        elif self._fixed:
            self.fixed_s += timeline.interval_s

    def _review_gaps(self) -> None:
        """Withdraw the gaps that were only the first steps at a slower rate."""
        timeline, recent, self._long_steps = self._timeline, self._long_steps, []
        for each in recent:
            if each.step_s <= timeline.longest_step_s:
                self._log.withdraw("gap", each.gap_at_s)
                self.missed_s -= each.gap_s
                self.fixed_s += each.gap_s if each.had_fix else 0
            elif timeline.steps - each.number < STEPS_KEPT:
                self._long_steps.append(each)

    def _insert_gap(self, at_s: float, place: int, seconds: float) -> None:
        """Date a gap back to when the receiver lost the time. Only its next fix shows the gap."""
        log = self._log
        if seconds <= _LONGEST_BOOT_S and "restart" in log.ongoing:
            return
        for event in log.events:
            if event.at_s >= at_s:
                event.at_s += seconds
        log.begin("gap", at_s, place, _NO_DATA)
        log.end("gap", at_s + seconds)
