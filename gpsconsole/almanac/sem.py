"""The SEM format (ICD-GPS-240): bare numbers, angles in semicircles, one week and toa for all."""

import math
import re
from collections.abc import Sequence

from gpsconsole.almanac.broadcast import SCALES, file_steps, in_words
from gpsconsole.almanac.contents import Almanac, EraRule, Vehicle, six_bit_health
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.almanac.reading import SEM_HEADER, add_orbit, cut_short, damaged, found, number
from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import ERA_WEEKS

_ROWS = (
    *(("prn",), ("svn",), ("ura",)),
    ("eccentricity", "inclination", "node_rate"),
    ("sqrt_a", "node", "perigee"),
    ("mean_anomaly", "af0_s", "af1"),
    *(("health",), ("configuration",)),
)
_VEHICLE_WORDS = {"svn": "SVN", "ura": "URA", "configuration": "configuration code"}
_IN_SEMICIRCLES = ("inclination", "node_rate", "node", "perigee", "mean_anomaly")
# In fixed columns a minus sign can take the place of the space between two numbers.
_GAP = re.compile(r"\s+|(?<=[0-9])(?=-[0-9]?\.)")
_TITLE_LENGTH = 24

_Row = tuple[int, list[str]]


def read_sem(text: str, rule: EraRule) -> Almanac:
    header = SEM_HEADER.search(text)
    if header is None:
        raise damaged(1, "a SEM file opens with its number of records, then its week and toa")
    count, header_line = int(header[1]), text.count("\n", 0, header.end()) + 1
    last_line = text.rstrip().count("\n") + 1
    rows = [
        (line, _GAP.split(content.strip()))
        for line, content in enumerate(text[header.end() :].split("\n"), header_line)
        if content.strip() and not content.lstrip().startswith("#")
    ]
    shared = {"week": float(header[3]), "toa_s": float(header[4])}
    orbits: dict[int, Orbit] = {}
    vehicles = []
    for index in range(count):
        record = rows[index * len(_ROWS) : (index + 1) * len(_ROWS)]
        values, lines = _read_record(record)
        if len(record) < len(_ROWS):
            raise cut_short(last_line, f"in record {index + 1} of {count}")
        extra = [int(values.pop(name)) for name in _VEHICLE_WORDS]
        add_orbit(orbits, values | shared, lines | dict.fromkeys(shared, header_line))
        vehicles.append(Vehicle(int(values["prn"]), *extra))
    surplus = rows[count * len(_ROWS) :]
    if surplus and surplus[0][1][0].isdigit():
        raise damaged(surplus[0][0], f"more follows the {count} records that the header announces")
    if not surplus and text[-1].isdigit() and _last_code_is_cut(vehicles):
        raise cut_short(last_line, "in its last number")
    return Almanac(
        rule.full_weeks(found(orbits)),
        "sem",
        vehicles=tuple(sorted(vehicle for vehicle in vehicles if vehicle.prn in orbits)),
        title=(header[2] or "").strip(),
    )


def _read_record(record: Sequence[_Row]) -> tuple[dict[str, float], dict[str, int]]:
    values, lines = {}, {}
    for names, (line, texts) in zip(_ROWS, record, strict=False):
        words = [_VEHICLE_WORDS.get(name) or in_words(name) for name in names]
        if len(texts) != len(names):
            raise damaged(
                line, f"expected {len(names)} value(s) ({', '.join(words)}) but found {len(texts)}"
            )
        for name, what, text in zip(names, words, texts, strict=True):
            value = number(text, line, what, whole=len(names) == 1)
            if name in _IN_SEMICIRCLES:
                value = SCALES[name].offset + value * math.pi
            elif name in _VEHICLE_WORDS and not 0 <= value <= 999:
                raise damaged(line, f"the {what} is {value:g}, outside 0 to 999")
            values[name], lines[name] = value, line
    return values, lines


def _last_code_is_cut(vehicles: Sequence[Vehicle]) -> bool:
    """Codes 10 to 15 cut to 1, which is valid too: a satellite with anti-spoofing off.

    That is switched for the whole constellation, so a 1 that only the last satellite has is a cut.
    """
    codes = [vehicle.configuration for vehicle in vehicles]
    return codes[-1:] == [1] and 1 not in codes[:-1] and max(codes) >= 8


def write_sem(almanac: Almanac) -> bytes:
    """The layout of the US Coast Guard's files. What only SEM has is 0 where it is not known."""
    if not almanac.orbits:
        raise InputError("The almanac holds no orbits, so it has no week to write. Use another.")
    week, toa_s = almanac.week, round(almanac.toa_s)
    vehicles = {vehicle.prn: vehicle for vehicle in almanac.vehicles}
    title = re.sub("[^ -~]", "?", almanac.title[:_TITLE_LENGTH]) or "CURRENT.ALM"
    lines = [f"{len(almanac.orbits)}  {title}", f"{week % ERA_WEEKS:4} {toa_s}", ""]
    for orbit in almanac.orbits:
        vehicle = vehicles.get(orbit.prn, Vehicle(orbit.prn, 0, 0, 0))
        texts = {name: str(value) for name, value in vehicle._asdict().items()}
        texts["health"] = str(six_bit_health(orbit.health))
        for name, steps in file_steps(orbit.restated(week, toa_s)).items():
            step = SCALES[name].step / (math.pi if name in _IN_SEMICIRCLES else 1)
            texts[name] = f"{steps * step: .14E}"
        lines += [" ".join(texts[name] for name in names) for names in _ROWS]
        lines.append("")
    return "".join(f"{line}\n" for line in lines).encode()
