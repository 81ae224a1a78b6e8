"""Times at which a fix was of a poorer kind: weak geometry, dead reckoning, RTK or DGPS lost."""

from gpsconsole.analysis.events import EventLog
from gpsconsole.analysis.verdict import describe_geometry, geometry_fault
from gpsconsole.model.epoch import Epoch

QUALITY_NAMES = {"gps": "plain", "dgps": "DGPS", "rtk-float": "RTK float", "rtk-fixed": "RTK fixed"}
"""From the worst to the best."""
_RANKS: dict[str | None, int] = {name: rank for rank, name in enumerate(QUALITY_NAMES)}
_NAMES = list(QUALITY_NAMES.values())
_DGPS = _RANKS["dgps"]
_SHORTEST_GEOMETRY_S, _SHORTEST_LOSS_S = 10, 5
_OLDEST_RTK_S, _OLDEST_DGPS_S = 10, 30


class QualityDetector:
    def __init__(self, log: EventLog) -> None:
        self._log = log
        self._best_rank = 0
        self._corrected_at_s: float | None = None
        """When the last corrections came that were fresh."""

    def add(self, at_s: float, place: int, epoch: Epoch) -> None:
        log, is_estimated = self._log, epoch.quality == "estimated"
        if is_estimated:
            log.begin("estimated", at_s, place, "The position was only estimated, not measured.")
        if not is_estimated and (fault := geometry_fault(epoch)):
            text = f"The fix was {describe_geometry(epoch)}."
            log.hold("geometry", at_s, place, text, _SHORTEST_GEOMETRY_S, fault)
        elif log.pending:
            log.end("geometry", at_s)
        if log.ongoing and not is_estimated:
            log.end("estimated", at_s)
        # Without a measured fix, nothing shows whether corrections come.
        if (rank := _RANKS.get(epoch.quality)) is not None and (rank or self._best_rank):
            self._add_rank(at_s, place, rank)
            self._add_corrections(at_s, place, rank, epoch.dgps_age)

    def _add_rank(self, at_s: float, place: int, rank: int) -> None:
        if rank >= self._best_rank:
            self._best_rank = rank
            self._log.end("quality", at_s)
        else:
            text = f"The fix fell from {_NAMES[self._best_rank]} to {_NAMES[rank]}."
            self._log.hold("quality", at_s, place, text, _SHORTEST_LOSS_S, self._best_rank - rank)

    def _add_corrections(self, at_s: float, place: int, rank: int, age_s: float | None) -> None:
        """DGPS without an age is SBAS, which needs no corrections from the ground."""
        oldest_s = _OLDEST_RTK_S if rank > _DGPS else _OLDEST_DGPS_S
        if (rank > _DGPS or (rank == _DGPS and age_s)) and (age_s or 0) <= oldest_s:
            self._corrected_at_s = at_s - (age_s or 0)
            self._log.end("corrections", at_s)
        elif self._corrected_at_s is not None:
            self._log.pending.setdefault("corrections", (max(self._corrected_at_s, 0), place))
            text = "The corrections stopped, or the receiver stopped using them."
            self._log.hold("corrections", at_s, place, text, _OLDEST_RTK_S)
