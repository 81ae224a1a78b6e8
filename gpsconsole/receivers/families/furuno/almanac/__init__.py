"""The almanac dumps of the GN-80 and the FV-18."""

from gpsconsole.almanac.contents import Almanac, EraRule
from gpsconsole.almanac.dump_format import DumpFormat
from gpsconsole.receivers.families.furuno.almanac.gn80_dump import START, read_dump, write_dump
from gpsconsole.receivers.families.furuno.almanac.plain_dump import take_dump


class _FurunoDump(DumpFormat):
    def find(self, log: bytes) -> bytes | None:
        if not START.search(log):
            return None
        model, data = take_dump(log)
        return data if model == self.model else None


class _Gn80Dump(_FurunoDump):
    name = model = "gn80"
    title = "GN-80"
    inferred = uses_template = True

    def decode(self, data: bytes, rule: EraRule) -> Almanac:
        return read_dump(data, rule)

    def encode(self, almanac: Almanac, template: bytes | None = None) -> bytes:
        return write_dump(almanac, template)


class _Fv18Dump(_FurunoDump):
    name = model = "fv18"
    title = "FV-18"
    opaque = True


GN80_DUMP, FV18_DUMP = FORMATS = (_Gn80Dump(), _Fv18Dump())
