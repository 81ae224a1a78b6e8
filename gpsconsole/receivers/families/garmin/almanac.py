"""The almanac as $GPALM sentences, one for each satellite, which hold the broadcast integers."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gpsconsole.almanac.contents import Almanac, EraRule
from gpsconsole.almanac.dump_format import DumpFormat
from gpsconsole.almanac.pages import Integers, from_integers, make_almanac, to_integers
from gpsconsole.model.errors import InputError
from gpsconsole.model.gpstime import ERA_WEEKS
from gpsconsole.wire import nmea

ADDRESS = "GPALM"
# In the order of the sentence: the perigee comes before the node.
_HEX_DIGITS = {
    "health": 2,
    "eccentricity": 4,
    "toa": 2,
    "inclination": 4,
    "node_rate": 4,
    "sqrt_a": 6,
    "perigee": 6,
    "node": 6,
    "mean_anomaly": 6,
    "af0": 3,
    "af1": 3,
}
_SIGNED_BITS = {
    **dict.fromkeys(("inclination", "node_rate"), 16),
    **dict.fromkeys(("perigee", "node", "mean_anomaly"), 24),
    **dict.fromkeys(("af0", "af1"), 11),
}
_SENTENCE = re.compile(rb"\$(GPALM,[^*$\r\n]{0,200})(?:\*([0-9A-Fa-f]{2}))?")
_HEX = re.compile("[0-9A-Fa-f]{1,8}")
_AGAIN = "Download the almanac again."


class Style(NamedTuple):
    """How a unit writes what Garmin's manuals leave open."""

    full_week: bool = True
    clock_bits: int = 11
    lower_case: bool = False


def record_of(fields: Sequence[str]) -> Integers | None:
    """None for the empty slot of a satellite that the unit lacks. Raises InputError."""
    texts = [text.strip() for text in fields[5:]]
    if len(texts) == len(_HEX_DIGITS) and not texts[5].strip("0"):
        return None
    prn, week = (nmea.integer(text) for text in [*fields, "", "", "", ""][3:5])
    whole = len(texts) == len(_HEX_DIGITS) and all(map(_HEX.fullmatch, texts))
    if prn is None or week is None or week > 9999 or not whole:
        raise InputError(f"A $GPALM sentence has fields that cannot be read. {_AGAIN}")
    steps = {name: int(text, 16) for name, text in zip(_HEX_DIGITS, texts, strict=True)}
    for name, bits in _SIGNED_BITS.items():
        sign = 1 << bits - 1
        steps[name] = (steps[name] + sign) % (2 * sign) - sign
    if any(steps[name] >= 16**digits for name, digits in _HEX_DIGITS.items()):
        raise InputError(f"The $GPALM sentence of PRN {prn} has a field too wide. {_AGAIN}")
    return Integers(prn=prn, week=week, **steps)


def records_in(data: bytes) -> list[Integers]:
    return list(filter(None, map(record_of, _sentences_in(data))))


def style_of(data: bytes) -> Style:
    rows = [fields for fields in _sentences_in(data) if record_of(fields)]
    if not rows:
        return Style()
    return Style(
        full_week=any(int(fields[4]) >= ERA_WEEKS for fields in rows),
        clock_bits=12 if any(int(text, 16) > 0x7FF for f in rows for text in f[14:]) else 11,
        lower_case=any(text != text.upper() for fields in rows for text in fields[5:]),
    )


def sentences(records: Sequence[Integers], style: Style) -> list[bytes]:
    return [
        nmea.encode(ADDRESS, len(records), index, *_texts(record, style))
        for index, record in enumerate(records, 1)
    ]


def _texts(record: Integers, style: Style) -> Iterable[str]:
    yield f"{record.prn:02}"
    yield str(record.week if style.full_week else record.week % ERA_WEEKS)
    for name, digits in _HEX_DIGITS.items():
        bits = style.clock_bits if name in ("af0", "af1") else 4 * digits
        text = f"{getattr(record, name) % (1 << bits):0{digits}X}"
        yield text.lower() if style.lower_case else text


def _sentences_in(data: bytes) -> list[list[str]]:
    """The fields of each sentence. Raises InputError for a wrong checksum."""
    found = _SENTENCE.findall(data)
    if not all(_is_sound(*each) for each in found):
        raise InputError(f"A $GPALM sentence has a wrong checksum. {_AGAIN}")
    return [body.decode("ascii").split(",") for body, _ in found]


def _is_sound(body: bytes, checksum: bytes) -> bool:
    return body.isascii() and (not checksum or int(checksum, 16) == nmea.checksum(body))


class Gpalm(DumpFormat):
    name = "garmin"
    model = "garmin"
    title = "Garmin"
    uses_template = True

    def find(self, log: bytes) -> bytes | None:
        """Of several almanacs in a log, each satellite's last record is taken."""
        if b"$GPALM," not in log:
            return None
        rows = {record.prn: f for f in _sentences_in(log) if (record := record_of(f))}
        if not rows:
            raise InputError(f"Its $GPALM sentences hold no orbit. {_AGAIN}")
        return b"".join(nmea.encode(*rows[prn]) for prn in sorted(rows))

    def decode(self, data: bytes, rule: EraRule) -> Almanac:
        return make_almanac(map(from_integers, records_in(data)), self.name, rule)

    def encode(self, almanac: Almanac, template: bytes | None = None) -> bytes:
        records = [to_integers(orbit) for orbit in almanac.orbits]
        return b"".join(sentences(records, style_of(template or b"")))


GPALM = Gpalm()
FORMATS = (GPALM,)
