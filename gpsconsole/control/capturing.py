"""The files that a running session writes to: at most one of each kind."""

from collections.abc import Callable
from contextlib import ExitStack

from gpsconsole.control.monitoring import datum_setting
from gpsconsole.control.session import Notice, Session
from gpsconsole.host.output import Output
from gpsconsole.storage import exports
from gpsconsole.storage.recording import Exporter, Recorder

KINDS = {"log": "the raw bytes", "csv": "the fixes as CSV", "gpx": "the track as GPX"}
"""By the ending of the file's name."""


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
        if kind == "log":
            file = Recorder(output, self._failed, on_warning=self._warn)
            listening.enter_context(session.line.received.calling(file.write))
        else:
            form = (
                exports.gpx(lambda: datum_setting(session), self._warn)
                if kind == "gpx"
                else exports.CSV
            )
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
