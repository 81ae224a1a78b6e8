"""Gathers what a session knows for the warnings that `analysis.findings` draws from it."""

import math
from collections import deque

from gpsconsole.analysis import findings
from gpsconsole.analysis.findings import Finding
from gpsconsole.analysis.run import Analysis
from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.analysing import Monitor
from gpsconsole.control.settings.reading import describe_losses
from gpsconsole.model.epoch import Epoch

_WINDOW_S = 60
_REPLIES_COUNT_FOR_S = 7  # the load is a mean over the last few seconds


class Findings:
    """It listens from the start, since a receiver says some things only once."""

    def __init__(self, session: Session, analysis: Analysis, monitor: Monitor | None) -> None:
        self.notices: deque[str] = deque(maxlen=12)
        """The receiver's own texts that have been played or received, each once, latest last."""
        self._session, self._analysis, self._monitor = session, analysis, monitor
        self._counts: deque[tuple[float, int, int]] = deque(maxlen=_WINDOW_S)
        self._busy_at = -math.inf
        self._is_overloaded = False
        session.feed.epochs.add(self._on_epoch)

    def current(self) -> list[Finding]:
        return [each for each in self.all() if not each.ended]

    def all(self) -> list[Finding]:
        """Those that hold now, then those that have ended."""
        session, analysis = self._session, self._analysis
        if self._monitor:
            self._monitor.check()
        first, last = (self._counts[0], self._counts[-1]) if self._counts else [(0.0, 0, 0)] * 2
        good, bad = last[1] - first[1], last[2] - first[2]
        found = list(findings.of_line(self._load(), session.port.baud, good, bad))
        if session.lost_settings:
            found.append(Finding("Lost settings", describe_losses(session, session.lost_settings)))
        found += findings.of_status(
            session.status, analysis, takes_almanac=not session.model.no_almanac_transfer
        )
        if epoch := session.feed.latest:
            found += findings.of_date(epoch, session.clock.utc().date())
        return [*found, *findings.of_events(analysis)]

    def _load(self) -> float | None:
        """None while the replies to our own questions may be all that fills the line."""
        session, now = self._session, self._session.clock.now()
        if session.busy:
            self._busy_at = now
        if now - self._busy_at < _REPLIES_COUNT_FOR_S and not self._is_overloaded:
            return None
        load = session.port.load
        self._is_overloaded = (load or 0) >= findings.FULL_LOAD
        return load

    def _on_epoch(self, epoch: Epoch) -> None:
        for text in epoch.notices:
            if text not in self.notices:
                self.notices.append(text)
        now, counts = self._session.clock.now(), self._session.port.counts
        if not self._counts or now - self._counts[-1][0] >= 0.9:
            self._counts.append((now, counts.frames, counts.bad_checksums))
