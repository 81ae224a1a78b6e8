"""The figures of a whole run, with its messages, in the shape that `report --json` prints."""

from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import Any

from gpsconsole.analysis.run import Analysis
from gpsconsole.analysis.survey import Position
from gpsconsole.analysis.verdict import Verdict
from gpsconsole.wire.codec import Codecs, Frame, single_frames
from gpsconsole.wire.runs import Run, UncheckedRun

_MOST_NAMES = 200
_SAMPLE = 200


class MessageTally:
    """How many of each message a stream has held, and how often each comes."""

    def __init__(self, codecs: Codecs) -> None:
        self.counts: Counter[str] = Counter()
        self.first_frames: list[Frame] = []
        """A sample from which the model can be recognised."""
        self._codecs = codecs
        self._cycle_ends: list[tuple[float, Counter[str]]] = []
        """The time and the counts at the end of the first cycle, and of the latest."""

    def add(self, frames: Sequence[Frame | Run | UncheckedRun]) -> None:
        self.counts.update(self._codecs.names_in(frames))
        if len(self.counts) > 2 * _MOST_NAMES:  # only noise has so many
            self.counts = Counter(dict(self.counts.most_common(_MOST_NAMES)))
        if len(self.first_frames) < _SAMPLE:
            self.first_frames += islice(single_frames(frames), _SAMPLE)

    def end_cycle(self, at_s: float) -> None:
        """Mark a cycle's end, so that rates leave out the cut cycles at both ends of a run."""
        self._cycle_ends[1:] = [(at_s, self.counts.copy())]

    def per_second(self, name: str, run_s: float) -> float:
        """A message that has not come in a whole cycle is spread over all of `run_s`."""
        if len(self._cycle_ends) == 2:
            (first_s, first), (last_s, last) = self._cycle_ends
            if last[name] > first[name] and last_s > first_s:
                return (last[name] - first[name]) / (last_s - first_s)
        return self.counts[name] / run_s


Summary = dict[str, Any]


def summarise(
    analysis: Analysis, messages: MessageTally, verdict: Verdict | None = None
) -> Summary:
    """What is not known is None. Give a `verdict` that knows of the receiver's settings, if any."""
    verdict = verdict or analysis.verdict()

    def time(at_s: float) -> str | None:
        stamp = analysis.stamp(at_s)
        return stamp.iso if stamp else None

    timeline, position = analysis.timeline, analysis.survey.position()
    data_s = analysis.data_s
    return {
        "verdict": {
            "level": verdict.level,
            "cause": verdict.cause,
            "text": verdict.text,
            "seconds": _rounded(verdict.seconds, 3),
            "offer": verdict.offer and verdict.offer._asdict(),
        },
        "start": time(0),
        "end": time(timeline.now_s),
        "seconds": _rounded(timeline.now_s + timeline.interval_s, 3),
        "cycles": analysis.cycles,
        "cycles_with_fix": analysis.cycles_with_fix,
        "qualities": dict(analysis.qualities),
        "availability": _rounded(analysis.availability, 5),
        "first_fix_s": _rounded(analysis.first_fix_s, 3),
        "constellations": _constellations(analysis),
        "worst_dop": {
            name.lower(): {"value": value, "time": time(at_s)}
            for name, (value, at_s) in sorted(analysis.worst_dops.items())
        },
        "messages": {
            name: {"count": count, "per_second": round(messages.per_second(name, data_s), 6)}
            for name, count in sorted(messages.counts.items())
        },
        "moving": position.moving if position else None,
        "position": _position(position) if position and not position.moving else None,
        "events": [
            {
                "kind": event.kind,
                "start": time(event.at_s),
                "seconds": _rounded(event.seconds, 3),
                "text": event.text,
                "ongoing": event.ongoing,
            }
            for event in analysis.events
        ],
        "events_left_out": dict(analysis.log.dropped),
        "notices": list(analysis.notices),
    }


def _constellations(analysis: Analysis) -> dict[str, Any]:
    looks = analysis.sky.looks
    ranked = sorted(analysis.sky.constellations.items(), key=lambda item: -item[1].tracked)
    return {
        name: {
            "in_view": round(sums.in_view / looks, 1) if sums.is_listed else None,
            "tracked": round(max(sums.tracked, sums.used) / looks, 1)
            if sums.total_db_hz or not sums.used
            else None,
            "used": round(sums.used / looks, 1) if 2 * sums.use_is_unknown < sums.in_view else None,
            "mean_cn0": round(sums.total_db_hz / sums.tracked, 1) if sums.tracked else None,
            "best_cn0": sums.best_db_hz or None,
        }
        for name, sums in ranked
    }


def _position(position: Position) -> dict[str, Any]:
    has_scatter = not (position.pinned or position.held)
    return {
        "lat": round(position.lat, 9),
        "lon": round(position.lon, 9),
        "altitude_msl": _rounded(position.altitude_msl, 3),
        "altitude_hae": _rounded(position.altitude_hae, 3),
        "datum": position.datum,
        "cep50": round(position.cep50, 3) if has_scatter else None,
        "cep95": round(position.cep95, 3) if has_scatter else None,
        "fixes": position.fixes,
        "outliers": position.outliers,
        "seconds": _rounded(position.seconds, 3),
        "pinned": position.pinned and not position.held,
        "held": position.held,
        "rtk_fixed": position.rtk_fixed,
    }


def _rounded(value: float | None, digits: int) -> float | None:
    """A whole number has no decimal point."""
    if value is None:
        return None
    value = round(value, digits)
    return int(value) if value == int(value) else value
