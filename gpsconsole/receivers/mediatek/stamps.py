"""The time stamps of the output, which show the fix interval that a receiver really keeps."""

import datetime as dt
from collections import Counter, deque
from collections.abc import Mapping
from itertools import pairwise

from gpsconsole.wire import nmea

TIME_FIELDS = {"rmc": 1, "gga": 1, "gll": 5, "zda": 1, "gst": 1, "grs": 1}
_DAY_MS = 86_400_000
_KEPT = 12
_JITTER_MS = 3  # without a fix, the stamps wander by a millisecond or two
_LONGEST_GAP_MS = 120_000


class Stamps:
    def __init__(self) -> None:
        self.has_fix: bool | None = None
        self.fixes_lost = 0
        self.gsv_talkers: set[str] = set()
        self._times_ms: dict[str, deque[int]] = {}

    def clear(self) -> None:
        """The output has changed, so the stamps until now show nothing about it."""
        self._times_ms = {}

    @property
    def gaps_seen(self) -> bool:
        return any(len(times) > 1 for times in self._times_ms.values())

    def on_sentence(self, fields: list[str]) -> None:
        name = fields[0][2:].lower()
        if name == "gsv":
            self.gsv_talkers.add(fields[0][:2])
        if len(fields) < 7 or name not in TIME_FIELDS:
            return
        if name in ("rmc", "gga"):
            has_fix = fields[2] == "A" if name == "rmc" else fields[6] not in ("", "0")
            self.fixes_lost += bool(self.has_fix and not has_fix)
            self.has_fix = has_fix
        time_ms = nmea.time_ms(fields[TIME_FIELDS[name]])
        times = self._times_ms.setdefault(name, deque(maxlen=_KEPT))
        if time_ms is not None and (not times or times[-1] != time_ms):
            times.append(time_ms)

    def interval_ms(
        self, every_nth: Mapping[str, int], expected_ms: int | None, to_agree: int, to_differ: int
    ) -> int | None:
        """The fix interval that the stamps show, or None if there are too few as yet.

        A lost sentence makes a gap look longer, never shorter, so the shortest gap that repeats
        counts. One sentence must show it `to_agree` times, or `to_differ` if it is not expected.
        """
        seen: Counter[tuple[int, str]] = Counter()
        for name, times in self._times_ms.items():
            for earlier, later in pairwise(times if every_nth.get(name) else ()):
                if (gap_ms := (later - earlier) % _DAY_MS) < _LONGEST_GAP_MS:
                    seen[_snapped(gap_ms / every_nth[name], expected_ms), name] += 1
        credible = [
            each_ms
            for (each_ms, _), count in seen.items()
            if count >= (to_agree if each_ms == expected_ms else 2)
        ]
        if not credible:
            return None
        shortest = min(credible)
        count = max(count for (each_ms, _), count in seen.items() if each_ms == shortest)
        if shortest == expected_ms:
            return shortest
        contradicted = any(each_ms == expected_ms for each_ms, _ in seen)
        return shortest if count >= to_differ + contradicted else None


def _snapped(interval_ms: float, expected_ms: int | None) -> int:
    if expected_ms and abs(interval_ms - expected_ms) <= _JITTER_MS:
        return expected_ms
    round_ms = round(interval_ms / 50) * 50
    return max(round_ms if abs(interval_ms - round_ms) <= _JITTER_MS else round(interval_ms), 1)


def utc_in(fields: list[str]) -> dt.datetime | None:
    """The date and time of an RMC or a ZDA."""
    name, date = fields[0][2:], None
    if name == "RMC" and len(fields) > 9:
        date = nmea.short_date(fields[9])
    elif name == "ZDA" and len(fields) > 4:
        date = nmea.calendar_date(*map(nmea.integer, fields[2:5]))
    if date is None or (time_ms := nmea.time_ms(fields[1])) is None:
        return None
    return dt.datetime.combine(date, dt.time(), dt.UTC) + dt.timedelta(milliseconds=time_ms)
