"""Reading an almanac of any format, told by its content, and writing one as text.

The receivers' dump formats are passed in; `receivers.almanac_files` knows them all.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from gpsconsole.almanac.contents import GPS_PRNS, LAST_ERA, Almanac, DumpFormat, EraRule
from gpsconsole.almanac.reading import narrow, plain_text, refusal, text_format
from gpsconsole.almanac.sem import read_sem, write_sem
from gpsconsole.almanac.stored import Dump, is_stored_file, parse_stored
from gpsconsole.almanac.yuma import read_yuma, write_yuma
from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import ERA_WEEKS, undo_rollover

_FULL_CONSTELLATION = 24


@dataclass(frozen=True, slots=True)
class AlmanacFile:
    """What a file or a download holds: orbits, a receiver's bytes, or both."""

    almanac: Almanac | None
    dump: Dump | None = None
    dump_format: DumpFormat | None = None
    problem: str = ""
    """Why a dump has no `almanac`. It can still go back into the model that sent it."""

    @property
    def date(self) -> datetime | None:
        """The almanac's reference time where it can be decoded, else when it was saved."""
        if self.almanac:
            return self.almanac.reference
        return self.dump.saved if self.dump else None

    def decoded(self) -> Almanac:
        if self.almanac is None:
            raise InputError(self.problem)
        return self.almanac


def parse_file(data: bytes, rule: EraRule, known: Sequence[DumpFormat]) -> AlmanacFile:
    """One of our files, a dump that another program saved, YUMA or SEM."""
    log = narrow(data)
    if is_stored_file(log):
        dump = parse_stored(log)
        return open_dump(dump, _format_of(dump, known), rule, _lines_before(log, dump.data))
    for dump_format in known:
        if found := dump_format.find(log):
            dump = Dump(dump_format.name, found, saved=None)
            return open_dump(dump, dump_format, rule, _lines_before(log, found))
    text = plain_text(data)
    if name := text_format(text):
        read = read_yuma if name == "yuma" else read_sem
        return AlmanacFile(_noting_gaps(read(text, rule)))
    raise InputError(refusal(data, text))


def open_dump(
    dump: Dump, dump_format: DumpFormat, rule: EraRule, lines_before: int = 0
) -> AlmanacFile:
    """Decode a dump if it can be. `lines_before` is where its data begin in their file."""
    rule.check()
    try:
        return AlmanacFile(_noting_gaps(_decode(dump, dump_format, rule)), dump, dump_format)
    except InputError as error:
        problem = re.sub(
            r"^line ([0-9]+)", lambda n: f"line {int(n[1]) + lines_before}", str(error)
        )
        return AlmanacFile(None, dump, dump_format, problem)


def _decode(dump: Dump, dump_format: DumpFormat, rule: EraRule) -> Almanac:
    """The date of saving is better evidence of the era than the rule or the receiver's count."""
    if dump.saved:
        rule = EraRule(dump.saved, rule.era)
    almanac = dump_format.decode(dump.data, rule)
    if dump.experimental:
        return almanac.noting("This dump was converted from another format, which is experimental.")
    written = almanac.reference.date()
    if rule.era is None and dump.saved and (actual := undo_rollover(written, dump.saved.date())):
        era = min(almanac.era + (actual - written).days // (7 * ERA_WEEKS), LAST_ERA)
        return dump_format.decode(dump.data, EraRule(dump.saved, era)).noting(
            f"The receiver dates this almanac {written}. Its week count has rolled over, "
            "so the era was taken from the date of the download."
        )
    return almanac


def _format_of(dump: Dump, known: Sequence[DumpFormat]) -> DumpFormat:
    for dump_format in known:
        if dump_format.name == dump.format:
            return dump_format
    raise InputError(
        f"The file holds a dump of the kind '{dump.format}', which cannot be read here. "
        "Upgrade gpsconsole, or use a YUMA or SEM file."
    )


def _lines_before(file: bytes, data: bytes) -> int:
    opening = data.strip().splitlines()[:1]
    start = file.find(opening[0].strip()) if opening else 0
    return len(re.findall(rb"\r*\n|\r", file[: max(start, 0)]))


def _noting_gaps(almanac: Almanac) -> Almanac:
    """A YUMA file that is cut between two records shows it in no other way."""
    present = len(GPS_PRNS) - len(almanac.missing_prns)
    if present >= _FULL_CONSTELLATION:
        return almanac
    return almanac.noting(
        f"Only {present} of the 32 GPS PRNs are here, so the almanac may be incomplete."
    )


def write_almanac(almanac: Almanac, to: Literal["yuma", "sem"]) -> bytes:
    return {"yuma": write_yuma, "sem": write_sem}[to](almanac)
