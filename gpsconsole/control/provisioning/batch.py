"""Bringing many receivers to one profile at once. No unit waits for another."""

import asyncio
import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from gpsconsole.control.connection.session import Session
from gpsconsole.control.provisioning.one_unit import Order, UnitState, set_up
from gpsconsole.host.clock import Clock
from gpsconsole.host.files import storable_name
from gpsconsole.link.sources.address import parse_source
from gpsconsole.model.errors import GpsConsoleError, InputError, NoConsentError, SourceError
from gpsconsole.model.outcome import result_as_json
from gpsconsole.model.signal import Signal
from gpsconsole.storage.unit_report import UnitReport

MOST_UNITS = 128


class Provisioning:
    def __init__(
        self,
        order: Order,
        sources: Sequence[str],
        make_session: Callable[[str], Session],
        clock: Clock,
        report: UnitReport | None = None,
    ) -> None:
        """Opens nothing. Raises InputError for a source that could never be set up."""
        if len(sources) > MOST_UNITS:
            raise InputError(f"That is over {MOST_UNITS} sources. Set them up in several runs.")
        _refuse_repeats(sources)
        self.units = [UnitState(source) for source in sources]
        self.finished: Signal[UnitState] = Signal()
        self.report_problem = ""
        """Why the report lacks some units, if it does."""
        self._order, self._clock, self._report = order, clock, report
        self._sessions: list[Session | SourceError] = []
        for source in sources:
            try:
                session = make_session(source)
                session.require_writable()
                self._sessions.append(session)
            except SourceError as error:
                self._sessions.append(error)  # an absent unit fails, but the others go on

    @property
    def exit_code(self) -> int:
        verdicts = {unit.verdict for unit in self.units}
        if self.report_problem or not verdicts <= {"pass", "unconfirmed"}:
            return 1
        return 4 if "unconfirmed" in verdicts else 0

    @property
    def left_as(self) -> str:
        """How the receivers would be left if we stopped now. Empty if all are as usual."""
        sessions = (each for each in self._sessions if isinstance(each, Session))
        return " ".join(f"{each.source}: {each.left_as}" for each in sessions if each.left_as)

    async def run(self) -> None:
        """If it is cancelled, each unit is put back into its mode and fails as interrupted."""
        tasks = [
            asyncio.create_task(self._one(*pair))
            for pair in zip(self.units, self._sessions, strict=True)
        ]
        # A cancellation reaches every task, and this still waits for all of them.
        for ending in await asyncio.gather(*tasks, return_exceptions=True):
            if isinstance(ending, Exception):
                raise ending

    def entry(self, unit: UnitState) -> dict[str, Any]:
        """What the report and the JSON say of a unit."""
        profile = self._order.profile
        return {
            "time": unit.time and f"{unit.time:%Y-%m-%dT%H:%M:%SZ}",
            "source": storable_name(unit.source),
            "usb": unit.usb,
            "model": unit.model and unit.model.name,
            "product": unit.product,
            "firmware": unit.firmware,
            "serial": unit.serial,
            "profile": storable_name(profile.name),
            "profile_sha256": profile.sha256,
            "verdict": unit.verdict,
            "reason": storable_name(unit.reason) or None,
            "changed": unit.changed,
            "results": list(map(result_as_json, unit.results)),
            "skipped": unit.skipped,
        }

    async def _one(self, unit: UnitState, session: Session | SourceError) -> None:
        try:
            if isinstance(session, SourceError):
                raise session
            session.progress.add(partial(_show_progress, unit))
            await set_up(unit, session, self._order)
        except GpsConsoleError as error:
            unit.fail(str(error) if isinstance(error, NoConsentError) else error.without_hint)
        except asyncio.CancelledError:
            left_as = session.left_as if isinstance(session, Session) else ""
            unit.fail(f"Interrupted. {left_as}".strip())
            raise
        finally:
            self._finish(unit)

    def _finish(self, unit: UnitState) -> None:
        unit.time, unit.verdict = self._clock.utc(), unit.verdict or "fail"
        try:
            if self._report:
                self._report.add(self.entry(unit))
        except GpsConsoleError as error:
            self.report_problem = f"The report is incomplete. {error.without_hint}"
        self.finished.send(unit)


def _show_progress(unit: UnitState, progress: tuple[str, float | None]) -> None:
    unit.doing = progress[0] or unit.doing


def _refuse_repeats(sources: Sequence[str]) -> None:
    seen: dict[str, str] = {}
    for text in sources:
        try:
            source = parse_source(text)
        except SourceError:
            continue
        port = os.path.realpath(source.target) if source.kind == "serial" else text
        if port in seen and source.kind != "sim":  # each simulator is a unit of its own
            raise InputError(f"{seen[port]} and {text} are the same port. Name it once.")
        seen[port] = text
