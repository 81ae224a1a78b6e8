"""GSV and GSA sentences to one entry per satellite.

Many receivers send GSV less often than the fix, so each talker's last list is carried forward.
"""

from gpsconsole.model.epoch import Satellite
from gpsconsole.wire.lookup import Lookup
from gpsconsole.wire.nmea import number
from gpsconsole.wire.satellite_ids import SYSTEM_OF_ID, SYSTEM_OF_TALKER, identify, name_of

CARRY_S = 65
"""How long something that is not repeated still holds; the slowest usual interval is 60 s."""
UsedList = tuple[str | None, list[str]]
"""The system that a GSA names, if it does, and its numbers."""
_MOST_TALKERS = 16
_Row = tuple[float | None, float | None, float | None]
"""Azimuth, elevation and C/N0."""
_NO_ROW = None, None, None
_NAME = Lookup(name_of)
_new = tuple.__new__


def _measure(low: int, high: int) -> Lookup[str, float | None]:
    def read(text: str) -> float | None:
        value = number(text)
        if value is None or not low <= value <= high:
            return None
        return int(value) if value.is_integer() else value

    return Lookup(read)


_ELEVATION, _AZIMUTH, _CN0 = _measure(-90, 90), _measure(0, 360), _measure(1, 99)
_PART = Lookup[str, int](lambda text: int(_CN0[text] or 1))


class _Listing:
    """What one talker has listed."""

    def __init__(self, keys: Lookup[str, int]) -> None:
        self.keys = keys
        self.rows: dict[int, _Row] = {}
        self.fields: list[str] | None = None
        """Four for each satellite in the new sentences; None if there are no new sentences."""
        self.parts_owed = 0
        self.listed_at: float | None = None
        self.seen_at: dict[int, float] = {}
        self.intermittent = False

    def read(self, fields: list[str]) -> dict[int, _Row]:
        rows: dict[int, _Row] = {}
        keys, rest = self.keys, iter(fields)
        for name, up, around, level in zip(rest, rest, rest, rest):  # noqa: B905 (strict= is slow)
            key, elevation, azimuth, cn0 = keys[name], _ELEVATION[up], _AZIMUTH[around], _CN0[level]
            if not elevation and not azimuth:
                elevation = azimuth = None  # 00,000 is how many receivers say "unknown"
            if key in rows:  # another signal of the same satellite
                known_azimuth, known_elevation, known_cn0 = rows[key]
                if elevation is None:
                    azimuth, elevation = known_azimuth, known_elevation
                if known_cn0 is not None and (cn0 is None or known_cn0 > cn0):
                    cn0 = known_cn0
            rows[key] = azimuth, elevation, cn0
        rows.pop(0, None)
        return rows

    def replace(self, fresh: dict[int, _Row], now_s: float) -> None:
        if self.parts_owed == 0:
            self.rows, self.seen_at = fresh, {}
        else:  # parts were lost, or are spread over several cycles
            before = dict.fromkeys(self.rows, self.listed_at or 0.0) | self.seen_at
            self.seen_at = {key: at for key, at in before.items() if now_s - at <= CARRY_S}
            self.rows = {key: self.rows[key] for key in self.seen_at if key in self.rows} | fresh
            self.seen_at |= dict.fromkeys(fresh, now_s)
        self.fields, self.parts_owed, self.listed_at = None, 0, now_s


