"""Writing raw bytes, CSV or GPX: as a session runs, or from a log that it has open."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import islice, takewhile

from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.control.observing.known_datum import datum_setting
from gpsconsole.host.output import Output, check_output, open_output
from gpsconsole.link.logs.notes import NO_NOTES, DatumFrom, NoteKeeper, Notes
from gpsconsole.link.logs.opening import log_bytes
from gpsconsole.link.logs.replay import Replay
from gpsconsole.model.errors import InputError
from gpsconsole.receivers.contract.model import NMEA
from gpsconsole.storage import exports
from gpsconsole.storage.recording import Exporter, LogRecorder, Recorder

KINDS = {"log": "the raw bytes", "csv": "the fixes as CSV", "gpx": "the track as GPX"}
"""By the ending of the file's name."""
_REPORT_EVERY_S = 0.1


def note_taker(session: Session) -> Callable[[], Notes]:
    """A function that gives the notes for a recording that begins now. Call it as bytes come."""
    if not session.port.live:
        return lambda: (session.replay and session.replay.notes) or NO_NOTES
    started, feed, datums = session.clock.utc().date(), session.feed, list[DatumFrom]()
    is_first = True

    def notes() -> Notes:
        nonlocal is_first
        code, latest = feed.unnamed_datum(), feed.latest
        if code and not (datums and datums[-1].code == code):
            if is_first or latest is None or latest.time_ms is None:
                datums.append(DatumFrom(code))
            else:  # it holds from the next cycle on
                datums.append(DatumFrom(code, latest.date, latest.time_ms + 1))
        is_first = False
        is_known = session.identity and not session.identity.doubt and session.model is not NMEA
        return Notes(session.model.name if is_known else None, started, tuple(datums))

    return notes


class Captures:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._open: dict[str, tuple[Recorder, Callable[[], object]]] = {}

    @property
    def running(self) -> dict[str, Recorder]:
        return {kind: file for kind, (file, _) in self._open.items() if not file.failed}

    def start(self, kind: str, output: Output) -> None:
        session = self._session
        self.stop(kind)
        listening = ExitStack()
        file: Recorder
        if kind == "log":
            file = LogRecorder(output, note_taker(session), self._failed, on_warning=self._warn)
            listening.enter_context(session.line.received.calling(file.write))
        else:
            track = exports.gpx(lambda: datum_setting(session), self._warn)
            form = track if kind == "gpx" else exports.CSV
            file = exporter = Exporter(output, form, self._failed, on_warning=self._warn)
            listening.enter_context(session.feed.epochs.calling(exporter.add))
        listening.callback(file.close)
        self._open[kind] = file, listening.close

    def stop(self, kind: str) -> None:
        if kind in self._open:
            self._open.pop(kind)[1]()

    def stop_all(self) -> None:
        for kind in KINDS:
            self.stop(kind)

    def _warn(self, text: str) -> None:
        self._session.notices.send(Notice(text, "warning"))

    def _failed(self, why: str) -> None:
        self._session.notices.send(Notice(why, "error"))


class _StoppedError(Exception):
    pass


async def export_log(
    session: Session, replay: Replay, kind: str, output: Output, cycles: range | None = None
) -> int:
    """Write what `watch` would print, and return its size. `kind` is log, csv or gpx.

    Without `cycles` it is the whole log. If this is cancelled, nothing is written.
    """
    path = output.path
    check_output(path, replay.path)
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a plain file. Choose another name.")
    stop, share, warnings = threading.Event(), 0.0, list[str]()

    def on_read(share_read: float) -> None:
        nonlocal share
        share = share_read
        if stop.is_set():
            raise _StoppedError
        time.sleep(0)  # lets the thread of the event loop run

    def write() -> int:
        with open_output(output) as file:
            file.writelines(_contents(replay, kind, cycles, on_read, warnings.append))
            return file.tell()

    writing = asyncio.ensure_future(asyncio.to_thread(write))
    try:
        while not writing.done():
            session.show_progress(f"Writing {path.name}", share)
            await asyncio.wait([writing], timeout=_REPORT_EVERY_S)
    finally:
        stop.set()
        session.show_progress("")
        await asyncio.gather(writing, return_exceptions=True)
    size = writing.result()
    if kind == "log":
        NoteKeeper(path, warnings.append).keep(replay.notes or NO_NOTES)
    for text in warnings:
        session.notices.send(Notice(text, "warning"))
    return size


def _contents(
    replay: Replay,
    kind: str,
    cycles: range | None,
    on_read: Callable[[float], None],
    warn: Callable[[str], None],
) -> Iterator[bytes]:
    if kind == "log" and cycles is None:
        yield from _until_damage(log_bytes(replay.path, on_read), warn)
        return
    log = replay.new_reader()
    log.on_read = on_read
    if kind == "log" and cycles is not None:
        early = takewhile(lambda each: each.place.cycle < cycles.stop, filter(None, log.cycles()))
        yield from _until_damage((each.data for each in early if each.place.cycle in cycles), warn)
        return
    form = exports.gpx(warn=warn) if kind == "gpx" else exports.CSV
    epochs = log.epochs(for_track=kind == "gpx")
    if cycles is not None:
        epochs = islice(epochs, cycles.start, cycles.stop)
    yield form.header.encode()
    yield from _until_damage((form.line(epoch).encode() for epoch in epochs), warn)
    log.require_cycles()
    yield form.footer.encode()


def _until_damage(pieces: Iterator[bytes], warn: Callable[[str], None]) -> Iterator[bytes]:
    """What can be read is kept, as `watch` keeps it. A failure before that is raised."""
    has_begun = False
    try:
        for piece in pieces:
            has_begun = has_begun or bool(piece)
            yield piece
    except InputError as error:
        if not has_begun:
            raise
        warn(f"Only a part was written. {error.without_hint}")
