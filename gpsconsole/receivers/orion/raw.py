"""The raw commands that erase what an Orion remembers, or make it seem dead."""

import re

SPARES_SCRIPTS = True
"""The first release sent these without asking, so a script needs no --yes."""
_DANGERS = {
    rb"START,COLD": "This erases an Orion's almanac, ephemerides, time and last position.",
    rb"START,WARM": "This erases an Orion's ephemerides, so the next fix takes about a minute.",
    rb"STOP\b": "An Orion then gives no output until it is restarted.",
    rb"CONFIG,0+(,[^,*]*){4},0+\b": "This switches off all of an Orion's sentences, even after a "
    "power-off, so that it seems dead.",
}


def command(text: str) -> bytes | None:
    """An Orion's commands are all plain sentences, so none has a short name."""
    return None


def danger(data: bytes) -> str:
    found = (text for start, text in _DANGERS.items() if re.search(rb"\$PUNV," + start, data, re.I))
    return " ".join(found)
