"""Forwarding RTCM 2 corrections to a receiver."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing
from pathlib import Path

from gpsconsole.control.session import Notice, Session
from gpsconsole.control.sources import make_transport
from gpsconsole.link.source import Source
from gpsconsole.link.transport import Sink
from gpsconsole.model.errors import InputError, LinkLostError, SourceError

_SAMPLE = 20
_BACKLOG = 4096  # corrections that wait for longer are of no use
_PIECE = 64


async def forward(session: Session, source: Source, baud: int | None = None) -> int:
    """Until the corrections end. Returns how many bytes were passed on."""
    session.require_model()
    if not (receiver := session.driver.corrections):
        raise InputError(f"The {session.model.title} takes no corrections that we know of.")
    total, held = 0, b""
    is_file = source.kind == "file" and Path(source.target).is_file()
    pieces = _from_file(Path(source.target)) if is_file else _from_line(session, source, baud)
    async with session.working(), aclosing(pieces):
        if receiver.warning:
            session.notices.send(Notice(receiver.warning))
        async for data in pieces:
            held += data
            if total or len(held) >= _SAMPLE:
                if not total:
                    _require_rtcm(held, source)
                await receiver.forward(held)
                total, held = total + len(held), b""
                session.report(f"Forwarded {total:,} bytes; {dgps_state(session)}")
        if held or not total:
            _require_rtcm(held, source)
            await receiver.forward(held)
        await session.line.pause(2)  # for the output to show the effect
    return total + len(held)


def dgps_state(session: Session) -> str:
    epoch = session.feed.latest
    if epoch is None or epoch.fix == "none":
        return "the receiver has no fix"
    if epoch.quality != "dgps":
        return "the fix is not differential"
    return "the fix is differential" + (f" ({epoch.dgps_age:g} s old)" if epoch.dgps_age else "")


def _require_rtcm(sample: bytes, source: Source) -> None:
    """Anything else could hold commands. Each byte of RTCM 2 has the top bits 01."""
    if not sample:
        raise InputError(f"{source.text} gave no corrections. Check the source.")
    body = sample.replace(b"\r", b"").replace(b"\n", b"")
    if sum(byte >> 6 == 1 for byte in body) < 0.9 * len(body):
        kind = "RTCM 3" if b"\xd3\x00" in sample else "other"
        raise InputError(
            f"{source.text} gives no RTCM 2, but {kind} data. Check the source and its speed."
        )


async def _from_file(path: Path) -> AsyncGenerator[bytes, None]:
    try:
        with path.open("rb") as file:
            while data := file.read(_PIECE):
                yield data
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


async def _from_line(
    session: Session, source: Source, baud: int | None
) -> AsyncGenerator[bytes, None]:
    transport = make_transport(source, baud, session.clock)
    waiting, arrived = bytearray(), asyncio.Event()
    endings: list[LinkLostError | None] = []

    def keep(data: bytes) -> None:
        waiting.extend(data)
        if transport.live:
            del waiting[:-_BACKLOG]
        arrived.set()

    def end(error: LinkLostError | None) -> None:
        endings.append(error)
        arrived.set()

    await transport.open(Sink(keep, end))
    try:
        with session.line.ended.calling(lambda error: arrived.set()):
            while waiting or not endings:
                if not waiting:
                    await arrived.wait()
                arrived.clear()
                session.line.check_open()
                data = bytes(waiting[: 4 * _PIECE])
                del waiting[: 4 * _PIECE]
                yield data
        if endings[0] and source.kind != "socket":
            raise SourceError(str(endings[0]))
    finally:
        await transport.close()
