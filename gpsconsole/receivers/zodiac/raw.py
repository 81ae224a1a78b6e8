"""The raw commands that erase what a Zodiac has stored, or can lock a user out of it."""

from collections.abc import Iterator

from gpsconsole.receivers.zodiac.codec import CODEC
from gpsconsole.receivers.zodiac.codec.messages import INPUTS
from gpsconsole.receivers.zodiac.codec.packet import ALL_MESSAGES, Flag, Packet
from gpsconsole.wire.codec import Codecs, Frame
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.nmea import Sentence

SPARES_SCRIPTS = True
"""The first release sent these without asking, so a script needs no --yes."""
_RESTART, _PORTS = 1303, 1330
_ERASES = {
    "erase_ram": "This erases a Zodiac's ephemerides, and any setting that is not in its EEPROM.",
    "erase_eeprom": "This erases all that a Zodiac has stored, its speed and protocol included.",
    "erase_clock": "This erases a Zodiac's clock.",
    "cold_start": "This starts a Zodiac cold, so the next fix takes minutes.",
}
_ALL_OFF = "This switches off all of a Zodiac's output, so that it seems dead."
_SEVEN_BITS = (
    "This sets a Zodiac to 7 data bits, on which binary mode cannot run. Only its strap pins "
    "bring it back."
)


def command(text: str) -> bytes | None:
    """No Zodiac command has a short name."""
    return None


def danger(data: bytes) -> str:
    framer = Framer(Codecs([CODEC]))
    frames = (*framer.feed(data), *framer.flush())
    return " ".join(dict.fromkeys(text for frame in frames for text in _dangers(frame)))


def _dangers(frame: Frame) -> Iterator[str]:
    if isinstance(frame, Sentence) and frame.fields[:3] == ["PRWIILOG", "???", "V"]:
        yield _ALL_OFF
    if not isinstance(frame, Packet):
        return
    if frame.id == ALL_MESSAGES and frame.flags & Flag.DISCONNECT:
        yield _ALL_OFF
    elif frame.id in (_RESTART, _PORTS) and (fields := INPUTS[frame.id].decode(frame.data)):
        yield from (text for flag, text in _ERASES.items() if fields.get(flag))
        if fields.get("port1_valid") and not fields["port1_eight_bits"]:
            yield _SEVEN_BITS
