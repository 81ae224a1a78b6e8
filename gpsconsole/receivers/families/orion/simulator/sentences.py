"""The Orion's periodic output (section 3).

The manual shows no sentence without a fix. Here what is unknown is empty, and so is its unit.
"""

import math
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from gpsconsole.simulator.engine import CHANNELS, GEOID_M, Solution
from gpsconsole.wire.nmea import KNOT, encode, format_angle

# From the Telit SE867-AGPS guide, page 40: a later receiver with the same protocol.
EXTRAS = (
    encode("PUNV,AGC,35,35,51.7,51.7,30.8,33.5,17.3,18.4,30.8,33.5,17.3,18.4,4,0,0,5,0,0"),
    encode("PUNV,CLKOFFSET,16.36760,8.126"),
)


class LocalDatum(NamedTuple):
    """Its code in DTM, and the degrees and metres that it adds to a WGS 84 position."""

    code: str = "W84"
    lat: float = 0.0
    lon: float = 0.0
    height: float = 0.0


class Cycle:
    """One second's sentences."""

    def __init__(
        self, solution: Solution, moment: datetime, dated: bool, datum: LocalDatum, zone: str
    ) -> None:
        self._solution = solution
        self._moment = moment
        self._dated = dated
        self._datum = datum
        self._zone = zone
        self._fixed = solution.fix != "none"
        self._time = f"{moment:%H%M%S}.{moment.microsecond // 1000:03}"
        self._status, self._mode = "AA" if self._fixed else "VN"
        self._position, self._knots, self._course = ",,,", "", ""
        if self._fixed:
            lat, lon = solution.lat + datum.lat, math.remainder(solution.lon + datum.lon, 360)
            self._position = f"{format_angle(lat, 'NS')},{format_angle(lon, 'EW')}"
            self._knots = f"{solution.speed / KNOT:.1f}"
            self._course = f"{round(solution.course, 1) % 360:.1f}"

    def dtm(self) -> list[bytes]:
        code, lat, lon, height = self._datum
        north = f"{abs(lat) * 60:.6f},{'N' if lat > 0 else 'S'}"
        east = f"{abs(lon) * 60:.6f},{'E' if lon > 0 else 'W'}"
        return [encode("GPDTM", code, "", north, east, f"{height:.2f}", "W84")]

    def gga(self) -> list[bytes]:
        solution, quality = self._solution, "0,00,,,"
        if self._fixed and solution.dop:
            height = solution.altitude_msl + GEOID_M + self._datum.height
            quality = f"1,{len(solution.used):02},{solution.dop.hdop:.1f},{height:.2f},M"
        return [encode("GPGGA", self._time, self._position, quality, ",,,")]

    def gll(self) -> list[bytes]:
        return [encode("GPGLL", self._position, self._time, self._status, self._mode)]

    def gsa(self) -> list[bytes]:
        used, dop = self._solution.used, self._solution.dop
        slots = [f"{prn:02}" for prn in used] + [""] * (CHANNELS - len(used))
        dops = f"{dop.pdop:.1f},{dop.hdop:.1f},{dop.vdop:.1f}" if dop else ",,"
        return [encode("GPGSA,A", {"none": 1, "2d": 2, "3d": 3}[self._solution.fix], *slots, dops)]

    def gsv(self) -> list[bytes]:
        sky = [
            f"{prn:02},{elevation:02.0f},{round(azimuth) % 360:03},{f'{cn0:02}' if cn0 else ''}"
            for prn, azimuth, elevation, cn0 in self._solution.sky
        ]
        pages = max(1, math.ceil(len(sky) / 4))
        return [
            encode("GPGSV", pages, page + 1, f"{len(sky):02}", *sky[4 * page : 4 * page + 4])
            for page in range(pages)
        ]

    def rmc(self) -> list[bytes]:
        date = f"{self._moment:%d%m%y}" if self._dated else ""
        motion = f"{self._position},{self._knots},{self._course}"
        return [encode("GPRMC", self._time, self._status, motion, date, ",", self._mode)]

    def vtg(self) -> list[bytes]:
        motion = f"{self._course},T,,,{self._knots},N,{self._solution.speed * 3.6:.1f},K"
        return [encode("GPVTG", motion if self._fixed else ",,,,,,,", self._mode)]

    def zda(self) -> list[bytes]:
        date = f"{self._moment:%d,%m,%Y}" if self._dated else ",,"
        return [encode("GPZDA", self._time, date, self._zone)]


# The order on the wire is not documented; this is the manual's.
WRITERS: dict[str, Callable[[Cycle], list[bytes]]] = {
    "DTM": Cycle.dtm,
    "GGA": Cycle.gga,
    "GLL": Cycle.gll,
    "GSA": Cycle.gsa,
    "GSV": Cycle.gsv,
    "RMC": Cycle.rmc,
    "VTG": Cycle.vtg,
    "ZDA": Cycle.zda,
}
