"""Gathers what a session knows: the verdict on the fix, the step on offer, and the warnings."""

import math
from collections import deque

from gpsconsole.analysis import findings
from gpsconsole.analysis.findings import Finding
from gpsconsole.analysis.run import Analysis
from gpsconsole.analysis.verdict import Verdict
from gpsconsole.control.connection.session import Session
from gpsconsole.control.observing.analysing import Monitor, verdict_of
from gpsconsole.control.settings.reading import describe_losses
from gpsconsole.model.epoch import Epoch
from gpsconsole.tui.text import title_of

_WINDOW_S = 60
_REPLIES_COUNT_FOR_S = 7  # the load is a mean over the last few seconds


class Findings:
    """It listens from the start, since a receiver says some things only once."""

    def __init__(self, session: Session, analysis: Analysis, monitor: Monitor | None) -> None:
        self.notices: deque[str] = deque(maxlen=12)
        """The receiver's own texts that have been played or received, each once, latest last."""
        self.lost_memory: list[str] = []
        """The signs that the receiver has lost its memory, as with a dead backup battery."""
        self._session, self._analysis, self._monitor = session, analysis, monitor
        self._counts: deque[tuple[float, int, int]] = deque(maxlen=_WINDOW_S)
        self._busy_at = -math.inf
        self._is_overloaded = False
        session.feed.epochs.add(self._on_epoch)

    def verdict(self) -> Verdict:
        """Where the receiver's output is off or its memory is lost, that is the cause to name."""
        verdict = verdict_of(self._session, self._analysis)
        if self._session.output_is_off:
            why = "The receiver answers, but its sentences are off, as from the factory."
            return Verdict("none", "unknown", why)
        if not self.lost_memory:
            return verdict
        why = f"It has lost its memory: {', '.join(self.lost_memory)}. Is its backup battery dead?"
        if verdict.cause in ("acquiring", "unknown"):
            return verdict._replace(
                why=why, advice="Without help, a first fix can take 15 minutes."
            )
        return verdict._replace(why=f"{why} {verdict.why}")

    def offer(self) -> str:
        """What the key g would do for the fix, in a few words; empty if nothing."""
        session, offer = self._session, self.verdict().offer
        if session.output_is_off:
            return "Make it talk"
        if self.lost_memory and not session.port.unwritable:
            return "Give it back its memory"
        if offer is None:
            return ""
        if offer.kind == "setting":
            return f"Change {title_of(session.model, offer.name)}"
        return session.model.action(offer.name).title if offer.name else "Give it an almanac"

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
        is_current = session.feed.latest and not (session.feed.stale or session.replay)
        if is_current and (verdict := self.verdict()).level != "good":
            found.insert(0, Finding(verdict.headline, f"{verdict.why} {verdict.advice}"))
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
