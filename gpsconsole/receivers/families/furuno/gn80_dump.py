"""Decoding and writing the almanac dump of a Furuno GN-80.

The manual (section 3) lists the fields but prints no whole record, and we know of no real dump. So
nothing is assumed about separators, widths or radix that the dump itself can show. Hex, two's
complement and the inclination's offset are inferred from the field widths and from IS-GPS-200,
which is why a dump that we write is experimental. The manual puts a dump at about 6 kB where its
tables give 2.7 kB, so other widths and extra fields are tolerated.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from gpsconsole.almanac import broadcast, contents
from gpsconsole.almanac.broadcast import SCALES, TOA_STEP_S, Scale
from gpsconsole.almanac.contents import Almanac, EraRule, Ionosphere, UtcParameters
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import ERA_WEEKS, GPS_EPOCH, WEEK_S, gps_seconds
from gpsconsole.model.text import visible

START = re.compile(rb"#GP[ \t]*,")
END = re.compile(rb"#GP[ \t]*,[ \t]*END")
HEX = re.compile(r"[0-9A-Fa-f]{1,16}")

ORBIT, HEALTH, IONOSPHERE, UTC = 1, 2, 3, 4
ORBIT_WIDTHS = {
    **{"kind": 1, "prn": 2, "valid": 1, "week": 4, "eccentricity": 4, "toa_s": 4},
    **{"inclination": 4, "node_rate": 4, "health": 2, "sqrt_a": 6, "node": 6, "perigee": 6},
    **{"mean_anomaly": 6, "af0_s": 3, "af1": 3},
}
COLUMN = {name: index for index, name in enumerate(ORBIT_WIDTHS)}
_NO_SATELLITE = 0x3F  # the health that is broadcast for an unused PRN


class Table(NamedTuple):
    """A record other than an orbit: times and flags, then values."""

    name: str
    flag_column: int
    first_value: int
    scales: tuple[Scale, ...]


_BYTE, _SIGNED_BYTE = Scale(1, 8, signed=False), Scale(1, 8)
TABLES = {
    HEALTH: Table("health", 3, 5, (_BYTE,) * 32),
    # The manual gives no steps for these; they are those of IS-GPS-200 table 20-X.
    IONOSPHERE: Table(
        "ionosphere", 2, 3, tuple(Scale(2.0**n, 8) for n in (-30, -27, -24, -24, 11, 14, 16, 16))
    ),
    UTC: Table(
        "UTC",
        2,
        4,
        (
            *(Scale(2**-30, 32), Scale(2**-50, 24), Scale(TOA_STEP_S, 8, signed=False), _BYTE),
            *(_SIGNED_BYTE, _BYTE, _BYTE, _SIGNED_BYTE),
        ),
    ),
}
_UTC_WEEK = 3  # among the values of the UTC record


class Record(NamedTuple):
    fields: tuple[str, ...]
    spans: tuple[tuple[int, int], ...]
    """Where each field lies in the dump."""
    line: int

    @property
    def start(self) -> int:
        return self.spans[0][0]

    @property
    def end(self) -> int:
        return self.spans[-1][1]

    @property
    def kind(self) -> int | None:
        text = self.fields[0]
        return int(text, 16) if len(text) <= 2 and HEX.fullmatch(text) else None

    @property
    def is_empty_slot(self) -> bool:
        """An orbit record that stands for an absent satellite."""
        flag, values = self.field("valid"), self.fields[COLUMN["eccentricity"] : len(COLUMN)]
        blank = len(self.fields) >= len(COLUMN) and not "".join(values).strip("0")
        return blank or (flag != "" and not flag.strip("0"))

    def field(self, name: str) -> str:
        """An orbit record's field; empty if the record is too short."""
        return self.fields[COLUMN[name]] if COLUMN[name] < len(self.fields) else ""

    def damaged(self, problem: str) -> InputError:
        return InputError(
            f"line {self.line}: {problem}. The dump is damaged; download it again or use a copy."
        )


def split_records(data: bytes) -> list[Record]:
    """The records between the first #GP and #GP,END."""
    start, end = START.search(data), END.search(data)
    if start is None:
        raise InputError("No GN-80 dump is here: one begins with #GP. Check the file.")
    if end is None:
        last_line = len(data.splitlines())
        raise InputError(f"line {last_line}: the dump is cut before #GP,END. Download it again.")
    records, at = [], 0
    for number, line in enumerate(data[: end.start()].splitlines(keepends=True), 1):
        text = line.decode("latin-1")
        for run in re.finditer(r"(?:#GP[ \t]*,)?((?:(?!#GP[ \t]*,)[^\r\n])*)", text):
            if at + run.start() >= start.start() and run[1].strip(" \t,"):
                records += _records_in(run[1], at + run.start(1), number)
        at += len(line)
    return records


