"""The almanac as PMTK711 sentences: a PRN, the full week, and the page's eight words, in hex."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from gpsconsole.almanac.contents import Almanac, EraRule
from gpsconsole.almanac.dump_format import DumpFormat
from gpsconsole.almanac.pages import from_words, make_almanac, to_words
from gpsconsole.model.errors import InputError
from gpsconsole.wire import nmea

_SENTENCE = re.compile(rb"\$(PMTK711,[^*$\r\n]{0,200})(?:\*([0-9A-Fa-f]{2}))?")
_HEX = re.compile("[0-9A-Fa-f]{1,6}")
_LAST_WEEK = 9999
_AGAIN = "Download the almanac again."


class Record(NamedTuple):
    week: int
    words: tuple[int, ...]

    @property
    def prn(self) -> int:
        """From the page itself. The sentence's own field has not been seen above 9."""
        return self.words[0] >> 16 & 0x3F

    def sentence(self, decimal_prn: bool = False) -> bytes:
        prn = f"{self.prn:02}" if decimal_prn else f"{self.prn:02X}"
        return nmea.encode("PMTK711", prn, f"{self.week:04X}", *(f"{w:06X}" for w in self.words))


def record_of(fields: Sequence[str]) -> Record | None:
    """From the fields after the address. None for an empty slot. Raises InputError."""
    if len(fields) != 10 or not all(map(_HEX.fullmatch, fields)) or int(fields[1], 16) > _LAST_WEEK:
        raise InputError(f"A $PMTK711 sentence has fields that cannot be read. {_AGAIN}")
    record = Record(int(fields[1], 16), tuple(int(text, 16) for text in fields[2:]))
    if not record.words[3]:
        return None
    if record.prn not in (int(fields[0], 16), nmea.integer(fields[0])):
        raise InputError(f"A $PMTK711 sentence holds the page of another satellite. {_AGAIN}")
    return record


def records_in(data: bytes) -> list[Record]:
    records = []
    for body, checksum in _SENTENCE.findall(data):
        if not checksum or int(checksum, 16) != nmea.checksum(body):
            raise InputError(f"A $PMTK711 sentence has a wrong checksum, or none. {_AGAIN}")
        records.append(record_of([text.strip() for text in body.decode("latin-1").split(",")[1:]]))
    return list(filter(None, records))


class Pmtk711(DumpFormat):
    name = "mediatek"
    model = "mediatek"
    title = "MediaTek"

    def find(self, log: bytes) -> bytes | None:
        """Of several almanacs in a log, each satellite's last record is taken."""
        if b"$PMTK711," not in log:
            return None
        by_prn = {record.prn: record for record in records_in(log)}
        if not by_prn:
            raise InputError(f"Its $PMTK711 sentences hold no orbit. {_AGAIN}")
        return b"".join(by_prn[prn].sentence() for prn in sorted(by_prn))

    def decode(self, data: bytes, rule: EraRule) -> Almanac:
        orbits = (from_words(record.words, record.week) for record in records_in(data))
        return make_almanac(orbits, self.name, rule)

    def encode(self, almanac: Almanac, template: bytes | None = None) -> bytes:
        return b"".join(Record(orbit.week, to_words(orbit)).sentence() for orbit in almanac.orbits)


PMTK711 = Pmtk711()
FORMATS = (PMTK711,)
