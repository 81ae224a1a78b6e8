"""The first time pulse.

The unit holds a period and a length for when it is locked to the satellites' time, and another
pair for when it is not. It holds periods either as microseconds or as hertz, and lengths either
as microseconds or as a duty cycle. A change keeps those forms where they can express it. On a unit
with keys the second pulse shares the forms, so a new form converts its numbers too.
"""

import math
import struct
from itertools import product
from typing import NamedTuple

from gpsconsole.model.errors import InputError
from gpsconsole.model.kinds import Values, plain, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.families.ublox.sections.base import (
    SWITCH,
    Items,
    Plain,
    PlainSection,
    tidy,
)

TIME_GRIDS = {0: "utc", 1: "gps", 2: "glonass", 3: "beidou", 4: "galileo"}
IS_FREQUENCY, IS_LENGTH, USES_LOCKED = "TP-PULSE_DEF", "TP-PULSE_LENGTH_DEF", "TP-USE_LOCKED_TP1"
SHAPE_KEYS = ("pps_period", "pps_length", "pps_only_locked")
ALIGNED, _ALIGNMENT = "pps_aligned", ("TP-SYNC_GNSS_TP1", "TP-ALIGN_TO_TOW_TP1")
_SECOND_IS_ON = "TP-TP2_ENA"
_LONGEST_DUTY_PERIOD_S = 4  # beyond it, the 32 bits of a legacy duty cycle miss the nanosecond


class _Shape(NamedTuple):
    """In seconds."""

    period: float
    length: float


def duty_bits(percent: float) -> int:
    """A duty cycle as its key holds it: the bits of a double."""
    return int.from_bytes(struct.pack("<d", percent), "little")


def duty_percent(bits: int) -> float:
    percent: float = struct.unpack("<d", bits.to_bytes(8, "little"))[0]
    return percent if math.isfinite(percent) and 0 <= percent <= 100 else 0.0


def _names(is_frequency: int, is_length: int, locked: bool, pulse: int = 1) -> tuple[str, str]:
    end = f"_LOCK_TP{pulse}" if locked else f"_TP{pulse}"
    period, length = "FREQ" if is_frequency else "PERIOD", "LEN" if is_length else "DUTY"
    return f"TP-{period}{end}", f"TP-{length}{end}"


def _numbers(pulse: int) -> tuple[str, ...]:
    pairs = (_names(form, form, locked, pulse) for form in (0, 1) for locked in (False, True))
    return tuple(name for pair in pairs for name in pair)


SECOND_PULSE = (_SECOND_IS_ON, *_numbers(2))
_SHAPE_ITEMS = (IS_FREQUENCY, IS_LENGTH, USES_LOCKED, *_numbers(1), *_numbers(2))


def _read_shape(items: Items, locked: bool, pulse: int = 1) -> _Shape:
    """Raises KeyError if an item is missing."""
    period, length = (
        items[name] for name in _names(items[IS_FREQUENCY], items[IS_LENGTH], locked, pulse)
    )
    period_s = 1 / period if items[IS_FREQUENCY] and period else period / 1e6
    length_s = length / 1e6 if items[IS_LENGTH] else period_s * duty_percent(length) / 100
    return _Shape(tidy(period_s), tidy(length_s))


def _write_shapes(
    shapes: dict[bool, _Shape], form: tuple[int, int], pulse: int = 1
) -> dict[str, int] | None:
    """None if this form cannot express them."""
    items = {IS_FREQUENCY: form[0], IS_LENGTH: form[1]}
    for locked, shape in shapes.items():
        period = 1 / shape.period if form[0] and shape.period else shape.period * 1e6
        share = min(shape.length / shape.period, 1) if shape.period else 0
        length = round(shape.length * 1e6) if form[1] else duty_bits(round(100 * share, 9))
        items |= zip(_names(*form, locked, pulse), (round(period), length), strict=True)
        is_too_coarse = not form[1] and shape.period > _LONGEST_DUTY_PERIOD_S
        if is_too_coarse or _read_shape(items, locked, pulse) != shape:
            return None
    return items


