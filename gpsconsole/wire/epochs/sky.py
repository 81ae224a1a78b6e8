"""GSV and GSA sentences to one entry per satellite.

Many receivers send GSV less often than the fix, so each talker's last list is carried forward.
"""

from collections.abc import Callable
from functools import partial
from itertools import repeat
from typing import Any

from gpsconsole.model.epoch import BandSignal, Satellite
from gpsconsole.wire.lookup import Lookup, learn
from gpsconsole.wire.nmea import integer, number
from gpsconsole.wire.satellite_ids import (
    SYSTEM_OF_ID,
    SYSTEM_OF_TALKER,
    SatelliteId,
    add_signal,
    band_of,
    identify,
    name_of,
)

CARRY_S = 65
"""How long something that is not repeated still holds; the slowest usual interval is 60 s."""
_SIGNAL_IDS = frozenset("123456789ABC")  # 0 stands for all signals
FIRST_PART = frozenset({"1", "01"})
Row = list[Any]
"""A Satellite's fields. It is a list so that further signals and `used` can be filled in."""
_AZIMUTH, _ELEVATION, _CN0, _USED, _SIGNALS = range(2, 7)

# They start with the usual spellings, since learning one means reading a whole listing again.
_ELEVATIONS: dict[str, float | None] = {f"{degrees:02}": degrees for degrees in range(91)}
_AZIMUTHS: dict[str, float | None] = {f"{degrees:03}": degrees for degrees in range(361)}
_USUAL_LEVELS = [f"{level}" for level in range(10, 55)]
_LEVELS: dict[str, dict[str, dict[str, tuple[float | None, tuple[BandSignal, ...]]]]] = {}
"""By the signal id, the system and the level as it was sent: the level, and the signal if named."""


def _within(low: int, high: int, text: str) -> float | None:
    value = number(text)
    if value is None or not low <= value <= high:
        return None
    return int(value) if value.is_integer() else value


def _level(band: str | None, text: str) -> tuple[float | None, tuple[BandSignal, ...]]:
    cn0 = _within(1, 99, text)
    return cn0, (BandSignal(band, cn0),) if band else ()


class Listing:
    """The satellites that one talker lists."""

    def __init__(self, identify: Callable[[str], SatelliteId]) -> None:
        """`identify` gives the key 0 for a field that names no satellite."""
        self.rows: dict[int, Row] = {}
        self.groups: list[tuple[str, list[str]]] = []
        """From the new sentences: a signal id or "", and four fields for each satellite."""
        self.parts_owed = 0
        self.listed_at: float | None = None
        self.intermittent = False
        self.ids: dict[str, SatelliteId] = {}
        self._identify = identify
        self._seen_at: dict[int, float] | None = None
        """When each row was last listed; None while they all came at `listed_at`."""

    def learn_fields(self) -> None:
        fields = [each for _, group in self.groups for each in group]
        learn(self.ids, self._identify, fields[0::4])
        learn(_ELEVATIONS, partial(_within, -90, 90), fields[1::4])
        learn(_AZIMUTHS, partial(_within, 0, 360), fields[2::4])
        for signal_id in {signal_id for signal_id, _ in self.groups}:
            by_system = _LEVELS.setdefault(signal_id, {})
            for system in {each[1] for each in self.ids.values()}:
                levels, band = by_system.setdefault(system, {}), band_of(system, signal_id)
                learn(levels, partial(_level, band), fields[3::4] + _USUAL_LEVELS)

    def read(self) -> dict[int, Row]:
        """The new sentences' satellites. KeyError if `learn_fields` must come first."""
        rows: dict[int, Row] = {}
        ids = self.ids
        for signal_id, fields in self.groups:
            levels, rest = _LEVELS[signal_id], iter(fields)
            for name, up, around, level in zip(rest, rest, rest, rest):  # noqa: B905 (it is slow)
                key, system, prn = ids[name]
                elevation, azimuth = _ELEVATIONS[up], _AZIMUTHS[around]
                cn0, signals = levels[system][level]
                if not (elevation or azimuth):  # 00,000 is how many receivers say "unknown"
                    elevation = azimuth = None
                if key not in rows:
                    rows[key] = [system, prn, azimuth, elevation, cn0, None, signals]
                    continue
                # Of several signals the strongest counts, and the latest direction that is known.
                row = rows[key]
                if elevation is not None:
                    row[_AZIMUTH], row[_ELEVATION] = azimuth, elevation
                if cn0 and cn0 > (row[_CN0] or 0):
                    row[_CN0] = cn0
                if signals:
                    row[_SIGNALS] = add_signal(row[_SIGNALS], signals)
        rows.pop(0, None)
        return rows

    def replace(self, fresh: dict[int, Row], now_s: float) -> None:
        if self.parts_owed == 0:
            self.rows, self._seen_at = fresh, None
        else:  # parts were lost, or are spread over several cycles
            seen_at = self._seen_at or dict.fromkeys(self.rows, self.listed_at or 0.0)
            rows = self.rows | fresh
            for key in fresh:
                seen_at[key] = now_s
            for key in rows.keys() - fresh.keys():
                if now_s - seen_at[key] > CARRY_S:
                    del rows[key], seen_at[key]
            self.rows, self._seen_at = rows, seen_at
        self.groups, self.parts_owed, self.listed_at = [], 0, now_s


