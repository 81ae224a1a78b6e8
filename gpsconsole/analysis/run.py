"""The analysis of one run of a receiver, for the console and for `report` alike."""

from bisect import bisect_right
from collections import Counter, deque
from itertools import pairwise
from typing import TYPE_CHECKING

from gpsconsole.analysis import verdict as verdicts
from gpsconsole.analysis.clock import STOOD_STILL, ClockCheck
from gpsconsole.analysis.events import Event, EventLog, Kind
from gpsconsole.analysis.jumps import JumpDetector
from gpsconsole.analysis.outages import OutageDetector
from gpsconsole.analysis.quality import QualityDetector, SkyTally, WeakSignalDetector
from gpsconsole.analysis.series import Series
from gpsconsole.analysis.survey import Survey
from gpsconsole.analysis.timeline import Stamp, Timeline
from gpsconsole.model.epoch import Epoch

if TYPE_CHECKING:
    from gpsconsole.receivers.contract.model import Model

_MOST_PLACES = 4096
_DOUBTFUL_STEP_S = 120
_SHORT_CHART = 60  # with fewer points, a chart may start again with a better quantity
# The faults that a receiver reports, the milder of each kind first.
_FAULTS: dict[Kind, dict[str | None, str]] = {
    "antenna": {
        "open": "an open circuit at the antenna",
        "short": "a short circuit at the antenna",
    },
    "spoofing": {"warning": "signs of spoofing"},
    "jamming": {
        "warning": "interference",
        "critical": "interference strong enough to cost the fix",
    },
}