def _records_in(run: str, offset: int, line: int) -> list[Record]:
    """Split a stretch without #GP or line ends, in which only widths show where a record begins."""
    fields, spans = [], []
    for part in run.split(","):
        words = [(word[0], word.start()) for word in re.finditer(r"[^ \t]+", part)]
        for word, at in words or [("", len(part))]:
            fields.append(word)
            spans.append((offset + at, offset + at + len(word)))
        offset += len(part) + 1
    first = next(index for index, text in enumerate(fields) if text)
    unit = len(fields[first])
    cuts = [first]
    cuts += [i for i in range(first + 3, len(fields)) if _opens_record(fields[i : i + 4], unit)]
    records = []
    for begin, stop in zip(cuts, [*cuts[1:], len(fields)], strict=True):
        if not fields[stop - 1] and stop == len(fields) and stop - begin != len(COLUMN):
            stop -= 1  # a comma that closes the stretch belongs to no record
        records.append(Record(tuple(fields[begin:stop]), tuple(spans[begin:stop]), line))
    return records


def _opens_record(fields: Sequence[str], unit: int) -> bool:
    widths = [len(text) / unit for text in fields]
    kind = fields[0].lstrip("0")
    if kind == "1" and widths[:3] == [1, 2, 1]:
        week_follows = len(widths) > 3 and widths[3] >= 3
        return bool(fields[1].strip("0")) and (week_follows or not fields[2].strip("0"))
    return kind in ("2", "3", "4") and widths[:2] == [1, 8]


def read_steps(text: str, scale: Scale) -> int | None:
    """A hex field, with or without its sign extended; None if it is no such number."""
    if not HEX.fullmatch(text):
        return None
    raw = int(text, 16)
    steps = scale.wrap(raw)
    return steps if raw >> scale.bits == 0 or raw == steps % 16 ** len(text.lstrip("0")) else None


def table_steps(records: Sequence[Record], kind: int) -> list[int] | None:
    """The values of a record of type 2, 3 or 4; None if it is absent, uncollected or unreadable."""
    table = TABLES[kind]
    record = next((record for record in records if record.kind == kind), None)
    if record is None or len(record.fields) < table.first_value + len(table.scales):
        return None
    if not record.fields[table.flag_column].strip("0"):
        return None
    read = map(read_steps, record.fields[table.first_value :], table.scales)
    steps = [value for value in read if value is not None]
    return steps if len(steps) == len(table.scales) else None


class Style(NamedTuple):
    """The choices that the manual leaves open. The defaults are our best reading of it."""

    prn_radix: int = 10
    week_radix: int = 10
    week_is_guess: bool = False
    full_week: bool = True
    toa_step_s: int = 16
    sign_extended: bool = True
    lower_case: bool = False


def prn_radix(orbits: Sequence[Record]) -> int:
    """Only hex has PRNs 0A to 1F, and only decimal has 21 to 32."""
    prns = [record.field("prn").lstrip("0") for record in orbits]
    lettered = sum(bool(re.fullmatch("1?[A-Fa-f]", prn)) for prn in prns)
    return 16 if lettered > sum(bool(re.fullmatch("2[1-9]|3[0-2]", prn)) for prn in prns) else 10