UsedList = tuple[str | None, list[str]]
"""The system that a GSA names, if it does, and its numbers."""
_MOST_TALKERS = 16
_NO_SATELLITE = 0, "", 0
_FIRST_OTHER_KEY = 1000  # the keys of GPS come first
_NAME = Lookup(name_of)
_PART = Lookup[str, int](lambda text: integer(text) or 1)
_PARTS_AFTER_FIRST = Lookup[str, int](lambda text: _PART[text] - 1)
_new = tuple.__new__


class Sky:
    def __init__(self) -> None:
        self.fresh: list[list[str]] = []
        """The GSV sentences since the last commit."""
        self.expires_s = float("inf")
        """Until then, a commit without new sentences would change nothing."""
        self.listed_at = -float(CARRY_S)
        """When the last GSV sentences came."""
        self._talkers: dict[str, Listing] = {}
        self._keys = Lookup[str, Lookup[str, int]](
            lambda system: Lookup(lambda text: self._identify(system, text)[0])
        )
        self._beidou_from_201 = False
        self._openings: set[tuple[str, str, str]] = set()
        self._rows: dict[int, Row] = {}
        self._shown: tuple[Satellite, ...] | None = None
        """The last result of `satellites`, until a commit; and what it was made from."""
        self._shown_keys: list[int] = []
        self._shown_used: set[int] | None = None
        self._resolved: tuple[object, set[int]] = None, set()
        """What `resolve_used` was last asked, and its answer."""

    def _identify(self, system: str, text: str) -> SatelliteId:
        """201 and 202 are QZSS, unless this receiver numbers BeiDou from 201."""
        digits = text.strip()
        if not (digits.isdecimal() and len(digits) <= 4 and 0 < (prn := int(digits)) < 1000):
            return _NO_SATELLITE
        found = identify(system, prn)
        if found[1] == "BeiDou" and 200 < prn < 300 and not self._beidou_from_201:
            self._beidou_from_201 = True
            self._keys["GPS"].clear()
            for listing in self._talkers.values():
                listing.ids.clear()
        if system == "GPS" and prn in (201, 202) and self._beidou_from_201:
            return identify("BeiDou", prn)
        return found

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
        listed = self._sort_fresh()
        if len(listed) < len(self._talkers):
            self._drop_silent(listed, now_s)
        for listing in listed:
            if listing.listed_at != self.listed_at and listing.listed_at not in (None, now_s):
                listing.intermittent = True
            try:
                listing.replace(listing.read(), now_s)
            except KeyError:
                self._learn_fields(listing, listed)
                listing.replace(listing.read(), now_s)
        rows: dict[int, Row] = {}
        self.expires_s = now_s + CARRY_S
        for listing in self._talkers.values():
            rows = rows | listing.rows if rows else listing.rows
            if listing.listed_at != now_s and listing.listed_at is not None and listing.rows:
                self.expires_s = min(self.expires_s, listing.listed_at + CARRY_S)
        self._rows, self._shown = rows, None
        if listed:
            self.listed_at = now_s

    def _learn_fields(self, listing: Listing, listed: list[Listing]) -> None:
        numbering = self._beidou_from_201
        for each in listed:
            each.learn_fields()  # any of them may show how BeiDou is numbered
        if numbering != self._beidou_from_201:
            for each in listed:
                each.ids.clear()
        listing.learn_fields()

    def _sort_fresh(self) -> list[Listing]:
        """Hand the new sentences to their talkers' listings, and return those."""
        listed: list[Listing] = []
        listing: Listing | None = None
        last, last_id = ["", "", ""], None
        fields: list[str] = []
        for f in self.fresh:
            if listing is None or f[0] != last[0] or f[0] == "PQGSV":
                previous, name, last_id = listing, f[0], None
                if name == "PQGSV" and len(f) % 4 == 2:
                    name += f[-1]  # its system
                if (listing := self._talkers.get(name) or self._new_listing(name)) is None:
                    continue
                if not listing.groups:
                    listed.append(listing)
                if previous and f[1] == last[1] and _PART[f[2]] == _PART[last[2]] + 1:
                    # Some receivers number the parts on through all their talkers.
                    left = _PART[f[1]] - _PART[last[2]]
                    previous.parts_owed -= left
                    listing.parts_owed += left
            listing.parts_owed += _PARTS_AFTER_FIRST[f[1]] if f[2] in FIRST_PART else -1
            if extra := len(f) % 4:  # a signal's or a system's number
                signal_id = f[-1] if extra == 1 and f[-1] in _SIGNAL_IDS else ""
                new = f[4:-extra]
            else:
                signal_id, new = "", f[4:]
            if signal_id == last_id:
                fields += new
            else:
                fields, last_id = new, signal_id
                listing.groups.append((signal_id, fields))
            last = f
        self.fresh = []
        self._openings.clear()
        return listed

    def _new_listing(self, name: str) -> Listing | None:
        if len(self._talkers) >= _MOST_TALKERS:
            return None
        system = SYSTEM_OF_ID.get(name[5:]) or SYSTEM_OF_TALKER.get(name[:2], "GPS")
        listing = self._talkers[name] = Listing(partial(self._identify, system))
        return listing

    def _drop_silent(self, listed: list[Listing], now_s: float) -> None:
        """A talker that always came with one of these, and now does not, has nothing to list."""
        last_rounds = {listing.listed_at for listing in listed} - {now_s}
        for listing in self._talkers.values():
            if not listing.groups and listing.listed_at is not None:
                gone = listing.listed_at in last_rounds and not listing.intermittent
                if gone or now_s - listing.listed_at > CARRY_S:
                    listing.rows = {}

    def satellites(self, used: set[int] | None) -> tuple[Satellite, ...]:
        """`used` is None when the receiver has not said which are in the fix."""
        rows, shown, used_before = self._rows, self._shown, self._shown_used
        if shown is not None and used == used_before:
            return shown  # no GSV has come since
        if shown and used and used_before and rows.keys() >= (changed := used ^ used_before):
            found = list(shown)
            for key in changed:
                rows[key][_USED] = key in used
                found[self._shown_keys.index(key)] = _new(Satellite, rows[key])
            self._shown = tuple(found)
        else:
            if used and (unlisted := used.difference(rows)):
                rows = rows | {key: [*_NAME[key], None, None, None, True, ()] for key in unlisted}
            for key, row in rows.items():
                row[_USED] = None if used is None else key in used
            keys = self._shown_keys = sorted(rows)
            self._shown = tuple(map(_new, repeat(Satellite), map(rows.__getitem__, keys)))
        self._shown_used = used
        return self._shown

    def resolve_used(self, lists: list[UsedList]) -> set[int]:
        """The keys of the satellites that a cycle's GSA sentences name."""
        used: set[int] = set()
        numbering = self._beidou_from_201
        if self._resolved[0] == (lists, numbering):
            return self._resolved[1]
        for system, numbers in lists:
            keys = set(map(self._keys[system or "GPS"].__getitem__, filter(None, numbers)))
            if system is None and self._may_be_another_system(keys, used):
                likeliest = self._likeliest_system(numbers, lists, used)
                keys = set(map(self._keys[likeliest].__getitem__, numbers))
            keys.discard(0)
            used = used | keys if used else keys
        if numbering != self._beidou_from_201:
            return self.resolve_used(lists)
        if all(system for system, _ in lists):  # otherwise it depends on what is in view
            self._resolved = (lists, numbering), used
        return used

    def _may_be_another_system(self, as_gps: set[int], used: set[int]) -> bool:
        """False for numbers above GPS's, and for a first list that is all in view as GPS."""
        if not as_gps or not (used or as_gps.difference(self._rows)):
            return False
        if _NAME[min(as_gps)][0] not in ("GPS", "SBAS"):
            return False
        return bool(as_gps.difference(self._rows)) or min(used) < _FIRST_OTHER_KEY

    def _likeliest_system(self, numbers: list[str], lists: list[UsedList], used: set[int]) -> str:
        """Before NMEA 4.10, a GNGSA does not say whose satellite 4 it means."""
        as_gps = self._keys["GPS"].__getitem__
        first = next(filter(None, map(as_gps, numbers)), 0)
        if _NAME[first][0] not in ("GPS", "SBAS") or _NAME[first][1] > 64:
            return "GPS"
        rows = self._rows.keys()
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
