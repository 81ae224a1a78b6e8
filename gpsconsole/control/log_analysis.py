"""Feeding the analysis with a whole log, as the replay's index reads it."""

from gpsconsole.analysis.run import Analysis
from gpsconsole.control.session import Session
from gpsconsole.link.log_index import LogIndex
from gpsconsole.link.replay import Replay
from gpsconsole.model.epoch import Epoch, with_rollover_undone


def analyse_log(session: Session, replay: Replay, analysis: Analysis) -> None:
    """Call it before the session opens. An event's place is then the number of its cycle."""

    def follow(index: LogIndex) -> None:
        today, corrects = session.clock.utc().date(), session.feed.correct_rollover
        cycle = -1

        def add(epoch: Epoch) -> None:
            nonlocal cycle
            cycle += 1
            analysis.add(with_rollover_undone(epoch, today) if corrects else epoch, cycle)

        analysis.reset()
        index.epochs.add(add)
        index.completed.add(lambda nothing: analysis.finish())

    replay.indexing.add(follow)


def time_of_cycle(analysis: Analysis, cycle: int) -> float:
    """Where a cycle is on the analysis' axis. One just before a gap is not put into the gap."""
    about_s = analysis.time_at(cycle)
    known_s, known_cycle = analysis.place_before(about_s) or (0.0, 0)
    return min(about_s, known_s + (cycle - known_cycle) * analysis.timeline.interval_s)


def cycle_near(analysis: Analysis, at_s: float) -> int:
    """The cycle at about this time on the analysis' axis. In a gap, the one that ends the gap."""
    known_s, cycle = analysis.place_before(at_s) or (0.0, 0)
    last = max(analysis.cycles - 1, 0)
    while cycle < last and known_s < at_s:
        cycle += 1
        known_s = time_of_cycle(analysis, cycle)
    return cycle