class Analysis:
    """Takes epochs in order, and keeps events, charts, a survey and totals in bounded memory.

    Every `at_s` is a time on `timeline`: the receiver's own, so a log gives the same at any speed.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.timeline, self.log = Timeline(), EventLog()
        self.survey, self.sky = Survey(), SkyTally()
        self.used, self.signal, self.dop, self.altitude = Series(), Series(), Series(), Series()
        self.dop_name, self.altitude_name = "HDOP", ""
        self.cycles = self.cycles_with_fix = 0
        self.worst_dops: dict[str, tuple[float, float]] = {}
        """By name: the highest value, and its time."""
        self.notices: deque[str] = deque(maxlen=12)
        """The receiver's own texts, each once, the latest last."""
        self.silent_s = 0.0
        """For how long a live source has sent nothing, if that is longer than usual."""
        self.qualities: Counter[str] = Counter()
        """How many cycles had each quality of fix."""
        self.clock = ClockCheck(self.log, self.timeline)
        self.latest: Epoch | None = None
        self._levels: list[tuple[float, verdicts.Level]] = []
        """Each time at which the level of the fix changed, and the new level."""
        self._outages = OutageDetector(self.log, self.timeline)
        self._jumps, self._weak = JumpDetector(self.log), WeakSignalDetector(self.log)
        self._quality = QualityDetector(self.log)
        self._places: list[tuple[float, int]] = []
        self._place, self._has_fix = 0, False
        self._place_every_s = 1.0
        self._place_due_s = self._signals_due_s = self._sky_due_s = 0.0
        self._worst_hdop = self._worst_pdop = 0.0
        self._states: tuple[str | None, ...] = None, None, None
        self._doubted: tuple[Epoch, int, str | None] | None = None
        """An epoch whose time leaps. It waits until the next shows whether that time is true."""

    @property
    def events(self) -> list[Event]:
        """In order of their start."""
        return self.log.events

    @property
    def elapsed_s(self) -> float:
        """From the first epoch to the latest, or to now during a silence."""
        return self.timeline.now_s + self.silent_s

    @property
    def first_fix_s(self) -> float | None:
        return self._outages.first_fix_s

    @property
    def availability(self) -> float | None:
        """The share of the time for which there was a fix. A gap counts as time without one."""
        if not self.cycles:
            return None
        interval_s = self.timeline.interval_s
        last_s = interval_s if self._has_fix else 0.0
        span_s = self.timeline.now_s + max(interval_s, self.silent_s)
        return min(round((self._outages.fixed_s + last_s) / span_s, 9), 1.0)

    @property
    def data_s(self) -> float:
        """The length of the run without its gaps."""
        timeline = self.timeline
        return max(timeline.now_s + timeline.interval_s - self._outages.missed_s, 1e-3)

    def verdict(
        self,
        known: verdicts.Known | None = None,
        model: "Model | None" = None,
        earlier: tuple[Epoch, float] | None = None,
    ) -> verdicts.Verdict:
        """For the latest epoch, or for an `earlier` one with its time. See `judge` for the rest."""
        epoch, at_s = earlier or (self.latest, self.timeline.now_s)
        if epoch is None or (self.silent_s and not earlier):
            return verdicts.without_data(self.silent_s or None)
        for event in self.events:
            if event.what == STOOD_STILL and event.at_s < at_s < event.end_s:
                return verdicts.frozen(at_s - event.at_s)
        index = bisect_right(self._levels, at_s, key=lambda each: each[0])
        since_s, level = self._levels[index - 1] if index else (at_s, None)
        is_same = level == verdicts.level_of(epoch, verdicts.signal_level(epoch))
        lasted_s = at_s - since_s + self.timeline.interval_s if is_same else 0
        return verdicts.judge(epoch, lasted_s, known, model)

    def stamp(self, at_s: float) -> Stamp | None:
        return self.timeline.stamp(at_s)

    def place_before(self, at_s: float) -> tuple[float, int] | None:
        """The time and the place of an epoch at `at_s`, or up to 1/2000 of the run before it."""
        index = bisect_right(self._places, at_s, key=lambda each: each[0])
        return self._places[max(index - 1, 0)] if self._places else None

    def time_at(self, place: int) -> float:
        """About the time at a place in the stream."""
        index = bisect_right(self._places, place, key=lambda each: each[1])
        known = [(0.0, 0), *self._places[max(index - 1, 0) : index]][-1]
        at_s, later = [*self._places[index : index + 1], (self.timeline.now_s, self._place)][0]
        share = min((place - known[1]) / (later - known[1]), 1) if later > known[1] else 0
        return known[0] + (at_s - known[0]) * share

    def add(
        self, epoch: Epoch, place: int = 0, datum: str | None = None, waited_s: float | None = None
    ) -> None:
        """Take the next epoch.

        `place` is where it is in the stream, for seeking. `datum` stands in if the epoch names
        none. `waited_s` is the time since the last epoch by the host's clock, for a live source.
        """
        if self._doubted:
            (doubted, its_place, its_datum), self._doubted = self._doubted, None
            if self.timeline.is_near(epoch, _DOUBTFUL_STEP_S):
                doubted = doubted._replace(time_ms=None)  # one wrong time makes no gap
            self._take(doubted, its_place, its_datum, None)
        elif waited_s is None and not self.timeline.is_near(epoch, _DOUBTFUL_STEP_S):
            self._doubted = epoch, place, datum
            return
        self._take(epoch, place, datum, waited_s)

    def finish(self) -> None:
        """The stream has ended. Events that were still going on stay `ongoing`."""
        if doubted := self._doubted:
            self._doubted = None
            self._take(*doubted, None)
        self._outages.finish()
        self.log.extend_to(self.timeline.now_s + max(self.timeline.interval_s, self.silent_s))

    def waiting(self, waited_s: float) -> None:
        """Tell how long ago a live source's last epoch came. Call it about once a second."""
        timeline = self.timeline
        # Until a few epochs have come, a slow rate cannot be told from a silence.
        limit_s = timeline.longest_step_s if timeline.steps > 1 else 65
        if self.cycles and (waited_s > limit_s or "unplug" in self.log.ongoing):
            self.silent_s = waited_s
            self._outages.silent(self._place)
            self.log.extend_to(self.elapsed_s)

    def unplugged(self) -> None:
        """A live source has gone. The event lasts until the next epoch."""
        if self.cycles:
            self._outages.unplugged(self._place)

    def restarted(self) -> None:
        """The receiver is known to have restarted. The event lasts until the next fix."""
        if self.cycles:
            self._outages.restarted(self._place)

    def restart_survey(self) -> None:
        self.survey = Survey()

    def _take(self, epoch: Epoch, place: int, datum: str | None, waited_s: float | None) -> None:
        timeline, outages, log = self.timeline, self._outages, self.log
        had_fix, fixed = self._has_fix, epoch.has_fix
        self.latest, self._has_fix = epoch, fixed
        step_s = timeline.advance(epoch, fixed, waited_s)
        at_s, self._place, self.silent_s = timeline.now_s, place, 0.0
        self.cycles += 1
        self.cycles_with_fix += fixed
        announced = epoch.announced_start
        if outages.is_busy or announced or not fixed or step_s != timeline.interval_s:
            if step_s > timeline.longest_step_s:
                for series in (self.used, self.signal, self.dop, self.altitude):
                    series.add(at_s - step_s + timeline.interval_s, None)
                self._note_level(at_s - step_s + timeline.interval_s, "none")
            outages.add(at_s, place, step_s, fixed, announced)
        else:
            outages.fixed_s += step_s
        for text in epoch.notices:
            if text not in self.notices:
                self.notices.append(text)
        if (states := (epoch.antenna, epoch.spoofing, epoch.jamming)) != self._states:
            self._states = states
            self._add_faults(at_s, place)
        if at_s >= self._signals_due_s or fixed != had_fix:
            self._add_signals(epoch, at_s, place, fixed)
            self._quality.add(at_s, place, epoch)
        if timeline.jump_s:
            self._jumps.start_over()  # the positions before and after do not follow on
        is_odd = timeline.jump_s or timeline.still_since_s is not None or epoch.utc_valid is False
        if is_odd or waited_s is not None or log.ongoing or log.pending:
            self.clock.add(at_s, place, epoch)
        if epoch.quality:
            self.qualities[epoch.quality] += 1
        self.used.add(at_s, epoch.satellites_used if fixed else 0)
        if epoch.lat is not None and epoch.lon is not None and epoch.fix != "none":
            self._add_position(epoch, epoch.lat, epoch.lon, at_s, epoch.datum or datum)
            self._add_dop(epoch, at_s)
            self._add_altitude(epoch, at_s)
        else:
            self.dop.add(at_s, None)
            self.altitude.add(at_s, None)
        if at_s >= self._place_due_s:
            self._keep_place(at_s, place)
        if log.ongoing:
            log.extend_to(at_s + timeline.interval_s)

    def _add_faults(self, at_s: float, place: int) -> None:
        for (kind, faults), state in zip(_FAULTS.items(), self._states, strict=True):
            if state in faults:
                text, size = f"The receiver reported {faults[state]}.", [*faults].index(state)
                self.log.begin(kind, at_s, place, text, size)
            elif state:
                self.log.end(kind, at_s)

    def _add_signals(self, epoch: Epoch, at_s: float, place: int, fixed: bool) -> None:
        """Called at most once a second. After ten minutes, satellites are counted every 10 s."""
        self._signals_due_s = at_s + 0.9
        levels = [each.cn0 for each in epoch.satellites if each.cn0]
        self.signal.add(at_s, sum(levels) / len(levels) if levels else None)
        is_explained = not fixed and "antenna" in self.log.ongoing
        strongest = verdicts.strongest_mean(levels)
        self._weak.add(at_s, place, None if is_explained else strongest)
        self._note_level(at_s, verdicts.level_of(epoch, strongest))
        if at_s >= self._sky_due_s and epoch.satellites:
            every_s = 1 if at_s < 600 else 10
            self._sky_due_s = at_s + every_s - 0.1
            self.sky.add(epoch.satellites, max(every_s, round(self.timeline.interval_s)))

    def _note_level(self, at_s: float, level: verdicts.Level) -> None:
        if not self._levels or level != self._levels[-1][1]:
            self._levels.append((at_s, level))
            if len(self._levels) > _MOST_PLACES:  # keep the longer spells
                spells = sorted(pairwise(self._levels), key=lambda two: two[0][0] - two[1][0])
                kept = {change for two in spells[: _MOST_PLACES // 4] for change in two}
                self._levels = sorted({*kept, self._levels[-1]})

    def _add_position(
        self, epoch: Epoch, lat: float, lon: float, at_s: float, datum: str | None
    ) -> None:
        if datum and datum != self.survey.datum:
            if self.survey.datum:  # positions in two datums can be neither compared nor averaged
                self.restart_survey()
                self._jumps.start_over()
            self.survey.datum = datum
        if epoch.quality == "estimated":
            return  # dead reckoning is no measurement
        if (epoch.satellites_used or 3) >= 3:  # with fewer, the receiver is coasting
            self._jumps.add(at_s, self._place, lat, lon, epoch.speed)
        self.survey.add(at_s, lat, lon, epoch, self._jumps.travelling)

    def _add_dop(self, epoch: Epoch, at_s: float) -> None:
        hdop, pdop = epoch.hdop, epoch.pdop
        if hdop and hdop > self._worst_hdop:
            self._worst_hdop, self.worst_dops["HDOP"] = hdop, (hdop, at_s)
        if pdop and pdop > self._worst_pdop:
            self._worst_pdop, self.worst_dops["PDOP"] = pdop, (pdop, at_s)
        name = "HDOP" if hdop else "PDOP" if pdop else self.dop_name
        if name != self.dop_name and self.dop.filled < _SHORT_CHART:
            self.dop, self.dop_name = Series(), name
        self.dop.add(at_s, (hdop if self.dop_name == "HDOP" else pdop) or None)

    def _add_altitude(self, epoch: Epoch, at_s: float) -> None:
        """A chart keeps to one kind of altitude, since the two differ by tens of metres."""
        value = epoch.altitude_msl if self.altitude_name == "MSL" else epoch.altitude_hae
        if value is None or not self.altitude_name:
            name = "ellipsoid" if epoch.altitude_msl is None else "MSL"
            other = epoch.altitude_hae if epoch.altitude_msl is None else epoch.altitude_msl
            if other is not None and self.altitude.filled < _SHORT_CHART:
                self.altitude, self.altitude_name, value = Series(), name, other
        self.altitude.add(at_s, value)

    def _keep_place(self, at_s: float, place: int) -> None:
        self._places.append((at_s, place))
        if len(self._places) > _MOST_PLACES:
            del self._places[1::2]
            self._place_every_s *= 2
        self._place_due_s = at_s + self._place_every_s
