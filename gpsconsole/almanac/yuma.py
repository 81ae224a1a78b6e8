"""The YUMA format: one block of labelled lines for each satellite, with angles in radians."""

import re
from collections import Counter
from dataclasses import dataclass, field

from gpsconsole.almanac.broadcast import SCALES, file_steps, in_words
from gpsconsole.almanac.contents import Almanac, EraRule, weeks_apart
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.almanac.reading import add_orbit, cut_short, damaged, found, number
from gpsconsole.model.gpstime import ERA_WEEKS

# Field, the label that we write, and how the letters and digits of any writer's label begin.
_FIELDS = (
    ("prn", "ID", "(sv|sat)?id$|prn$"),
    ("health", "Health", "(sv)?health"),
    ("eccentricity", "Eccentricity", "ecc"),
    ("toa_s", "Time of Applicability(s)", "timeofa|toa"),
    ("inclination", "Orbital Inclination(rad)", "(orbit(al)?)?incl"),
    ("node_rate", "Rate of Right Ascen(r/s)", "rateofr"),
    ("sqrt_a", "SQRT(A)  (m 1/2)", "sqrt|squareroot"),
    ("node", "Right Ascen at Week(rad)", "rightasc"),
    ("perigee", "Argument of Perigee(rad)", "arg(ument)?(of)?peri"),
    ("mean_anomaly", "Mean Anom(rad)", "meananom"),
    ("af0_s", "Af0(s)", "af[0o]"),
    ("af1", "Af1(s/s)", "af1"),
    ("week", "week", "(gps)?week(no|number)?$"),
)
_LABEL = re.compile("|".join(f"(?P<{name}>{start})" for name, _, start in _FIELDS))
_HEADING = re.compile(r"(?i)[*\s]*+week\s*([0-9]{1,9})\s*almanac")
_WHOLE = ("prn", "health", "week")


@dataclass
class _Block:
    first_line: int
    heading_week: int | None = None
    values: dict[str, float] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)


def read_yuma(text: str, rule: EraRule) -> Almanac:
    blocks = _blocks(text)
    orbits: dict[int, Orbit] = {}
    for block in blocks:
        _check_complete(block, last=block is blocks[-1])
        add_orbit(orbits, block.values, block.lines)
    listed = found(orbits)
    _check_weeks([block for block in blocks if block.values["sqrt_a"]])
    _check_end(text, blocks)
    return Almanac(rule.full_weeks(listed), "yuma")


def _blocks(text: str) -> list[_Block]:
    """Other lines are passed over: if one was a field, its block turns out incomplete."""
    blocks: list[_Block] = []
    for line, content in enumerate(text.split("\n"), 1):
        if heading := _HEADING.match(content):
            blocks.append(_Block(line, int(heading[1])))
            continue
        label, colon, value = content.replace("=", ":").partition(":")
        known = _LABEL.match(re.sub("[^a-z0-9]", "", label.lower()))
        if not (colon and known and known.lastgroup) or label.lstrip().startswith(("#", "/", ";")):
            continue
        name = known.lastgroup
        if not blocks or (name == "prn" and name in blocks[-1].values):
            blocks.append(_Block(line))
        block = blocks[-1]
        if name in block.values:
            raise damaged(line, f"the {in_words(name)} comes twice in one record")
        block.values[name] = number(value.strip(), line, in_words(name), whole=name in _WHOLE)
        block.lines[name] = line
    return blocks


def _check_complete(block: _Block, last: bool) -> None:
    line = block.first_line - (block.heading_week is None)
    for name, label, _ in _FIELDS:
        if name not in block.values:
            if last and line >= max(block.lines.values(), default=0):
                raise cut_short(line, f"before the last record's '{label}' line")
            raise damaged(line + 1, f"the '{label}' line is missing or misspelt")
        line = block.lines[name]


def _check_weeks(blocks: list[_Block]) -> None:
    """A week may differ from the others' only if its heading agrees, or it is close to them."""
    usual = Counter(int(block.values["week"]) for block in blocks).most_common(1)[0][0]
    for block in blocks:
        week = int(block.values["week"])
        vouched = block.heading_week is not None and not weeks_apart(week, block.heading_week)
        if not vouched and abs(weeks_apart(week, usual)) > 1:
            raise damaged(
                block.lines["week"], f"the week is {week}, but other records have {usual}"
            )


def _check_end(text: str, blocks: list[_Block]) -> None:
    """Real files lack a final line end too, so a cut shows only in what the last line says."""
    last, line = blocks[-1], text.count("\n") + 1
    tail = text.rpartition("\n")[2].strip()
    if tail.startswith("*") or tail in ("I", "ID"):
        raise cut_short(line, "at the start of a record")
    expected = last.heading_week
    if expected is None and len(blocks) > 1:
        expected = int(blocks[-2].values["week"])
    if last.lines["week"] == line and expected is not None:
        week = int(last.values["week"])
        if weeks_apart(week, expected) and (week == 0 or str(expected).startswith(str(week))):
            raise cut_short(line, f"in the last week number ({week} for {expected})")


def write_yuma(almanac: Almanac) -> bytes:
    """The layout of the US Coast Guard's files, since some readers count columns."""
    lines = []
    for orbit in almanac.orbits:
        week = orbit.week % ERA_WEEKS
        exact = {name: SCALES[name].value(steps) for name, steps in file_steps(orbit).items()}
        texts = {name: _fortran(value) for name, value in exact.items()} | {
            "prn": f" {orbit.prn:02}",
            "health": f" {orbit.health:03}",
            "toa_s": f"{orbit.toa_s:.4f}",
            "inclination": f"{exact['inclination']: .10f}",
            "sqrt_a": f"{exact['sqrt_a']: .6f}",
            "perigee": f"{exact['perigee']: .9f}",
            "week": f"{week:5}",
        }
        lines.append(f"******** Week {week:3} almanac for PRN-{orbit.prn:02} ********")
        lines += [f"{label + ':':27}{texts[name]}" for name, label, _ in _FIELDS]
        lines.append("")
    return "".join(f"{line}\n" for line in lines).encode()


def _fortran(value: float) -> str:
    """Ten digits after a leading zero: 0.5100727081E-002."""
    digits, exponent = f"{abs(value):.9E}".replace(".", "").split("E")
    return f"{'-' if value < 0 else ' '}0.{digits}E{int(exponent) + 1 if value else 0:+04}"
