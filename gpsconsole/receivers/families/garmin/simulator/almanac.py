"""`$GPALM`, in each of the forms that a Garmin may use."""

import re
from collections.abc import Mapping

from gpsconsole.almanac.broadcast import SCALES
from gpsconsole.model.gpstime import ERA_WEEKS
from gpsconsole.receivers.families.garmin.simulator.switches import GarminSwitches
from gpsconsole.simulator.almanac_store import AlmanacRecord
from gpsconsole.wire.nmea import encode

# The fields after the week, with their number of hex digits.
_DIGITS = {"health": 2, "eccentricity": 4, "toa": 2, "inclination": 4, "node_rate": 4}
_DIGITS |= {"sqrt_a": 6, "perigee": 6, "node": 6, "mean_anomaly": 6, "af0_s": 3, "af1": 3}
_CLOCK_TERMS = ("af0_s", "af1")
_FORM = re.compile(
    "[0-9]{2},[0-9]{1,4}" + "".join(f",[0-9A-Fa-f]{{{digits}}}" for digits in _DIGITS.values())
)
_WEEKS_AHEAD = 4  # how far in the future a week modulo 1024 may be taken to lie


def write_almanac(records: Mapping[int, AlmanacRecord], switches: GarminSwitches) -> list[bytes]:
    prns = range(1, 33) if switches.almanac_gaps else sorted(records)
    sentences = []
    for index, prn in enumerate(prns, 1):
        texts = _texts(records[prn], switches) if prn in records else [""] * (len(_DIGITS) + 1)
        sentences.append(encode("GPALM", len(prns), f"{index:02}", f"{prn:02}", *texts))
    return sentences


def read_record(texts: list[str], this_week: int, switches: GarminSwitches) -> AlmanacRecord | None:
    """The record in the fields of an upload, or None if the unit does not take it."""
    if not _FORM.fullmatch(",".join(texts[2:])) or not 1 <= int(texts[2]) <= 32:
        return None
    week = given_week = int(texts[3])
    if week < ERA_WEEKS or switches.almanac_week == "modulo":
        latest = this_week + _WEEKS_AHEAD
        week = latest - (latest - week) % ERA_WEEKS
    values = {name: int(text, 16) for name, text in zip(_DIGITS, texts[4:], strict=True)}
    record = AlmanacRecord(
        prn=int(texts[2]),
        week=week,
        toa=values["toa"],
        health=values["health"],
        steps={name: scale.wrap(values[name]) for name, scale in SCALES.items()},
    )
    if switches.almanac_upload == "own-form":
        own_week, *own = _texts(record, switches)
        if given_week != int(own_week) or [int(text, 16) for text in own] != [*values.values()]:
            return None
    return record


def _texts(record: AlmanacRecord, switches: GarminSwitches) -> list[str]:
    """The fields from the week on."""
    values = {**record.steps, "health": record.health, "toa": record.toa}
    case = "X" if switches.almanac_case == "upper" else "x"
    texts = [str(record.week % ERA_WEEKS if switches.almanac_week == "modulo" else record.week)]
    for name, digits in _DIGITS.items():
        bits = switches.clock_bits if name in _CLOCK_TERMS else 4 * digits
        texts.append(f"{values[name] % (1 << bits):0{digits}{case}}")
    return texts
