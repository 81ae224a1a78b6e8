"""The almanac as $GPALM sentences, one for each satellite, which hold the broadcast integers.

Nothing acknowledges an upload.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from gpsconsole.almanac.broadcast import SCALES, Integers, from_integers, make_almanac, to_integers
from gpsconsole.almanac.contents import Almanac, DumpFormat, EraRule
from gpsconsole.model.errors import InputError, TransferError
from gpsconsole.model.gpstime import ERA_WEEKS
from gpsconsole.receivers.contract.abilities import AlmanacTransfer, Holdings
from gpsconsole.receivers.families.garmin import protocol
from gpsconsole.receivers.families.garmin.conversation import IN_BINARY, GarminConversation
from gpsconsole.receivers.kit.actions import holdings_in, note_almanac
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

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
_SIGNED = {name.removesuffix("_s"): scale for name, scale in SCALES.items() if scale.signed}
_SENTENCE = re.compile(rb"\$(GPALM,[^*$\r\n]{0,200})(?:\*([0-9A-Fa-f]{2}))?")
_HEX = re.compile("[0-9A-Fa-f]{1,8}")
_AGAIN = "Download the almanac again."
SEND_ALMANAC = nmea.encode("PGRMO", ADDRESS, 1)
_MOST_REQUESTS = 5
_MOST_RECORDS = 64
_GAP_S, _SLOW_GAP_S = 0.1, 1.0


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
    steps |= {name: scale.wrap(steps[name]) for name, scale in _SIGNED.items()}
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


def _numbered(frame: Frame) -> tuple[int, int, Sentence] | None:
    """The count of records, this one's index, and the sentence."""
    if isinstance(frame, Sentence) and frame.checked and frame.fields[0] == ADDRESS:
        count, index = (nmea.integer(protocol.field_at(frame.fields, n)) for n in (1, 2))
        if count and index and index <= count <= _MOST_RECORDS:
            return count, index, frame
    return None


def _comparable(record: Integers) -> Integers:
    return record._replace(week=record.week % ERA_WEEKS)


class GpalmTransfer(AlmanacTransfer):
    download_format = GPALM
    upload_formats = (GPALM,)
    transfer_warning = "The receiver's output pauses for some seconds while it sends its almanac."

    def __init__(self, receiver: GarminConversation) -> None:
        self._receiver = receiver

    @property
    def holdings_warning(self) -> str:
        return self.transfer_warning

    async def holdings(self) -> Holdings | None:
        return None if await self.download() is None else holdings_in(self._receiver.status)

    async def download(self) -> bytes | None:
        receiver = self._receiver
        if receiver.in_binary:
            raise InputError(IN_BINARY)
        by_count: dict[int, dict[int, Sentence]] = {}  # it may gain a satellite between requests
        unanswered = 0
        for _ in range(_MOST_REQUESTS):
            count = await self._request(by_count)
            if count and len(records := by_count[count]) == count:
                return self._noted(b"".join(records[n].raw + b"\r\n" for n in sorted(records)))
            unanswered += not count
            if not by_count and unanswered == 2:
                # A receiver without an almanac says nothing, like one that does not hear us.
                if not await receiver.settings(protocol.MAIN):
                    return None
            elif not by_count and unanswered == 3:
                return self._noted(b"")
        count = max(by_count)
        raise TransferError(
            f"Only {len(by_count[count])} of the almanac's {count} records came whole, in "
            f"{_MOST_REQUESTS} tries. Check the cable, and try again."
        )

    async def _request(self, by_count: dict[int, dict[int, Sentence]]) -> int:
        """Add what one request brings, and return the count that it named; 0 if nothing came."""
        receiver, count = self._receiver, 0
        receiver.show_progress("Asking for the almanac")
        await receiver.line.turn(receiver.gap_s)
        with receiver.line.listen(_numbered) as inbox:
            await receiver.send(SEND_ALMANAC)
            for _ in range(2 * _MOST_RECORDS):
                if (record := await inbox.next(receiver.reply_s)) is None:
                    break
                count, index, sentence = record
                by_count.setdefault(count, {})[index] = sentence
                receiver.show_progress("Reading the almanac", index / count)
                if index == count:
                    break
        receiver.output.rhythm_changed()  # the pause was no restart
        return count

    def _noted(self, data: bytes) -> bytes:
        """Show what it holds in the status. A dump of empty slots only is no almanac."""
        with suppress(InputError):  # whoever opens it says what is wrong
            data = data if records_in(data) else b""
        note_almanac(self._receiver, GPALM, data)
        return data

    async def upload(self, dump_format: DumpFormat, data: bytes) -> Mapping[int, str]:
        """Neither the pace nor the form that a unit needs is documented, and an empty unit shows
        no form to copy. So what it has not taken is sent again: slowly, then in each other form.
        """
        orbits = GPALM.decode(data, EraRule(self._receiver.clock.utc())).orbits
        records, first = [to_integers(orbit) for orbit in orbits], style_of(data)
        await self._send(records, first, _GAP_S)
        forms = [first._replace(full_week=w, clock_bits=b) for w in (True, False) for b in (11, 12)]
        for style in sorted(forms, key=lambda style: style != first):
            if not (missing := await self._not_taken(records)):
                break
            # With none taken, the form is the likelier cause, and a slow pace a waste of time.
            if style != first or len(missing) < len(records):
                await self._send(missing, style, _SLOW_GAP_S if style == first else _GAP_S)
        return {}

    async def _not_taken(self, records: Sequence[Integers]) -> list[Integers]:
        """Empty too if that cannot be read, which is for the proof to report."""
        try:
            data = await self.download()
            held = set(map(_comparable, records_in(data or b"")))
        except (InputError, TransferError):
            return []
        return [] if data is None else [r for r in records if _comparable(r) not in held]

    async def _send(self, records: Sequence[Integers], style: Style, gap_s: float) -> None:
        receiver = self._receiver
        await receiver.line.turn(receiver.gap_s)
        for sent, sentence in enumerate(sentences(records, style)):
            receiver.show_progress("Sending the almanac", sent / len(records))
            await receiver.line.write(sentence, gap_s)
        await receiver.line.pause(1)  # so that no echo is taken for a part of the read-back
