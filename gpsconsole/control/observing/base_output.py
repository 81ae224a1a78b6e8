"""Picking a base's RTCM out of its output, and checking its position before that goes out."""

from collections.abc import Callable

from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.link.share.cutter import Piece
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.geodesy import distance_from
from gpsconsole.wire.rtcm import is_rtcm, station_position

FARTHEST_FROM_FIX_M = 50
_FIRST_EPOCH_S = 2.5
_RTCM_DUE_S, _POSITION_DUE_S = 20, 35
_NO_RTCM = "The receiver sends no RTCM, so none is shared yet. Apply preset:base."
_NO_FIX = (
    "The base has no fix. If it hears satellites, its fixed_position is far from where the "
    "antenna is: survey again."
)
_NO_POSITION = (
    "The base does not send its position (RTCM 1005), so no rover can use it yet. Its survey may "
    "not have ended."
)


class BaseOutput:
    def __init__(self, session: Session, tell: Callable[[Notice], None]) -> None:
        self._session, self._tell = session, tell
        self._began_at = self._position_at = session.clock.now()
        self._held: list[Piece] = []
        self._own_fix: Epoch | None = None
        self._has_rtcm = False
        self._told: set[str] = set()

    def pick(self, pieces: list[Piece]) -> list[Piece]:
        """The RTCM that may go out now. At the start it waits for an epoch to be checked by."""
        now, epoch = self._session.clock.now(), self._session.feed.latest
        self._held += [each for each in pieces if is_rtcm(each.frame)]
        if not epoch and now - self._began_at < _FIRST_EPOCH_S:
            return []
        # A receiver that holds a position reports just that, without a DOP. A measured fix is kept.
        is_measured = epoch and epoch.quality != "time-only" and (epoch.hdop or epoch.pdop)
        if epoch and epoch.lat is not None and (is_measured or not self._own_fix):
            self._own_fix = epoch
        ready, self._held = self._held, []
        for piece in ready:
            self._check_position(piece)
        self._has_rtcm |= bool(ready)
        if not self._has_rtcm and now - self._began_at > _RTCM_DUE_S:
            self._warn_once(_NO_RTCM)
        elif ready and epoch and not epoch.has_fix:
            self._warn_once(_NO_FIX)
        elif ready and now - self._position_at > _POSITION_DUE_S:
            self._warn_once(_NO_POSITION)
        return ready

    def _check_position(self, piece: Piece) -> None:
        if position := station_position(piece.frame):
            self._position_at = self._session.clock.now()
            away_m = (self._own_fix and distance_from(self._own_fix, position)) or 0
            if away_m > FARTHEST_FROM_FIX_M:
                self._warn_once(
                    f"The base's RTCM gives a position {away_m:,.0f} m from its own fix, and every "
                    "rover would be out by as much. If the antenna has moved, survey again.",
                    topic="far",
                )

    def _warn_once(self, text: str, topic: str = "") -> None:
        if (topic or text) not in self._told:
            self._told.add(topic or text)
            self._tell(Notice(text, "warning"))
