"""Finding a u-blox. Clones send UBX too, so only an answer names one."""

from collections.abc import Sequence

from gpsconsole.link.worker import Worker
from gpsconsole.receivers.contract.detection import Detection
from gpsconsole.receivers.contract.model import Identity
from gpsconsole.receivers.families.ublox.codec.frames import as_ubx, encode
from gpsconsole.receivers.families.ublox.firmware import other_maker, read_version
from gpsconsole.receivers.families.ublox.full_line import backlog_s, send_repeatedly
from gpsconsole.wire import nmea
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.nmea import Sentence

_REPLY_S = 0.5
_QUEUED_BYTES = 500
_NEXT_FIX_S = 1.2
_DOUBT = "Its output is in u-blox's style, but it has not said that it is one."


def recognise(frames: Sequence[Frame]) -> Identity | None:
    if found := next(filter(None, map(_identity, frames)), None):
        return found
    for frame in frames:
        fields = frame.fields if isinstance(frame, Sentence) else [""]
        if as_ubx(frame) or fields[0] == "PUBX" or "www.u-blox.com" in fields[-1]:
            return Identity("ublox", doubt=_DOUBT, candidates=("ublox", "nmea"))
    return None


async def ask(line: Worker, tries: int) -> Identity | None:
    """A unit whose UBX output is off cannot answer MON-VER, but still answers a $PUBX poll."""
    heard = [name for name in _names_heard(line) if not name.startswith("RTCM")]
    unheard = [kind for kind in ("00", "04") if f"PUBX,{kind}" not in heard][:1]

    def answer(frame: Frame) -> Identity | None:
        fields = frame.fields if isinstance(frame, Sentence) else []
        if fields[:2] == ["PUBX", *unheard] and len(fields) > 8:
            return Identity("ublox")
        return _identity(frame)

    # The $PUBX poll repeats MON-VER and waits long, so the wait before it can be short.
    reply_s = _REPLY_S / 2 if heard and unheard and not any(map(_is_ubx, heard)) else _REPLY_S
    with line.listen(answer) as inbox:
        for attempt in range(tries):
            await line.write(encode("MON-VER"))
            queued_s = min(line.wire_time(_QUEUED_BYTES), 1) if heard else line.wire_time(250)
            if found := await inbox.next(reply_s + _REPLY_S * attempt + queued_s):
                return _with_protocol(found, _names_heard(line))
        if heard and unheard and not any(map(_is_ubx, _names_heard(line))):
            await line.write(nmea.encode(f"PUBX,{unheard[0]}") + encode("MON-VER"))
            if found := await inbox.next(_NEXT_FIX_S):
                return found
        # Older receivers fill their slow lines too, but not with several constellations or UBX.
        if line.is_full and any(_is_ubx(name) or name[:2] == "GN" for name in _names_heard(line)):
            await send_repeatedly(line, encode("MON-VER"))
            return await inbox.next(backlog_s(line))
    return None


def _names_heard(line: Worker) -> list[str]:
    return [each.name for each in line.health.rates(line.clock.now())]


def _is_ubx(name: str) -> bool:
    return "-" in name and not name.startswith("RTCM")


def _with_protocol(identity: Identity, names: list[str]) -> Identity:
    only_ubx = all("-" in name for name in names)
    return identity._replace(protocol="binary") if only_ubx else identity


def _identity(frame: Frame) -> Identity | None:
    message = as_ubx(frame)
    if not message or message.name != "MON-VER":
        return None
    if firmware := read_version(message.payload):
        return Identity(
            "ublox", reply=message.payload, product=firmware.product, firmware=firmware.version
        )
    return Identity("nmea", firmware=text) if (text := other_maker(message.payload)) else None


DETECTION = Detection(recognise, ask, short_question=encode("MON-VER"))
