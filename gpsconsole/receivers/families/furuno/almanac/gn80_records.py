"""The records of a GN-80 dump: where they lie, and the style in which they are written.

The manual (section 3) lists the fields but prints no whole record, and we know of no real dump.
So nothing is assumed about separators, widths or radix that the dump itself can show.
"""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from gpsconsole.almanac.broadcast import SCALES, TOA_STEP_S, Scale
from gpsconsole.almanac.contents import weeks_apart
from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import ERA_WEEKS, WEEK_S, gps_seconds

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
        fitting = [r for r in (10, 16) if abs(weeks_apart(int(week, r), known, modulus)) <= slack]
        if len(fitting) == 1:
            return fitting[0]
    return None
