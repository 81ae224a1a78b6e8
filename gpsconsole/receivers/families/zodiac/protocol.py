"""Settings as the fields of binary messages, telling a Zodiac, raw dangers, and $PRWI's fields."""

from collections.abc import Iterator, Mapping
from typing import Any

from gpsconsole.link.worker import Worker
from gpsconsole.model.kinds import Number, Value, Values, prn_bits, prns_in
from gpsconsole.receivers.contract.detection import Detection, gps_only
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.contract.raw import RawCommands
from gpsconsole.receivers.families.zodiac import output
from gpsconsole.receivers.families.zodiac.codec import CODEC
from gpsconsole.receivers.families.zodiac.codec.messages import ERROR_CLASSES, INPUTS
from gpsconsole.receivers.families.zodiac.codec.packet import ALL_MESSAGES, Flag, Packet
from gpsconsole.receivers.families.zodiac.models import BLOCKS, MODEL, PLATFORMS
from gpsconsole.receivers.kit.detecting import like, recognise_by
from gpsconsole.wire import nmea
from gpsconsole.wire.binary import Description
from gpsconsole.wire.codec import Codecs, Frame, Prompt
from gpsconsole.wire.describe import (
    DATE,
    LATITUDE,
    LONGITUDE,
    UTC_TIME,
    Column,
    Form,
    bits,
    coded,
    figure,
    number,
    read_row,
)
from gpsconsole.wire.framer import Framer

IN_1012 = tuple(key for message, keys in BLOCKS.items() if message != 1211 for key in keys)
_INVERTED = ("dgps", "cold_start", *BLOCKS[1221])
_ALL_PRNS = 0xFFFF_FFFF


def fields_for(message: int, values: Values) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key in BLOCKS[message]:
        value = values[key]
        if key in _INVERTED:
            fields[f"{key}_off"] = not value
        elif key == "excluded_satellites":
            fields |= {"candidates": prn_bits(value) ^ _ALL_PRNS, "store": True}
        else:
            fields[key] = PLATFORMS.index(str(value)) if key == "platform" else value
    return fields


def settings_in(report: Mapping[str, Any]) -> dict[str, Value]:
    """From a decoded 1012."""
    values: dict[str, Value] = {}
    for key in IN_1012:
        kind = MODEL.by_key[key].kind
        if key in _INVERTED:
            values[key] = not report[f"{key}_off"]
        elif key == "excluded_satellites":
            values[key] = prns_in(report["candidates"] ^ _ALL_PRNS)
        elif key == "platform":
            values[key] = dict(enumerate(PLATFORMS)).get(report[key], f"class {report[key]}")
        else:
            values[key] = kind.snap(report[key]) if isinstance(kind, Number) else report[key]
    return values


TRIPMATE = "DeLorme TripMate"
_WAKE_ANSWERS = {b"ASTRAL": nmea.encode("IIGPQ,ASTRAL"), b"EARTHA": b"EARTHA\r\n"}
_DELORME = {
    b"ASTRAL": Identity("zodiac", "nmea", product=TRIPMATE),
    b"EARTHA": Identity("zodiac", "binary", product="DeLorme Earthmate"),
}
_REPLY_S = 1.3
_CYCLE_BYTES = 450
# Whole seconds, three decimals of speed, and no mode field.
_RMC_STYLE = rb"\$GPRMC,\d{6},[AV](,[^,]*){4},\d+\.\d{3}(,[^,*]*){4}\*"


async def _ask(line: Worker, tries: int) -> Identity | None:
    """Ask for the receiver's identity in both protocols at once."""
    both = output.queries(["1011", "RID"])
    was_silent = line.clock.now() - line.last_frame_at > 5
    # On a line that is too slow for the usual output, the reply waits behind a whole cycle of it.
    queued_s = line.wire_time(_CYCLE_BYTES if line.wire_time(_CYCLE_BYTES) > 1 else 130)
    with line.listen(lambda frame: frame if output.name_of(frame) else None) as inbox:
        for _ in range(tries):
            await line.write(both + (output.query("RMC") if was_silent else b""), 1.0)
            deadline = line.clock.now() + _REPLY_S + queued_s
            answered = False
            while frame := await inbox.next(deadline - line.clock.now()):
                if identity := _identity_in(frame):
                    return identity
                answered |= was_silent and output.name_of(frame) == "RMC"
            if answered:
                doubt = "It is silent but answers a query, as a Zodiac and some others do."
                return Identity("zodiac", doubt=doubt, candidates=("zodiac", "nmea"))
    return None


def _identity_in(frame: Frame) -> Identity | None:
    if isinstance(frame, Prompt):
        return _DELORME.get(frame.raw)
    if output.name_of(frame) is None:
        return None
    if isinstance(frame, Packet):
        return Identity("zodiac", "binary")
    own = isinstance(frame, nmea.Sentence) and frame.fields[0].startswith("PRWI")
    return Identity("zodiac") if own else None


_DOUBT = "Its RMC is in the Zodiac's style, but it has not said that it is one."
_recognise = recognise_by(_identity_in, "zodiac", {_DOUBT: like(_RMC_STYLE)})
DETECTION = Detection(_recognise, _ask, _WAKE_ANSWERS, could_send=gps_only)


