"""PGRMC and PGRMC1: their replies as settings, and changes as commands.

An empty field of a command means no change, so a command holds only the fields that change. That
also tells its echo from the answer to a query, which fills fields that we never send together.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from gpsconsole.model.kinds import Number, Value, Values, plain, to_number
from gpsconsole.model.outcome import Reading
from gpsconsole.receivers.families.garmin.models import NO_USER_DATUM, USER, user_datum_text
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

MAIN, EXTRA, START = "PGRMC", "PGRMC1", "PGRMI"
RESET = nmea.encode(START, *[""] * 6, "R")
SEARCH = nmea.encode(START, *[""] * 6, "A")
_USER_FIELDS = range(4, 9)
_LOW_VELOCITY_THRESHOLD = 15
_FILLED_IN_AN_ANSWER = {MAIN: (1, 3, 9, 10), EXTRA: (1, 2)}
_FINE = Number(-1e9, 1e9, step=0.001)


class Column(NamedTuple):
    place: int
    read: Callable[[str], Value]
    """Raises ValueError or LookupError."""
    write: Callable[[Any], str]


def _coded(place: int, codes: Mapping[str, Value]) -> Column:
    """Of several codes for one value, the first is written."""
    code_of = {value: code for code, value in reversed(list(codes.items()))}
    return Column(place, lambda text: codes[text.lstrip("0")], lambda value: code_of[value])


def _switch(place: int) -> Column:
    return _coded(place, {"1": False, "2": True})


def _number(place: int, form: str = "d") -> Column:
    return Column(place, lambda text: _FINE.snap(to_number(text)), lambda n: format(n, form))


_SPEEDS = (1200, 2400, 4800, 9600, 19200, 300, 600, 38400)
COLUMNS = {
    MAIN: {
        "fix_mode": _coded(1, {"A": "auto", "2": "2d", "3": "3d"}),
        "altitude_2d": _number(2, ".1f"),
        "datum": _number(3),
        "require_dgps": _coded(9, {"A": False, "D": True}),
        "baud": _coded(10, {str(code): baud for code, baud in enumerate(_SPEEDS, 1)}),
        "velocity_filter": _number(11),
        "pps": _switch(12),
        "pps_length": Column(
            13, lambda text: (int(text) + 1) / 50, lambda seconds: plain(round(seconds * 50) - 1)
        ),
        "dead_reckoning": _number(14),
    },
    EXTRA: {
        "fix_interval": _number(1),
        "protocol": _coded(2, {"1": "nmea", "2": "binary"}),
        "position_averaging": _switch(3),
        "beacon_frequency": _number(4, ".1f"),
        "beacon_bit_rate": _number(5),
        "beacon_scan": _switch(6),
        "nmea_version": _coded(7, {"1": "2.2", "2": "2.3"}),
        # WAAS only, none, automatic (WAAS or RTCM), and RTCM only.
        "sbas": _coded(8, {"W": True, "N": False, "A": True, "R": False}),
        "power_mode": _coded(9, {"N": "full", "P": "save"}),
        "pps_auto_off": _switch(13),
    },
}
KEYS = {MAIN: (*COLUMNS[MAIN], "user_datum"), EXTRA: tuple(COLUMNS[EXTRA])}


def has_low_velocity_threshold(extra_fields: Sequence[str]) -> bool:
    """A unit that fills field 15 of PGRMC1 steadies its position by that, and ignores field 3."""
    return bool(field_at(extra_fields, _LOW_VELOCITY_THRESHOLD))


def _columns(address: str, reply: Sequence[str]) -> dict[str, Column]:
    if address == EXTRA and has_low_velocity_threshold(reply):
        return COLUMNS[EXTRA] | {"position_averaging": _switch(_LOW_VELOCITY_THRESHOLD)}
    return COLUMNS[address]


def query(address: str) -> bytes:
    return nmea.encode(f"{address}E")


def fields_of(frame: Frame, address: str) -> list[str] | None:
    """The address and the fields, so that a field's index is its number in the manual."""
    return frame.fields if isinstance(frame, Sentence) and frame.fields[0] == address else None


def answer_in(frame: Frame, address: str) -> list[str] | None:
    """The fields of a full reply. None for anything else, the echo of a command included."""
    fields = fields_of(frame, address)
    if fields and all(field_at(fields, place) for place in _FILLED_IN_AN_ANSWER[address]):
        return fields
    return None


def field_at(fields: Sequence[str], place: int) -> str:
    return fields[place].strip() if place < len(fields) else ""


def decode(fields: list[str]) -> dict[str, Reading]:
    """The settings in a reply. An empty field is one that the unit lacks."""
    readings = {}
    for key, column in _columns(fields[0], fields).items():
        if text := field_at(fields, column.place):
            try:
                readings[key] = Reading(column.read(text), raw=text if key == "sbas" else None)
            except (ValueError, LookupError, OverflowError):
                readings[key] = Reading(None, f"It reports {text[:20]!r}, which we do not know.")
    if "datum" in readings:
        readings["user_datum"] = _user_datum(fields, readings["datum"].value)
    return readings


def _user_datum(fields: list[str], datum: Value | None) -> Reading:
    if datum != USER:
        return Reading(NO_USER_DATUM)  # the fields hold zeros, or the built-in datum's figures
    try:
        return Reading(user_datum_text([to_number(field_at(fields, n)) for n in _USER_FIELDS]))
    except ValueError:
        return Reading(None, "The figures in the receiver's reply cannot be read.")


def command(
    address: str, changes: Values, reply: Sequence[str] = (), exact: Mapping[str, str] = {}
) -> bytes:
    """It ends after the last field that changes.

    `reply` is the unit's own PGRMC1, which shows its layout. `exact` is as in `Driver.exact`.
    """
    columns = _columns(address, reply)
    texts = {
        columns[key].place: exact.get(key) or columns[key].write(value)
        for key, value in changes.items()
        if key in columns
    }
    if (figures := str(changes.get("user_datum", NO_USER_DATUM))) != NO_USER_DATUM:
        texts[columns["datum"].place] = str(USER)
        texts |= dict(zip(_USER_FIELDS, figures.split(","), strict=True))
    return nmea.encode(address, *(texts.get(place, "") for place in range(1, max(texts) + 1)))


def switch_sentence(key: str, on: bool, talker: str = "GP") -> bytes:
    name = key.removeprefix("rate.").upper()
    return nmea.encode("PGRMO", name if name.startswith("PGRM") else talker + name, int(on))
