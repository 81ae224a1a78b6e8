"""Writing and reading CASIC's messages, telling one of its receivers, and its raw commands."""

import datetime as dt
import re
import struct
from collections.abc import Iterator
from typing import Any

from gpsconsole.link.worker import Worker
from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import WEEK_S, gps_seconds
from gpsconsole.receivers.contract.conversation import LATE_REPLY_S
from gpsconsole.receivers.contract.detection import Detection
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.contract.raw import END, NOT_ZERO, RawCommands, dangers
from gpsconsole.receivers.families.casic import codec, models
from gpsconsole.receivers.families.casic.codec import BINARY, MESSAGES, NUMBERS, PREFIX, SYNC
from gpsconsole.receivers.kit.detecting import ask_by, like, recognise_by
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import BinaryFrame, Description
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.describe import Form, coded, number, numbered

Fields = tuple[Any, ...]
SAVE, LOAD = 1, 2
"""Actions of CFG-CFG. 0 clears."""
ALL_SECTIONS = 0xFFFF
QUESTIONS = {"SW": nmea.encode("PCAS06", 0), "HW": nmea.encode("PCAS06", 1)}
_HAS_POSITION, _HAS_TIME, _IN_DEGREES, _NO_HEIGHT = 0x01, 0x02, 0x20, 0x40
_SEED_ACCURACY_M, _SEED_ACCURACY_S = 10_000, 5
FULL_LINE = 0.95
_INPUT_CLASSES = (0x06, 0x0B)
_LONGEST_RAW = 1000


def encode(name: str, *fields: object) -> bytes:
    """Without fields, it is a poll. A field may be a number as text, as a `Reading.raw` is."""
    numbers = (float(f) if isinstance(f, str) else f for f in fields)
    whole = (int(n) if isinstance(n, float) and n.is_integer() else n for n in numbers)
    layout = MESSAGES[NUMBERS[name]].layout
    return codec.framed(NUMBERS[name], struct.pack(f"<{layout}", *whole) if fields else b"")


def fields_in(frame: Frame, name: str) -> Fields | None:
    """None unless the frame is this message, with its data."""
    if isinstance(frame, BinaryFrame) and frame.framing is BINARY and frame.id == NUMBERS[name]:
        return MESSAGES[frame.id].values(frame.payload)
    return None


def verdict_in(frame: Frame, command: bytes) -> bool | None:
    """True for an ACK of this kind of command, and False for a NAK. Neither says of which one."""
    if fields_in(frame, "ACK-ACK") == tuple(command[4:6]):
        return True
    return False if fields_in(frame, "ACK-NAK") == tuple(command[4:6]) else None


def notice_in(frame: Frame) -> str:
    """The text of a TXT sentence, such as SW=URANUS5,V5.3.0.0."""
    if isinstance(frame, nmea.Sentence) and frame.checked and frame.fields[0] == "GPTXT":
        return ",".join(frame.fields[4:])
    return ""


def seed_command(position: tuple[float, float] | None, utc: dt.datetime) -> bytes:
    week, seconds = divmod(max(gps_seconds(utc), 0), WEEK_S)
    flags = _HAS_TIME | (_HAS_POSITION | _IN_DEGREES | _NO_HEIGHT if position else 0)
    accuracies = _SEED_ACCURACY_M, _SEED_ACCURACY_S, 0
    return encode("AID-INI", *(position or (0, 0)), 0, seconds, 0, *accuracies, week, 0, flags)


def _identity_in(frame: Frame) -> Identity | None:
    if isinstance(frame, BinaryFrame):
        is_output = frame.framing is BINARY and frame.id >> 8 not in _INPUT_CLASSES
        return Identity("casic") if is_output else None
    notice = notice_in(frame)
    if notice.startswith("SW=URANUS"):
        return Identity("casic", firmware=notice[3:])
    return Identity("casic") if notice == "MA=CASIC" else None


async def _ask(line: Worker, tries: int) -> Identity | None:
    """Several constellations can overflow a slow line, and the reply then takes many seconds."""
    with line.listen(_identity_in) as inbox:
        if found := await _ASK(line, tries):
            return found
        talkers = {each.name[:2] for each in line.health.rates(line.clock.now())}
        is_late = (line.load or 0) > FULL_LINE and talkers & {"GN", "BD"}
        return await inbox.next(LATE_REPLY_S if is_late else 0)


# Not every unit names its firmware, so a poll goes with the question. It comes last, because its
# final 04 and a $ would be the start of a binary packet for a MediaTek.
_QUESTION = QUESTIONS["SW"] + encode("CFG-RATE") + b"\r\n"
_DOUBT = "It reports its antenna as a CASIC does, but it has not said that it is one."
_ASK = ask_by(_QUESTION, _identity_in, reply_s=0.5, reply_bytes=70, cycle_bytes=500)
_ANTENNA_TEXT = like(rb"\$GPTXT,01,01,01,ANTENNA ")
DETECTION = Detection(recognise_by(_identity_in, "casic", {_DOUBT: _ANTENNA_TEXT}), _ask)

