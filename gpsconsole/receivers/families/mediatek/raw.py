"""The raw commands that erase what a MediaTek has stored, or can lock a user out of it."""

import re
from collections.abc import Iterator

from gpsconsole.receivers.contract.raw import RawCommands
from gpsconsole.receivers.families.mediatek.packets import ack_in
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame

LEAVE_BINARY = "04 24 0E 00 FD 00 00 80 25 00 00 56 0D 0A"
"""The binary packet 253, for NMEA at 9600 baud."""
_SENTENCE = re.compile(rb"\$(PMTK[0-9]{3}|PQBAUD|PSIMIPR|PGCMD)(,[^*\r\n$]*)?", re.IGNORECASE)
_REPLIES = re.compile("PMTK(001|01[01]|5..|705)")
_BACKUP = (
    "This puts a MediaTek in a backup mode, from which only a pin of the module or removing all "
    "power may wake it."
)
_FOR_GOOD = "This changes a MediaTek module's speed for good: a factory restart keeps it."
_NO_NMEA = "This ends a MediaTek's NMEA output on some firmware, and may do so for good."
_DANGERS = {
    "PMTK102": "This erases a MediaTek's ephemerides, so the next fix takes about a minute.",
    "PMTK103": "This erases a MediaTek's almanac, ephemerides, time and last position.",
    "PMTK104": "This erases every setting of a MediaTek, and returns it to its default speed.",
    "PMTK120": "This erases the aiding data in a MediaTek's flash.",
    "PMTK127": "This erases the predicted orbits (EPO) in a MediaTek's flash.",
    "PMTK161": "This puts a MediaTek in standby. It is silent until it is sent a byte, and may "
    "wake at its default speed.",
    "PMTK180": "This starts a MediaTek's boot loader, so it seems dead until it is switched off.",
    "PMTK182,6": "This erases the tracks that a MediaTek logger has recorded.",
    "PMTK184": "This erases the tracks that a MediaTek has recorded (its LOCUS log).",
    "PMTK251": "This changes a MediaTek's speed, and we do not follow it. Set baud instead.",
    "PMTK291": _BACKUP,
    "PMTK390": "This writes a MediaTek's speed and rates to its flash, and can lock them for good.",
    "PMTK392": "This replaces a MediaTek logger's Bluetooth address.",
    **dict.fromkeys(("PGCMD,16", "PGCMD,21,1", "PGCMD,21,2"), _NO_NMEA),
    **dict.fromkeys(("PGCMD,232", "PQBAUD,W", "PSIMIPR,W"), _FOR_GOOD),
}
"""By the fields with which a command begins."""


def danger(data: bytes) -> str:
    sentences = (b"".join(each).decode("latin-1").upper() for each in _SENTENCE.findall(data))
    return " ".join(dict.fromkeys(text for each in sentences for text in _dangers(each.split(","))))


def refusal(sent: bytes, reply: Frame) -> str:
    ack = ack_in(reply)
    return ack.refusal if ack and b"PMTK%03d" % ack.command in sent.upper() else ""


def _dangers(fields: list[str]) -> Iterator[str]:
    address, numbers = fields[0], [nmea.number(text.strip()) for text in fields[1:]]
    first = numbers[0] if numbers else None
    opening = ",".join(text.strip().lstrip("0") for text in fields)
    yield from (text for start, text in _DANGERS.items() if f"{opening},".startswith(f"{start},"))
    if address == "PMTK253" and first:
        yield (
            "This puts a MediaTek in binary, where it seems dead. Sending it the bytes "
            f"{LEAVE_BINARY} brings back NMEA at 9600 baud."
        )
    elif address == "PMTK225" and first in (1, 4, 9):
        yield _BACKUP
    elif address == "PMTK225" and first:
        yield "A MediaTek will sleep between fixes and seem dead. PMTK225,0 ends that."
    elif address == "PMTK314" and not any(numbers):
        yield "This switches off all of a MediaTek's sentences. PMTK314,-1 brings them back."
    elif _REPLIES.fullmatch(address) or (address == "PMTK869" and first == 2):
        yield "This is a MediaTek's reply, not a command. What it does to one is not known."


RAW = RawCommands(danger, refusal)
