"""The raw commands that can lock a user out of a MediaTek."""

import re
from collections.abc import Iterator

from gpsconsole.wire import nmea

LEAVE_BINARY = "04 24 0E 00 FD 00 00 80 25 00 00 56 0D 0A"
"""The binary packet 253, for NMEA at 9600 baud."""
_SENTENCE = re.compile(rb"\$(PMTK[0-9]{3}|PQBAUD)(,[^*\r\n$]*)?", re.IGNORECASE)
_REPLIES = re.compile("PMTK(001|01[01]|5..|705)")


def command(text: str) -> bytes | None:
    """A MediaTek's commands are all plain sentences, so none has a short name."""
    return None


def danger(data: bytes) -> str:
    sentences = (b"".join(each).decode("latin-1").upper() for each in _SENTENCE.findall(data))
    return " ".join(dict.fromkeys(text for each in sentences for text in _dangers(each.split(","))))


def _dangers(fields: list[str]) -> Iterator[str]:
    address, numbers = fields[0], [nmea.number(text.strip()) for text in fields[1:]]
    first = numbers[0] if numbers else None
    if address == "PMTK253" and first:
        yield (
            "This puts a MediaTek in binary, where it seems dead. Sending it the bytes "
            f"{LEAVE_BINARY} brings back NMEA at 9600 baud."
        )
    elif address == "PMTK161":
        yield (
            "This puts a MediaTek in standby. It is silent until it is sent a byte, and may wake "
            "at its default speed."
        )
    elif address == "PMTK225" and first in (1, 4, 9):
        yield (
            "This puts a MediaTek in a backup mode, from which only a pin of the module or "
            "removing all power may wake it."
        )
    elif address == "PMTK225" and first:
        yield "A MediaTek will sleep between fixes and seem dead. PMTK225,0 ends that."
    elif address == "PMTK314" and not any(numbers):
        yield "This switches off all of a MediaTek's sentences. PMTK314,-1 brings them back."
    elif address == "PMTK104":
        yield "This erases every setting of a MediaTek, and returns it to its default speed."
    elif address == "PMTK251":
        yield "This changes a MediaTek's speed, and we do not follow it. Set baud instead."
    elif address == "PQBAUD" and fields[1:2] == ["W"]:
        yield "This changes a Quectel module's speed for good: a factory restart keeps it."
    elif _REPLIES.fullmatch(address) or (address == "PMTK869" and first == 2):
        yield "This is a MediaTek's reply, not a command. What it does to one is not known."
