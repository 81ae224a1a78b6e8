"""Moving an almanac. Neither its size nor its line breaks are known, and it has no checksum."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress

from gpsconsole.almanac.dump_format import DumpFormat
from gpsconsole.model.errors import InputError, SourceError, TransferError
from gpsconsole.receivers.contract.abilities import AlmanacTransfer, Holdings
from gpsconsole.receivers.families.furuno.almanac import FORMATS, find_dump, take_dump
from gpsconsole.receivers.families.furuno.conversation import FurunoConversation
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

_DOWNLOAD, _UPLOAD = nmea.encode("PFEC,GPspe,ANCOUT"), nmea.encode("PFEC,GPspe,ANCINP")
_END = b"\r\n#GP,END\r\n"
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
            await self._line.write(_END)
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
    if isinstance(frame, Sentence) and frame.fields[0] == "ANC" and len(frame.fields) == 2:
        word = frame.fields[1].strip()
        return word if word in ("OK", "NG") else None
    return None