_USER_DATUM, _PROTOCOL = 1210, 1331
_STORED_ALTITUDE = "This erases the altitude in a Zodiac's EEPROM, which cannot be read."
_ERASES = {
    "erase_ram": "This erases a Zodiac's ephemerides, and any setting that is not in its EEPROM.",
    "erase_eeprom": "This erases all that a Zodiac has stored, its speed and protocol included.",
    "erase_clock": "This erases a Zodiac's clock.",
    "cold_start": "This starts a Zodiac cold, so the next fix takes minutes.",
    "clear_eeprom": _STORED_ALTITUDE,
    "store_eeprom": _STORED_ALTITUDE,
}
_ALL_OFF = "This switches off all of a Zodiac's output, so that it seems dead."
_OUR_PORT = (
    "This changes a Zodiac's speed or framing, and we do not follow it. Set baud or framing "
    "instead."
)
_SEVEN_BITS = (
    "This sets a Zodiac to 7 data bits, on which binary mode cannot run. Only its strap pins "
    "bring it back."
)


def _danger(data: bytes) -> str:
    framer = Framer(Codecs([CODEC]))
    frames = (*framer.feed(data), *framer.flush())
    return " ".join(dict.fromkeys(text for frame in frames for text in _dangers(frame)))


def _refusal(sent: bytes, reply: Frame) -> str:
    is_nak = isinstance(reply, Packet) and reply.flags & Flag.NAK and reply.raw[:4] in sent
    return "The receiver refused it (NAK)." if is_nak else ""


def _dangers(frame: Frame) -> Iterator[str]:
    if isinstance(frame, nmea.Sentence):
        if [text.strip().upper() for text in frame.fields[:3]] == ["PRWIILOG", "???", "V"]:
            yield _ALL_OFF
    elif isinstance(frame, Packet) and frame.id == ALL_MESSAGES and frame.flags & Flag.DISCONNECT:
        yield _ALL_OFF
    elif isinstance(frame, Packet) and frame.id in INPUTS:
        yield from _dangers_of_input(frame.id, INPUTS[frame.id].decode(frame.payload) or {})


def _dangers_of_input(message: int, fields: Mapping[str, Any]) -> Iterator[str]:
    yield from (text for flag, text in _ERASES.items() if fields.get(flag))
    if message == _USER_DATUM and fields:
        yield "This erases a user datum of a Zodiac, which cannot be read."
    if message == _PROTOCOL and fields.get("nmea", 0) > 1:
        yield "This gives a Zodiac's port to neither NMEA nor binary, so it may take no command."
    if fields.get("port1_valid"):
        yield _OUR_PORT if fields["port1_eight_bits"] else _SEVEN_BITS


RAW = RawCommands(_danger, _refusal)


_STATE = bits("", ("used", "ephemeris", "tracked", "corrections"), "searching")
_RESERVED = Column("Reserved")
_OR_ABSENT = "fault, or not fitted"


def _channel(prn: str, state: str) -> str:
    return f"PRN {figure(prn)}, {read_row(_STATE, [state]).value}" if int(prn) else "idle"


def _tested(part: str, failure: str = "fault") -> Column:
    return Column(part, "", lambda text: f"{text} ({failure if int(text, 16) else 'passed'})")


# fmt: off
_FORMS = {
    "ZCH": Form("Channel status", [Column(f"Channel {n + 1}", "", _channel, 2) for n in range(12)]),
    "RID": Form("Receiver ID", (
        number("Channels"), Column("Firmware"), Column("Firmware date", "m/d/y"), Column("Options"),
        _RESERVED,
    )),
    "BIT": Form("Self-test result", (
        _tested("ROM"), _tested("RAM"), _tested("EEPROM", _OR_ABSENT), _tested("Dual-port RAM"),
        _tested("Signal processor"), _tested("Clock", _OR_ABSENT),
        number("Port 1 errors"), number("Port 2 errors"), number("Port 1 received", "bytes"),
        number("Port 2 received", "bytes"), Column("Firmware"),
    )),
    "ERR": Form("Firmware error", (
        coded("Class", {str(code): words for code, words in enumerate(ERROR_CLASSES)}),
        number("Number"), Column("Address", "hex"),
    )),
    "IBIT": Form("Start the self-test", (_RESERVED,)),
    "ILOG": Form("Change a sentence's output", (
        Column("Sentence", "", lambda name: "all" if name == "???" else name),
        coded("Output", {"A": "on", "V": "off"}),
        coded("Trigger", {"T": "on time", "U": "on update"}),
        number("Interval", "s"), number("Offset", "s"),
    )),
    "INIT": Form("Initial position and time", (
        coded("Restart", {"A": "yes", "V": "no"}), Column("Reserved", span=2), LATITUDE, LONGITUDE,
        number("Altitude", "m"), number("Speed"),
        coded("Speed unit", {"M": "m/s", "N": "knots", "K": "km/h"}), number("Course", "°"),
        coded("Course from", {"T": "true north", "M": "magnetic north"}), UTC_TIME, DATE,
    )),
    "IPRO": Form("Change the protocol", (_RESERVED, coded("Protocol", {"RBIN": "binary"}))),
}
# fmt: on


def describe(fields: list[str]) -> Description | None:
    kind = fields[0].removeprefix("PRWI")
    if kind == fields[0] or kind not in _FORMS:
        return None
    return _FORMS[kind].describe(fields[1:], kind)
