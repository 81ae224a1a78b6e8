"""Forwarding RTCM corrections to a receiver.

Only whole, valid messages are passed on. Anything else in the stream could be a command.
"""

import asyncio
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.control.connection.sources import make_transport
from gpsconsole.link.sources.address import Source
from gpsconsole.link.transport import Sink
from gpsconsole.model.errors import InputError, LinkLostError, SourceError
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.rtcm import Rtcm2Filter, is_rtcm

_SEARCH_LIMIT = 4096  # bytes without a first message, after which the source is refused
_BACKLOG = 4096  # bytes; corrections that wait for longer are of no use
_PIPE_BACKLOG = 1_000_000  # a pipe may bring a whole file at once
_PIECE = 64
_CORRECTED = {"dgps": "differential", "rtk-float": "RTK float", "rtk-fixed": "RTK fixed"}


class MessageFilter(Protocol):
    """Picks the valid messages of one format out of a stream."""

    @property
    def dropped(self) -> int:
        """The bytes so far that belong to no valid message."""

    def feed(self, data: bytes) -> list[bytes]:
        """The messages that `data` completes."""

    def finish(self) -> list[bytes]:
        """The messages that were still held back when the stream ended."""


class Rtcm3Filter:
    """Passes the frames with a correct CRC."""

    def __init__(self) -> None:
        self._framer = Framer()
        self._not_passed = 0

    @property
    def dropped(self) -> int:
        return self._not_passed - len(self._framer.held)

    def feed(self, data: bytes) -> list[bytes]:
        self._not_passed += len(data)
        return self._corrections(self._framer.feed(data))

    def finish(self) -> list[bytes]:
        return self._corrections(self._framer.flush())

    def _corrections(self, frames: list[Frame]) -> list[bytes]:
        messages = [frame.raw for frame in frames if is_rtcm(frame)]
        self._not_passed -= sum(map(len, messages))
        return messages


_FORMATS: dict[str, tuple[str, Callable[[], MessageFilter]]] = {
    "rtcm2": ("RTCM 2", Rtcm2Filter),
    "rtcm3": ("RTCM 3", Rtcm3Filter),
}


@dataclass
class Tally:
    messages: int = 0
    forwarded: int = 0
    """In bytes, like the rest."""
    invalid: int = 0
    late: int = 0
    """What came faster than the receiver's line could carry it."""

    @property
    def dropped(self) -> int:
        return self.invalid + self.late

    def __str__(self) -> str:
        parts = [f"Forwarded {self.forwarded:,} bytes"]
        if self.invalid:
            parts.append(f"dropped {self.invalid:,} that were no valid corrections")
        if self.late:
            parts.append(f"dropped {self.late:,} that came faster than the line carries")
        return ", ".join(parts)


async def forward(session: Session, source: Source, baud: int | None, tally: Tally) -> None:
    """Forward until the source ends. `tally` is kept up to date, since most sources never end."""
    session.require_model()
    if not (receiver := session.driver.corrections):
        raise InputError(f"The {session.model.title} takes no corrections that we know of.")
    is_file = source.kind == "file" and Path(source.target).is_file()
    pieces = (
        _from_file(Path(source.target)) if is_file else _from_line(session, source, baud, tally)
    )
    async with session.working(), aclosing(pieces):
        if receiver.warning:
            session.notices.send(Notice(receiver.warning))
        async with aclosing(_valid_messages(pieces, receiver.format, source, tally)) as messages:
            async for message in messages:
                await receiver.forward(message)
                tally.messages += 1
                tally.forwarded += len(message)
                session.show_progress(f"{tally}; {dgps_state(session)}")
        await session.line.pause(2)  # for the output to show the effect


def dgps_state(session: Session) -> str:
    epoch = session.feed.latest
    if epoch is None or epoch.fix == "none":
        return "the receiver has no fix"
    if epoch.quality not in _CORRECTED:
        return "the fix is not differential"
    return f"the fix is {_CORRECTED[epoch.quality]}" + (
        f" ({epoch.dgps_age:g} s old)" if epoch.dgps_age else ""
    )


async def _valid_messages(
    pieces: AsyncGenerator[bytes, None], form: str, source: Source, tally: Tally
) -> AsyncGenerator[bytes, None]:
    """Raises InputError if the source gives no message of this format."""
    wanted, opening = _FORMATS[form][1](), b""
    async for data in pieces:
        messages = wanted.feed(data)
        tally.invalid = wanted.dropped
        for message in messages:
            yield message
        if not tally.messages and len(opening := opening + data) > _SEARCH_LIMIT:
            break
        await asyncio.sleep(0)  # a long run of junk must not hold up the event loop
    for message in wanted.finish():
        yield message
    tally.invalid = wanted.dropped
    if not tally.messages:
        raise InputError(_wrong_source(opening, form, source))


def _wrong_source(opening: bytes, form: str, source: Source) -> str:
    if not opening:
        return f"{source.text} gave no corrections. Check the source."
    wanted = _FORMATS[form][0]
    for name, make_filter in _FORMATS.values():
        if make_filter().feed(opening):
            return f"{source.text} gives {name}, but this receiver takes {wanted}."
    return f"{source.text} gives no {wanted}, but other data. Check the source and its speed."


async def _from_file(path: Path) -> AsyncGenerator[bytes, None]:
    try:
        with path.open("rb") as file:
            while data := file.read(_PIECE):
                yield data
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


async def _from_line(
    session: Session, source: Source, baud: int | None, tally: Tally
) -> AsyncGenerator[bytes, None]:
    transport = make_transport(source, baud, session.clock)
    waiting, arrived = bytearray(), asyncio.Event()
    endings: list[LinkLostError | None] = []

    def keep(data: bytes) -> None:
        waiting.extend(data)
        most = _BACKLOG if transport.live else _PIPE_BACKLOG
        tally.late += max(len(waiting) - most, 0)
        del waiting[:-most]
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
