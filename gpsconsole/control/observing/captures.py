"""The files that a running session writes to: at most one of each kind."""

from collections.abc import Callable
from contextlib import ExitStack

from gpsconsole.control.connection.session import Notice, Session
from gpsconsole.control.observing.known_datum import datum_setting
from gpsconsole.host.output import Output
from gpsconsole.link.logs.notes import NO_NOTES, DatumFrom, Notes
from gpsconsole.receivers.contract.model import NMEA
from gpsconsole.storage import exports
from gpsconsole.storage.recording import Exporter, LogRecorder, Recorder

KINDS = {"log": "the raw bytes", "csv": "the fixes as CSV", "gpx": "the track as GPX"}
"""By the ending of the file's name."""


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
