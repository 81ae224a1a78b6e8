"""Gathering a report from a log or from a live receiver. Nothing that is sent changes it."""

import asyncio
import math
from collections import Counter
from contextlib import suppress
from typing import TYPE_CHECKING

from gpsconsole.analysis.run import Analysis
from gpsconsole.analysis.summary import MessageTally, Summary, summarise
from gpsconsole.control.connection.detect import recognise
from gpsconsole.control.connection.interruption import running
from gpsconsole.link.logs.reader import LogReader
from gpsconsole.model.errors import GpsConsoleError, InputError, SourceError
from gpsconsole.receivers.contract.model import NMEA, Identity
from gpsconsole.receivers.logs import recorded_model
from gpsconsole.receivers.registry import codecs, model_named
from gpsconsole.wire.codec import Frame
from gpsconsole.wire.framer import Framer

if TYPE_CHECKING:  # a log needs neither, and starts sooner without them
    from gpsconsole.control.connection.session import Session
    from gpsconsole.control.observing.analysing import Monitor

_CHECK_S, _FIRST_CYCLE_S = 0.5, 10
_CYCLES_TO_TELL, _MOST_NAMES = 10, 400
_NO_OUTPUT = (
    "Its output may be slow, or off, as on some new units. To switch it on: "
    "gpsconsole set SOURCE rate.gga=1 rate.rmc=1 rate.gsv=1"
)