class _Pulse(PlainSection):
    def __init__(self) -> None:
        super().__init__(
            Plain("pps", "TP-TP1_ENA", SWITCH),
            Plain("pps_polarity", "TP-POL_TP1", {0: "falling", 1: "rising"}),
            Plain("pps_time_grid", "TP-TIMEGRID_TP1", TIME_GRIDS),
            Plain("cable_delay", "TP-ANT_CABLEDELAY"),
        )
        self.several_forms = (*SHAPE_KEYS, ALIGNED)
        self.keys += self.several_forms
        self.items += (*_SHAPE_ITEMS, *_ALIGNMENT, _SECOND_IS_ON)

    def items_of(self, key: str) -> tuple[str, ...]:
        if key in SHAPE_KEYS:
            return _SHAPE_ITEMS
        return _ALIGNMENT if key == ALIGNED else super().items_of(key)

    def decode(self, items: Items) -> dict[str, Reading]:
        readings = super().decode(items)
        if all(name in items for name in _ALIGNMENT):
            readings[ALIGNED] = Reading(all(items[name] for name in _ALIGNMENT))
        try:
            unlocked = _read_shape(items, locked=False)
            shape = _read_shape(items, locked=bool(items[USES_LOCKED]))
        except KeyError:
            return readings
        only_locked = bool(items[USES_LOCKED]) and not unlocked.length
        values = map(Reading, (shape.period, shape.length, only_locked))
        return readings | dict(zip(SHAPE_KEYS, values, strict=True))

    def encode(self, changes: Values, items: Items) -> dict[str, int]:
        written = super().encode(changes, items)
        if ALIGNED in changes:
            written |= dict.fromkeys(_ALIGNMENT, int(bool(changes[ALIGNED])))
        if any(key in changes for key in SHAPE_KEYS):
            shapes, uses_locked = _new_shapes(changes, items)
            new = {**_in_a_form(shapes, items), USES_LOCKED: uses_locked}
            # A legacy unit keeps both forms in one field, so a new form rewrites every number.
            reformed = any(new[form] != items[form] for form in (IS_FREQUENCY, IS_LENGTH))
            for locked, shape in shapes.items():
                if not reformed and shape == _read_shape(items, locked):
                    for name in _names(items[IS_FREQUENCY], items[IS_LENGTH], locked):
                        del new[name]
            written |= {name: n for name, n in new.items() if reformed or items.get(name) != n}
        return written


def _new_shapes(changes: Values, items: Items) -> tuple[dict[bool, _Shape], int]:
    """The shapes while locked and while not, and whether the unit is to tell them apart."""
    shapes = {locked: _read_shape(items, locked) for locked in (False, True)}
    uses_locked, unlocked = items[USES_LOCKED], shapes[False]
    old = shapes[bool(uses_locked)]
    new = _Shape(
        tidy(to_number(changes.get("pps_period", old.period))),
        tidy(to_number(changes.get("pps_length", old.length))),
    )
    if new != old and new.length >= new.period:
        raise InputError(
            f"pps_length ({plain(new.length)} s) must be less than pps_period "
            f"({plain(new.period)} s). Set them together."
        )
    was_only_locked = bool(uses_locked) and not unlocked.length
    only_locked = changes.get("pps_only_locked", was_only_locked)
    if not (uses_locked or only_locked):
        return {**shapes, False: new}, 0
    if only_locked:
        unlocked = unlocked._replace(length=0)
    elif was_only_locked or unlocked == old:
        unlocked = new
    if only_locked and unlocked.period == old.period:
        unlocked = unlocked._replace(period=new.period)
    return {False: unlocked, True: new}, 1


def _in_a_form(shapes: dict[bool, _Shape], items: Items) -> dict[str, int]:
    """The items of the first form that expresses both pulses, the unit's own being tried first."""
    own = int(bool(items[IS_FREQUENCY])), int(bool(items[IS_LENGTH]))
    has_second = all(name in items for name in SECOND_PULSE)
    second = {locked: _read_shape(items, locked, 2) for locked in (False, True) if has_second}
    first_alone = None
    for form in product((own[0], 1 - own[0]), (own[1], 1 - own[1])):
        if first := _write_shapes(shapes, form):
            if converted := first if form == own else _write_shapes(second, form, 2):
                return converted | first
            first_alone = first_alone or first
    if first_alone and not items[_SECOND_IS_ON]:
        return first_alone
    if first_alone:
        raise InputError(
            "That would change the second time pulse too: both are held in hertz or both in "
            "microseconds, and neither fits the two. Choose another period or length."
        )
    raise InputError(
        "The receiver cannot hold that pulse. Give pps_period in whole microseconds or as one over "
        "a whole number of hertz, and pps_length in whole microseconds."
    )


PULSE = _Pulse()
