"""GSV and GSA sentences to one entry per satellite.

Many receivers send GSV less often than the fix, so each talker's last list is carried forward.
"""

from gpsconsole.model.epoch import Satellite
from gpsconsole.wire.nmea import number
from gpsconsole.wire.satellite_ids import SYSTEM_OF_TALKER, SatelliteId, id_table

CARRY_S = 65
"""How long something that is not repeated still holds; the slowest usual interval is 60 s."""
_MOST_TALKERS = 16
_Row = tuple[str, int, float | None, float | None, float | None]
_new = tuple.__new__
_UNKNOWN = (None,)


class _Measure(dict[str, float | None]):
    """Field text to a number within limits. Whole numbers are looked up, for speed."""

    def __init__(self, low: int, high: int) -> None:
        self._low, self._high = low, high
        super().__init__({f"{n:0{len(str(high))}}": n for n in range(max(low, 0), high + 1)})
        self[""] = None

    def __missing__(self, text: str) -> float | None:
        value = number(text)
        if value is None or not self._low <= value <= self._high:
            return None
        return int(value) if value.is_integer() else value


_ELEVATION, _AZIMUTH, _CN0 = _Measure(-90, 90), _Measure(0, 360), _Measure(1, 99)
_CN0["00"] = None


class _Listing:
    """What one talker has listed."""

    __slots__ = ("ids", "intermittent", "listed_at", "parts_owed", "round", "rows", "seen_at")

    def __init__(self, talker: str) -> None:
        self.ids = id_table(SYSTEM_OF_TALKER.get(talker, "GPS"))
        self.rows: dict[int, _Row] = {}
        self.round: dict[int, _Row] | None = None
        self.parts_owed = 0
        self.listed_at: float | None = None
        self.seen_at: dict[int, float] = {}
        self.intermittent = False

    def commit(self, fresh: dict[int, _Row], now_s: float) -> None:
        if self.parts_owed == 0:
            self.rows, self.seen_at = fresh, {}
        else:  # parts were lost, or are spread over several cycles
            before = dict.fromkeys(self.rows, self.listed_at or 0.0) | self.seen_at
            self.seen_at = {key: at for key, at in before.items() if now_s - at <= CARRY_S}
            self.rows = {key: self.rows[key] for key in self.seen_at if key in self.rows} | fresh
            self.seen_at |= dict.fromkeys(fresh, now_s)
        self.round, self.parts_owed, self.listed_at = None, 0, now_s


class Sky:
    def __init__(self) -> None:
        self._talkers: dict[str, _Listing] = {}
        self._openings: set[tuple[str, str, str]] = set()
        self._last_round_s: float | None = None
        self._committed_s: float | None = None
        self._any_fresh = False

    def begins_again(self, fields: list[str]) -> bool:
        """Whether this first part opens a group that has come once since the last commit."""
        signal = fields[-1] if len(fields) % 4 == 1 else ""
        opening = fields[0], signal, fields[4] if len(fields) > 7 else ""
        if opening in self._openings:
            return True
        if len(self._openings) < 100:
            self._openings.add(opening)
        return False

    def add(self, fields: list[str]) -> None:
        """Take one GSV sentence."""
        listing = self._talkers.get(fields[0])
        if listing is None:
            if len(self._talkers) >= _MOST_TALKERS:
                return
            listing = self._talkers[fields[0]] = _Listing(fields[0][:2])
        rows = listing.round
        if rows is None:
            rows = listing.round = {}
            self._any_fresh = True
        listing.parts_owed += int(_CN0[fields[1]] or 1) - 1 if fields[2] in ("1", "01") else -1
        ids, rest = listing.ids, iter(fields[4:])
        for name, up, around, level in zip(rest, rest, rest, rest):  # noqa: B905 (strict= is slow)
            identity = ids[name]
            if identity is None:
                continue
            key, system, prn = identity
            elevation, azimuth, cn0 = _ELEVATION[up], _AZIMUTH[around], _CN0[level]
            if not elevation and not azimuth:
                elevation = azimuth = None  # 00,000 is how many receivers say "unknown"
            if key in rows:  # another signal of the same satellite
                _, _, known_azimuth, known_elevation, known_cn0 = rows[key]
                if elevation is None:
                    azimuth, elevation = known_azimuth, known_elevation
                if known_cn0 is not None and (cn0 is None or known_cn0 > cn0):
                    cn0 = known_cn0
            rows[key] = system, prn, azimuth, elevation, cn0

    def commit(self, now_s: float) -> None:
        """The GSV sentences since the last commit replace those before."""
        self._openings.clear()
        any_fresh, self._any_fresh = self._any_fresh, False
        if not any_fresh and now_s == self._committed_s:
            return
        self._committed_s = now_s
        for listing in self._talkers.values():
            if listing.round is not None:
                listing.intermittent |= listing.listed_at not in (None, self._last_round_s, now_s)
                listing.commit(listing.round, now_s)
            elif listing.listed_at is not None:
                # A talker that always came with the others has nothing left to list.
                gone = any_fresh and not listing.intermittent and listing.listed_at != now_s
                if gone or now_s - listing.listed_at > CARRY_S:
                    listing.rows = {}
        if any_fresh:
            self._last_round_s = now_s

    def satellites(self, used: dict[int, SatelliteId] | None) -> tuple[Satellite, ...]:
        """`used` is None when the receiver has not said which are in the fix."""
        rows = self._rows()
        if used is None:
            return tuple([_new(Satellite, rows[key] + _UNKNOWN) for key in sorted(rows)])
        for key in used.keys() - rows.keys():
            rows[key] = *used[key][1:], None, None, None
        return tuple([_new(Satellite, rows[key] + (key in used,)) for key in sorted(rows)])

    def resolve_used(self, lists: list[tuple[str | None, list[str]]]) -> dict[int, SatelliteId]:
        """The satellites of a cycle's GSA sentences, each given as (its system, its numbers)."""
        used: dict[int, SatelliteId] = {}
        taken: dict[str, list[str]] = {}
        for system, numbers in lists:
            system = system or self._likeliest_system(numbers, taken)
            found = list(filter(None, map(id_table(system).__getitem__, numbers)))
            for identity in found:
                used[identity[0]] = identity
            if found:
                taken.setdefault(found[0][1], numbers)
        return used

    def _likeliest_system(self, numbers: list[str], taken: dict[str, list[str]]) -> str:
        """Before NMEA 4.10, a GNGSA does not say whose satellite 4 it means."""
        first = next(filter(None, map(id_table("GPS").__getitem__, numbers)), None)
        if first is None or first[2] > 64 or first[1] not in ("GPS", "SBAS"):
            return "GPS"
        rows = self._rows()

        def fit(system: str) -> tuple[int, bool]:
            found = filter(None, map(id_table(system).__getitem__, numbers))
            listed = sum(identity[0] in rows for identity in found)
            return listed, listed > 0 and taken.get(system, numbers) == numbers

        return max(("GPS", "Galileo", "BeiDou"), key=fit)

    def _rows(self) -> dict[int, _Row]:
        rows: dict[int, _Row] = {}
        for listing in self._talkers.values():
            rows |= listing.rows
        return rows