class Reporter:
    """If `read` or `listen` is interrupted, `summary` covers what came until then."""

    def __init__(self, model: str | None) -> None:
        self._model = model
        self._analysis, self._messages = Analysis(), MessageTally(codecs())
        self._log: LogReader | None = None
        self._session: Session | None = None
        self._notes: list[str] = []
        self._unasked: set[str] = set()
        """The names of the messages that have come while we were asking nothing."""
        self._polls = Counter[str]()
        """What we have sent. A binary poll has the name of its reply, which may come late."""
        self._idle_cycles, self._busy_at = 0, -math.inf

    def read(self, log: LogReader, seconds: float | None) -> None:
        """`seconds` are by the log's own time."""
        analysis, self._log, log.on_frames = self._analysis, log, self._messages.add
        log.one_at_a_time = bool(seconds)
        self._model = self._model or recorded_model(log.annotator.notes)
        try:
            for epoch in log.epochs():
                analysis.add(epoch)
                if seconds:
                    self._end_cycle()
                    if analysis.elapsed_s + analysis.timeline.interval_s >= seconds:
                        break
        except InputError as error:
            if not analysis.cycles:
                raise
            self._notes.append(f"{error.without_hint} The report covers the part before that.")
        log.require_cycles()

    async def listen(self, session: "Session", seconds: float | None) -> None:
        """An unplugged receiver is waited for."""
        from gpsconsole.control.observing.analysing import Monitor
        from gpsconsole.control.observing.watch import listen_for

        self._session, monitor = session, Monitor(session, self._analysis)
        session.line.frames.add(self._count)
        session.port.sent.add(self._count_polls)
        # An epoch comes out before the message that ended it has been counted.
        session.feed.epochs.add(lambda _: asyncio.get_running_loop().call_soon(self._end_cycle))
        session.feed.remarks.add(self._notes.append)
        async with running(_keep_asking(session), self._check(monitor)):
            try:
                await listen_for(session, seconds)
            finally:
                monitor.check()

    def summary(self) -> Summary:
        """Raises SourceError if not one cycle has come."""
        analysis, session = self._analysis, self._session
        analysis.finish()
        if not analysis.cycles:
            heard = session is None or session.diagnosis.heard_receiver
            why = _NO_OUTPUT if heard or not session else session.diagnosis.explain()
            raise SourceError(f"No receiver cycle came, so there is nothing to report. {why}")
        notes = [*(self._log.remarks() if self._log else ()), *self._notes]
        for text in session.feed.unread_notes().values() if session else ():
            # The feed's remark on it had only the first counts.
            notes = [*(each for each in notes if each.split(":")[0] != text.split(":")[0]), text]
        if session and (bad := session.port.counts.bad_checksums):
            notes.append(f"Skipped for a wrong checksum: {bad:,} of the messages.")
        verdict = None
        if session:
            from gpsconsole.control.observing.analysing import time_state, with_rtk

            verdict = with_rtk(session, analysis.verdict(session.known_values(), session.model))
        figures = summarise(analysis, self._messages, verdict)
        figures["messages"] = {  # the replies to our questions are not its output
            name: message
            for name, message in figures["messages"].items()
            if message["count"] > self._polls[name]
            and (name in self._unasked or self._idle_cycles < _CYCLES_TO_TELL)
        }
        if session and session.port.live:
            figures["clock"] = time_state(session, analysis)
        if session and session.rtk:
            figures["rtk"] = session.rtk.summary(analysis.latest)
        return {"receiver": self._receiver(), **figures, "notes": notes}

    def _count(self, frames: list[Frame]) -> None:
        self._messages.add(frames)
        assert self._session is not None
        now = self._session.clock.now()
        if self._session.busy:
            self._busy_at = now
        elif now - self._busy_at > _CHECK_S and len(self._unasked) < _MOST_NAMES:
            self._unasked.update(map(codecs().name_of, frames))

    def _count_polls(self, data: bytes) -> None:
        if self._session and self._session.busy:  # else it is a correction
            self._polls.update(codecs().names_in(Framer(codecs()).feed(data)))

    def _end_cycle(self) -> None:
        analysis = self._analysis
        self._idle_cycles += bool(self._session and not self._session.busy)
        self._messages.end_cycle(analysis.data_s - analysis.timeline.interval_s)

    async def _check(self, monitor: "Monitor") -> None:
        from gpsconsole.control.connection.session import Notice

        assert self._session is not None
        session, analysis, waited_s = self._session, self._analysis, 0.0
        while True:
            await session.clock.sleep(_CHECK_S)
            monitor.check()
            if analysis.cycles and not session.busy:
                counts = f"cycles {analysis.cycles:,}, events {len(analysis.events)}"
                session.show_progress(f"Listening: {counts}. Ctrl-C ends it and prints the report.")
            elif session.diagnosis.heard_receiver and not session.busy:
                waited_s += _CHECK_S
                if waited_s == _FIRST_CYCLE_S:
                    session.notices.send(Notice(f"No receiver cycle has come yet. {_NO_OUTPUT}"))

    def _receiver(self) -> dict[str, object]:
        session = self._session
        found = session.identity if session else None
        found = found or recognise(self._messages.first_frames) or Identity(NMEA.name)
        model = model_named(self._model or found.model)
        return {
            "model": model.name,
            "title": model.title,
            "certain": bool(self._model) or not found.doubt,
            "product": (session and session.status.product) or found.product,
            "firmware": (session and session.status.firmware) or found.firmware,
        }


async def _keep_asking(session: "Session") -> None:
    """Ask what the receiver tells only when it is asked. None of the questions changes it."""
    while True:
        while session.busy or not session.diagnosis.heard_receiver or session.feed.stale:
            await session.clock.sleep(_CHECK_S)
        await _identify(session)
        while not session.feed.stale:  # after a silence it may be another unit
            polling = session.driver.polling
            if polling and polling.due and not (session.busy or session.port.unwritable):
                with suppress(GpsConsoleError):
                    async with session.working():
                        await polling.poll()
            await session.clock.sleep(_CHECK_S)


async def _identify(session: "Session") -> None:
    """Ask which receiver it is, and read the settings that the report needs.

    An unusual datum that only the history knows is among them, as the unit may have lost it since.
    """
    from gpsconsole.control.observing.analysing import PULSE_KEYS, read_judged_settings

    with suppress(GpsConsoleError):
        await session.detect_again()
        is_unusual = session.feed.unnamed_datum() not in (None, "WGS84")
        await read_judged_settings(session, (PULSE_KEYS, "datum") if is_unusual else (PULSE_KEYS,))
