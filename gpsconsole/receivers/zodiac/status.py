"""The receiver's status messages, in words."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from gpsconsole.model.kinds import Prns, prns_in
from gpsconsole.model.outcome import Fact
from gpsconsole.receivers.zodiac.codec.messages import TESTED_PARTS, decode_output
from gpsconsole.receivers.zodiac.codec.packet import Packet
from gpsconsole.wire.framer import Frame
from gpsconsole.wire.nmea import Sentence

_PARTS = ("ROM", "RAM", "EEPROM", "dual-port RAM", "signal processor", "clock")
_BLOCKS = (
    *("status", "position", "UTC and ionosphere", "oscillator model", "first port", "second port"),
    *("memory options", "valid-fix rules", "power management", "datum", "platform", "cold start"),
    *("elevation mask", "satellite list", "antenna", "entered altitude", "DGPS", "protocol"),
    *("second port's protocol", "messages", "second port's messages", "user datums"),
    *("temperature table", "almanac", "oscillator calibration", "navigation options"),
)
ABSENT_PARTS = "A part that is not fitted counts as a fault."


def contents(frame: Frame) -> Mapping[str, Any] | None:
    """A binary message's fields. RID and BIT are given the names of their binary twins."""
    if isinstance(frame, Packet):
        return decode_output(frame)
    fields = frame.fields if isinstance(frame, Sentence) else [""]
    if fields[0] == "PRWIRID" and len(fields) > 4:
        names = ("channels", "software_version", "software_date", "options")
        return dict(zip(names, fields[1:], strict=False))
    if fields[0] == "PRWIBIT" and re.fullmatch("([0-9A-F]{1,4},){6}", ",".join(fields[1:7]) + ","):
        return {part: int(text, 16) for part, text in zip(TESTED_PARTS, fields[1:], strict=False)}
    return None


def faults(test: Mapping[str, Any]) -> list[str]:
    return [f"{name} fault" for name, part in zip(_PARTS, TESTED_PARTS, strict=True) if test[part]]


def facts(name: str, values: Mapping[str, Any]) -> Iterator[Fact]:
    if name in ("RID", "1011"):
        firmware = f"{values['software_version']} of {values['software_date']}"
        yield Fact("Identity", "Firmware", firmware)
        yield Fact("Identity", "Channels", f"{values['channels']}, options {values['options']}")
    elif name in ("BIT", "1100"):
        failed = faults(values)
        yield Fact("Health", "Self-test", ", ".join(failed) or "passed", bool(failed))
    elif name == "1005":
        yield _dgps(values)
    elif name == "1108":
        scale = "UTC" if values["on_utc"] else "GPS time"
        text = f"on {scale}, {values['leap_seconds']} leap seconds"
        yield Fact("Time", "Time mark", text if values["valid"] else "not valid")
    elif name == "1135" and values["block"] < len(_BLOCKS):
        yield Fact("EEPROM", "Last written", _BLOCKS[values["block"]])
    elif name == "1136":
        yield from _eeprom(values)


def _dgps(values: Mapping[str, Any]) -> Fact:
    if values["user_disabled"] or not values["available"]:
        return Fact("DGPS", "Corrections", "switched off" if values["user_disabled"] else "none")
    text = f"{values['available']} from station {values['station']}, {values['age']} s old"
    bad = values["station_bad"]
    return Fact("DGPS", "Corrections", f"{text}; the station is unhealthy" if bad else text, bad)


def _eeprom(values: Mapping[str, Any]) -> Iterator[Fact]:
    if values["not_present"]:
        yield Fact("EEPROM", "State", "not fitted, so settings are lost at power-off", True)
        return
    failed = [name for bit, name in enumerate(_BLOCKS) if values["failures"] >> bit & 1]
    failed += ["almanac"] * bool(values["almanac_failures"])
    text = f"could not write: {', '.join(failed)}" if failed else "sound"
    yield Fact("EEPROM", "State", text, bool(failed))
    stored = prns_in(values["almanacs_stored"])
    missing = Prns().text(prns_in(~values["almanacs_stored"]))
    text = f"{len(stored)} satellites; missing: {missing}" if stored else "none stored"
    yield Fact("Satellites", "Almanac", text, not stored)
