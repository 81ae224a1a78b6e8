"""Feeding the analysis from a live session: its epochs, silences, restarts and unplugs."""

from gpsconsole.analysis.run import Analysis
from gpsconsole.control.known_datum import datum_setting, label_positions
from gpsconsole.control.session import Session
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import GpsConsoleError


def datum_of(session: Session, epoch: Epoch | None) -> str | None:
    """The code of the datum that positions are in: as sent, else as set. None if unknown."""
    return (epoch.datum if epoch else None) or datum_setting(session)


class Monitor:
    """It only listens. An event's place is the number of its cycle."""

    def __init__(self, session: Session, analysis: Analysis) -> None:
        self._session, self._analysis = session, analysis
        self._epoch_at: float | None = None
        self._status = session.status
        label_positions(session)
        session.feed.epochs.add(self._on_epoch)
        session.port.ended.add(self._on_end)
        session.changed.add(self._follow_unit)
        self._status.restarted.add(self._on_restart)

    def check(self) -> None:
        """Bring a silence up to date. Call it before the analysis is shown."""
        if self._epoch_at is not None and self._session.port.live:
            self._analysis.waiting(self._session.clock.now() - self._epoch_at)

    def _on_epoch(self, epoch: Epoch) -> None:
        session, analysis, now = self._session, self._analysis, self._session.clock.now()
        waited_s = None
        if session.port.live:
            waited_s = 0.0 if self._epoch_at is None else now - self._epoch_at
        self._epoch_at = now
        analysis.add(epoch, analysis.cycles, datum_of(session, epoch), waited_s)

    def _on_end(self, error: GpsConsoleError | None) -> None:
        if error and self._session.port.live:
            self._analysis.unplugged()

    def _on_restart(self, nothing: None) -> None:
        self._analysis.restarted()

    def _follow_unit(self, nothing: None) -> None:
        if self._session.status is not self._status:  # each driver has its own
            self._status = self._session.status
            self._status.restarted.add(self._on_restart)