class Sky:
    def __init__(self) -> None:
        self.fresh: list[list[str]] = []
        """The GSV sentences since the last commit."""
        self._talkers: dict[str, _Listing] = {}
        self._keys = Lookup[str, Lookup[str, int]](
            lambda system: Lookup(lambda text: self._key(system, text))
        )
        self._beidou_from_201 = False
        self._openings: set[tuple[str, str, str]] = set()
        self._last_round_s: float | None = None
        self._expires_s = float("inf")
        self._rows: dict[int, _Row] = {}
        self._shown: tuple[set[int] | None, tuple[Satellite, ...]] | None = None

    def _key(self, system: str, text: str) -> int:
        """The satellite's key, or 0. 201 and 202 are QZSS, unless BeiDou counts on from there."""
        digits = text.strip()
        if not (digits.isdecimal() and len(digits) <= 4 and 0 < (prn := int(digits)) < 1000):
            return 0
        key, found, _ = identify(system, prn)
        if found == "BeiDou" and 200 < prn < 300 and not self._beidou_from_201:
            self._beidou_from_201 = True
            self._keys["GPS"].clear()
        if system == "GPS" and prn in (201, 202) and self._beidou_from_201:
            return identify("BeiDou", prn)[0]
        return key

    def begins_again(self, fields: list[str]) -> bool:
        """Whether this first part opens a group that has come once since the last commit."""
        size = len(fields)
        opening = fields[0], fields[-1] if size % 4 else "", fields[4] if size > 7 else ""
        if opening in self._openings:
            return True
        self._openings.add(opening)
        return False

    def commit(self, now_s: float) -> None:
        """The GSV sentences since the last commit replace those before."""
        if not self.fresh and now_s <= self._expires_s:
            return
        listed = self._sort_fresh()
        numbering = self._beidou_from_201
        rounds = [listing.read(listing.fields or []) for listing in listed]
        if numbering != self._beidou_from_201:
            rounds = [listing.read(listing.fields or []) for listing in listed]
        if len(listed) < len(self._talkers):
            self._drop_silent(listed, now_s)
        self._expires_s, self._rows, self._shown = now_s + CARRY_S, {}, None
        for listing, rows in zip(listed, rounds):  # noqa: B905
            if listing.listed_at not in (self._last_round_s, None, now_s):
                listing.intermittent = True
            listing.replace(rows, now_s)
        for listing in self._talkers.values():
            if listing.rows:
                self._rows |= listing.rows
                if listing.listed_at is not None and listing.listed_at != now_s:
                    self._expires_s = min(self._expires_s, listing.listed_at + CARRY_S)
        if listed:
            self._last_round_s = now_s

    def _sort_fresh(self) -> list[_Listing]:
        """Hand the new sentences to their talkers' listings, and return those."""
        listed: list[_Listing] = []
        previous, last = None, ["", "", ""]
        for f in self.fresh:
            size, name = len(f), f[0]
            if name == "PQGSV" and size % 4 == 2:
                name += f[-1]  # its system
            listing = self._talkers.get(name) or self._new_listing(name)
            if listing is None:
                continue
            if listing.fields is None:
                listing.fields = []
                listed.append(listing)
            part = _PART[f[2]]
            if part == 1:
                listing.parts_owed += _PART[f[1]] - 1
            elif (
                previous
                and previous is not listing
                and (f[1], part - 1) == (last[1], _PART[last[2]])
            ):
                # Some receivers number the parts on through all their talkers.
                previous.parts_owed -= _PART[f[1]] - part + 1
                listing.parts_owed += _PART[f[1]] - part
            else:
                listing.parts_owed -= 1
            listing.fields += f[4 : size - size % 4]
            previous, last = listing, f
        self.fresh = []
        self._openings.clear()
        return listed

    def _new_listing(self, name: str) -> _Listing | None:
        if len(self._talkers) >= _MOST_TALKERS:
            return None
        system = SYSTEM_OF_ID.get(name[5:]) or SYSTEM_OF_TALKER.get(name[:2], "GPS")
        listing = self._talkers[name] = _Listing(self._keys[system])
        return listing

    def _drop_silent(self, listed: list[_Listing], now_s: float) -> None:
        """A talker that always came with one of these, and now does not, has nothing to list."""
        last_rounds = {listing.listed_at for listing in listed} - {now_s}
        for listing in self._talkers.values():
            if listing.fields is None and listing.listed_at is not None:
                gone = listing.listed_at in last_rounds and not listing.intermittent
                if gone or now_s - listing.listed_at > CARRY_S:
                    listing.rows = {}

    def satellites(self, used: set[int] | None) -> tuple[Satellite, ...]:
        """`used` is None when the receiver has not said which are in the fix."""
        if self._shown and self._shown[0] == used:
            return self._shown[1]  # no GSV has come since
        rows, name = self._rows, _NAME
        if used is None:
            found = [_new(Satellite, name[key] + rows[key] + (None,)) for key in sorted(rows)]
        else:
            if not used <= rows.keys():
                rows = dict.fromkeys(used, _NO_ROW) | rows
            found = [_new(Satellite, name[k] + rows[k] + (k in used,)) for k in sorted(rows)]
        self._shown = used, tuple(found)
        return self._shown[1]

    def resolve_used(self, lists: list[UsedList]) -> set[int]:
        """The keys of the satellites that a cycle's GSA sentences name."""
        used: set[int] = set()
        numbering = self._beidou_from_201
        for system, numbers in lists:
            keys = self._keys[system or self._likeliest_system(numbers, lists, used)]
            used.update(map(keys.__getitem__, numbers))
        used.discard(0)
        return used if numbering == self._beidou_from_201 else self.resolve_used(lists)

    def _likeliest_system(self, numbers: list[str], lists: list[UsedList], used: set[int]) -> str:
        """Before NMEA 4.10, a GNGSA does not say whose satellite 4 it means."""
        as_gps = self._keys["GPS"].__getitem__
        first = next(filter(None, map(as_gps, numbers)), 0)
        if _NAME[first][0] not in ("GPS", "SBAS") or _NAME[first][1] > 64:
            return "GPS"
        rows = self._rows.keys()
        ours = set(map(as_gps, numbers)) - {0}
        if ours <= rows and min(used - {0}, default=1000) >= 1000:  # the first GPS list
            return "GPS"
        # A system whose satellites have numbers of their own, such as 307, cannot be meant.
        numbered_apart = {_NAME[as_gps(each[0])][0] for _, each in lists if each}
        repeated = sum(each == numbers for _, each in lists) > 1

        def fit(system: str) -> tuple[int, bool]:
            keys = set(map(self._keys[system].__getitem__, numbers)) - {0}
            listed = len(keys & rows)
            if system != "GPS" and (system in numbered_apart or 2 * listed <= len(keys)):
                return -1, False
            taken = any(key // 1000 == min(keys, default=0) // 1000 for key in used)
            return listed, listed > 0 and (repeated or not taken)

        return max(("GPS", "Galileo", "BeiDou"), key=fit)
