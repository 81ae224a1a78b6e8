"""The raw commands that erase what an Orion remembers, or make it seem dead."""

import re

from gpsconsole.receivers.contract.raw import RawCommands
from gpsconsole.receivers.families.orion import sections
from gpsconsole.wire.codec import Frame

_DANGERS = {
    rb"START,COLD": "This erases an Orion's almanac, ephemerides, time and last position.",
    rb"START,WARM": "This erases an Orion's ephemerides, so the next fix takes about a minute.",
    rb"START,(?!COLD|WARM|HOT|FAST|AUTO)": "Some Orion firmware erases data at such a start.",
    rb"CONFIG,(?!0*(0|3|13|16|17)\b)": "This writes a section of an Orion's flash that its manual "
    "does not describe, and that we could not put back.",
    rb"STOP\b": "An Orion then gives no output until it is restarted.",
    rb"CONFIG,0+(,[^,*]*){4},0+\b": "This switches off all of an Orion's sentences, even after a "
    "power-off, so that it seems dead.",
}


def danger(data: bytes) -> str:
    bare = data.replace(b" ", b"")
    found = (text for start, text in _DANGERS.items() if re.search(rb"\$PUNV," + start, bare, re.I))
    return " ".join(found)


def refusal(sent: bytes, reply: Frame) -> str:
    return sections.refusal(reply) or ""


RAW = RawCommands(danger, refusal)
