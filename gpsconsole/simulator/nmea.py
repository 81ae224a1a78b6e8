"""The NMEA writer of every simulator.

A model describes each of its sentences as a form: the text between `$` and `*`, as a format
string over the fields of `Cycle`. A field that is not known is written as nothing, whatever its
format. `{sky}` stands for all the fields of a GSV, and its form is written once for each page.

    "GPGLL,{position},{time},{status},{mode}"
    "GPGSA,A,{fix},{slots},{pdop:.1f},{hdop:.1f},{vdop:.1f}"
    "GPGSV,{sky}"
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from gpsconsole.simulator.engine import CHANNELS, GEOID_M, Satellite, Sighting, Solution
from gpsconsole.wire.nmea import KNOT, encode, format_angle

Form = str | tuple[str, str]
"""A sentence's form; or its forms with a fix and without one, where empty means no sentence."""
FIX_CODES = {"none": 1, "2d": 2, "3d": 3}
"""As in GSA."""
_MODES = {0: "N", 1: "A", 2: "D", 4: "R", 5: "F", 6: "E", 7: "M"}  # for each quality in GGA


class _Unknown:
    def __format__(self, spec: str) -> str:
        return ""


_UNKNOWN = _Unknown()


class Bearing(float):
    """Degrees that are written as 0 when they round up to 360. Give a format such as `.1f`."""

    def __format__(self, spec: str) -> str:
        return format(round(self, int(spec[-2])) % 360, spec)


class Cycle:
    """The fields of one fix, from which its sentences are written."""

    def __init__(
        self,
        solution: Solution,
        moment: datetime,
        time_decimals: int = 0,
        angle_decimals: int = 4,
        quality: int = 1,
        last_known: bool = False,
    ) -> None:
        """`quality` is GGA's during a fix. `last_known` gives position and motion without one."""
        self.solution = solution
        self.fixed = solution.fix != "none"
        quality, dop = quality if self.fixed else 0, solution.dop
        measured = {
            "position": position_fields(solution.lat, solution.lon, angle_decimals),
            "altitude": solution.altitude_msl,
            "geoid": GEOID_M,
            "knots": solution.speed / KNOT,
            "kmh": solution.speed * 3.6,
            "course": Bearing(solution.course),
        }
        if not (self.fixed or last_known):
            measured = {**dict.fromkeys(measured, _UNKNOWN), "position": ",,,"}
        self._fields = {
            "time": time_field(moment, time_decimals),
            "date": moment,
            "status": "A" if self.fixed else "V",
            "mode": _MODES[quality],
            "quality": quality,
            "fix": FIX_CODES[solution.fix],
            "used": sum(each.used for each in solution.satellites) or len(solution.used),
            "slots": slots(solution.used),
            "pdop": dop.pdop if dop else _UNKNOWN,
            "hdop": dop.hdop if dop else _UNKNOWN,
            "vdop": dop.vdop if dop else _UNKNOWN,
            **measured,
        }

    def add(self, **fields: object) -> None:
        """Add a model's own fields, or replace common ones. None is a value that is not known."""
        self._fields |= {name: _UNKNOWN if each is None else each for name, each in fields.items()}

    def write(
        self, form: Form, sky: Sequence[Sighting] | None = None, unheard: str = "", **more: object
    ) -> list[bytes]:
        """`sky` replaces the GPS satellites, and `unheard` is the level of one without a signal."""
        text = form if isinstance(form, str) else form[not self.fixed]
        fields = self._fields | more if more else self._fields
        if "{sky}" not in text:
            return [encode(text.format_map(fields))] if text else []
        pages = sky_pages(self.solution.sky if sky is None else sky, unheard)
        return [encode(text.format(sky=page, **fields)) for page in pages]


def time_field(moment: datetime, decimals: int) -> str:
    whole = f"{moment.hour:02}{moment.minute:02}{moment.second:02}"
    return f"{whole}.{moment.microsecond:06}"[: 7 + decimals] if decimals else whole


def position_fields(lat: float, lon: float, decimals: int = 4) -> str:
    return f"{format_angle(lat, 'NS', decimals)},{format_angle(lon, 'EW', decimals)}"


def slots(numbers: Iterable[int | None]) -> str:
    """The twelve satellite fields of GSA. None leaves one empty."""
    texts = [f"{number:02}" if number else "" for number in numbers]
    return ",".join((texts + [""] * CHANNELS)[:CHANNELS])


def sky_pages(sky: Sequence[Sighting], unheard: str = "") -> list[str]:
    """The fields of each GSV that it takes to list these satellites."""
    entries = [
        f",{prn:02},{elevation:02.0f},{round(azimuth) % 360:03},{f'{cn0:02}' if cn0 else unheard}"
        for prn, azimuth, elevation, cn0 in sky
    ]
    pages = ["".join(entries[at : at + 4]) for at in range(0, len(entries) or 1, 4)]
    return [f"{len(pages)},{number},{len(sky):02}{page}" for number, page in enumerate(pages, 1)]


def numbered(
    satellites: Iterable[Satellite], offsets: Mapping[str, int]
) -> tuple[list[Sighting], list[int]]:
    """The satellites of the systems in `offsets`, and the numbers of those that are used.

    A system's offset is what NMEA adds to its numbers, such as 64 for GLONASS.
    """
    chosen = [(s.number + offsets[s.system], s) for s in satellites if s.system in offsets]
    sky = [Sighting(number, each.azimuth, each.elevation, each.cn0) for number, each in chosen]
    return sky, [number for number, each in chosen if each.used]
