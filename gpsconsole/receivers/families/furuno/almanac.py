"""The almanac dumps of the GN-80 and the FV-18: finding one in a log, checking it, transferring it.

A dump has no checksum, so only visible damage can be refused. We have seen no real one. A record is
therefore judged against the others of its dump, and against the manual only if they follow it.
"""

import asyncio
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress

from gpsconsole.almanac.contents import GPS_PRNS, Almanac, DumpFormat, EraRule
from gpsconsole.model.errors import InputError, SourceError, TransferError
from gpsconsole.model.gpstime import GPS_EPOCH
from gpsconsole.receivers.contract.abilities import AlmanacTransfer, Holdings
from gpsconsole.receivers.families.furuno import gn80_dump
from gpsconsole.receivers.families.furuno.conversation import FurunoConversation
from gpsconsole.receivers.families.furuno.gn80_dump import Record, Style
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame

_LINE_END = re.compile(rb"\r*\n|\r")
_OPENINGS = {
    "fv18": re.compile(rb"#GP *, *TYP"),
    "gn80": re.compile(rb"#GP[ \t]*,[ \t]*0?1[ \t]*,"),
}
_RECORD_TAIL = re.compile(rb"(?:\A|[\r\n])[GP0-9A-F, ]*,[0-9A-F ]++\s*\Z")
_AGAIN = "Capture the dump again, or use `gpsconsole almanac download`."


def find_dump(stream: bytes) -> bytes | None:
    """From the first #GP through #GP,END and its line end, if any; None until the end has come."""
    start = gn80_dump.START.search(stream)
    end = gn80_dump.END.search(stream, start.start()) if start else None
    if start is None or end is None:
        return None
    line_end = _LINE_END.match(stream, end.end())
    return stream[start.start() : (line_end or end).end()]


def take_dump(log: bytes) -> tuple[str, bytes]:
    """The model and the bytes of the dump in a log that holds #GP."""
    data = find_dump(log)
    if data is None:
        raise _refusal(log, len(log.rstrip()), "the dump is cut before its #GP,END")
    start = log.index(data)
    model = next((name for name, opening in _OPENINGS.items() if opening.match(data)), None)
    if model is None:
        raise _refusal(log, start, "the dump has lost its start, or is no GN-80's or FV-18's")
    if stray := re.search(rb"[^ -~\t\r\n]", data):
        problem = f"byte 0x{stray[0][0]:02X} in the dump is not text, so the line garbled it"
        raise _refusal(log, start + stray.start(), problem)
    if stray := re.search(rb"\$[A-Z]{4,5},", data):
        raise _refusal(log, start + stray.start(), "an NMEA sentence interrupts the dump")
    if model == "gn80":
        records = gn80_dump.split_records(log)
        _check_start(records, bool(_RECORD_TAIL.search(log[max(start - 200, 0) : start])))
        _check_records(records)
    # Both manuals end a dump with END CR LF. Other line ends are therefore the terminal
    # program's, and so is padding when the last line has it too.
    if data.endswith(b"END") and log.startswith((b" ", b"\t"), start + len(data)):
        data = b"\n".join(line.rstrip() for line in _LINE_END.split(data))
    return model, _LINE_END.sub(b"\r\n", data.rstrip()) + b"\r\n"


def _refusal(log: bytes, at: int, problem: str) -> InputError:
    return InputError(f"line {len(_LINE_END.findall(log[:at])) + 1}: {problem}. {_AGAIN}")


def _check_start(records: Sequence[Record], after_fragment: bool) -> None:
    """Every record may open with #GP, so a log that was started late can look whole."""
    first = records[0].field("prn").lstrip("0")
    # A receiver may leave absent satellites out, but then it does not call them healthy.
    health = gn80_dump.table_steps(records, gn80_dump.HEALTH)
    late = health is not None and health[0] == 0
    if first != "1" and (after_fragment or late):
        raise records[0].damaged("the start is lost, with the records before this one")


def _check_records(records: Sequence[Record]) -> None:
    slots = [record for record in records if record.kind == gn80_dump.ORBIT]
    filled = [record for record in slots if not record.is_empty_slot]
    _check_alike(filled)
    style = gn80_dump.find_style(records, GPS_EPOCH)
    if 2 * sum(_is_readable(record, style) for record in filled) <= len(filled):
        return  # we cannot check an unknown layout, so the receiver must
    gn80_dump.read_orbits(records, style)
    for record in records:
        if record.kind is None or (
            record.kind != gn80_dump.ORBIT and _widths(record) == _widths(filled[0])
        ):
            raise record.damaged("a record has lost its type")
    for record in slots:
        if len(record.field("valid")) != len(filled[0].field("valid")):
            raise record.damaged("an orbit record has lost or gained characters")
    if len(filled) < len(slots) and any(record.kind == gn80_dump.HEALTH for record in records):
        _check_every_slot(slots, style)
    if _widths(filled[0]) == tuple(gn80_dump.ORBIT_WIDTHS.values()):
        for record in records:
            _check_table(record)


