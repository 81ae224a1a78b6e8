"""What a MediaTek's output holds besides plain NMEA: its packets, and reports on the antenna."""

from collections.abc import Mapping

from gpsconsole.wire.binary import Fields
from gpsconsole.wire.codec import Codec, SentenceReader, late

ANTENNA_REPORTS = {
    "PGTOP": {"1": "shorted", "2": "internal", "3": "external"},  # GlobalTop, as on Adafruit's
    "PCD": {"1": "internal", "2": "external", "3": "shorted"},  # CDTop, which numbers them anew
}
ANTENNA_TYPE = "11"
_DATUMS = {0: "WGS84", 1: "TOY-M", 2: "TOY-A"}


def antenna_in(fields: list[str]) -> str | None:
    """Which antenna is in use, or "shorted"."""
    if len(fields) < 3 or fields[1] != ANTENNA_TYPE:
        return None
    return ANTENNA_REPORTS.get(fields[0], {}).get(fields[2].strip())


def _read_antenna(fields: list[str]) -> Fields | None:
    state = antenna_in(fields)
    return {"antenna": "short" if state == "shorted" else "ok"} if state else None


def _read_datum(fields: list[str]) -> Fields | None:
    """Nothing but this reply names the datum of the positions."""
    if not (fields[1].isdecimal() and len(fields[1]) <= 3):
        return None
    return {"datum": _DATUMS.get(int(fields[1]), f"MediaTek {int(fields[1])}")}


def _read_start(fields: list[str]) -> Fields | None:
    return {"announced_start": True} if fields[1] in ("001", "MTKGPS") else None


_SENTENCES: Mapping[str, SentenceReader] = {
    **dict.fromkeys(ANTENNA_REPORTS, SentenceReader(_read_antenna, min_fields=3)),
    **dict.fromkeys(("PMTK010", "PMTK011"), SentenceReader(_read_start, periodic=False)),
    "PMTK530": SentenceReader(_read_datum, periodic=False),
}

CODEC = Codec(
    sentences=_SENTENCES,
    describe=late("gpsconsole.receivers.families.mediatek.protocol", "describe"),
)
