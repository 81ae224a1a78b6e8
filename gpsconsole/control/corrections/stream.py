"""The valid messages of an RTCM-SOURCE. Anything else in its stream could be a command."""

import asyncio
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.control.connection.sources import make_transport
from gpsconsole.host.clock import wake
from gpsconsole.link.sources.address import CorrectionSource, Source, parse_source
from gpsconsole.link.sources.caster import (
    Backoff,
    CasterConnection,
    MountError,
    fetch_mounts,
    no_such_mount,
)
from gpsconsole.link.sources.caster_address import Caster, is_caster, parse_caster
from gpsconsole.link.sources.in_memory import InMemory
from gpsconsole.link.transport import Sink, Transport
from gpsconsole.model.errors import GpsConsoleError, InputError, LinkLostError, SourceError
from gpsconsole.model.units import duration
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.framer import Framer
from gpsconsole.wire.ntrip import position_sentence
from gpsconsole.wire.rtcm import Rtcm2Filter, is_rtcm

STALL_S = 15
_SEARCH_LIMIT = 4096  # bytes without a first message, after which the source is refused
_FILE_PIECE = 64
_LOOK_UP_AFTER_S = 3
_POSITION_EVERY_S = 7  # some casters drop a rover after 10 s without one, and ban a hasty one
_CHECK_S = 0.5
_TABLE_LINE = re.compile(rb"^(STR;|ENDSOURCETABLE)", re.MULTILINE)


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


def parse_rtcm_source(text: str) -> Caster | Source:
    return parse_caster(text, needs_mount=True) if is_caster(text) else parse_source(text)