def _widths(record: Record) -> tuple[int, ...]:
    return tuple(map(len, record.fields))


def _check_alike(records: Sequence[Record]) -> None:
    """Where most orbit records have the same field widths, one that differs has lost characters."""
    for shape, count in Counter(map(_widths, records)).most_common(1):
        if 2 * count > len(records):
            for record in records:
                if _widths(record) != shape:
                    raise record.damaged("an orbit record has lost or gained characters")


def _is_readable(record: Record, style: Style) -> bool:
    try:
        gn80_dump.read_orbit(record, style)
    except InputError:
        return False
    return True


def _check_every_slot(slots: Sequence[Record], style: Style) -> None:
    """A receiver that lists absent satellites lists all 32."""
    listed = {gn80_dump.read_number(record.field("prn"), style.prn_radix) for record in slots}
    if len(slots) < len(GPS_PRNS):
        lost = next(prn for prn in GPS_PRNS if prn not in listed)
        raise slots[min(lost, len(slots)) - 1].damaged(f"the record of PRN {lost} is lost")


def _check_table(record: Record) -> None:
    table = gn80_dump.TABLES.get(record.kind or 0)
    flag = record.fields[table.flag_column :][:1] if table else ()
    if table is None or flag == ("0",):
        return
    values = record.fields[table.first_value :][: len(table.scales)]
    digits = sum(scale.bits // 4 for scale in table.scales)
    if len("".join(values)) < digits:
        raise record.damaged(f"the {table.name} record has lost characters")
    if not re.fullmatch("[0-9A-Fa-f]*", "".join(values)):
        raise record.damaged(f"the {table.name} record holds characters that are not hex")


class _FurunoDump(DumpFormat):
    def find(self, log: bytes) -> bytes | None:
        if not gn80_dump.START.search(log):
            return None
        model, data = take_dump(log)
        return data if model == self.model else None


class _Gn80Dump(_FurunoDump):
    name = model = "gn80"
    title = "GN-80"
    inferred = uses_template = True

    def decode(self, data: bytes, rule: EraRule) -> Almanac:
        return gn80_dump.read_dump(data, rule)

    def encode(self, almanac: Almanac, template: bytes | None = None) -> bytes:
        return gn80_dump.write_dump(almanac, template)


class _Fv18Dump(_FurunoDump):
    name = model = "fv18"
    title = "FV-18"
    opaque = True


FORMATS = (_Gn80Dump(), _Fv18Dump())


_DOWNLOAD, _UPLOAD = nmea.encode("PFEC,GPspe,ANCOUT"), nmea.encode("PFEC,GPspe,ANCINP")
_END_MARK = b"\r\n#GP,END\r\n"
_BY_MODEL = {each.model: each for each in FORMATS}
_USUAL_BYTES = 6000
_MOST_BYTES = 200_000
_START_S, _SILENCE_S, _VERDICT_S, _LAST_VERDICT_S = 10, 5, 12, 3
_UPLOADS = 3
_PIECE = 48


class FurunoAlmanac(AlmanacTransfer):
    restarts = True
    transfer_warning = "The receiver stops fixing for about 15 s, and then restarts."

    def __init__(self, receiver: FurunoConversation) -> None:
        self._receiver, self._line = receiver, receiver.line
        self.download_format = _BY_MODEL[receiver.model.name]
        self.upload_formats = (self.download_format,)
        self._sent_whole = False

    async def holdings(self) -> Holdings | None:
        stored = self._receiver.status.almanac if await self._receiver.fetch("anc") else None
        return Holdings.listing(stored.prns, stored.date) if stored else None

    async def download(self) -> bytes:
        counts = self._line.framer.counts
        junk_before = counts.junk_bytes
        dump = find_dump(await self._receive())
        if dump is None:
            raise TransferError("The start of the almanac was lost on the line. Try again.")
        counts.junk_bytes = junk_before  # to the framer, all of it was noise
        await self._await_running()
        try:
            model, _ = take_dump(dump)
        except InputError as error:
            raise TransferError(f"The almanac was damaged on the line ({error})") from error
        self.download_format = _BY_MODEL[model]  # the user may have named the other model
        return dump

    async def _receive(self) -> bytes:
        receiver, line, now, heard = self._receiver, self._line, self._line.clock.now, bytearray()
        await line.turn(receiver.gap_s)
        with line.received.calling(heard.extend):
            await receiver.send(_DOWNLOAD)
            asked_at = now()
            while b"#GP,END" not in heard.replace(b" ", b""):
                size = len(heard) - heard.find(b"#GP") if b"#GP" in heard else 0
                if not size and now() - asked_at > _START_S:
                    raise TransferError(
                        "The receiver sent no almanac. Check the wire to its input."
                    )
                stopped = now() - line.last_byte_at > _SILENCE_S or b"$GP" in heard[-size:]
                if size and (stopped or size > _MOST_BYTES):
                    raise TransferError(
                        f"The almanac broke off after {size:,} bytes. Check the cable, and retry."
                    )
                receiver.show_progress(
                    f"Downloading: {size:,} bytes", size / max(_USUAL_BYTES, size + 300)
                )
                await line.pause(0.2)
            await line.pause(0.2)  # for the line end
        return bytes(heard)

    async def upload(self, dump_format: DumpFormat, data: bytes) -> Mapping[int, str]:
        whole = data if data.endswith(b"\n") else data.rstrip(b"\r") + b"\r\n"
        await self._line.turn(self._receiver.gap_s)
        try:
            await self._send_until_taken(whole)
        except TransferError:
            with suppress(SourceError):
                await self._send_end()
            raise
        except (Exception, asyncio.CancelledError):
            with suppress(SourceError):
                await self._recover(whole)
            raise
        await self._await_running()
        return {}

    async def _send_until_taken(self, whole: bytes) -> None:
        for attempt in range(1, _UPLOADS + 1):
            again = f" (attempt {attempt} of {_UPLOADS})" if attempt > 1 else ""
            verdict = await self._send(whole, f"Uploading{again}")
            if verdict == "OK":
                return
            if verdict is None:
                raise TransferError(
                    "The receiver neither took nor refused the almanac. Check the wire to its "
                    "input; if it stays silent, switch it off and on."
                )
        raise TransferError(
            f"The receiver refused the almanac {_UPLOADS} times. It is surest to take what the "
            "same model sent: download a fresh one."
        )

    async def _send(self, whole: bytes, stage: str) -> str | None:
        """Returns the receiver's verdict: OK, NG, or None if it gave none."""
        receiver = self._receiver
        self._sent_whole = False
        await self._line.turn(receiver.gap_s)
        with self._line.listen(_verdict) as inbox:
            await receiver.send(_UPLOAD)
            for at in range(0, len(whole), _PIECE):
                receiver.show_progress(f"{stage}: {at:,} of {len(whole):,} bytes", at / len(whole))
                await self._line.write(whole[at : at + _PIECE])
            self._sent_whole = True
            receiver.show_progress("Waiting for the receiver's verdict", 1)
            verdict = await inbox.next(_VERDICT_S)
            while verdict == "NG" and (newer := await inbox.next(0.5)):
                verdict = newer
        return verdict

    async def _send_end(self) -> str | None:
        """No time-out is documented, so the receiver may stay silent until it gets an end mark."""
        self._receiver.show_progress("Ending the upload")
        with self._line.listen(_verdict) as inbox:
            await self._line.write(_END_MARK)
            return await inbox.next(_LAST_VERDICT_S)

    async def _recover(self, whole: bytes) -> None:
        """End an upload that was interrupted, and leave the receiver running with a whole almanac.

        It may accept the part that it got, or refuse it and wait for the data again. Only the
        whole dump cures either.
        """
        if await self._send_end() == "OK":
            await self._await_running()
            if self._sent_whole:
                return
        elif await self._receiver.is_there():
            return
        if await self._send(whole, "Completing the upload, which the receiver needs") == "OK":
            await self._await_running()

    async def _await_running(self) -> None:
        """Both transfers end in a restart."""
        self._receiver.note_restart()
        self._receiver.show_progress("Waiting for the receiver to restart")
        await self._line.pause(1.5)
        await self._receiver.is_there(5)


def _verdict(frame: Frame) -> str | None:
    if isinstance(frame, nmea.Sentence) and frame.fields[0] == "ANC" and len(frame.fields) == 2:
        word = frame.fields[1].strip()
        return word if word in ("OK", "NG") else None
    return None
