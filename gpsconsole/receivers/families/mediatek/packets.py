"""Writing and reading $PMTK sentences, which MediaTek calls packets. Each has a number."""

import re
from typing import NamedTuple

from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

MALFORMED, UNSUPPORTED, FAILED, DONE = range(4)
RESULTS = {MALFORMED: "malformed", UNSUPPORTED: "unsupported", FAILED: "failed", DONE: "done"}
RATE_FIELDS = {
    "gll": 0, "rmc": 1, "vtg": 2, "gga": 3, "gsa": 4, "gsv": 5, "grs": 6, "gst": 7, "zda": 17,
}  # fmt: skip
"""Each sentence's position in PMTK314 and PMTK514."""
CHN_FIELD, DTM_FIELD = 18, 19
_ADDRESS = re.compile("PMTK[0-9]{3}")
_MASK = re.compile("[0-9A-Fa-f]{1,8}")


class Packet(NamedTuple):
    number: int
    fields: list[str]


class Ack(NamedTuple):
    """A PMTK001. Some units give DONE for what they ignore, so it proves nothing."""

    command: int
    result: int
    more: list[str]

    @property
    def refusal(self) -> str:
        """Empty if the command was accepted."""
        if self.result == DONE:
            return ""
        if self.result == UNSUPPORTED:
            return f"This firmware does not support PMTK{self.command}."
        return f"The receiver refused PMTK{self.command} ({RESULTS[self.result]})."


class Version(NamedTuple):
    release: str
    build: str
    product: str
    revision: str


def encode(number: int, *fields: object) -> bytes:
    return nmea.encode(f"PMTK{number:03}", *fields)


def number_of(address: str) -> int | None:
    return int(address[4:]) if _ADDRESS.fullmatch(address) else None


def packet_in(frame: Frame) -> Packet | None:
    """A MediaTek always sends a checksum, so a packet without one has been damaged."""
    if isinstance(frame, Sentence) and frame.checked and frame.fields[0].startswith("PMTK"):
        number = number_of(frame.fields[0])
        if number is not None:
            return Packet(number, [text.strip() for text in frame.fields[1:]])
    return None


def ack_in(frame: Frame, *commands: int) -> Ack | None:
    """The acknowledgement of one of `commands`, or of any if none is given."""
    packet = packet_in(frame)
    if packet is None or packet.number != 1 or len(packet.fields) < 2:
        return None
    command, result = map(nmea.integer, packet.fields[:2])
    if command is None or result is None or result not in RESULTS:
        return None
    return Ack(command, result, packet.fields[2:]) if command in commands or not commands else None


def version_in(frame: Frame) -> Version | None:
    packet = packet_in(frame)
    if packet is None or packet.number != 705 or not any(packet.fields):
        return None
    return Version(*[*packet.fields, "", "", ""][:4])


def announces_start(frame: Frame) -> bool:
    """Either of the two sentences that open the output. PMTK010,002 only asks for aiding."""
    return packet_in(frame) in (Packet(10, ["001"]), Packet(11, ["MTKGPS"]))


def prns_in_mask(text: str) -> tuple[int, ...]:
    """The answer to PMTK660 or 661, whose top bit of 32 is PRN 1. Raises ValueError."""
    if not _MASK.fullmatch(text):
        raise ValueError(text)
    return tuple(prn for prn in range(1, 33) if int(text, 16) >> 32 - prn & 1)


ASK_VERSION = encode(605)
