"""Decoding and writing the almanac dump of a Furuno GN-80 (manual, section 3).

Hex, two's complement and the inclination's offset are inferred from the field widths and from
IS-GPS-200. No real dump has confirmed them, which is why a dump that we write is experimental.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gpsconsole.almanac.broadcast import (
    SCALES,
    impossibility,
    in_words,
    make_orbit,
    to_steps,
)
from gpsconsole.almanac.contents import (
    GPS_PRNS,
    Almanac,
    EraRule,
    Ionosphere,
    UtcParameters,
    six_bit_health,
)
from gpsconsole.almanac.orbit import Orbit
from gpsconsole.almanac.pages import page_health, to_integers
from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import ERA_WEEKS, GPS_EPOCH
from gpsconsole.model.text import visible
from gpsconsole.receivers.families.furuno.almanac.gn80_records import (
    COLUMN,
    END,
    HEALTH,
    HEX,
    IONOSPHERE,
    ORBIT,
    ORBIT_WIDTHS,
    TABLES,
    UTC,
    Record,
    Style,
    find_style,
    read_steps,
    split_records,
    table_steps,
)

_NO_SATELLITE = 0x3F  # the health that is broadcast for an unused PRN


def read_dump(data: bytes, rule: EraRule) -> Almanac:
    records = split_records(data)
    style = find_style(records, rule.near)
    orbits = read_orbits(records, style)
    if not orbits:
        raise InputError(
            "The dump holds no orbits. Let the receiver track satellites for 15 minutes, "
            "then download again."
        )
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
    return Almanac(rule.full_weeks(orbits), "gn80", ionosphere, utc, tuple(notes))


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
            raise record.damaged(f"'{visible(text[:20])}' cannot be the {in_words(name)}")
    values["toa_s"] *= float(style.toa_step_s)
    if values["prn"] not in GPS_PRNS:
        raise record.damaged(f"PRN {values['prn']} is not a GPS satellite")
    if problem := impossibility(values):
        raise record.damaged(f"for PRN {values['prn']} {problem[1]}")
    orbit = make_orbit(values)
    return replace(orbit, health=six_bit_health(orbit.health), page_health=orbit.health)


def read_number(text: str, radix: int) -> int | None:
    return int(text, radix) if HEX.fullmatch(text) and (radix == 16 or text.isdigit()) else None


def write_dump(almanac: Almanac, template: bytes | None = None) -> bytes:
    """A dump of `almanac`: `template` with new orbit records, or else one in the manual's style."""
    for orbit in almanac.orbits:
        to_integers(orbit)  # it refuses what does not fit
    if template is None:
        return _fill(_blank_dump(almanac), almanac)
    try:
        return _fill(template, almanac)
    except InputError as error:
        raise InputError(f"The template cannot be used: {error}") from error


def _blank_dump(almanac: Almanac) -> bytes:
    """All four record types, with 32 empty slots. How times are encoded is unknown: ours are 0."""
    time = "0" * 8
    health = {orbit.prn: six_bit_health(orbit.health) for orbit in almanac.orbits}
    ionosphere = almanac.ionosphere and almanac.ionosphere.alpha + almanac.ionosphere.beta
    flag = "1" if health else "0"
    week = almanac.week if almanac.utc and health else 0
    zeros = ",".join("0" * width for width in list(ORBIT_WIDTHS.values())[COLUMN["valid"] :])
    records = [
        *(f"{ORBIT},{prn:02},{zeros}" for prn in GPS_PRNS),
        f"{HEALTH},{time},{time},{flag},{flag},"
        + _table_text(HEALTH, [health.get(prn, _NO_SATELLITE) for prn in GPS_PRNS]),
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
    for prn in GPS_PRNS:
        old = own.get(prn)
        if prn in orbits:
            pattern = old if old in whole else whole[0]
            numbers = _orbit_numbers(orbits[prn], style)
        elif empty:
            pattern, numbers = old if old in empty else empty[0], {"prn": prn}
        elif len(slots) == len(GPS_PRNS):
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
    return to_steps(orbit) | {
        "prn": orbit.prn,
        "valid": 1,
        "week": orbit.week if style.full_week else orbit.week % ERA_WEEKS,
        "toa_s": int(orbit.toa_s) // style.toa_step_s,
        "health": page_health(orbit),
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
