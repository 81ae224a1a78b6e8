"""The satellites' signals: their figures for each constellation, and the times they were weak."""

from dataclasses import dataclass

from gpsconsole.analysis.events import EventLog
from gpsconsole.analysis.verdict import WEAK_DB_HZ
from gpsconsole.model.epoch import Satellite

_FAIR_DB_HZ = 35
_DROP_DB = 10
_HYSTERESIS_DB = 2
_SHORTEST_WEAK_S = 10


@dataclass
class Constellation:
    """Sums over the moments at which the sky was looked at."""

    in_view: int = 0
    tracked: int = 0
    used: int = 0
    use_is_known: bool = False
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
            if each.used is not None:
                sums.use_is_known = True
                sums.used += weight if each.used else 0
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
