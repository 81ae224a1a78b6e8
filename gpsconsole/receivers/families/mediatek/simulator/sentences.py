"""A MediaTek's periodic output, in the forms and the order of real MT3339 and L70 captures."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from gpsconsole.receivers.families.mediatek.simulator.config import Config
from gpsconsole.simulator.engine import CHANNELS, GEOID_M, Satellite, Solution
from gpsconsole.wire.nmea import KNOT, encode, format_angle

_TALKERS = {"gps": "GP", "glonass": "GL", "galileo": "GA", "beidou": "BD"}
_NUMBER_OFFSETS = {"glonass": 64, "sbas": -87, "qzss": 192}
_MCHN_CHANNELS = 32


class Cycle:
    """The sentences of one fix. `datum_offsets` are degrees north and east of WGS 84."""

    def __init__(
        self,
        solution: Solution,
        moment: datetime,
        config: Config,
        datum_offsets: tuple[float, float],
    ) -> None:
        self._solution = solution
        self._moment = moment
        self._config = config
        self._datum_offsets = datum_offsets
        self._talker = "GN" if config.constellations[1:] else _TALKERS[config.constellations[0]]
        self._time = f"{moment:%H%M%S}.{moment.microsecond // 1000:03}"
        self._used = [each for each in solution.satellites if each.used]
        self._status, self._mode, self._position = "V", "N", ",,,"
        self._speed, self._course = 0.0, "0.00"
        if solution.fix != "none":
            corrected = config.dgps_source == "sbas" and any(
                each.system == "sbas" and each.cn0 for each in solution.satellites
            )
            self._status, self._mode = "A", "D" if corrected else "A"
            lat = solution.lat + datum_offsets[0]
            lon = math.remainder(solution.lon + datum_offsets[1], 360)
            self._position = f"{format_angle(lat, 'NS')},{format_angle(lon, 'EW')}"
            self._speed, self._course = solution.speed, f"{round(solution.course, 2) % 360:.2f}"

    def dtm(self) -> list[bytes]:
        north, east = self._datum_offsets
        offsets = f"{abs(north) * 60:.4f},{'NS'[north < 0]},{abs(east) * 60:.4f},{'EW'[east < 0]}"
        return [self._encode("DTM", "999" if self._config.datum else "W84", "", offsets, "0,W84")]

    def gga(self) -> list[bytes]:
        solution, quality = self._solution, "0,0,,,M,,M"
        if solution.dop:
            heights = f"{solution.altitude_msl:.1f},M,{GEOID_M},M"
            kind = 2 if self._mode == "D" else 1
            quality = f"{kind},{len(self._used)},{solution.dop.hdop:.2f},{heights}"
        return [self._encode("GGA", self._time, self._position, quality, ",")]

    def gll(self) -> list[bytes]:
        return [self._encode("GLL", self._position, self._time, self._status, self._mode)]

    def gsa(self) -> list[bytes]:
        dop, fix = self._solution.dop, {"none": 1, "2d": 2, "3d": 3}[self._solution.fix]
        dops = f"{dop.pdop:.2f},{dop.hdop:.2f},{dop.vdop:.2f}" if dop else ",,"
        sentences = []
        for system in self._config.constellations:
            used = [f"{_number(each):02}" for each in self._listed_with(system) if each.used]
            slots = (used + [""] * CHANNELS)[:CHANNELS]
            sentences.append(encode(f"{_TALKERS[system]}GSA,A", fix, *slots, dops))
        return sentences

    def gsv(self) -> list[bytes]:
        sentences = []
        for system in self._config.constellations:
            sky = [
                f"{_number(each):02},{each.elevation:02.0f},{round(each.azimuth) % 360:03},"
                f"{each.cn0 or ''}"
                for each in sorted(self._listed_with(system), key=lambda each: -each.elevation)
            ]
            pages = max(1, math.ceil(len(sky) / 4))
            for page in range(pages):
                head = f"{_TALKERS[system]}GSV,{pages},{page + 1},{len(sky):02}"
                sentences.append(encode(head, *sky[4 * page : 4 * page + 4]))
        return sentences

    def rmc(self) -> list[bytes]:
        motion = f"{self._position},{self._speed / KNOT:.2f},{self._course}"
        date = f"{self._moment:%d%m%y}"
        return [self._encode("RMC", self._time, self._status, motion, date, ",", self._mode)]

    def vtg(self) -> list[bytes]:
        speeds = f"{self._speed / KNOT:.2f},N,{self._speed * 3.6:.2f},K"
        return [self._encode("VTG", self._course, "T,,M", speeds, self._mode)]

    def grs(self) -> list[bytes]:
        residuals = [f"{math.sin(each.azimuth) * 3:.2f}" for each in self._used]
        return [self._encode("GRS", self._time, 1, *(residuals + [""] * CHANNELS)[:CHANNELS])]

    def gst(self) -> list[bytes]:
        errors = ",,,,,,"
        if dop := self._solution.dop:
            across, up = min(dop.hdop * 4, 999), min(dop.vdop * 4, 999)
            errors = f"004.0,{across:05.1f},{across:05.1f},000.0,{across:05.1f},{across:05.1f}"
            errors += f",{up:05.1f}"
        return [self._encode("GST", self._time, errors)]

    def zda(self) -> list[bytes]:
        return [self._encode("ZDA", self._time, f"{self._moment:%d,%m,%Y}", ",")]

    def channels(self) -> list[bytes]:
        busy = [
            f"{each.prn:02}{each.cn0 or 0:02}{2 if each.cn0 else 1}" for each in self._solution.sky
        ]
        return [encode("PMTKCHN", *(busy + ["00000"] * _MCHN_CHANNELS)[:_MCHN_CHANNELS])]

    def _encode(self, name: str, *fields: object) -> bytes:
        return encode(self._talker + name, *fields)

    def _listed_with(self, system: str) -> list[Satellite]:
        systems = ("gps", "sbas", "qzss") if system == "gps" else (system,)
        return [each for each in self._solution.satellites if each.system in systems]


class Output(NamedTuple):
    rate_field: int
    write: Callable[[Cycle], list[bytes]]
    length: int
    """The bytes that the receiver reckons with when it checks that its output fits the line."""
    per_constellation: bool = False


OUTPUTS = (
    Output(19, Cycle.dtm, 42),
    Output(3, Cycle.gga, 75),
    Output(0, Cycle.gll, 51),
    Output(4, Cycle.gsa, 62, per_constellation=True),
    Output(5, Cycle.gsv, 210, per_constellation=True),
    Output(1, Cycle.rmc, 72),
    Output(2, Cycle.vtg, 39),
    Output(6, Cycle.grs, 80),
    Output(7, Cycle.gst, 64),
    Output(17, Cycle.zda, 35),
    Output(18, Cycle.channels, 205),
)


def enabled_outputs(config: Config) -> list[tuple[Output, int]]:
    """Each output that is on, with its rate."""
    rates = dict(enumerate(config.rates))
    return [(each, rate) for each in OUTPUTS if (rate := rates.get(each.rate_field))]


def bytes_per_second(config: Config) -> float:
    per_fix = sum(
        each.length * (len(config.constellations) if each.per_constellation else 1) / rate
        for each, rate in enabled_outputs(config)
    )
    return per_fix * 1000 / config.output_ms


def _number(satellite: Satellite) -> int:
    return satellite.number + _NUMBER_OFFSETS.get(satellite.system, 0)