_SPEED = "This changes a CASIC's speed, and we do not follow it. Set baud instead."
_SAVES = (
    "This saves a CASIC's speed and output without proof that they work together. A setting that "
    "is changed with saving chosen is proved first."
)
_STARTS = {
    1: "This erases a CASIC's ephemerides, so the next fix takes about a minute.",
    2: "This erases a CASIC's almanac, ephemerides, time and last position.",
    3: "This erases every setting of a CASIC, and returns it to its default speed.",
}
_TEXT_DANGERS = {
    "PCAS00": _SAVES,
    "PCAS01": _SPEED,
    f"PCAS03(?!.*,{NOT_ZERO}{END}),0": "This may switch off all of a CASIC's sentences, so that it "
    "seems dead.",
    **{f"PCAS10,{mode}": text for mode, text in _STARTS.items()},
    f"PCAS10,(?![0-3]{END}).*": "This may switch off a CASIC's radio and its output.",
    "PCAS12": "This puts a CASIC to sleep, for up to 18 hours.",
    "PCAS20": "This starts a CASIC's firmware upgrade, and can leave it dead.",
}


def _binary_dangers(data: bytes) -> Iterator[str]:
    """A message counts whatever its checksum, as the rest of it could follow in another command."""
    for found in re.finditer(re.escape(SYNC) + rb"(?=(..)\x06(.)(.{4}))", data, re.DOTALL):
        size, message, payload = found[1], 0x0600 + found[2][0], found[3]
        if not any(size):
            continue  # a poll
        if message == NUMBERS["CFG-PRT"]:
            yield _SPEED
            if payload[1] & 0x33 != 0x33:
                yield "This switches a protocol off on a port of a CASIC, which can lock us out."
        elif message == NUMBERS["CFG-RST"] and (any(payload[:2]) or payload[3]):
            yield _STARTS.get(payload[3], "This erases a part of what a CASIC has stored.")
        elif message == NUMBERS["CFG-CFG"] and payload[2] != LOAD:
            yield _SAVES if payload[2] == SAVE else "This erases a CASIC's saved settings."


def _danger(data: bytes) -> str:
    return " ".join(dict.fromkeys((dangers(_TEXT_DANGERS)(data), *_binary_dangers(data)))).strip()


def _refusal(sent: bytes, reply: Frame) -> str:
    refused = sent.startswith(SYNC) and verdict_in(reply, sent) is False
    return "The receiver refused it (NAK)." if refused else ""


def _by_name(text: str) -> bytes | None:
    """Such as CASIC-CFG-RATE to poll it, or with the payload in hex after it."""
    name, _, digits = text.upper().partition(" ")
    if not name.startswith(PREFIX):
        return None
    if name.removeprefix(PREFIX) not in NUMBERS:
        raise InputError(f"We know no message {name[:40]!r}. Give the whole of it in hex.")
    if not re.fullmatch(f"([0-9A-F]{{8}}){{0,{_LONGEST_RAW // 4}}}", digits.replace(" ", "")):
        raise InputError(f"After {name}, give the payload in hex: a multiple of four bytes.")
    return codec.framed(NUMBERS[name.removeprefix(PREFIX)], bytes.fromhex(digits.replace(" ", "")))


RAW = RawCommands(_danger, _refusal, _by_name)


_SYSTEMS = ("none", "GPS", "BeiDou", "GPS and BeiDou", "GLONASS", "GPS and GLONASS")
_SENTENCES = ("GGA", "GLL", "GSA", "GSV", "RMC", "VTG", "ZDA", "Antenna", "DHV", "Leap seconds")
_VERSIONS = {str(code): name for name, code in models.NMEA_VERSIONS.items()}
# fmt: off
_FORMS = {
    "PCAS00": Form("Save the settings"),
    "PCAS01": Form("Set the speed", [numbered("Speed", tuple(sorted(models.BAUDS)))]),
    "PCAS02": Form("Set the fix interval", [number("Interval", "ms")]),
    "PCAS03": Form("Set the sentences", [number(name, "fixes") for name in _SENTENCES]),
    "PCAS04": Form("Set the constellations", [
        numbered("Systems", (*_SYSTEMS, "BeiDou and GLONASS", "all three"))]),
    "PCAS05": Form("Set the NMEA version", [coded("Version", _VERSIONS)]),
    "PCAS06": Form("Ask about the product", [numbered("Subject", ("firmware", "hardware"))]),
    "PCAS10": Form("Restart", [numbered("Mode", models.RESTARTS)]),
    "PCAS11": Form("Set the platform", [numbered("Platform", models.PLATFORMS)]),
    "PCAS12": Form("Sleep", [number("Duration", "s")]),
    "PCAS20": Form("Upgrade the firmware"),
}
# fmt: on


def describe(fields: list[str]) -> Description | None:
    form = _FORMS.get(fields[0])
    return form and form.describe(fields[1:], fields[0])
