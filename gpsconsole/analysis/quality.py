"""How good fixes and signals were: poor geometry, dead reckoning, RTK lost, weak signals."""

from dataclasses import dataclass

from gpsconsole.analysis.events import EventLog
from gpsconsole.analysis.verdict import WEAK_DB_HZ, describe_geometry, geometry_fault
from gpsconsole.model.epoch import Epoch, Satellite

QUALITY_NAMES = {"gps": "plain", "dgps": "DGPS", "rtk-float": "RTK float", "rtk-fixed": "RTK fixed"}
"""From the worst to the best."""
_RANKS: dict[str | None, int] = {name: rank for rank, name in enumerate(QUALITY_NAMES)}
_NAMES = list(QUALITY_NAMES.values())
_DGPS = _RANKS["dgps"]
_SHORTEST_GEOMETRY_S, _SHORTEST_LOSS_S = 10, 5
_OLDEST_RTK_S, _OLDEST_DGPS_S = 10, 30
_FAIR_DB_HZ = 35
_DROP_DB = 10
_HYSTERESIS_DB = 2
_SHORTEST_WEAK_S = 10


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


@dataclass
class Constellation:
    """Sums over the moments at which the sky was looked at."""

    in_view: int = 0
    tracked: int = 0
    used: int = 0
    use_is_unknown: int = 0
    is_listed: bool = False
    """False while its satellites have only been named as used, as GSA does without GSV."""
    total_db_hz: float = 0.0
    best_db_hz: float = 0.0


class SkyTally:
    def __init__(self) -> None:
        self.looks = 0
        self.constellations: dict[str, Constellation] = {}

    def add(self, satellites: tuple[Satellite, ...], weight: int) -> None:
        self.looks += weight
        for each in satellites:
            if (sums := self.constellations.get(each.system)) is None:
                sums = self.constellations[each.system] = Constellation()
            sums.in_view += weight
            if each.used is None:
                sums.use_is_unknown += weight
            elif each.used:
                sums.used += weight
            if not sums.is_listed:
                sums.is_listed = bool(each.cn0 or each.elevation is not None or not each.used)
            if each.cn0:
                sums.tracked += weight
                sums.total_db_hz += each.cn0 * weight
                sums.best_db_hz = max(sums.best_db_hz, each.cn0)


class WeakSignalDetector:
    def __init__(self, log: EventLog) -> None:
        self._log = log
        self._usual = 0.0
        self._faded = False
        """Weak signals have gone altogether. If they come back weak, it is the same event."""

    def add(self, at_s: float, place: int, level: float | None) -> None:
        """`level` is the mean of the strongest signals; None if there are too few to judge."""
        if level is None:
            self._faded = self._faded or "weak" in self._log.ongoing
            self._log.end("weak", at_s)
            return
        faded, self._faded = self._faded, False
        limit = max(WEAK_DB_HZ, min(self._usual - _DROP_DB, _FAIR_DB_HZ))
        if level >= limit + (_HYSTERESIS_DB if "weak" in self._log.ongoing else 0):
            self._usual += (level - self._usual) / 100 if self._usual else level
            self._log.end("weak", at_s)
            return
        if faded:
            self._log.resume("weak", at_s)
        usual = (
            f"they had {self._usual:.0f}" if self._usual > limit + 5 else "open sky gives over 40"
        )
        text = f"The strongest signals were down to {level:.0f} dB-Hz; {usual}."
        self._log.hold("weak", at_s, place, text, _SHORTEST_WEAK_S, size=100 - level)
