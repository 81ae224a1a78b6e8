"""Passing on what a live receiver sends. Nothing is written to it but a wake-up answer."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from gpsconsole.control.connection.detect import Asking
from gpsconsole.control.connection.interruption import running
from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.control.reconnect import keep_listening
from gpsconsole.model.epoch import Epoch
from gpsconsole.model.errors import LinkLostError, SourceError
from gpsconsole.model.signal import Progress

_WARN_S = 5
_GIVE_UP_S = 65  # the slowest output that can be set comes once a minute


async def watch_epochs(
    session: Session, emit: Callable[[Epoch], object], count: int | None, persist: bool = False
) -> None:
    """With `persist`, a receiver that goes away is waited for."""
    left = count

    def take(epoch: Epoch) -> bool:
        nonlocal left
        emit(epoch)
        left = left and left - 1
        return left != 0

    ending = _Ending()
    with session.feed.epochs.calling(lambda epoch: ending.attempt(lambda: take(epoch))):
        await _follow(session, ending, None, may_close=count is None, persist=persist)


async def watch_bytes(
    session: Session, keep: Callable[[bytes], bool], seconds: float | None, persist: bool = False
) -> None:
    """Until `keep` returns False. What came at a wrong speed, during the search, is left out."""
    line, ending, held, held_baud = session.line, _Ending(), bytearray(), session.line.baud

    def take(data: bytes) -> bool:
        nonlocal held_baud
        if line.baud != held_baud:
            held.clear()
            held_baud = line.baud
        held.extend(data)
        if not held or (session.busy and not session.diagnosis.heard_receiver):
            return True
        data = bytes(held)
        held.clear()
        session.progress.send(Progress(f"Recording: {line.health.bytes_received:,} bytes"))
        return keep(data)

    with (
        line.received.calling(lambda data: ending.attempt(lambda: take(data))),
        line.frames.calling(lambda frames: ending.attempt(lambda: take(b""))),
    ):
        await _follow(session, ending, seconds, may_close=True, persist=persist)


async def listen_for(session: Session, seconds: float | None) -> None:
    """Keep the data coming, and wait for a receiver that goes away. None is for ever.

    A line that is silent is asked, as by `detect`, since the receiver's output may be off.
    """
    await _follow(session, _Ending(), seconds, may_close=True, persist=True, ask="if silent")


class _Ending:
    """A future that ends when a callback returns False or raises."""

    def __init__(self) -> None:
        self.future: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    def attempt(self, step: Callable[[], bool]) -> None:
        try:
            if not self.future.done() and not step():
                self.future.set_result(None)
        except Exception as error:
            self.future.set_exception(error)


async def _follow(
    session: Session,
    ending: _Ending,
    seconds: float | None,
    may_close: bool,
    persist: bool,
    ask: Asking = "never",
) -> None:
    try:
        async with running(_listen(session, seconds, persist, ask)) as [listening]:
            # The natural end of a pipe stops it too; an error comes out of `_listen`.
            with session.line.ended.calling(lambda err: ending.attempt(lambda: err is not None)):
                await asyncio.wait([listening, ending.future], return_when=asyncio.FIRST_COMPLETED)
            (ending.future if ending.future.done() else listening).result()
    except LinkLostError as error:
        # A server that has sent all it had, and closes, has not failed.
        served = session.line.transport.served and session.diagnosis.heard_receiver
        if not (served and may_close):
            raise
        session.notices.send(Notice(str(error).partition(" Check")[0]))


async def _listen(session: Session, seconds: float | None, persist: bool, ask: Asking) -> None:
    if session.must_search:
        timer = session.clock.call_later(_WARN_S, lambda: _say_if_searching(session))
        try:
            await session.detect(ask)
        finally:
            timer.cancel()
    if not (persist and session.port.live):
        await _wait(session, seconds, session.line.pause)
        return
    reconnecting = asyncio.create_task(keep_listening(session))
    try:
        await _wait(session, seconds, session.clock.sleep, may_be_base=True)
    finally:
        reconnecting.cancel()
        with suppress(asyncio.CancelledError):
            await reconnecting


async def _wait(
    session: Session,
    seconds: float | None,
    sleep: Callable[[float], Awaitable[None]],
    may_be_base: bool = False,
) -> None:
    """Let the time pass. Warns, and at last fails, if no receiver has been heard."""
    started, warned = session.clock.now(), False
    while (waited_s := session.clock.now() - started) < (seconds or float("inf")):
        is_base = may_be_base and session.line.last_frame_at >= started  # it may send only RTCM
        if not (session.diagnosis.heard_receiver or is_base) and session.line.transport.live:
            if waited_s > _GIVE_UP_S:
                raise SourceError(session.diagnosis.explain())
            if waited_s > _WARN_S and not warned:
                warned = True
                text = f"{session.diagnosis.explain()} Still listening."
                session.notices.send(Notice(text, "warning"))
        await sleep(min(1, (seconds or float("inf")) - waited_s) + 1e-6)


def _say_if_searching(session: Session) -> None:
    if not session.diagnosis.heard_receiver:
        session.notices.send(Notice("No receiver has been heard yet. Trying every speed."))
