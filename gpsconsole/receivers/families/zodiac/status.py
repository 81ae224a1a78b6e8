"""The receiver's status messages, in words."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from gpsconsole.model.kinds import Prns, prns_in
from gpsconsole.model.outcome import Fact
from gpsconsole.receivers.contract.status import HEALTH, IDENTITY
from gpsconsole.receivers.families.zodiac.codec import messages
from gpsconsole.receivers.families.zodiac.codec.messages import TESTED_PARTS
from gpsconsole.receivers.families.zodiac.codec.packet import Packet
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

STATUS_MESSAGES = {"RID", "1011", "BIT", "1100", "ERR", "1190", "1005", "1108", "1135", "1136"}
POLAR = Fact(
    "Position",
    "Longitude",
    "not valid this near a pole; a position needs rate.1001 or rate.1009",
    warning=True,
)
_PART_WORDS = ("ROM", "RAM", "EEPROM", "dual-port RAM", "signal processor", "clock")
PART_NAMES = dict(zip(TESTED_PARTS, _PART_WORDS, strict=True))
_EEPROM_BLOCKS = (
    *("status", "position", "UTC and ionosphere", "oscillator model", "first port", "second port"),
    *("memory options", "valid-fix rules", "power management", "datum", "platform", "cold start"),
    *("elevation mask", "satellite list", "antenna", "entered altitude", "DGPS", "protocol"),
    *("second port's protocol", "messages", "second port's messages", "user datums"),
    *("temperature table", "almanac", "oscillator calibration", "navigation options"),
)
_BIT = re.compile("([0-9A-F]{1,4},){6}")
_ERR = re.compile("([0-9]{1,3}),(-?[0-9]{1,5}),([0-9A-Fa-f]{1,8})")


def contents(frame: Frame) -> Mapping[str, Any] | None:
    """A binary message's fields. RID, BIT and ERR get the field names of 1011, 1100 and 1190."""
    if isinstance(frame, Packet):
        return messages.decode_output(frame)
    address, *fields = frame.fields if isinstance(frame, Sentence) else [""]
    if address == "PRWIRID" and len(fields) >= 4:
        names = ("channels", "software_version", "software_date", "options")
        return dict(zip(names, fields, strict=False))
    if address == "PRWIBIT" and _BIT.fullmatch(",".join(fields[:6]) + ","):
        return {part: int(text, 16) for part, text in zip(TESTED_PARTS, fields, strict=False)}
    if address == "PRWIERR" and (error := _ERR.fullmatch(",".join(fields[:3]))):
        place = int(error[3], 16)
        return {"error_class": int(error[1]), "number": int(error[2]), "program_counter": place}
    return None


def failed_parts(test: Mapping[str, Any], absent: Collection[str] = ()) -> list[str]:
    """The receiver reports a part that is not fitted as failed, so the `absent` are left out."""
    return [part for part in TESTED_PARTS if test[part] and part not in absent]


def self_test_fact(test: Mapping[str, Any], absent: Collection[str]) -> Fact:
    failed = [
        f"{PART_NAMES[part]} {'faulty or not fitted' if part == 'rtc' else 'fault'}"
        for part in failed_parts(test, absent)
    ]
    return Fact(HEALTH, "Self-test", ", ".join(failed) or "passed", bool(failed))


def facts(name: str, values: Mapping[str, Any], absent: Collection[str] = ()) -> Iterator[Fact]:
    """What one of the `STATUS_MESSAGES` says. `absent` are the parts known not to be fitted."""
    if name in ("RID", "1011"):
        firmware = f"{values['software_version']} of {values['software_date']}"
        yield Fact(IDENTITY, "Firmware", firmware)
        yield Fact(IDENTITY, "Channels", f"{values['channels']}, options {values['options']}")
    elif name in ("BIT", "1100"):
        yield self_test_fact(values, absent)
    elif name in ("ERR", "1190"):
        kind = dict(enumerate(messages.ERROR_CLASSES)).get(values["error_class"], "error")
        text = f"{kind} {values['number']} at address {values['program_counter']:06X}"
        yield Fact(HEALTH, "Firmware error", text, warning=True)
    elif name == "1005":
        yield _dgps(values)
    elif name == "1108":
        scale = "UTC" if values["on_utc"] else "GPS time"
        text = f"on {scale}, {values['leap_seconds']} leap seconds"
        yield Fact("Time", "Time mark", text if values["valid"] else "not valid")
    elif name == "1135" and values["block"] < len(_EEPROM_BLOCKS):
        yield Fact("EEPROM", "Last written", _EEPROM_BLOCKS[values["block"]])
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
        yield Fact("EEPROM", "State", "not fitted, so settings are lost at power-off", warning=True)
        return
    failed = [name for bit, name in enumerate(_EEPROM_BLOCKS) if values["failures"] >> bit & 1]
    if values["almanac_failures"]:
        failed.append("almanac")
    text = f"could not write: {', '.join(failed)}" if failed else "no write has failed"
    yield Fact("EEPROM", "State", text, bool(failed))
    stored = prns_in(values["almanacs_stored"])
    text = f"{len(stored)} satellites" if stored else "none stored"
    if stored and (missing := prns_in(~values["almanacs_stored"])):
        text += f"; missing: PRN {Prns().text(missing)}"
    yield Fact("Satellites", "Almanac", text, not stored)
