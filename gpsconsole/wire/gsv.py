"""What one talker lists in its GSV sentences."""

from collections.abc import Callable
from functools import partial

from gpsconsole.wire.lookup import learn
from gpsconsole.wire.nmea import number
from gpsconsole.wire.satellite_ids import SatelliteId

CARRY_S = 65
"""How long something that is not repeated still holds; the slowest usual interval is 60 s."""
FIRST_PART = frozenset({"1", "01"})
Row = tuple[str, int, float | None, float | None, float | None]
"""A Satellite's fields, but for `used`."""

# They start with the usual spellings, since learning one means reading a whole listing again.
_ELEVATIONS: dict[str, float | None] = {f"{degrees:02}": degrees for degrees in range(91)}
_AZIMUTHS: dict[str, float | None] = {f"{degrees:03}": degrees for degrees in range(361)}
_LEVELS: dict[str, float | None] = {f"{level:02}": level or None for level in range(100)}


def _within(low: int, high: int, text: str) -> float | None:
    value = number(text)
    if value is None or not low <= value <= high:
        return None
    return int(value) if value.is_integer() else value


class Listing:
    def __init__(self, identify: Callable[[str], SatelliteId]) -> None:
        """`identify` gives the key 0 for a field that names no satellite."""
        self.rows: dict[int, Row] = {}
        self.fields: list[str] | None = None
        """Four for each satellite in the new sentences; None if there are no new sentences."""
        self.parts_owed = 0
        self.listed_at: float | None = None
        self.intermittent = False
        self.ids: dict[str, SatelliteId] = {}
        self._identify = identify
        self._seen_at: dict[int, float] | None = None
        """When each row was last listed; None while they all came at `listed_at`."""

    def learn_fields(self) -> None:
        fields = self.fields or []
        learn(self.ids, self._identify, fields[0::4])
        learn(_ELEVATIONS, partial(_within, -90, 90), fields[1::4])
        learn(_AZIMUTHS, partial(_within, 0, 360), fields[2::4])
        learn(_LEVELS, partial(_within, 1, 99), fields[3::4])

    def read(self) -> dict[int, Row]:
        """The new sentences' satellites. KeyError if `learn_fields` must come first."""
        rows: dict[int, Row] = {}
        ids, rest = self.ids, iter(self.fields or ())
        for name, up, around, level in zip(rest, rest, rest, rest):  # noqa: B905 (strict= is slow)
            key, system, prn = ids[name]
            elevation, azimuth, cn0 = _ELEVATIONS[up], _AZIMUTHS[around], _LEVELS[level]
            if key in rows:  # another signal of the same satellite
                rows[key] = _with_signal(rows[key], azimuth, elevation, cn0)
            elif elevation or azimuth:
                rows[key] = system, prn, azimuth, elevation, cn0
            else:  # 00,000 is how many receivers say "unknown"
                rows[key] = system, prn, None, None, cn0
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
        self.fields, self.parts_owed, self.listed_at = None, 0, now_s


def _with_signal(
    row: Row, azimuth: float | None, elevation: float | None, cn0: float | None
) -> Row:
    """The strongest signal counts, and the latest direction that is known."""
    system, prn, known_azimuth, known_elevation, known_cn0 = row
    if elevation is None or not (elevation or azimuth):
        azimuth, elevation = known_azimuth, known_elevation
    if known_cn0 is not None and (cn0 is None or known_cn0 > cn0):
        cn0 = known_cn0
    return system, prn, azimuth, elevation, cn0
