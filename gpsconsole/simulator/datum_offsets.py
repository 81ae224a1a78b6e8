"""How far a local datum moves the positions that a simulated receiver reports."""

import math
from functools import lru_cache

from gpsconsole.datums.tables import Datum, from_wgs84


@lru_cache(maxsize=16)
def datum_offsets(datum: Datum, lat: float, lon: float) -> tuple[float, float]:
    """The degrees north and east that `datum` adds to WGS 84 positions near a place."""
    local_lat, local_lon, _ = from_wgs84(datum, lat, lon, 0.0)
    return local_lat - lat, math.remainder(local_lon - lon, 360)
