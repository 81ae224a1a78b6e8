"""The raw commands that erase what a Zodiac has stored, or can lock a user out of it."""

from collections.abc import Iterator, Mapping
from typing import Any

from gpsconsole.receivers.contract.raw import RawCommands
from gpsconsole.receivers.families.zodiac.codec import CODEC
from gpsconsole.receivers.families.zodiac.codec.messages import INPUTS
from gpsconsole.receivers.families.zodiac.codec.packet import ALL_MESSAGES, Flag, Packet
from gpsconsole.wire.codec import Codecs, Frame
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.nmea import Sentence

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


def danger(data: bytes) -> str:
    framer = Framer(Codecs([CODEC]))
    frames = (*framer.feed(data), *framer.flush())
    return " ".join(dict.fromkeys(text for frame in frames for text in _dangers(frame)))


def refusal(sent: bytes, reply: Frame) -> str:
    is_nak = isinstance(reply, Packet) and reply.flags & Flag.NAK and reply.raw[:4] in sent
    return "The receiver refused it (NAK)." if is_nak else ""


def _dangers(frame: Frame) -> Iterator[str]:
    if isinstance(frame, Sentence):
        if [text.strip().upper() for text in frame.fields[:3]] == ["PRWIILOG", "???", "V"]:
            yield _ALL_OFF
    elif isinstance(frame, Packet) and frame.id == ALL_MESSAGES and frame.flags & Flag.DISCONNECT:
        yield _ALL_OFF
    elif isinstance(frame, Packet) and frame.id in INPUTS:
        yield from _dangers_of_input(frame.id, INPUTS[frame.id].decode(frame.data) or {})


def _dangers_of_input(message: int, fields: Mapping[str, Any]) -> Iterator[str]:
    yield from (text for flag, text in _ERASES.items() if fields.get(flag))
    if message == _USER_DATUM and fields:
        yield "This erases a user datum of a Zodiac, which cannot be read."
    if message == _PROTOCOL and fields.get("nmea", 0) > 1:
        yield "This gives a Zodiac's port to neither NMEA nor binary, so it may take no command."
    if fields.get("port1_valid"):
        yield _OUR_PORT if fields["port1_eight_bits"] else _SEVEN_BITS


RAW = RawCommands(danger, refusal)