class CorrectionStream:
    def __init__(self, session: Session, wanted: CorrectionSource, take: Callable[[bytes], None]):
        """Raises InputError or SourceError for a bad address. `take` is given each message."""
        self.source = parse_rtcm_source(wanted.text)
        self.name = str(self.source) if isinstance(self.source, Caster) else self.source.text
        self.is_live = isinstance(self.source, Caster) or not self.source.is_log
        self.sends_position = wanted.send_position
        self.trouble = ""
        """Why nothing comes now, while it is tried again."""
        self._session, self._baud, self._take = session, wanted.baud, take
        self._format = "rtcm3"
        self._filter: MessageFilter = Rtcm3Filter()
        self._opening: bytes | None = b""
        """All that has come, until there is a valid message."""
        self._first_at = self._last_at = -math.inf
        """Of the messages of the present connection."""
        self._has_worked = self._looked_up = False

    @property
    def invalid(self) -> int:
        """The bytes so far that belong to no valid message."""
        return self._filter.dropped

    async def read(self, form: str, persist: bool, has_room: Callable[[], bool]) -> None:
        """Until the source ends. A caster, and with `persist` any live source, is tried again.

        What fails the first time is raised, since that is most likely a mistake in the address.
        """
        self._format, self._filter = form, _FORMATS[form][1]()
        source, backoff = self.source, Backoff()
        persist = isinstance(source, Caster) or (persist and self.is_live)
        while True:
            self._first_at = self._last_at = self._session.clock.now()
            try:
                if isinstance(source, Source) and source.is_log and Path(source.target).is_file():
                    await self._read_file(Path(source.target), has_room)
                else:
                    await self._read_line()
                break
            except (SourceError, MountError) as error:
                self._pass_on(self._filter.finish())
                is_lost = isinstance(error, LinkLostError)
                if (
                    is_lost
                    and not persist
                    and isinstance(source, Source)
                    and source.kind == "socket"
                ):
                    break  # the server has sent all that it had
                if not (persist and (is_lost or self._has_worked)):
                    raise
                wait_s = backoff.next_s(self._last_at - self._first_at)
                self.trouble = error.without_hint
                text = f"{self.trouble} Trying again in {duration(wait_s)}."
                self._session.notices.send(Notice(text, "warning"))
                await self._session.clock.sleep(wait_s)
        self._pass_on(self._filter.finish())
        if self._opening is not None:
            raise self._wrong_source(self._opening)

    async def _read_file(self, path: Path, has_room: Callable[[], bool]) -> None:
        try:
            with path.open("rb") as file:
                while data := file.read(_FILE_PIECE):
                    self._feed(data)
                    await asyncio.sleep(0)  # a long run of junk must not hold up the event loop
                    while not has_room():
                        await self._session.clock.sleep(0.05)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error

    async def _read_line(self) -> None:
        ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        def end(error: GpsConsoleError | None) -> None:
            if error and not ended.done():
                ended.set_exception(error)
            wake(ended)

        def receive(data: bytes) -> None:
            try:
                if not ended.done():
                    self._feed(data)
            except InputError as error:
                end(error)

        transport = self._make_transport()
        try:
            await transport.open(Sink(receive, end))
            if isinstance(transport, CasterConnection):
                await self._attend(transport, ended)
            else:
                self._has_worked = True
            await ended
        finally:
            if not ended.cancel() and not ended.cancelled():
                ended.exception()  # or asyncio would complain that nobody looked at it
            await transport.close()

    def _make_transport(self) -> Transport:
        if isinstance(self.source, Caster):
            return CasterConnection(self.source)
        transport = make_transport(self.source, self._baud, self._session.clock)
        if isinstance(transport, InMemory) and not self._baud:
            transport.baud = transport.device.baud
        return transport

    async def _attend(self, caster: CasterConnection, ended: "asyncio.Future[None]") -> None:
        """Send the position if that is allowed, and notice a stall. Returns when it has `ended`."""
        clock, feed = self._session.clock, self._session.feed
        quiet_since, position_at = clock.now(), -math.inf
        while not ended.done():
            if self.sends_position and clock.now() - position_at >= _POSITION_EVERY_S:
                if not feed.stale and (sentence := position_sentence(feed.latest)):
                    position_at = clock.now()
                    await caster.write(sentence)
                elif position_at == -math.inf and self._opening is not None:
                    quiet_since = clock.now()  # the caster may be waiting for our first fix
            quiet_s = clock.now() - max(quiet_since, self._last_at)
            if quiet_s >= _LOOK_UP_AFTER_S and await self._gains_position():
                quiet_since = clock.now()
            elif quiet_s >= STALL_S:
                may_need = self._opening is not None and not self.sends_position
                why = " It may need the rover's position." if may_need else ""
                raise LinkLostError(
                    f"{self.name} has sent no corrections for {STALL_S} s.{why}",
                    command_line_hint="Add --send-position." if may_need else "",
                )
            else:
                await clock.sleep(_CHECK_S)
        if isinstance(ended.exception(), LinkLostError):
            await self._gains_position()

    async def _gains_position(self) -> bool:
        """For a mount that has sent nothing: if its table says why, ask the user, once."""
        source = self.source
        if self.sends_position or self._looked_up or self._opening is None:
            return False
        assert isinstance(source, Caster)
        self._looked_up = True
        try:
            mounts = await fetch_mounts(source)
        except GpsConsoleError:
            return False  # some casters keep their table to themselves
        needs = any(each.mount == source.mount and each.needs_position for each in mounts)
        if needs and self._opening is not None:
            need = f"{self.name} sends corrections only once it is told the rover's position."
            if not await self._session.ask_consent(f"{need} It would be sent every few seconds."):
                hint = "Add --send-position to allow that."
                raise InputError(f"{need} It was not sent.", command_line_hint=hint)
            self.sends_position = True
        return self.sends_position

    def _feed(self, data: bytes) -> None:
        self._pass_on(self._filter.feed(data))
        if self._opening is not None:
            self._opening += data
            if isinstance(self.source, Caster) and _TABLE_LINE.search(self._opening):
                raise no_such_mount(self.source)  # it sent its table, labelled as a stream
            if len(self._opening) > _SEARCH_LIMIT:
                raise self._wrong_source(self._opening)

    def _pass_on(self, messages: list[bytes]) -> None:
        if messages:
            if self.trouble:
                self._session.notices.send(Notice(f"Corrections come from {self.name} again."))
            self._opening, self.trouble, self._has_worked = None, "", True
            self._last_at = self._session.clock.now()
        for message in messages:
            self._take(message)

    def _wrong_source(self, opening: bytes) -> InputError:
        if not opening:
            return InputError(f"{self.name} gave no corrections. Check the source.")
        wanted = _FORMATS[self._format][0]
        for name, make_filter in _FORMATS.values():
            if make_filter().feed(opening):
                return InputError(f"{self.name} gives {name}, but this receiver takes {wanted}.")
        check = "the mount's format" if is_caster(self.name) else "the source and its speed"
        return InputError(f"{self.name} gives no {wanted}, but other data. Check {check}.")
