"""The almanac as PMTK711 sentences, fetched a satellite at a time with PMTK474.

A sentence has a PRN, the full week, and the eight words of the broadcast page, in hex.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from gpsconsole.almanac.broadcast import from_words, make_almanac, to_words
from gpsconsole.almanac.contents import GPS_PRNS, Almanac, DumpFormat, EraRule
from gpsconsole.model.errors import InputError, TransferError
from gpsconsole.receivers.contract.abilities import AlmanacTransfer, Holdings
from gpsconsole.receivers.contract.status import StoredAlmanac
from gpsconsole.receivers.families.mediatek import protocol
from gpsconsole.receivers.families.mediatek.conversation import MediaTekConversation
from gpsconsole.receivers.families.mediatek.models import ALMANAC_RECORD, ALMANACS
from gpsconsole.receivers.families.mediatek.protocol import FAILED, UNSUPPORTED, ack_in, encode
from gpsconsole.receivers.kit.actions import holdings_in, note_almanac
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame

_SENTENCE = re.compile(rb"\$(PMTK711,[^*$\r\n]{0,200})(?:\*([0-9A-Fa-f]{2}))?")
_HEX = re.compile("[0-9A-Fa-f]{1,6}")
_LAST_WEEK = 9999
_AGAIN = "Download the almanac again."
_MOST_PASSES = 12
_NONE_HELD = 0
_UNACKNOWLEDGED_GAP_S = 0.3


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


class RecordTransfer(AlmanacTransfer):
    download_format: DumpFormat | None = PMTK711
    upload_formats: tuple[DumpFormat, ...] = (PMTK711,)
    experimental = "No MediaTek receiver is known to have taken one."
    no_download = "This MediaTek's firmware does not answer PMTK474, which asks for the almanac."
    no_upload = f"{no_download} So an upload, which is experimental, could not be checked."

    def __init__(self, receiver: MediaTekConversation) -> None:
        self._receiver = receiver
        self._decimal_prn: bool | None = None
        """Whether the unit writes PRN 10 as 10 rather than 0A. None until it has shown that."""

    def fit_firmware(self) -> None:
        able = self._receiver.has(ALMANAC_RECORD)
        self.download_format = PMTK711 if able else None
        self.upload_formats = (PMTK711,) if able else ()

    async def holdings(self) -> Holdings | None:
        status = self._receiver.status
        if self.download_format:
            return None if await self.download() is None else holdings_in(status)
        if ALMANACS not in self._receiver.answered:
            raise InputError("This MediaTek's firmware does not tell what almanac it holds.")
        if (prns := await self._listed()) is None:
            return None
        status.almanac = StoredAlmanac(None, prns)
        return Holdings(present=bool(prns))  # the list leaves out records that expire soon

    async def _listed(self) -> tuple[int, ...] | None:
        receiver = self._receiver
        answer = await receiver.query(ALMANACS) if ALMANACS in receiver.answered else None
        with suppress(ValueError):
            return protocol.prns_in_mask(answer[0]) if isinstance(answer, list) else None
        return None

    async def download(self) -> bytes | None:
        records = await self._fetch()
        if records is None:
            return None
        if not records and await self._listed():
            raise TransferError(
                "The receiver lists an almanac, but refuses PMTK474 for every satellite. Its "
                "firmware probably cannot send one."
            )
        data = b"".join(records[prn].sentence() for prn in sorted(records))
        note_almanac(self._receiver, PMTK711, data)
        return data

    async def _fetch(self) -> dict[int, Record] | None:
        """Ask for every PRN. A refusal names none, so one that is late or doubled could be taken
        for the next satellite's: each must be refused twice, and more often on a poor line.
        """
        receiver = self._receiver
        records: dict[int, Record] = {}
        refusals: Counter[int] = Counter()
        needed, silences = 2, 0
        with receiver.line.listen(lambda frame: self._take(frame, records)) as inbox:
            for _ in range(_MOST_PASSES):
                left = [prn for prn in GPS_PRNS if prn not in records and refusals[prn] < needed]
                if not left:
                    return records
                for prn in left:
                    receiver.show_progress("Reading the almanac", prn / len(GPS_PRNS))
                    await receiver.line.turn(receiver.gap_s)
                    while await inbox.next(0) is not None:
                        needed = 4
                    await receiver.send(encode(ALMANAC_RECORD.number, prn))
                    while (heard := await inbox.next(receiver.reply_s)) not in (None, prn, 0):
                        needed = 4
                    refusals[prn] += heard == _NONE_HELD
                    silences = silences + 1 if heard is None else 0
                    if silences > 3 and not await receiver.is_there():
                        if records or refusals.total():
                            raise TransferError("The receiver stopped answering. Try again.")
                        return None
        unread = tuple(prn for prn in GPS_PRNS if prn not in records and refusals[prn] < 2)
        if unread:
            raise TransferError(
                f"The receiver did not answer for {protocol.listing(unread)}. Check the cable and "
                "try again."
            )
        return records

    def _take(self, frame: Frame, records: dict[int, Record]) -> int | None:
        """Keep a record and give its PRN, or give _NONE_HELD."""
        if ack := ack_in(frame, ALMANAC_RECORD.number):
            return _NONE_HELD if ack.result == FAILED else None
        if fields := protocol.answer_in(frame, ALMANAC_RECORD):
            with suppress(InputError):
                if (record := record_of(fields)) is None:
                    return _NONE_HELD
                records[record.prn] = record
                if record.prn > 9:
                    self._decimal_prn = int(fields[0], 16) != record.prn
                return record.prn
        return None

    async def upload(self, dump_format: DumpFormat, data: bytes) -> Mapping[int, str]:
        """Unless each record was acknowledged, in a form that the unit has itself used, what it
        has not taken is sent once more.
        """
        records, form = records_in(data), self._decimal_prn
        refused, acknowledged = await self._send(records)
        if len(refused) < len(records) and (form is None or acknowledged < len(records)):
            with suppress(TransferError):
                held = await self._fetch()
                missing = [r for r in records if held is not None and held.get(r.prn) != r]
                if held and self._decimal_prn is None:
                    self._decimal_prn = True  # it took only PRNs that are the same in both forms
                refused, _ = await self._send(missing)
        return refused

    async def _send(self, records: Sequence[Record]) -> tuple[dict[int, str], int]:
        """The refusals by PRN, and how many records were acknowledged at all."""
        receiver, refused, acknowledged = self._receiver, {}, 0
        for sent, record in enumerate(records):
            receiver.show_progress("Sending the almanac", sent / len(records))
            wait_s = receiver.reply_s if acknowledged or sent < 2 else _UNACKNOWLEDGED_GAP_S
            data = record.sentence(bool(self._decimal_prn))
            ack = await receiver.send_once(data, lambda frame: ack_in(frame, 711), wait_s)
            if ack and ack.result == UNSUPPORTED:
                return {each.prn: ack.refusal for each in records}, len(records)
            if ack and ack.refusal:
                refused[record.prn] = ack.refusal
            acknowledged += ack is not None
        return refused, acknowledged
