"""A made-up almanac ability with binary dumps, put in place of the GN-80's.

It shows that the shared code serves receivers of every kind: one that gives back its orbits, one
that tells only a list, a count or a flag, and one that has an opaque backup.
"""

import struct

from gpsconsole.almanac.broadcast import from_words, make_almanac, to_words
from gpsconsole.almanac.contents import DumpFormat
from gpsconsole.receivers.contract.abilities import AlmanacTransfer, Holdings
from gpsconsole.receivers.families.furuno import almanac

_RECORD = struct.Struct("<H8I")


class Pages(DumpFormat):
    """For each satellite, the week and the eight words."""

    name, model, title = "toy-pages", "gn80", "Toy"

    def decode(self, data, rule):
        orbits = [from_words(words, week) for week, *words in _RECORD.iter_unpack(data)]
        return make_almanac(orbits, self.name, rule)

    def encode(self, almanac, template=None):
        return b"".join(_RECORD.pack(orbit.week, *to_words(orbit)) for orbit in almanac.orbits)


class Backup(DumpFormat):
    name, model, title = "toy-backup", "gn80", "Toy backup"
    opaque = True


PAGES, BACKUP = Pages(), Backup()


class FakeAlmanac(AlmanacTransfer):
    """`tells` is list, count or flag. `ignores` and `refuses` are PRNs."""

    download_format = PAGES
    upload_formats = (PAGES,)

    def __init__(self, tells="list", ignores=(), refuses=(), answers=True, **attributes):
        self.records = {}
        self.uploads = 0
        self.tells, self.ignores, self.refuses, self.answers = tells, ignores, refuses, answers
        vars(self).update(attributes)

    def install(self, monkeypatch):
        monkeypatch.setattr(almanac, "FORMATS", (*almanac.FORMATS, PAGES, BACKUP))
        monkeypatch.setattr(almanac, "FurunoAlmanac", lambda conversation: self)
        return self

    async def holdings(self):
        prns = tuple(sorted(self.records))
        told = {
            "list": Holdings.listing(prns),
            "count": Holdings(present=bool(prns), count=len(prns)),
            "flag": Holdings(present=bool(prns)),
        }
        return told[self.tells] if self.answers else None

    async def download(self):
        return b"".join(self.records.values()) if self.answers else None

    async def upload(self, dump_format, data):
        self.uploads += 1
        for at in range(0, len(data), _RECORD.size):
            record = data[at : at + _RECORD.size]
            if (prn := record[4] & 0x3F) not in (*self.ignores, *self.refuses):
                self.records[prn] = record
        return dict.fromkeys(self.refuses, "it has no time")
