"""What a geodetic ID does to the output."""

from functools import lru_cache
from typing import NamedTuple

from gpsconsole.datums.tables import datum_table, from_wgs84
from gpsconsole.receivers.families.furuno import DATUM_TABLE
from gpsconsole.receivers.families.furuno.simulator.parameters import Parameter, whole

# Where the manuals' table has a code other than ours.
_SPELLINGS = {1: "W84", 2: "W72", 64: "INF-A", 65: "IND-B", 171: "999"}


class LocalDatum(NamedTuple):
    code: str
    sub_code: str
    north_deg: float
    """To add to a latitude in WGS 84."""
    east_deg: float


_WGS84 = LocalDatum("W84", "", 0.0, 0.0)


@lru_cache(maxsize=16)
def local_datum(number: int, lat: float, lon: float) -> LocalDatum:
    """The datum near a place. One whose figures we lack shows its code and shifts nothing."""
    if number == 1 or (entry := datum_table(DATUM_TABLE).get(number)) is None:
        return _WGS84
    code, _, sub_code = _SPELLINGS.get(number, entry.datum.code).partition("-")
    if entry.datum.shift is None:
        return LocalDatum(code, sub_code, 0.0, 0.0)
    local_lat, local_lon, _ = from_wgs84(entry.datum, lat, lon, 0.0)
    return LocalDatum(code, sub_code, local_lat - lat, (local_lon - lon + 180) % 360 - 180)


def geodetic_id(highest: int, remap: bool) -> Parameter:
    """The GPset item G, which refuses the reserved numbers."""
    plain = whole("datum", 1, 3, 1, highest)

    def read(text: str) -> int | None:
        entry = datum_table(DATUM_TABLE).get(int(text)) if plain.read(text) else None
        if entry is None:
            return None
        return entry.replaced_by if remap and entry.replaced_by else entry.number

    return plain._replace(read=read)