def find_style(records: Sequence[Record], near: datetime) -> Style:
    slots = [record for record in records if record.kind == ORBIT]
    filled = [record for record in slots if not record.is_empty_slot]

    def column(name: str) -> list[str]:
        return [text for record in filled if HEX.fullmatch(text := record.field(name))]

    style = Style(prn_radix(slots))
    if not (weeks := column("week")):
        return style._replace(week_radix=style.prn_radix)
    week = sorted(weeks)[len(weeks) // 2]
    radix = _week_radix(week, table_steps(records, UTC), near)
    toas = [int(text, 16) for text in column("toa_s")]
    # In steps of 16 s a broadcast toa is a multiple of 256, so it is never 1 to 147.
    coarse = 0 < max(toas, default=0) <= WEEK_S // TOA_STEP_S
    clocks = [int(text, 16) for text in column("af0_s") + column("af1")]
    return style._replace(
        week_radix=radix or style.prn_radix,
        week_is_guess=radix is None,
        full_week=int(week, radix or style.prn_radix) >= ERA_WEEKS,
        toa_step_s=TOA_STEP_S if coarse else 16,
        sign_extended=not any(raw >> SCALES["af1"].bits - 1 == 1 for raw in clocks),
        lower_case=any(text.islower() for text in column("node") + column("perigee")),
    )


def _week_radix(week: str, utc: Sequence[int] | None, near: datetime) -> int | None:
    """10 or 16; None where digits such as 0762 make sense both ways and nothing decides."""
    if not week.isdigit():
        return 16
    if int(week) >= 1000 or int(week) < 10:  # hex 1000 is in 2058
        return 10
    clues = [(utc[_UTC_WEEK], 256, 2)] if utc else []
    clues.append((int(gps_seconds(near) // WEEK_S), ERA_WEEKS, 26))
    for known, modulus, slack in clues:
        fitting = [
            r for r in (10, 16) if abs(contents.weeks_apart(int(week, r), known, modulus)) <= slack
        ]
        if len(fitting) == 1:
            return fitting[0]
    return None


def read_dump(data: bytes, rule: EraRule) -> Almanac:
    records = split_records(data)
    style = find_style(records, rule.near)
    orbits = read_orbits(records, style)
    almanac = broadcast.make_almanac(orbits, "gn80", rule)
    notes = []
    if style.week_is_guess:
        radix = "hex" if style.week_radix == 16 else "decimal"
        notes.append(f"The dump's week could be decimal or hex; it was read as {radix}.")
    if health := table_steps(records, HEALTH):
        disputed = [str(o.prn) for o in orbits if bool(health[o.prn - 1]) != bool(o.health)]
        if disputed:
            notes.append(
                f"The health record disagrees with the orbit record of PRN {', '.join(disputed)}; "
                "the orbit record was taken."
            )
    ionosphere = utc = None
    if values := _table_values(records, IONOSPHERE):
        ionosphere = Ionosphere(values[:4], values[4:])
    if values := _table_values(records, UTC):
        utc = UtcParameters(values[0], values[1], *map(int, values[2:]))
    return replace(almanac, ionosphere=ionosphere, utc=utc, notes=tuple(notes))


def _table_values(records: Sequence[Record], kind: int) -> tuple[float, ...]:
    steps = table_steps(records, kind) or ()
    return tuple(scale.value(n) for scale, n in zip(TABLES[kind].scales, steps, strict=False))


def read_orbits(records: Sequence[Record], style: Style) -> list[Orbit]:
    """The satellites that are present, with their weeks as written."""
    orbits: dict[int, Orbit] = {}
    for record in records:
        if record.kind == ORBIT and not record.is_empty_slot:
            orbit = read_orbit(record, style)
            if orbits.setdefault(orbit.prn, orbit) is not orbit:
                raise record.damaged(f"PRN {orbit.prn} comes a second time")
    return list(orbits.values())


def read_orbit(record: Record, style: Style) -> Orbit:
    if len(record.fields) < len(COLUMN):
        raise record.damaged(f"an orbit record has {len(record.fields)} of {len(COLUMN)} fields")
    radixes = {"prn": style.prn_radix, "week": style.week_radix, "toa_s": 16, "health": 16}
    values: dict[str, float] = {}
    for name in (*radixes, *SCALES):
        text = record.field(name)
        if name in SCALES and (steps := read_steps(text, SCALES[name])) is not None:
            values[name] = SCALES[name].value(steps)
        elif name in radixes and (number := read_number(text, radixes[name])) is not None:
            values[name] = number
        else:
            raise record.damaged(f"'{visible(text[:20])}' cannot be the {broadcast.in_words(name)}")
    values["toa_s"] *= float(style.toa_step_s)
    if values["prn"] not in contents.GPS_PRNS:
        raise record.damaged(f"PRN {values['prn']} is not a GPS satellite")
    if problem := broadcast.impossibility(values):
        raise record.damaged(f"for PRN {values['prn']} {problem[1]}")
    return broadcast.with_page_health(broadcast.make_orbit(values))


def read_number(text: str, radix: int) -> int | None:
    return int(text, radix) if HEX.fullmatch(text) and (radix == 16 or text.isdigit()) else None


def write_dump(almanac: Almanac, template: bytes | None = None) -> bytes:
    """A dump of `almanac`: `template` with new orbit records, or else one in the manual's style."""
    for orbit in almanac.orbits:
        broadcast.to_integers(orbit)  # it refuses what does not fit
    if template is None:
        return _fill(_blank_dump(almanac), almanac)
    try:
        return _fill(template, almanac)
    except InputError as error:
        raise InputError(f"The template cannot be used: {error}") from error


def _blank_dump(almanac: Almanac) -> bytes:
    """All four record types, with 32 empty slots. How times are encoded is unknown: ours are 0."""
    time = "0" * 8
    health = {orbit.prn: contents.six_bit_health(orbit.health) for orbit in almanac.orbits}
    ionosphere = almanac.ionosphere and almanac.ionosphere.alpha + almanac.ionosphere.beta
    flag = "1" if health else "0"
    week = almanac.week if almanac.utc and health else 0
    zeros = ",".join("0" * width for width in list(ORBIT_WIDTHS.values())[COLUMN["valid"] :])
    records = [
        *(f"{ORBIT},{prn:02},{zeros}" for prn in contents.GPS_PRNS),
        f"{HEALTH},{time},{time},{flag},{flag},"
        + _table_text(HEALTH, [health.get(prn, _NO_SATELLITE) for prn in contents.GPS_PRNS]),
        f"{IONOSPHERE},{time},{bool(ionosphere):d},{_table_text(IONOSPHERE, ionosphere)}",
        f"{UTC},{time},{bool(almanac.utc):d},{week:04},{_table_text(UTC, almanac.utc)}",
        "END",
    ]
    return "".join(f"#GP,{record}\r\n" for record in records).encode()


def _table_text(kind: int, values: Sequence[float] | None) -> str:
    table, fields = TABLES[kind], []
    for scale, value in zip(table.scales, values or [0] * len(table.scales), strict=True):
        steps = scale.steps(value)
        if not scale.fits(steps):
            raise InputError(
                f"The {table.name} value {value:g} does not fit a GN-80 dump. Use another almanac."
            )
        fields.append(f"{steps % (1 << scale.bits):0{scale.bits // 4}X}")
    return ",".join(fields)


def _fill(template: bytes, almanac: Almanac) -> bytes:
    records = split_records(template)
    style = find_style(records, almanac.reference if almanac.orbits else GPS_EPOCH)
    read_orbits(records, style)  # a layout that we cannot read is one that we must not write
    slots = [record for record in records if record.kind == ORBIT]
    filled = [record for record in slots if not record.is_empty_slot]
    empty = [record for record in slots if record.is_empty_slot]
    whole = filled or [record for record in empty if all(map(record.field, COLUMN))]
    first = records.index(slots[0]) if slots else 0
    if not whole or records[first : first + len(slots)] != slots:
        raise InputError(
            "it has no run of whole GN-80 orbit records to copy the style from. "
            "Download one from a GN-80 that has had a fix, or convert without a template."
        )
    own = {read_number(record.field("prn"), style.prn_radix): record for record in slots}
    orbits = {orbit.prn: orbit for orbit in almanac.orbits}
    written = []
    for prn in contents.GPS_PRNS:
        old = own.get(prn)
        if prn in orbits:
            pattern = old if old in whole else whole[0]
            numbers = _orbit_numbers(orbits[prn], style)
        elif empty:
            pattern, numbers = old if old in empty else empty[0], {"prn": prn}
        elif len(slots) == len(contents.GPS_PRNS):
            pattern = whole[0]
            numbers = dict.fromkeys(COLUMN, 0) | {"kind": ORBIT, "prn": prn}
        else:
            continue  # this receiver leaves absent satellites out
        written.append(_rewrite(template, pattern, numbers, style))
    joint = _joint(template, records[first:])
    return template[: slots[0].start] + joint.join(written) + template[slots[-1].end :]


def _joint(template: bytes, records: Sequence[Record]) -> bytes:
    """What the receiver puts between two records."""
    if len(records) > 1:
        return template[records[0].end : records[1].start]
    return END.split(template[records[0].end :])[0] + b"#GP,"


def _orbit_numbers(orbit: Orbit, style: Style) -> dict[str, int]:
    return broadcast.to_steps(orbit) | {
        "prn": orbit.prn,
        "valid": 1,
        "week": orbit.week if style.full_week else orbit.week % ERA_WEEKS,
        "toa_s": int(orbit.toa_s) // style.toa_step_s,
        "health": broadcast.page_health(orbit),
    }


def _rewrite(template: bytes, pattern: Record, numbers: Mapping[str, int], style: Style) -> bytes:
    """`pattern` with new numbers; its widths, spaces and extra fields stay."""
    radixes = {"prn": style.prn_radix, "week": style.week_radix}
    pieces, at = [], pattern.start
    for name, (start, end) in zip(COLUMN, pattern.spans, strict=False):
        if name in numbers:
            number, width = numbers[name], end - start
            if number < 0:
                extended = 4 * max(width, ORBIT_WIDTHS[name])
                number %= 1 << (extended if style.sign_extended else SCALES[name].bits)
            digits = "d" if radixes.get(name) == 10 else "x" if style.lower_case else "X"
            pieces += [template[at:start], f"{number:0{width}{digits}}".encode()]
            at = end
    return b"".join(pieces) + template[at : pattern.end]
