"""The raw commands that erase what a Furuno has stored, or stop its output."""

import re

from gpsconsole.receivers.contract.raw import RawCommands

_DANGERS = {
    rb"GPclr,0*1\b": "This erases a Furuno's settings, position and almanac.",
    rb"GPclr,0*3\b": "This erases a Furuno's almanac, so the next fix takes minutes.",
    rb"GPclr,0*4\b": "This may erase a Furuno's ephemerides.",
    rb"GPclr,(?!0*[1-4]\b)": "A Furuno has no such clear mode, and what it erases is not known.",
    rb"GPtrq,0+\b": "A GN-80 stays in its self-test, without a fix, until it gets PFEC,GPtrq,1.",
    rb"GPspe,ANCINP": "A Furuno then waits for an almanac, and may take no command until it is "
    "switched off.",
}


def danger(data: bytes) -> str:
    bare = data.replace(b" ", b"")
    found = (
        text for start, text in _DANGERS.items() if re.search(rb"\$PFEC,+" + start, bare, re.I)
    )
    return " ".join(found)


RAW = RawCommands(danger)
