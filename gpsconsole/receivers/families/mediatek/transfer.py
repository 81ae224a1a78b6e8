"""Downloading the almanac a satellite at a time with PMTK474, and uploading it as PMTK711."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress

from gpsconsole.almanac.contents import GPS_PRNS, EraRule
from gpsconsole.almanac.dump_format import DumpFormat
from gpsconsole.model.errors import InputError, TransferError
from gpsconsole.receivers.contract.abilities import AlmanacTransfer, Holdings
from gpsconsole.receivers.contract.status import StoredAlmanac
from gpsconsole.receivers.families.mediatek import firmware
from gpsconsole.receivers.families.mediatek.almanac import PMTK711, Record, record_of, records_in
from gpsconsole.receivers.families.mediatek.conversation import MediaTekConversation
from gpsconsole.receivers.families.mediatek.facts import listing
from gpsconsole.receivers.families.mediatek.packets import (
    FAILED,
    UNSUPPORTED,
    ack_in,
    encode,
    prns_in_mask,
)
from gpsconsole.receivers.families.mediatek.queries import ALMANAC_RECORD, ALMANACS
from gpsconsole.wire.codec import Frame

_MOST_PASSES = 12
_NONE_HELD = 0
_UNACKNOWLEDGED_GAP_S = 0.3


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
        able = firmware.has(self._receiver, ALMANAC_RECORD)
        self.download_format = PMTK711 if able else None
        self.upload_formats = (PMTK711,) if able else ()

    async def holdings(self) -> Holdings | None:
        status = self._receiver.status
        if self.download_format:
            if await self.download() is None:
                return None
            held = status.almanac
            return Holdings.listing(held.prns, held.date) if held else Holdings(present=True)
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
            return prns_in_mask(answer[0]) if isinstance(answer, list) else None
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
        self._note(data)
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
                f"The receiver did not answer for {listing(unread)}. Check the cable and try again."
            )
        return records

    def _take(self, frame: Frame, records: dict[int, Record]) -> int | None:
        """Keep a record and give its PRN, or give _NONE_HELD."""
        if ack := ack_in(frame, ALMANAC_RECORD.number):
            return _NONE_HELD if ack.result == FAILED else None
        if fields := ALMANAC_RECORD.answer_in(frame):
            with suppress(InputError):
                if (record := record_of(fields)) is None:
                    return _NONE_HELD
                records[record.prn] = record
                if record.prn > 9:
                    self._decimal_prn = int(fields[0], 16) != record.prn
                return record.prn
        return None

    def _note(self, data: bytes) -> None:
        receiver = self._receiver
        receiver.status.almanac = None if data else StoredAlmanac(None, ())
        with suppress(InputError):  # whoever opens the dump says what is wrong with it
            held = PMTK711.decode(data, EraRule(receiver.clock.utc()))
            unhealthy = tuple(orbit.prn for orbit in held.orbits if orbit.health)
            prns = tuple(orbit.prn for orbit in held.orbits)
            receiver.status.almanac = StoredAlmanac(held.reference, prns, unhealthy)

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
            await receiver.line.turn(receiver.gap_s)
            with receiver.line.listen(lambda frame: ack_in(frame, 711)) as inbox:
                await receiver.send(record.sentence(bool(self._decimal_prn)))
                acknowledges = acknowledged or sent < 2
                ack = await inbox.next(receiver.reply_s if acknowledges else _UNACKNOWLEDGED_GAP_S)
            if ack and ack.result == UNSUPPORTED:
                return {each.prn: ack.refusal for each in records}, len(records)
            if ack and ack.refusal:
                refused[record.prn] = ack.refusal
            acknowledged += ack is not None
        return refused, acknowledged
