"""Moving an almanac. Neither its size nor its line breaks are known, and it has no checksum."""

from gpsconsole.model.errors import TransferError
from gpsconsole.receivers.almanac_transfer import AlmanacTransfer, Holdings
from gpsconsole.receivers.furuno.conversation import FurunoConversation
from gpsconsole.wire import nmea
from gpsconsole.wire.framer import Frame
from gpsconsole.wire.nmea import Sentence

_DOWNLOAD, _UPLOAD = nmea.encode("PFEC,GPspe,ANCOUT"), nmea.encode("PFEC,GPspe,ANCINP")
_USUAL_BYTES = 6000
_MOST_BYTES = 200_000
_START_S, _SILENCE_S, _VERDICT_S = 10, 5, 12
_UPLOADS = 3
_PIECE = 48


async def download(receiver: FurunoConversation) -> bytes:
    from gpsconsole.receivers.furuno.almanac.plain_dump import find_dump

    line, now, heard = receiver.line, receiver.clock.now, bytearray()
    await line.turn(receiver.gap_s)
    junk_before = line.framer.counts.junk_bytes
    with line.received.calling(heard.extend):
        await receiver.send(_DOWNLOAD)
        asked_at = now()
        while b"#GP,END" not in heard.replace(b" ", b""):
            size = len(heard) - heard.find(b"#GP") if b"#GP" in heard else 0
            if not size and now() - asked_at > _START_S:
                raise TransferError("The receiver sent no almanac. Check the wire to its input.")
            stopped = now() - line.last_byte_at > _SILENCE_S or b"$GP" in heard[-size:]
            if size and (stopped or size > _MOST_BYTES):
                raise TransferError(
                    f"The almanac broke off after {size:,} bytes. Check the cable and try again."
                )
            receiver.report(f"Downloading: {size:,} bytes", size / max(_USUAL_BYTES, size + 300))
            await line.pause(0.2)
        await line.pause(0.2)  # for the line end
    dump = find_dump(bytes(heard))
    if dump is None:
        raise TransferError("The start of the almanac was lost on the line. Try again.")
    line.framer.counts.junk_bytes = junk_before  # to the framer, all of it was noise
    await _await_running(receiver)
    return dump


async def upload(receiver: FurunoConversation, data: bytes) -> None:
    whole = data if data.endswith(b"\n") else data.rstrip(b"\r") + b"\r\n"
    for attempt in range(1, _UPLOADS + 1):
        await receiver.line.turn(receiver.gap_s)
        again = f" (attempt {attempt} of {_UPLOADS})" if attempt > 1 else ""
        with receiver.line.listen(_verdict) as inbox:
            await receiver.send(_UPLOAD)
            for at in range(0, len(whole), _PIECE):
                receiver.report(
                    f"Uploading{again}: {at:,} of {len(whole):,} bytes", at / len(whole)
                )
                await receiver.line.write(whole[at : at + _PIECE])
            receiver.report("Waiting for the receiver's verdict", 1)
            verdict = await inbox.next(_VERDICT_S)
            while verdict == "NG" and (newer := await inbox.next(0.5)):
                verdict = newer
        if verdict is None:
            raise TransferError(
                "The receiver neither took nor refused the almanac. Check the wire to its input; "
                "if it stays silent, switch it off and on."
            )
        if verdict == "OK":
            await _await_running(receiver)
            return
    raise TransferError(
        f"The receiver refused the almanac {_UPLOADS} times. It takes only what the same model "
        "sent: download a fresh one."
    )


def _verdict(frame: Frame) -> str | None:
    if isinstance(frame, Sentence) and frame.fields[0] == "ANC" and len(frame.fields) == 2:
        word = frame.fields[1].strip()
        return word if word in ("OK", "NG") else None
    return None


async def _await_running(receiver: FurunoConversation) -> None:
    """Both transfers end in a restart."""
    receiver.note_restart()
    receiver.report("Waiting for the receiver to restart")
    await receiver.line.pause(1.5)
    await receiver.answers(5)


class FurunoAlmanac(AlmanacTransfer):
    def __init__(self, receiver: FurunoConversation) -> None:
        self._receiver = receiver

    async def holdings(self) -> Holdings | None:
        stored = self._receiver.status.almanac if await self._receiver.fetch("anc") else None
        return Holdings.listing(stored.prns, stored.date) if stored else None

    async def download(self) -> bytes:
        return await download(self._receiver)

    async def upload(self, dump_format: object, data: bytes) -> dict[int, str]:
        await upload(self._receiver, data)
        return {}
