"""The raw commands that erase what a Garmin has stored, or can lock a user out of it."""

import re
from collections.abc import Iterator

from gpsconsole.receivers.contract.raw import RawCommands
from gpsconsole.wire import nmea

_SENTENCE = re.compile(rb"\$(PGRM(?:C1?|O|ID?),[^*\r\n$]*)", re.IGNORECASE)
_LONG_INTERVAL_S = 60


def danger(data: bytes) -> str:
    sentences = (each.decode("latin-1").upper().split(",") for each in _SENTENCE.findall(data))
    return " ".join(dict.fromkeys(text for fields in sentences for text in _dangers(fields)))


def _dangers(fields: list[str]) -> Iterator[str]:
    fields = [text.strip() for text in fields] + [""] * 10
    numbers = [nmea.number(text) for text in fields]
    if fields[0] == "PGRMO":
        if fields[2] == "G":
            yield "This puts a Garmin in binary until power-off, and gpsconsole then shows no fix."
        if numbers[2] == 2:
            yield "This switches off all of a Garmin's sentences, so that it seems dead."
    elif fields[0] == "PGRMI":
        if fields[7] == "A":
            yield "This erases the position that a Garmin starts from, and perhaps its almanac."
    elif fields[0] == "PGRMID":
        if fields[1] in ("S", "C"):
            yield "This erases the name that a Garmin's owner has given it."
    elif fields[0] == "PGRMC1":
        if numbers[2] == 2:
            yield (
                "This puts a Garmin in binary from its next reset on, even after a power-off. "
                "Setting protocol to nmea brings it back."
            )
        if (numbers[1] or 0) > _LONG_INTERVAL_S:
            yield "A Garmin will be silent for over a minute between outputs, and seem dead."
    else:
        if numbers[10] in (6, 7):
            yield "This stores 300 or 600 baud in a Garmin, which is too slow for its output."
        elif fields[10]:
            yield (
                "This stores a speed that a Garmin changes to at its next power-up, and we do not "
                "follow it. Set baud instead."
            )
        if fields[9] == "D":
            yield "A Garmin will give no fix at all without corrections."
        if any(fields[4:9]) and numbers[3] != 96:
            yield (
                "This looks like a Garmin's reply, not a command: fields 4 to 8 must be empty "
                "unless the datum is 96."
            )


RAW = RawCommands(danger)
