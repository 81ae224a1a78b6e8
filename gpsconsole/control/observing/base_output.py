"""Picking a base's RTCM out of its output, and checking its position before that goes out."""

from collections.abc import Callable

from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.link.share.cutter import Piece
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.geodesy import Vector, distance_from
from gpsconsole.wire.rtcm import is_rtcm, station_position

FARTHEST_FROM_FIX_M = 50
_FIRST_FIX_S = 2.5
_RTCM_DUE_S = 20


class BaseOutput:
    def __init__(self, session: Session, tell: Callable[[Notice], None]) -> None:
        self._session, self._tell = session, tell
        self._began_at = session.clock.now()
        self._held: list[Piece] = []
        self._own_fix: Epoch | None = None
        self._is_far = self._is_rtcm_settled = False

    def pick(self, pieces: list[Piece]) -> list[Piece]:
        """The RTCM that may go out now. At the start, a position waits for a fix to compare."""
        self._held += [each for each in pieces if is_rtcm(each.frame)]
        waited_s, epoch = self._session.clock.now() - self._began_at, self._session.feed.latest
        if not self._is_rtcm_settled and (self._held or waited_s > _RTCM_DUE_S):
            self._is_rtcm_settled = True
            if not self._held:
                text = "The receiver sends no RTCM, so none is shared yet. Apply preset:base."
                self._tell(Notice(text, "warning"))
        # A receiver that holds a position may report just that, so a measured fix is kept.
        is_held = epoch and epoch.quality in ("time-only", "manual")
        if epoch and epoch.lat is not None and not (is_held and self._own_fix):
            self._own_fix = epoch
        positions = [point for each in self._held if (point := station_position(each.frame))]
        if positions and not epoch and waited_s < _FIRST_FIX_S:
            return []
        for position in positions:
            self._check(position)
        ready, self._held = self._held, []
        return ready

    def _check(self, position: Vector) -> None:
        away_m = (self._own_fix and distance_from(self._own_fix, position)) or 0
        was_far, self._is_far = self._is_far, away_m > FARTHEST_FROM_FIX_M
        if self._is_far and not was_far:
            text = (
                f"The base's RTCM gives a position {away_m:,.0f} m from its own fix, and every "
                "rover would be out by as much. If the antenna has moved, survey again."
            )
            self._tell(Notice(text, "warning"))
