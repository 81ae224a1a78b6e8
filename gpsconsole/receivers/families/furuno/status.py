"""The receiver's own status sentences, in words."""

import datetime as dt
import re
from collections.abc import Iterator
from typing import NamedTuple

from gpsconsole.model.kinds import Prns, zone_text
from gpsconsole.model.outcome import Fact
from gpsconsole.receivers.contract.status import StoredAlmanac
from gpsconsole.receivers.kit.sentences import utc_in
from gpsconsole.wire import nmea

GN80_PROGRAMS = {"4850245": "flash", "4850260": "mask ROM"}
_FAULT_BITS = ("ROM fault", "RAM fault", "antenna fault", "settings lost from the backup")
FIX_STATES = {"0": "no fix", "3": "2D", "4": "3D", "5": "DGPS 2D", "6": "DGPS 3D"}
_DGPS_ERRORS = {
    "1": "the station reports itself unhealthy",
    "2": "the station's errors are too large",
    "3": "corrections cover three satellites or fewer",
}


class SelfTest(NamedTuple):
    running: bool
    program: str
    faults: list[str]

    @property
    def firmware(self) -> str:
        memory = GN80_PROGRAMS.get(self.program[:7])
        version = f"{self.program[:7]} version {self.program[7:]}"
        return f"{version} ({memory})" if memory else version


def self_test(fields: list[str]) -> SelfTest | None:
    """The two results may be one field or two."""
    match = re.fullmatch("([01]),([0-9]{7,12}),([01]),?([0-9A-F])", ",".join(fields))
    if match is None:
        return None
    faults = [words for bit, words in enumerate(_FAULT_BITS) if int(match[4], 16) >> bit & 1]
    if match[3] == "1":
        faults.append("almanac and clock lost from the backup")
    return SelfTest(match[1] == "1", match[2], faults)


def stored_almanac(fields: list[str], zone_min: int = 0) -> StoredAlmanac | None:
    if len(fields) < 2 or not re.fullmatch("[012]{32}", fields[1]):
        return None
    states = dict(enumerate(fields[1], 1))
    prns = tuple(prn for prn, state in states.items() if state != "0")
    local = _stamp(fields[0]) if prns else None
    date = local and local - dt.timedelta(minutes=zone_min)
    return StoredAlmanac(date, prns, tuple(prn for prn in prns if states[prn] == "1"))


def zone_of(zda: list[str]) -> str | None:
    """With the usual sign."""
    match = re.fullmatch("([-+]?)([0-9]{1,2}),([0-9]{1,2})", ",".join(zda[5:7]))
    if match is None:
        return None
    return zone_text((1 if match[1] == "-" else -1) * (int(match[2]) * 60 + int(match[3])))


def time_of(zda: list[str]) -> dt.datetime | None:
    """The time of the cycle: ZDA runs a second ahead."""
    utc = utc_in(zda)
    return utc and utc - dt.timedelta(seconds=1)


def facts(kind: str, fields: list[str]) -> Iterator[Fact]:
    if kind == "GPtst" and (test := self_test(fields)):
        yield Fact("Identity", "Firmware", test.firmware)
        yield Fact("Health", "Self-test", ", ".join(test.faults) or "passed", bool(test.faults))
    elif kind == "GPanc" and (almanac := stored_almanac(fields)):
        date = f" of {almanac.date:%Y-%m-%d %H:%M}" if almanac.date else ""
        text = f"{len(almanac.prns)} satellites{date}" if almanac.prns else "none stored"
        yield Fact("Satellites", "Almanac", text, not almanac.prns)
        yield Fact("Satellites", "Unhealthy", Prns().text(almanac.unhealthy))
    elif kind == "GPacc" and fields and re.fullmatch("[0-9A-FX]{32}", fields[0]):
        codes = sorted(set(fields[0]) - {"X"})
        groups = (
            f"{code}: PRN {','.join(str(n) for n, c in enumerate(fields[0], 1) if c == code)}"
            for code in codes
        )
        yield Fact("Satellites", "Accuracy index", "; ".join(groups) or "none known")
    elif kind == "GPast" and len(fields) >= 8:
        yield from _fix_facts(fields)
    elif kind == "GPdie" and len(fields) >= 5:
        yield _dgps_fact(fields)


def _fix_facts(fields: list[str]) -> Iterator[Fact]:
    if fields[0] in FIX_STATES and re.fullmatch("[0-9A-C]", fields[1]):
        dop = nmea.integer(fields[3])
        text = f"{FIX_STATES[fields[0]]}, {int(fields[1], 16)} satellites"
        yield Fact("Fix", "Status", f"{text}, DOP {dop / 100:.2f}" if dop else text)
    if local := _stamp(fields[7]):
        yield Fact("Fix", "Local time", f"{local:%Y-%m-%d %H:%M:%S} when last sent")


def _dgps_fact(fields: list[str]) -> Fact:
    if fields[0] != "1":
        return Fact("DGPS", "Corrections", "none received")
    problems = []
    if fields[2] == "1":
        problems.append("the station is unhealthy")
    if fields[3] == "1":
        problems.append("the data is abnormal")
    if fields[4] != "0":
        problems.append(_DGPS_ERRORS.get(fields[4], "an unknown error"))
    text = f"received for {nmea.integer(fields[1]) or 0} satellites"
    return Fact("DGPS", "Corrections", "; ".join([text, *problems]), bool(problems))


def _stamp(text: str) -> dt.datetime | None:
    """YYMMDDhhmmss."""
    if not re.fullmatch("[0-9]{12}", text):
        return None
    year, *rest = (int(text[at : at + 2]) for at in range(0, 12, 2))
    try:
        return dt.datetime(nmea.full_year(year), *rest, tzinfo=dt.UTC)  # type: ignore[misc,arg-type]
    except ValueError:
        return None
